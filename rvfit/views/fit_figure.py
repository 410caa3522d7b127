"""The figure of a fit."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit._files import PathLike
from rvfit.inference.periodogram import Periodogram, periodogram
from rvfit.inference.planets import Planet
from rvfit.inference.result import Fit
from rvfit.views.curves import displayed_errors, folding, is_crowded, model_curve, time_axis, unexplained
from rvfit.views.fit_table import is_fixed
from rvfit.views.numbers import Unit, with_unit
from rvfit.views.page import subject
from rvfit.views.palette import FAINT, INK, PALE
from rvfit.views.periodogram_figure import draw_power
from rvfit.views.style import abreast, canvas, draw_points, instrument_legend, is_narrow, shortened

_SLIVER = 0.04  # of the span of the data
_DENSE = 200  # points, which would hide a curve that lay beneath them


def draw_fit(fit: Fit, path: PathLike | None) -> Figure:
    error = displayed_errors(fit)
    spectrum = _residual_periodogram(fit)
    across, down = fold_shape(fit)
    run = _crowded_run(fit.data.time)
    heights = [series_height(fit, 3.1), *[2.0] * down, *[1.7] * bool(run), *[1.5] * bool(spectrum)]
    title = subject(fit.data) + " (NOT CONVERGED)" * (not fit.converged)
    with canvas(sum(heights) + 0.5, title, fit.data, path) as figure:
        grid = figure.add_gridspec(len(heights), height_ratios=heights)
        series, folds = add_panels(figure, grid, fit, 2.6)
        draw_series(series, fit, error)
        for axes, planet in zip(folds, fit.planets, strict=True):
            draw_fold(axes, fit, planet, error, lines=across + is_narrow())
        if run:
            _draw_run(figure.add_subplot(grid[1 + down]), fit, error, run)
        if spectrum:
            draw_power(figure.add_subplot(grid[-1]), spectrum, "Residual power")
    return figure


def _crowded_run(time: Floats) -> tuple[float, float] | None:
    """The ends of a stretch that has most of the points, if it is a mere sliver of the whole."""
    time, count = np.sort(time), math.ceil(0.6 * time.size)
    spans, reach = time[count - 1 :] - time[: time.size - count + 1], _SLIVER * np.ptp(time)
    if time.size < 20 or not 0 < spans.min() < reach:
        return None
    inside = time[np.abs(time - time[spans.argmin()] - spans.min() / 2) < min(2 * spans.min(), reach)]
    room = 0.03 * float(np.ptp(inside))
    return float(inside[0]) - room, float(inside[-1]) + room


def _draw_run(axes: Axes, fit: Fit, error: Floats, ends: tuple[float, float]) -> None:
    data, (zero, label, _) = fit.data, time_axis(fit.data.time)
    (time, curve), heights = model_curve(fit, *ends), fit.predict(data.time) + fit.residuals
    axes.plot(time - zero, curve, color=PALE if is_crowded(fit, ends[1] - ends[0]) else INK, linewidth=0.5)
    inside = (ends[0] <= data.time) & (data.time <= ends[1])
    draw_points(axes, data, data.time - zero, np.where(inside, heights, np.nan), error)
    axes.set(xlim=(ends[0] - zero, ends[1] - zero), xlabel=label, ylabel="RV (m/s)")
    axes.set_title(f"Closer up: {inside.sum()} of the {len(data)} points", loc="left", fontsize=8)


def fold_shape(fit: Fit) -> tuple[int, int]:
    """How many phase folds stand across, and how many down."""
    count = len(fit.planets)
    across = min(count, abreast(2 if count == 4 else 3, 1))
    return across, math.ceil(count / max(across, 1))


def series_height(fit: Fit, plain: float) -> float:
    return plain if fit.predict_noise() is None else plain + 1.2


def add_panels(figure: Figure, grid: GridSpec, fit: Fit, ratio: float) -> tuple[list[Axes], list[Axes]]:
    """The velocities, `ratio` times as tall as the residuals, with any correlated noise between; and the folds."""
    across, down = fold_shape(fit)
    ratios = [ratio, 1] if fit.predict_noise() is None else [ratio, 1.6, 1]
    series = grid[0].subgridspec(len(ratios), 1, height_ratios=ratios, hspace=0).subplots(sharex=True)
    rows = [grid[1 + row].subgridspec(1, across) for row in range(down)]
    folds = [figure.add_subplot(rows[k // across][k % across]) for k in range(len(fit.planets))]
    return list(np.ravel(np.asarray(series))), folds


def _residual_periodogram(fit: Fit) -> Periodogram | None:
    try:
        return periodogram(fit, peaks=1)
    except InputError:  # too few points, or too many frequencies: the rest of the figure still stands
        return None


def draw_series(series: list[Axes], fit: Fit, error: Floats) -> float:
    """The velocities and the model, above the residuals. Returns the time at zero on their axis."""
    data, top, bottom = fit.data, series[0], series[-1]
    zero, label, ends = time_axis(data.time)
    (time, curve), crowded = model_curve(fit, *ends), is_crowded(fit, data.baseline)
    top.plot(time - zero, curve, color=PALE if crowded else INK, linewidth=0.5 if crowded else 0.8)

    # Whatever exists only at the observations (offsets, regressors) comes off the points.
    handles = draw_points(top, data, data.time - zero, fit.predict(data.time) + fit.residuals, error)
    instrument_legend(top, handles, data, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1)
    top.set(ylabel="RV (m/s)", xlim=(ends[0] - zero, ends[1] - zero))

    for axes in series[1:-1]:
        fine = np.linspace(*ends, 4000)
        if (noise := fit.predict_noise(fine)) is None:
            axes.plot(
                data.time - zero, fit.residuals - unexplained(fit), "_", color=INK, markersize=4, zorder=4
            )
        else:
            axes.plot(fine - zero, noise, color=INK, linewidth=0.4)
        draw_points(axes, data, data.time - zero, fit.residuals, error)
        axes.set_ylabel("Noise model\n(m/s)")
    bottom.axhline(0, color=FAINT, linewidth=0.6)
    draw_points(bottom, data, data.time - zero, unexplained(fit), error)
    bottom.set(ylabel="O − C (m/s)", xlabel=label)
    return zero


def draw_fold(axes: Axes, fit: Fit, planet: Planet, error: Floats, *, lines: int) -> None:
    """One planet's orbit, with every other signal taken off the points. Its title has 1 to 3 `lines`."""
    phase = np.linspace(-0.5, 0.5, 4001 if planet.mass is None else 1001)
    folded, times = folding(fit, planet, phase)
    look = {
        "color": INK,
        "linewidth": 0.8 if len(times) == 1 else 0.3,
        "zorder": 4 if len(folded) > _DENSE else 2,
    }
    axes.plot(phase, fit.components(times)[planet.name].T, **look)  # type: ignore[arg-type]
    draw_points(axes, fit.data, folded, heights := unexplained(fit) + fit.components()[planet.name], error)
    # A spike between the points may run off the axes, and so may the points of a far worse instrument.
    good = error <= max(3 * np.median(error), planet.K)
    heights, room = heights[good], float(np.ptp(heights[good]) + np.median(error))
    room = room if good.all() else max(0.15 * room, planet.K)
    axes.set_ylim(*np.clip(axes.get_ylim(), heights.min() - room, heights.max() + room))
    P, K, e = (
        with_unit(
            getattr(planet, key), planet.errors[key], Unit(unit), fixed=is_fixed(fit, f"{planet.name}.{key}")
        )
        for key, unit in (("period", "d"), ("K", "m/s"), ("e", ""))
    )
    first, second = ("\n" if lines > k else ", " for k in (1, 2))
    axes.set_title(
        f"{shortened(planet.name, 12)}{' (activity?)' * bool(planet.activity)}: P = {P}{first}K = {K}{second}e = {e}",
        loc="left",
        fontsize=8 if lines == 1 else 7,
    )
    axes.set(xlim=(-0.5, 0.5), xlabel="Phase from conjunction", ylabel="RV (m/s)")
