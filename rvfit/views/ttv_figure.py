"""A fit of mid-times, drawn."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvfit._arrays import Floats
from rvfit._files import PathLike
from rvfit.data.timed.cycles import Line
from rvfit.inference.result import Fit
from rvfit.inference.sampling.samples import Samples
from rvfit.views.curves import time_axis
from rvfit.views.exports import fit_of
from rvfit.views.fit_figure import draw_series
from rvfit.views.numbers import EARTH_MASS, short_unit
from rvfit.views.palette import ALERT, FAINT, INK, MARK, PALE, colour
from rvfit.views.style import abreast, canvas, draw_events, plain_log_axis, shortened
from rvfit.views.ttv_table import timed_title

if TYPE_CHECKING:
    from rvfit.timing.variations import TTV

_AHEAD = 0.15  # of the span of the data
_DRAWS = 32


def draw_ttv(result: "TTV", path: PathLike | None) -> Figure:
    return draw_timed_fit(result.fit, path, result)


def draw_timed_fit(source: Fit | Samples, path: PathLike | None, scan: "TTV | None" = None) -> Figure:
    fit = fit_of(source)
    names, has_limits = fit.model._timed.times.planets, bool(scan and scan.limits)
    heights = [
        (2.1 if len(names) < 3 else 1.25) * len(names),
        *[2.6] * bool(len(fit.data)),
        *[2.3] * has_limits,
    ]
    with canvas(sum(heights) + 0.7, timed_title(fit), fit.data, path) as figure:
        grid = figure.add_gridspec(len(heights), height_ratios=heights)
        across = 2 if fit.nbody else 1
        panels = (
            grid[0]
            .subgridspec(len(names), across, width_ratios=[2, 1][:across])
            .subplots(sharex=True, squeeze=False)
        )
        _draw_diagrams(panels, source)
        if len(fit.data):
            series = grid[1].subgridspec(2, 1, height_ratios=[2.2, 1], hspace=0).subplots(sharex=True)
            jitter = np.array([one.jitter or 0.0 for one in fit.instruments])[fit.data.instrument_index]
            draw_series(list(np.ravel(np.asarray(series))), fit, np.hypot(fit.data.rv_err, jitter))
        if scan and has_limits:
            _draw_limits(figure.add_subplot(grid[-1]), scan)
    return figure


def _draw_diagrams(panels: np.ndarray, source: Fit | Samples) -> None:
    fit = fit_of(source)
    times = fit.model._timed.times
    zero, label, (first, last) = time_axis(times.time)
    events, last = {}, last + _AHEAD * (last - first) * fit.nbody
    if fit.nbody:
        values = (
            source.values(_DRAWS)
            if isinstance(source, Samples)
            else fit._vector[fit.model._evaluator.free][None]
        )
        events = fit.model.transit_times(values, first, last)
    for k, (name, row) in enumerate(zip(times.planets, panels, strict=True)):
        rows = times.planet == name
        time, error, behind, late = (
            times.time[rows],
            times.time_err[rows],
            times.secondary[rows],
            fit._late[rows],
        )
        line = times._line(name)
        is_bent = name in events and np.isfinite(line.period)
        shown = time - line.at(times.cycle[rows], behind) if is_bent else late
        factor, unit = short_unit(max(np.abs(shown).max(), np.median(error)))
        if is_bent:
            shade = (
                {"color": INK, "linewidth": 0.7}
                if len(events[name]) == 1
                else {"color": FAINT, "linewidth": 0.3}
            )
            row[0].plot(events[name].T - zero, factor * _about(events[name], line).T, **shade)
        else:
            row[0].axhline(0, color=INK, linewidth=0.7)
        draw_events(row[0], time - zero, factor * shown, factor * error, behind, colour(k))
        row[0].set(ylabel=f"{shortened(name, 12)}: O − C ({unit})", xlim=(first - zero, last - zero))
        for axes in row[1:]:
            factor, unit = short_unit(max(np.abs(late).max(), np.median(error)))
            axes.axhline(0, color=FAINT, linewidth=0.6)
            draw_events(axes, time - zero, factor * late, factor * error, behind, colour(k))
            axes.set_ylabel(f"Residual ({unit})")
    for axes in panels[-1]:
        axes.set_xlabel(label)
        axes.locator_params(axis="x", nbins=abreast(5, 3))


def _about(events: Floats, line: Line) -> Floats:
    """Each row of consecutive events less the line. They are counted, since they may stray by more than a period."""
    middle = events.shape[1] // 2
    cycles = np.arange(events.shape[1]) - middle + np.rint((events[:, [middle]] - line.zero) / line.period)
    return events - line.at(cycles)


def _draw_limits(axes: Axes, scan: "TTV") -> None:
    period, mass = np.array([(one.period, one.mass or np.nan) for one in scan.limits]).T
    mass, own = mass * EARTH_MASS.factor, scan.planets[0].period
    points = np.array([(one.period, one.mass * EARTH_MASS.factor) for one in scan.perturbers]).reshape(-1, 2)
    top = 3 * np.nanmax([*mass, *points[:, 1], 1.0])
    for side in (period < own, period > own):
        axes.plot(period[side], mass[side], color=INK, linewidth=0.7)
        axes.fill_between(
            period[side],
            mass[side],
            top,
            color=PALE,
            linewidth=0,
            label="_" * int(side[-1]) + "Ruled out, if round",
        )
    if period[0] < own < period[-1]:
        axes.axvline(own, color=MARK, linewidth=0.8, label=f" {shortened(scan.planets[0].name, 12)}")
    stable = np.array([one.stable for one in scan.perturbers], dtype=bool)
    for rows, marker, label in ((stable, "o", "Fits"), (~stable, "x", "Fits, but does not last")):
        if rows.any():
            axes.plot(*points[rows].T, marker, color=ALERT, markersize=4, label=label)
    axes.set(xscale="log", yscale="log", xlabel="Period of a perturber (d)", ylabel="Mass (Earth's)")
    axes.set(xlim=(period[0] / 1.03, period[-1] * 1.03), ylim=(None, top))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=abreast(4), borderaxespad=0.1)
    plain_log_axis(axes.xaxis)
    plain_log_axis(axes.yaxis, sparse=True)
