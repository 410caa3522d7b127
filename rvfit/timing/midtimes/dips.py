"""Finding the events in a light curve, with no ephemeris: a box of each width is slid along it."""

import math
from typing import NamedTuple, Self

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit.data.timed.columns import scatter

SIGNIFICANT = 7.0
_LENIENCY = 1.5  # for a dip that is like several significant ones
_KINDS = 8
_BINS, _REACH = 7, 13  # bins across the box, and from its middle to either end of its window
_WIDEST = 2.0  # days
_GROWTH = 1.3
_SHARP = 0.2  # of its strength, which an event keeps beside a parabola; the trough of a wave does not
_CROWDED = 4.0  # widths from one dip to the next
_ALIKE_DEPTH, _ALIKE_WIDTH = 1.45, 2.5


class Dip(NamedTuple):
    """`strength` is the depth over its error under white noise."""

    time: float
    width: float
    depth: float
    strength: float


class Found(NamedTuple):
    """`groups` of dips that look alike, the strongest first. They are `doubtful` if the star varies as much.

    `glitches` are too few, and too brief or faint, to trust.
    """

    groups: list[list[Dip]]
    doubtful: bool
    glitches: list[Dip]


class _Scanned(NamedTuple):
    """A light curve, and whether the box stands on a parabola, as suits a star that varies, or on a line."""

    time: Floats
    flux: Floats
    error: Floats
    curved: bool = False

    def without(self, dips: list[Dip]) -> Self:
        clear = clear_of(self.time, dips)
        return self._replace(time=self.time[clear], flux=self.flux[clear], error=self.error[clear])


def find_dips(time: Floats, flux: Floats, error: Floats) -> Found:
    """One kind of event at a time. Each is taken out before the next is looked for, since it spoils its neighbours.

    Dips that are the star's own stay in, as events may lie in them. Their widths are passed over instead.
    """
    curve = _Scanned(time, _without_spikes(flux), error)
    narrowest = 2.5 * float(np.median(np.diff(np.unique(time))))
    steps = max(math.log(min(_WIDEST, 0.75 * np.ptp(time)) / narrowest) / math.log(_GROWTH), 0)
    widths = (narrowest * _GROWTH ** np.arange(steps + 1)).tolist()
    groups, unsure, glitches = list[list[Dip]](), list[Dip](), list[Dip]()
    peaks = _peaks(curve, widths)
    for _ in range(_KINDS + len(widths)):
        if len(groups) + len(glitches) >= _KINDS or not (dips := _apart(peaks)):
            break
        group = _like_the_first(dips)
        redness = math.inf if _is_wave(group, dips) else _redness(curve, group)
        strong = sum(dip.strength > SIGNIFICANT * redness for dip in group)
        kept = [dip for dip in group if dip.strength > (SIGNIFICANT - _LENIENCY * (strong > 2)) * redness]
        if kept:
            is_slight = kept[0].width < 3.2 * narrowest or kept[0].strength < 2.5 * SIGNIFICANT * redness
            if earlier := [one for one in groups if _is_like(kept[0], one)]:
                earlier[0] += kept
            elif len(kept) < 3 and (groups or unsure) and is_slight:
                glitches += kept
            else:
                groups.append(kept)
            peaks = _peaks(curve := curve.without(group), widths)
        elif group[0].strength < SIGNIFICANT:
            break
        elif not curve.curved and group[0].strength > 3 * SIGNIFICANT:
            unsure, peaks = group, _peaks(curve := curve._replace(curved=True), widths)
        else:
            widths.remove(group[0].width)
            peaks = [dip for dip in peaks if dip.width != group[0].width]
    return Found(groups or [unsure] * bool(unsure), not groups, glitches)


def _is_wave(group: list[Dip], dips: list[Dip]) -> bool:
    """Whether they follow one another with no level light between."""
    width, depth = np.median([(dip.width, dip.depth) for dip in group], axis=0)
    times = np.sort([dip.time for dip in dips if dip.width > width / _ALIKE_WIDTH and dip.depth > depth / 4])
    return times.size > 2 and bool(np.median(np.diff(times)) < _CROWDED * width)


def _redness(curve: _Scanned, group: list[Dip]) -> float:
    """The strength of what the star does at the same scale, when these dips are bridged over."""
    bridged = curve._replace(flux=_bridged(curve.time, curve.flux, group))
    rest = _slide(bridged, float(np.median([dip.width for dip in group])))[2]
    return max(float(np.quantile(np.abs(rest[rest != 0]), 0.68)) if rest.any() else 1.0, 1.0)


def clear_of(time: Floats, dips: list[Dip]) -> Bools:
    clear = np.ones(time.size, dtype=bool)
    for dip in dips:
        clear[slice(*np.searchsorted(time, dip.time + dip.width * np.array([-0.8, 0.8])))] = False
    return clear


