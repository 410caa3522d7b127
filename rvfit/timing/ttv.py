"""`ttv`: masses and orbits from the times of transits."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rvfit._errors import InputError, Notice, announce
from rvfit._limits import MAX_ORBITS
from rvfit._units import as_positive
from rvfit.data.dates import SECONDS
from rvfit.data.rvdata import RVData
from rvfit.data.timed.timings import TimingData
from rvfit.inference.base import Result
from rvfit.inference.diagnostics import is_excessive
from rvfit.inference.fitting import as_fit, opened
from rvfit.inference.projection import PeriodRange
from rvfit.inference.result import Fit
from rvfit.inference.sources import read_source
from rvfit.models.model import Model
from rvfit.orbits.masses import semi_amplitude
from rvfit.timing.diagram import OC
from rvfit.timing.midtimes.result import MidTimes
from rvfit.timing.residuals import Residuals
from rvfit.timing.transits import conjunctions, date_range
from rvfit.timing.unseen.limits import mass_limits, period_grid
from rvfit.timing.unseen.pairs import REACH, Pairs
from rvfit.timing.unseen.solutions import find_perturbers
from rvfit.timing.variations import TTV, Prediction

SIGNIFICANT = 0.01
"""The false-alarm probability below which a wave in the times is given perturbers."""
_ASSUMED = (
    1.0  # Jupiter masses. A heavier planet is harder to move in a resonance, so the limits are cautious.
)
_LIGHT = 0.03  # where the planet's own mass starts, when it is fitted
_ORBITS_AHEAD = 3
# The warnings that a saved result has already.
_OF_THE_SCAN = (
    "perturbers",
    "no_scan",
    "planet_mass",
    "no_prediction",
    "phase_lost",
)


def ttv(
    source: Any,
    *more: Any,
    start: Any = None,
    end: Any = None,
    scan: bool = True,
    mplanet: float | None = None,
    progress: Callable[[str], None] | None = None,
    **model: Any,
) -> TTV:
    """Fit mid-times, with any velocities, and predict transits. No first guess is needed.

    The sources are files, `TimingData` (or what `midtime` gives) and `RVData`; or one `Model` or fit that has times.
    Several planets pull on one another, which needs `mstar`.
    A lone planet gets a fixed ellipse, and unseen perturbers are then scanned for.
    Other keywords go to `fit`: `periods` adds planets that have no times, `noise="student-t"` discounts outliers, and
    `min_period` and `max_period` bound the scan.

    Args:
        start, end: The span of the predictions, as for `transits`; by default three of the longest orbits from now.
        scan: False leaves out the scan.
        mplanet: The lone planet's mass for the scan, in Jupiter masses, where no velocities give it.
        progress: Called with a sentence at each stage of the work.
    """
    limits = [model.pop(key, None) for key in ("min_period", "max_period")]
    mplanet = None if mplanet is None else as_positive(mplanet, "jupiterMass", "--mplanet")
    found = opened(_together(source, more), model, timed=True)
    if isinstance(found, RVData) or found.times is None:
        raise InputError("this source has no mid-times. Give a file of them first; see `rvfit midtime`.")
    date_range(found if isinstance(found, Model) else found.model, start, end, [], 1.0)
    fit = as_fit(found, model, progress, timed=True)
    kept = tuple(one for one in fit.warnings if one.kind not in _OF_THE_SCAN)
    predictions, notices = _predictions(fit, start, end)
    result = TTV(fit=fit, predictions=predictions, warnings=(*kept, *notices))
    if scan and len(fit.planets) == 1:
        result = _scanned(result, limits, mplanet, progress or (lambda _: None))
    announce(notice for notice in result.warnings if notice.kind in ("perturbers", "rival_solution"))
    return result


def _together(source: Any, more: tuple[Any, ...]) -> Any:
    given = [*(source if isinstance(source, list | tuple) else [source]), *more]
    given = [one.times if isinstance(one, MidTimes | OC) else one for one in given]
    if len(given) == 1 and isinstance(given[0], RVData | TimingData | Model | Result):
        return given[0]
    if not any(isinstance(one, RVData | TimingData) for one in given):
        return read_source(given, timed=True)
    found = [
        one if isinstance(one, RVData | TimingData) else read_source(one, timed=not k)
        for k, one in enumerate(given)
    ]
    times, data = found[0], found[-1]
    if len(given) != 2 or not isinstance(times, TimingData) or not isinstance(data, RVData):
        raise InputError(
            "give the TimingData and then the RVData. `load` and `load_times` each join several files."
        )
    return Model(
        data if data.star.mass or not times.star.mass else data.replace(star=times.star), times=times
    )


def _predictions(fit: Fit, start: Any, end: Any) -> tuple[tuple[Prediction, ...], list[Notice]]:
    times = fit.model._timed.times
    planets = [planet for planet in fit.planets if planet.name in times.planets]
    periods = [planet.period for planet in planets]
    first, last = date_range(fit.model, start, end, periods, _ORBITS_AHEAD * max(periods))
    if (
        fit.nbody
        and start is None
        and (last - fit.epoch) / min(p.period for p in fit.planets) > MAX_ORBITS / 2
    ):
        return (), [
            Notice("no_prediction", "The present is too many orbits from the data to predict. Give --from.")
        ]
    found, predictions = conjunctions(fit, first, last, eclipse=False), []
    for planet in planets:
        line, own = times._line(planet.name), found[planet.name]
        rows = times.planet == planet.name
        row = np.flatnonzero(rows)[times.time[rows].argmax()]
        period = planet.period if math.isnan(line.period) else line.period
        factor, stray = (1.0, 0.0) if fit.nbody else _unexplained(fit, rows)
        for time, lower, upper in zip(*(column.tolist() for column in own[1:]), strict=True):
            cycle = (
                np.nan_to_num(times.cycle[row])
                + (time - times.time[row]) / period
                + 0.5 * times.secondary[row]
            )
            error = math.hypot(0.5 * factor * (upper - lower), stray) if math.isfinite(lower) else None
            predictions.append(Prediction(planet.name, round(cycle), time, error))
    notices = []
    if lost := [
        p.name
        for p in planets
        if any(one.planet == p.name and (one.error or 0) > p.period / 4 for one in predictions)
    ]:
        notices.append(
            Notice("phase_lost", f"The predictions for {', '.join(lost)} are too uncertain to mean anything.")
        )
    if not predictions and start is None and end is None:
        notices.append(
            Notice("no_prediction", "The fitted planets do not last until the present. Give --from.")
        )
    return tuple(sorted(predictions, key=lambda one: one.time)), notices


def _unexplained(fit: Fit, rows: np.ndarray) -> tuple[float, float]:
    """(the factor on an ephemeris's error, the days by which a transit strays from it), where the times vary."""
    late, error = fit._late[rows], fit.model._timed.times.time_err[rows]
    if late.size < 3 or not is_excessive(chi2 := float(np.sum((late / error) ** 2)), late.size - 2):
        return 1.0, 0.0
    stray = math.sqrt(max(float(np.mean(late**2 - error**2)), 0.0))
    return math.sqrt(chi2 / (late.size - 2)) if fit.model.timing_noise._kind == "chi-square" else 1.0, stray


def _scanned(result: TTV, limits: list[Any], mplanet: float | None, progress: Callable[[str], None]) -> TTV:
    fit, (planet,) = result.fit, result.planets
    times, mstar = fit.model._timed.times, fit.data.star.mass

    def noted(kind: str, message: str) -> TTV:
        return replace(result, warnings=(*result.warnings, Notice(kind, message)))

    if np.unique(times.cycle).size < 4:
        return noted("no_scan", "It takes four numbered events to say anything of a perturber.")
    spectrum = Residuals.of(times, None).periodogram()
    result = replace(result, fap=spectrum.peaks[0].fap if spectrum else None)
    if mstar is None:
        return noted("no_scan", "The scan for a perturber needs the stellar mass. Give it with --mstar.")
    shortest, longest = (
        planet.period * REACH**power if given is None else given
        for given, power in zip(limits, (-1, 1), strict=True)
    )
    periods = PeriodRange.of(fit.data, shortest, longest)
    if (orbits := times.baseline / min(periods.shortest, planet.period)) > MAX_ORBITS / 2:
        return noted(
            "no_scan", f"A perturber would make {orbits:.0f} orbits, too many to scan. Raise --min-period."
        )
    mass = mplanet or planet.msini

    def scan(assumed: float) -> Pairs:
        K = float(semi_amplitude(planet.period, mass or assumed, planet.e, mstar))
        angle = math.radians(planet.omega)
        shape = np.array([K, planet.e * math.cos(angle), planet.e * math.sin(angle)])
        return Pairs(times, mstar, shape, periods, robust=not fit.model.timing_noise._is_gaussian)

    heavy = scan(_ASSUMED)
    limited = {one.period: one for one in mass_limits(heavy, period_grid(heavy), progress)}
    if mass is None:  # a neighbour that so heavy a planet would throw out may yet last beside a light one
        again = np.array([period for period, one in limited.items() if one.unstable])
        for one in mass_limits(scan(_LIGHT), again, progress):
            limited[one.period] = max(one, limited[one.period], key=lambda limit: limit.mass or math.inf)
    result = replace(result, limits=tuple(limited.values()))
    if mass is None:
        result = noted(
            "planet_mass",
            f"The limits take {planet.name} to have {_ASSUMED:g} Jupiter mass, which matters in resonances. "
            "Give its mass with --mplanet.",
        )
    if spectrum is None or not spectrum.peaks[0].fap < SIGNIFICANT:
        return result
    waves = [1 / peak.period for peak in spectrum.peaks[:2] if peak.fap < SIGNIFICANT]
    found = find_perturbers(scan(_LIGHT), waves, fit.seed, progress, weighed=mass is not None)
    result = replace(result, perturbers=found)
    message = (
        f"The times vary with a period of {spectrum.peaks[0].period:.4g} d, "
        f"by {SECONDS * np.std(fit._late):.3g} s rms, "
        "which the predictions count as scatter. Their errors may still be too small. "
    )
    if found:
        message += f"To fit a perturber, with errors and predictions, add --period {found[0].period:.5g}. "
    if not found or is_excessive(found[0].chi2, max(len(times) - 10, 1)):
        message += (
            "No coplanar one in the range fits to within the errors. See also `rvfit oc` and --max-period."
        )
    return noted("perturbers", message.strip())
