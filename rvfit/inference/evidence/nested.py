"""The same evidences by nested sampling, with nautilus (Lange 2023). It shares only the model with the annealing."""

import math
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit._cancel import checkpoint
from rvfit._errors import InputError
from rvfit.inference.evidence.annealing import Estimate
from rvfit.inference.evidence.family import Family


def sampler_class() -> Any:
    try:
        from nautilus import Sampler
    except ImportError as error:
        raise InputError(
            '--method nested needs nautilus. Install its extra: pip install ".[nested]" in rvfit\'s checkout.'
        ) from error
    return Sampler


def nested_estimate(family: Family, count: int, size: int, seed: int) -> Estimate:
    """Planets of like priors are kept in order of period, by a map that leaves the prior's mass at one."""
    priors = [*family.planets[:count], family.rest]
    free = np.concatenate([one.free for one in priors])
    turns = np.flatnonzero(np.concatenate([one.is_turn for one in priors])[free])

    def values(cube: Floats) -> tuple[Floats, Floats]:
        shares = np.zeros((len(cube), free.size))
        shares[:, free] = cube
        for k in range(count):
            later = sum(family.planets[j].is_like(priors[k]) for j in range(k, count))
            floor = shares[:, 5 * earlier[-1]] if (earlier := family.twins(k)[:-1]) else 0.0
            shares[:, 5 * k] = 1 - (1 - floor) * (1 - shares[:, 5 * k]) ** (1 / later)
        orbits = np.empty((len(cube), count, 5))
        for k in range(count):
            orbits[:, k] = priors[k].at(shares[:, 5 * k : 5 * k + 5])
        return family.rest.at(shares[:, 5 * count :]), orbits

    def log_likelihood(cube: Floats) -> Floats:
        checkpoint()
        return family.log_likelihoods(*values(cube), [])[:, 0]

    # It needs two dimensions at least, and one that nothing depends on leaves the evidence as it is.
    used = int(free.sum())
    sampler = sampler_class()(
        lambda cube: cube,
        lambda cube: log_likelihood(cube[:, :used]),
        n_dim=max(used, 2),
        n_live=size,
        n_networks=0,
        periodic=turns if turns.size else None,
        vectorized=True,
        seed=seed,
    )
    sampler.run(n_eff=2 * size, discard_exploration=True)
    cube, _, scores = sampler.posterior()
    periods = values(cube[[scores.argmax()], :used])[1][0, :, 0]
    return Estimate(float(sampler.log_z or -math.inf), float(scores.max()), periods.tolist())
