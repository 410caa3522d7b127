"""The built-in likelihoods by name."""

from rvfit._errors import InputError
from rvfit.models.likelihood import Likelihood
from rvfit.models.moving_average import MovingAverage
from rvfit.models.nightly import Nightly
from rvfit.models.noise import ChiSquare, Jitter, StudentT
from rvfit.models.processes import Matern32, Oscillator, QuasiPeriodic, Rotation

LIKELIHOODS: dict[str, type[Likelihood]] = {
    str(kind._kind): kind
    for kind in (
        Jitter,
        ChiSquare,
        StudentT,
        Nightly,
        MovingAverage,
        Matern32,
        Oscillator,
        Rotation,
        QuasiPeriodic,
    )
}


def as_likelihood(noise: Likelihood | str) -> Likelihood:
    if isinstance(noise, Likelihood):
        return noise
    if not isinstance(noise, str):
        raise InputError(f"{noise!r} is not a likelihood. Give a name or an instance, such as StudentT().")
    if noise not in LIKELIHOODS:
        raise InputError._unknown("noise model (--noise)", noise, LIKELIHOODS)
    return LIKELIHOODS[noise]()
