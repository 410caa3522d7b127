"""`orbit`: the elements of an asteroid or a comet, from its positions on the sky."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rvfit._arrays import Floats, frozen
from rvfit._errors import ComputationError, InputError, Notice
from rvfit._limits import MAX_EPHEMERIS
from rvfit._units import as_positive
from rvfit.data.astrometry.positions import Astrometry
from rvfit.data.astrometry.readers import astrometry_from
from rvfit.data.astrometry.solar_system import FIRST, LAST
from rvfit.data.dates import as_time, now
from rvfit.minorplanets import doubts
from rvfit.minorplanets.choice import DETERMINED, Choice, choose
from rvfit.minorplanets.circular import circular_orbits
from rvfit.minorplanets.elements import OrbitElements, elements_at
from rvfit.minorplanets.result import Orbit
from rvfit.minorplanets.sightings import Sightings
from rvfit.minorplanets.weighing import Scales

_HOPELESS, _VAGUE_E = 0.5, 0.2  # relative errors of the distance and of e
_NO_FIT, _NO_GUESS = 1000.0, 60.0  # arcseconds rms, of an orbit and of one whose distance is not known


def orbit(
    source: Any,
    *,
    error: float | None = None,
    nbody: bool | None = None,
    keep_outliers: bool = False,
    epoch: Any = None,
    ephemeris: bool = False,
    start: Any = None,
    end: Any = None,
    step: float | None = None,
    site: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Orbit:
    """Find the orbits that fit `Astrometry`, or a file or table that `load_astrometry` reads.

    Args:
        error: In arcseconds, of each coordinate that has none of its own. By default each site's scatter.
        nbody: Whether the planets pull. By default they do if the positions show it.
        epoch: Of the elements, as a Julian or ISO date in TDB. By default 0 h near the middle of the arc.
        ephemeris: Also predict positions, from `start` (now) to `end` (30 steps later) at a `step` of days (1).
        site: An MPC code or "latitude,longitude", for that and for the rows of a file that name none.
    """
    data = source if isinstance(source, Astrometry) else astrometry_from(source, {"site": site})
    if np.ptp(data.time) < 1e-5:
        raise InputError._at(
            data.file or "the positions", None, "an orbit needs positions at two times at least. Give more."
        )
    if error is not None and not 1e-6 <= (error := as_positive(error, "arcsec", "--error")) <= 1e5:
        raise InputError("--error must be from 1e-6 to 1e5 arcseconds.")
    if epoch is not None and not FIRST <= (epoch := as_time(epoch, "--epoch")) <= LAST:
        raise InputError("--epoch must be a whole Julian date or an ISO date, from 1800 to 2200.")
    dates = (
        _dates(start, end, step) if ephemeris or any(one is not None for one in (start, end, step)) else None
    )
    if site is not None:
        data._observatories.geocentric(site, data.time[:1])
    result = _determined(
        data, Scales(data, error, reject=not keep_outliers), nbody, epoch, progress or (lambda _: None)
    )
    if dates is None:
        return result
    if not result.solutions:
        return replace(
            result,
            warnings=(*result.warnings, Notice("no_ephemeris", "With no orbit there is no ephemeris.")),
        )
    return replace(result, ephemeris=result.predict(dates, site), site=site)


def _dates(start: Any, end: Any, step: float | None) -> Floats:
    first = math.floor(now() - 0.5) + 0.5 if start is None else as_time(start, "--from")
    step = 1.0 if step is None else as_positive(step, "d", "--step")
    last = first + 30 * step if end is None else as_time(end, "--to")
    if not FIRST <= first <= last <= LAST or (last - first) / step >= MAX_EPHEMERIS:
        raise InputError(
            f"an ephemeris goes forward, within 1800 to 2200, for up to {MAX_EPHEMERIS} dates. "
            "Change --from, --to or --step."
        )
    return first + step * np.arange(math.floor((last - first) / step + 1e-6) + 1)


def _circles(data: Astrometry, sightings: Sightings, error: float, epoch: float) -> Orbit:
    circles = circular_orbits(sightings[[0, -1]])
    return Orbit(
        **vars(OrbitElements._unknown()),
        data=data,
        epoch=epoch,
        method="circular",
        nbody=False,
        solutions=(),
        circular=circles,
        used=frozen(np.isin(data.time, data.time[[0, -1]]), bool),
        residuals=None,
        position_errors=None,
        error_basis=None,
        warnings=(
            *data.warnings,
            doubts.undetermined(sightings, error),
            *doubts.of_circles(sightings, len(circles)),
        ),
    )


def _refuse_a_misfit(data: Astrometry, found: Choice | None) -> None:
    if found is None:
        if np.ptp(data.time) < 10 or np.unique(data.time).size < 3:
            return
    elif found.weighed.track.rms < (_NO_GUESS if found.tracks[0].vagueness > _HOPELESS else _NO_FIT):
        return
    hints = [one.message for one in data.warnings if one.kind in ("units", "columns")]
    if doubts.is_sparse(data.time):
        hints.append("Nights this far apart are hard to join: add some that are days or weeks apart.")
    hints.append("Check the times, and that all are of one body.")
    raise ComputationError(f"no orbit round the Sun was found that fits. {' '.join(hints)}")


def _determined(
    data: Astrometry, scales: Scales, nbody: bool | None, epoch: float | None, progress: Callable[[str], None]
) -> Orbit:
    sightings, notices = Sightings.of(data), list(data.warnings)
    found = choose(sightings, scales, nbody, progress) if np.unique(data.time).size > 2 else None
    _refuse_a_misfit(data, found)
    times = data.time[found.weighed.used] if found else data.time
    epoch = math.floor(float(times[0] + times[-1]) / 2) + 0.5 if epoch is None else epoch
    error = float(np.median(found.weighed.errors if found else 1 / scales.first_weights))
    if found is None or found.tracks[0].vagueness > _HOPELESS or len(found.tracks[0].draws(50)) < 90:
        return _circles(data, sightings, error, epoch)
    weighed, tracks = found
    solutions, lopsided = zip(*(elements_at(one, epoch) for one in tracks), strict=True)
    best, track = solutions[0], tracks[0]
    vagueness = max(track.vagueness, *(one.vagueness / 2 for one in tracks))
    if vagueness > DETERMINED or best.errors["e"] > _VAGUE_E * max(best.e, 1):
        best = replace(OrbitElements._unknown(), rms=best.rms, chi2=best.chi2)
        notices.append(doubts.undetermined(sightings, error))
    else:
        notices += [*doubts.of_solutions(solutions, lopsided[0]), *doubts.of_gaps(sightings)]
        notices += () if track.nbody else doubts.of_planets(track, track.with_planets[0], best, epoch)
    return Orbit(
        **vars(best),
        data=data,
        epoch=epoch,
        method="gauss" if len(data) == 3 else "herget",
        nbody=track.nbody,
        solutions=solutions,
        circular=(),
        used=frozen(weighed.used, bool),
        residuals=frozen(track.misses),
        position_errors=frozen(weighed.errors),
        error_basis=weighed.basis,
        warnings=(*notices, *doubts.of_weights(data, weighed)),
        _tracks=tuple(tracks),
    )
