"""From the dips in a light curve to fitted groups of events."""

import math
from typing import Any

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit._errors import InputError, Notice
from rvfit._units import as_floats, as_positive
from rvfit.data.timed.columns import scatter
from rvfit.data.timed.lightcurve import LightCurve
from rvfit.inference.levenberg import Point
from rvfit.timing.midtimes.dips import SIGNIFICANT, Dip, clear_of, find_dips
from rvfit.timing.midtimes.group import Group, Windows
from rvfit.timing.midtimes.shapes import DURATION, SHAPES

_REACH = 2.0  # durations on either side of an event
_FEWEST = 9
_TRIAL_EVENTS = 12
_OUTLIER = 4.5


class Timer:
    """A light curve at a level of one, with errors that match its scatter from point to point."""

    def __init__(
        self, curve: LightCurve, shapes: list[str], degrees: list[int], exposure: float, clip: float | None
    ) -> None:
        self.curve, self.shapes, self.degrees, self.exposure, self.clip = (
            curve,
            shapes,
            degrees,
            exposure,
            clip,
        )
        self.notices: list[Notice] = []
        level = float(np.quantile(curve.flux, 0.7))
        if level < 3 * scatter(curve.flux) or np.quantile(curve.flux, 0.3) < 0:
            message = "The fluxes lie around zero, so they are taken as changes from one. The depths depend on that."
            self.notices.append(Notice("units", message))
            self.flux, self.error = curve.flux + 1 - level, curve.flux_err.copy()
        else:
            self.flux, self.error = curve.flux / level, curve.flux_err / level
        self.error *= max(_excess(self.flux, self.error), 1e-9 / np.median(self.error))

    def dips(self, at: Any, duration: float | None) -> tuple[list[list[Dip]], list[Notice]]:
        time = self.curve.time
        if (at is None) != (duration is None):
            raise InputError("--at and --duration go together. Give both, or neither.")
        if at is not None:
            width, dips = 0.85 * as_positive(duration, "d", "--duration"), []
            offset = self.curve.provenance[0].time_offset if self.curve.provenance else 0.0
            for given in np.unique(as_floats(at, "d", "--at")).tolist():
                near = given + offset * (given < 1e6)
                if not (inside := np.abs(time - near) < width / 2).any():
                    raise InputError(
                        f"--at {given:.10g} has no points. The times run from {time[0]:.5f} to {time[-1]:.5f}."
                    )
                depth = (
                    np.quantile(self.flux[np.abs(time - near) < 2 * width], 0.8) - self.flux[inside].mean()
                )
                dips.append(Dip(near, width, max(float(depth), 1e-5), math.inf))
            return [dips], []
        groups, doubtful, glitches = find_dips(time, self.flux, self.error)
        if not groups:
            raise self.curve._error(
                f"no dip of {SIGNIFICANT:g} sigma has data on both sides. "
                "Point to a faint or partial one with --at and "
                "--duration. If the values are magnitudes, give --magnitudes."
            )
        message = (
            "These dips are no stronger than the star's other changes. They may be spots or pulsation, or the minima "
            "of a contact binary, which neither model describes well. Look at --plot."
        )
        notices = [Notice("variable_star", message)] * doubtful
        if listed := ", ".join(f"{dip.time:.4f}" for dip in glitches):
            message = (
                f"Stray dips, too brief or faint to trust, are not timed: {listed}. See --at and --duration."
            )
            notices.append(Notice("untimed_dips", message))
        return groups, notices

    def windows(self, times: Floats, duration: float, usable: Bools) -> Windows | None:
        """Each reaches no farther than half way to its neighbours."""
        time = self.curve.time
        between = np.concatenate([[-np.inf], (times[1:] + times[:-1]) / 2, [np.inf]])
        ends = np.searchsorted(
            time,
            [
                np.maximum(times - _REACH * duration, between[:-1]),
                np.minimum(times + _REACH * duration, between[1:]),
            ],
        )
        parts = [first + np.flatnonzero(usable[first:last]) for first, last in ends.T.tolist()]
        kept = [k for k, rows in enumerate(parts) if rows.size >= _FEWEST]
        if not kept:
            return None
        sizes, rows = np.array([parts[k].size for k in kept]), np.concatenate([parts[k] for k in kept])
        event = np.repeat(np.arange(len(kept)), sizes)
        return Windows(
            times[kept],
            sizes.cumsum() - sizes,
            event,
            rows,
            time[rows] - times[kept][event],
            self.flux[rows],
            self.error[rows],
            None if self.curve.airmass is None else self.curve.airmass[rows],
        )

    def fit(self, dips: list[Dip], others: list[Dip]) -> tuple[Group, Point] | None:
        """The strongest few choose the shape and the trend, and then all are fitted in windows that suit them."""
        usable = clear_of(self.curve.time, others)
        depth, duration = np.median([(dip.depth, 1.2 * dip.width) for dip in dips], axis=0).tolist()
        windows = self.windows(
            np.sort([dip.time for dip in dips[:_TRIAL_EVENTS]]),
            duration,
            usable & clear_of(self.curve.time, dips[_TRIAL_EVENTS:]),
        )
        if windows is None:
            return None
        tried = []
        for shape in (SHAPES[name] for name in self.shapes):
            first = [shape.first(min(depth, 0.99)), duration, *shape.centre[2:], *0 * windows.origin]
            starts = [
                np.array([*first[:2], graze, *first[3:]]) * [1, 1 + graze / 2, *[1] * (len(first) - 2)]
                for graze in (0.1, 0.6)
            ]
            for degree in self.degrees:
                group = Group(windows, shape, degree, self.exposure, duration)
                tried.append((group, point := group.best(starts)))
                starts = [point.values]
        group, point = max(tried, key=lambda one: one[0].merit(one[1]))
        times, shape_values = np.sort([dip.time for dip in dips]), point.values[: group.size]
        for last in (False, True):
            if (windows := self.windows(times, shape_values[DURATION], usable)) is None:
                return None
            group = Group(
                self._rescaled(windows, group, point) if last else windows,
                group.shape,
                group.degree,
                self.exposure,
                shape_values[DURATION],
            )
            point = group.best([np.concatenate([shape_values, 0 * windows.origin])])
            times, shape_values = windows.origin + point.values[group.size :], point.values[: group.size]
            if not last and self.clip is not None:
                usable[windows.rows[wild := _outliers(point, self.clip)]] = False
                self.notices.append(
                    Notice("repaired", f"--clip left out {wild.sum()} of {wild.size} points.")
                )
        if lost := len(dips) - times.size:
            self.notices.append(
                Notice("dropped_events", f"{lost} events have too few points around them to be timed.")
            )
        return group, point

    def _rescaled(self, windows: Windows, group: Group, point: Point) -> Windows:
        """With errors that match what the last fit left: of each night that differs, and of each wild point."""
        old, left = group.windows, point.residuals
        sigma = np.median(np.abs(left)) / 0.6745 + 1e-300
        wild = np.abs(left) > _OUTLIER * sigma
        steps = np.diff(np.where(wild, 0.0, left), append=0.0) ** 2 / 2
        counts, common = np.bincount(old.event), max(float(steps.mean()), 1e-6)
        own = np.add.reduceat(steps, old.starts) / counts + 1e-6 * common
        # Each night's variance is drawn to the common one by as much as their spread may be chance.
        ratios, chance = np.log(own / common), 3 / counts
        spread = max(float(np.mean(ratios**2 - chance)), 0.0)
        scales = np.sqrt(common * np.exp(ratios * spread / (spread + chance)))
        factors = np.ones(len(self.curve))
        if self.clip is None:
            wild &= np.abs(left) > _OUTLIER * scales[old.event]
            factors[old.rows[wild]] = np.abs(left[wild]) / scales[old.event[wild]] / 2
        if factors.max() > 1:
            message = (
                f"{wild.sum()} points lie over {_OUTLIER:g} sigma from the model, and count for little. "
                "See --clip."
            )
            self.notices.append(Notice("outlier", message))
        nights = scales[np.abs(old.origin - windows.origin[:, None]).argmin(axis=1)]
        return windows._replace(error=windows.error * nights[windows.event] * factors[windows.rows])


def _excess(flux: Floats, error: Floats) -> float:
    """The scatter from point to point, over the errors."""
    return float(np.median(np.abs(np.diff(flux)) / np.hypot(error[1:], error[:-1]))) / 0.6745


def _outliers(point: Point, sigmas: float) -> Bools:
    return np.abs(point.residuals) > sigmas * np.median(np.abs(point.residuals)) / 0.6745
