"""Made-up observations of a known signal."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit._limits import MAX_INSTRUMENTS, MAX_ROWS
from rvfit._units import as_count, as_float, as_floats, as_positive, as_seed
from rvfit.data.rvdata import Provenance, RVData
from rvfit.data.star import Star
from rvfit.models.model import Model
from rvfit.models.signal import Signal

_YEAR, _MONTH = 365.25636, 29.53059
_HALF_NIGHT, _HOUR_ANGLE = 0.19, 0.15  # days: the dark hours, and the star's time high in the sky
_MAX_BASELINE = 1e6
_UNSET = {"e": 0.0, "omega": 90.0, "M0": 0.0, "offset": 0.0}


def simulate(
    signals: Signal | Iterable[Signal] | None = None,
    *,
    n_obs: int = 60,
    baseline: float = 1500.0,
    start: float = 2460000.0,
    error: float = 2.0,
    jitter: float = 0.0,
    instruments: int = 1,
    times: ArrayLike | RVData | None = None,
    epoch: float | None = None,
    mstar: float | None = None,
    name: str | None = None,
    seed: int = 0,
) -> RVData:
    """Velocities of `signals` with Gaussian noise, marked as simulated.

    Each signal's starting values are the truth, as in `Keplerian(period=100, K=20)`; an orbit is circular
    unless it says otherwise. The `n_obs` dates fall at night, in the star's seasons and mostly near full
    Moon, over `baseline` days from JD `start`. Quoted errors scatter about `error`; `jitter` is added to the
    noise but not to them. Several `instruments` take over from one another, each with its own offset.
    `times` replaces the dates; if it is RVData, its errors and instruments are used too.
    """
    rng = np.random.default_rng(as_seed(seed))
    if (jitter := as_float(jitter, "m/s", "the jitter (--jitter)")) < 0:
        raise InputError(f"the jitter (--jitter) is {jitter:g}, but cannot be negative.")
    if isinstance(times, RVData):
        blank = RVData(times.time, np.zeros(len(times)), times.rv_err, times.instrument)
    else:
        dates = _dates(rng, n_obs, baseline, start) if times is None else as_floats(times, "d", "times")
        blank = _schedule(rng, dates, as_positive(error, "m/s", "the error (--error)"), instruments)

    blank = blank.replace(star=Star(name, mstar))
    model = Model(blank, signals, "chi-square", epoch=epoch)
    truth = {}
    for key, parameter in model.parameters.items():
        value = _UNSET.get(key.rpartition(".")[2]) if parameter.start is None else parameter.start
        if value is None:
            raise InputError(f"a simulation needs a value for {key}. Give it to the signal by keyword.")
        truth[key] = value
    for later in blank.instruments[1:]:
        truth[f"{later}.offset"] = round(rng.normal(0, 20), 1)
    rv = model.predict(truth) + rng.normal(size=len(blank)) * np.hypot(blank.rv_err, jitter)
    if not np.isfinite(rv).all():
        raise InputError(
            "the velocities are not finite: N-body planets met, or one was ejected. Change the orbits."
        )
    stated = {**truth, "jitter": jitter, "epoch": model.epoch}
    notes = {"truth": ", ".join(f"{key} {value:.12g}" for key, value in stated.items()), "seed": str(seed)}
    return blank.replace(
        rv=rv,
        provenance=[Provenance("rvfit.simulate", "simulation", notes)],
        simulated=True,
    )


def _dates(rng: np.random.Generator, n_obs: int, baseline: float, start: float) -> Floats:
    n_obs = as_count(n_obs, "the number of observations (--n-obs)", 1, MAX_ROWS)
    if not 1 <= (baseline := as_float(baseline, "d", "the baseline (--baseline)")) <= _MAX_BASELINE:
        raise InputError(
            f"the baseline (--baseline) is {baseline:g} d, but must be from 1 to {_MAX_BASELINE:g}."
        )
    night = np.arange(np.ceil(baseline))
    # The first season opens with the first night. The star then crosses the meridian 4 minutes earlier a day.
    meridian = (0.5 - (night - min(0.5 * baseline, 90.0)) / _YEAR) % 1 - 0.5
    rises, sets = (
        np.maximum(meridian - _HOUR_ANGLE, -_HALF_NIGHT),
        np.minimum(meridian + _HOUR_ANGLE, _HALF_NIGHT),
    )
    chance = np.maximum(sets - rises, 0) * (1.3 + np.cos(2 * np.pi * (night / _MONTH + rng.random())))
    crowded = 2 * n_obs > int(np.count_nonzero(chance))
    chosen = rng.choice(night.size, n_obs, replace=crowded, p=chance / chance.sum())
    midnight = np.floor(as_float(start, "d", "the start (--from)")) + 0.7
    return np.sort(np.round(midnight + night[chosen] + rng.uniform(rises[chosen], sets[chosen]), 4))


def _schedule(rng: np.random.Generator, dates: Floats, error: float, instruments: int) -> RVData:
    count = as_count(
        instruments, "the number of instruments (--instruments)", 1, min(dates.size, MAX_INSTRUMENTS)
    )
    turn = np.clip(np.linspace(0, count, dates.size) + rng.normal(0, 0.1, dates.size), 0, count - 0.5).astype(
        int
    )
    names = np.array(["sim"] if count == 1 else [f"sim{k + 1}" for k in range(count)])
    return RVData(dates, np.zeros(dates.shape), error * rng.lognormal(0, 0.2, dates.shape), names[turn])