def _peaks(curve: _Scanned, widths: list[float]) -> list[Dip]:
    found = []
    for width in widths if curve.time.size >= 9 else ():
        middle, depth, strength, sharpness = _slide(curve, width)
        padded = np.pad(strength, 1)
        peaks = (strength >= padded[:-2]) & (strength > padded[2:]) & (strength > SIGNIFICANT - _LENIENCY)
        places = np.flatnonzero(peaks & (sharpness > _SHARP * strength))
        found += [Dip(float(middle[k]), width, float(depth[k]), float(strength[k])) for k in places]
    return found


def _without_spikes(flux: Floats) -> Floats:
    """Single points that stand far from both neighbours, on the same side."""
    padded = np.pad(flux, 1, mode="reflect")
    middle = np.median([padded[:-2], flux, padded[2:]], axis=0)
    return np.where(np.abs(flux - middle) > 4 * scatter(flux), middle, flux)


def _slide(curve: _Scanned, width: float) -> tuple[Floats, Floats, Floats, Floats]:
    """At each place: (time, the depth of the box, its strength, its strength on a parabola).

    The strength is zero unless there are points on both sides of the box, and in both its halves.
    """
    (time, flux, error, curved), step = curve, width / _BINS
    places = np.floor((time - time[0]) / step).astype(np.int64)
    # Long gaps are cut short.
    skipped = np.concatenate([[0], np.cumsum(np.maximum(np.diff(places) - 2 * _REACH, 0))])
    bins, weight = places - skipped + _REACH, error**-2
    sums = np.array(
        [
            np.bincount(bins, one, bins[-1] + _REACH + 1)
            for one in (weight, weight * (flux - np.median(flux)), None)
        ]
    )
    weights, fluxes, counts = np.lib.stride_tricks.sliding_window_view(sums, 2 * _REACH + 1, axis=1)
    x = np.arange(-_REACH, _REACH + 1)
    inside = np.abs(x) <= _BINS // 2
    seen = counts @ np.array([(x < 0) & ~inside, (x <= 0) & inside, (x >= 0) & inside, (x > 0) & ~inside]).T
    usable = np.flatnonzero((seen >= [2, 1, 1, 2]).all(axis=1) & (counts @ inside >= 2))
    terms = np.array([-1.0 * inside, x**0, x / _REACH, (x / _REACH) ** 2])
    matrix = (weights[usable] @ (terms[:, None] * terms).reshape(16, -1).T).reshape(-1, 4, 4)
    matrix += 1e-9 * matrix[:, 1:2, 1:2] * np.eye(4)
    vector, out = fluxes[usable] @ terms.T, np.zeros((3, len(seen)))
    for size, row in ((4, 2), (3 + curved, 1)):
        first = np.linalg.solve(matrix[:, :size, :size], np.eye(size)[0])
        out[0, usable] = np.vecdot(first, vector[:, :size])
        out[row, usable] = out[0, usable] / np.sqrt(first[:, 0])
    centres = np.arange(len(seen))
    nearest = np.clip(np.searchsorted(bins, centres + _REACH), 0, time.size - 1)
    return time[0] + step * (centres + skipped[nearest] + 0.5), *out


def _apart(candidates: list[Dip]) -> list[Dip]:
    """The strongest, less any that overlap a stronger one."""
    kept: list[Dip] = []
    times, widths = np.empty(len(candidates)), np.empty(len(candidates))
    for dip in sorted(candidates, key=lambda one: -one.strength):
        if not np.any(np.abs(times[: len(kept)] - dip.time) < 0.8 * (widths[: len(kept)] + dip.width)):
            times[len(kept)], widths[len(kept)] = dip.time, dip.width
            kept.append(dip)
    return kept


def _is_like(dip: Dip, group: list[Dip]) -> bool:
    typical, slack = np.median([(one.depth, one.width) for one in group[:20]], axis=0), 3 / dip.strength
    depth, width = np.abs(np.log(typical / (dip.depth, dip.width)))
    return bool(depth < math.log(_ALIKE_DEPTH) + slack and width < math.log(_ALIKE_WIDTH) + slack)


def _like_the_first(dips: list[Dip]) -> list[Dip]:
    group = dips[:1]
    for dip in dips[1:]:
        group += [dip] * _is_like(dip, group)
    return group


def _bridged(time: Floats, flux: Floats, dips: list[Dip]) -> Floats:
    flux = flux.copy()
    for dip in dips:
        before, first, last, after = np.searchsorted(
            time, dip.time + dip.width * np.array([-1.3, -0.8, 0.8, 1.3])
        )
        sides = slice(before, max(first, before + 1)), slice(min(last, after - 1), after)
        ends = np.array([(time[side].mean(), flux[side].mean()) for side in sides])
        flux[first:last] = np.interp(time[first:last], ends[:, 0], ends[:, 1])
    return flux
