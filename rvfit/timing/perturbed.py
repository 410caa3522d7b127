"""The conjunctions of planets that pull on one another: each is integrated to, since none follows a period."""

import math
import warnings

import numpy as np

from rvfit._arrays import Floats
from rvfit.inference.assembly import solution_of
from rvfit.inference.draws import PERCENTILES
from rvfit.inference.planets import Planet
from rvfit.inference.result import Fit
from rvfit.inference.sampling.samples import Samples
from rvfit.inference.uncertainty import Uncertainty
from rvfit.timing.ephemeris import Conjunctions

_FEWEST_DRAWS, _MOST_DRAWS = 128, 1024
_WORK = 5e5  # draws times inner orbits


def perturbed_conjunctions(
    source: Fit | Samples, start: float, end: float, *, eclipse: bool
) -> dict[str, Conjunctions]:
    """By the name of each planet of the fit's N-body signal."""
    fit = source if isinstance(source, Fit) else source.fit
    system, where = fit.model._system
    planets = [next(p for p in fit.planets if p.name == member.name) for member in system._members]
    middle, periods = float(np.median(fit.model._dates)) - fit.epoch, [planet.period for planet in planets]
    first, last = min(start - fit.epoch, middle), max(end - fit.epoch, middle)
    margin = min(max(periods), 0.1 * (last - first) + min(periods))
    first, last = first - margin, last + margin

    values = fit._vector[where]
    nominal = [
        row[np.isfinite(row)]
        for row in system._crossings(values[None], first, last, on_sky=False, behind=eclipse)[0]
    ]

    def times(sets: Floats) -> Floats:
        found = system._crossings(sets, first, last, on_sky=False, behind=eclipse)
        return np.hstack([_aligned(found[:, k], own, middle) for k, own in enumerate(nominal)])

    if isinstance(source, Samples):
        count = int(
            np.clip(_WORK * min(periods) / (max(last, 0) - min(first, 0)), _FEWEST_DRAWS, _MOST_DRAWS)
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # an event that no draw reaches
            table = np.nanpercentile(
                times(fit.model._evaluator.fill(source.values(count))[:, where]), PERCENTILES, axis=0
            )
    else:
        slopes = system._slopes(times, values, np.array([first, last]))
        errors = Uncertainty(solution_of(fit)).along(where, slopes.T)
        table = np.concatenate(nominal) + np.outer([0, -1, 1], errors)
        table[0] = np.concatenate(nominal)
    parts = np.split(fit.epoch + table, np.cumsum([own.size for own in nominal])[:-1], axis=1)
    result = {}
    for planet, own, part in zip(planets, nominal, parts, strict=True):
        inside = (start <= part[0]) & (part[0] <= end)
        result[planet.name] = Conjunctions(
            _cycles(planet, fit.epoch + own, eclipse)[inside], *part[:, inside]
        )
    return result


def _aligned(found: Floats, nominal: Floats, middle: float) -> Floats:
    """Each set's events that are the `nominal` ones. They are counted from the middle of the data, where all agree."""
    if not nominal.size:
        return found[:, :0]
    anchor = int(np.abs(nominal - middle).argmin())
    nearest = np.nan_to_num(np.abs(found - nominal[anchor]), nan=math.inf).argmin(axis=1)
    places = nearest[:, None] + np.arange(nominal.size) - anchor
    known = (places >= 0) & (places < found.shape[1])
    return np.where(known, np.take_along_axis(found, np.where(known, places, 0), axis=1), np.nan)


def _cycles(planet: Planet, times: Floats, eclipse: bool) -> Floats:
    """As for a Keplerian: zero is the fit's own conjunction, or the eclipse after it."""
    if not times.size:
        return times
    turns = (times - planet.t_conjunction) / planet.period - 0.5 * eclipse
    nearest = int(np.abs(turns).argmin())
    return np.arange(times.size) - nearest + np.rint(turns[nearest])
