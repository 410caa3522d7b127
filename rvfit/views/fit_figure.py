"""The figure of a fit."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit._files import PathLike
from rvfit.inference.fitting import solution_of
from rvfit.inference.periodogram import Periodogram, periodogram
from rvfit.inference.planets import Planet
from rvfit.inference.result import Fit
from rvfit.views.fit_table import is_fixed
from rvfit.views.numbers import Unit, time_unit, with_unit
from rvfit.views.page import subject
from rvfit.views.periodogram_figure import draw_power
from rvfit.views.style import FAINT, INK, canvas, draw_points, instrument_legend, shortened

_COLUMNS = 2000
_ORBITS = 12


def draw_fit(fit: Fit, path: PathLike | None) -> Figure:
    error = displayed_errors(fit)
    spectrum = _residual_periodogram(fit)
    across, down = fold_shape(fit)
    heights = [3.1, *[2.0] * down, *[1.5] * bool(spectrum)]
    title = subject(fit.data) + " (NOT CONVERGED)" * (not fit.converged)
    with canvas(sum(heights) + 0.5, title, fit.data, path) as figure:
        grid = figure.add_gridspec(len(heights), height_ratios=heights)
        series, residuals, *folds = add_panels(figure, grid, fit, 2.6)
        draw_series(series, residuals, fit, error)
        for axes, planet in zip(folds, fit.planets, strict=True):
            draw_fold(axes, fit, planet, error, lines=across)
        if spectrum:
            draw_power(figure.add_subplot(grid[-1]), spectrum, "Residual power")
    return figure


def fold_shape(fit: Fit) -> tuple[int, int]:
    """How many phase folds stand across, and how many down."""
    count = len(fit.planets)
    across = min(count, 2) if count in (0, 1, 2, 4) else 3
    return across, math.ceil(count / max(across, 1))


def add_panels(figure: Figure, grid: GridSpec, fit: Fit, ratio: float) -> list[Axes]:
    """The velocities, `ratio` times as tall as the residuals below them, and then a fold for each planet."""
    across, down = fold_shape(fit)
    pair = grid[0].subgridspec(2, 1, height_ratios=[ratio, 1], hspace=0).subplots(sharex=True)
    rows = [grid[1 + row].subgridspec(1, across) for row in range(down)]
    folds = [figure.add_subplot(rows[k // across][k % across]) for k in range(len(fit.planets))]
    return [*np.ravel(np.asarray(pair)), *folds]


def displayed_errors(fit: Fit) -> Floats:
    """The error bars: the fitted noise, so jitter included."""
    return 1 / solution_of(fit).whitener.scale


def _residual_periodogram(fit: Fit) -> Periodogram | None:
    try:
        return periodogram(fit, peaks=1)
    except InputError:  # too few points, or too many frequencies: the rest of the figure still stands
        return None


def draw_series(top: Axes, bottom: Axes, fit: Fit, error: Floats) -> float:
    """The velocities and the model, above the residuals. Returns the time at zero on their axis."""
    data = fit.data
    zero = 1000 * math.floor(data.time.min() / 1000) if abs(data.time.min()) > 1e5 else 0
    margin = 0.03 * (data.baseline or 1)
    ends = data.time.min() - margin, data.time.max() + margin
    time, curve = _model_curve(fit, *ends)
    crowded = any(data.baseline > 60 * planet.period for planet in fit.planets)
    top.plot(time - zero, curve, color="#c4c4c4" if crowded else INK, linewidth=0.5 if crowded else 0.8)

    # Whatever exists only at the observations (offsets, regressors) comes off the points.
    handles = draw_points(top, data, data.time - zero, fit.predict(data.time) + fit.residuals, error)
    instrument_legend(top, handles, data, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1)
    top.set(ylabel="RV (m/s)", xlim=(ends[0] - zero, ends[1] - zero))

    bottom.axhline(0, color=FAINT, linewidth=0.6)
    draw_points(bottom, data, data.time - zero, fit.residuals, error)
    name = "JD" if time_unit(fit.epoch) == "JD" else "Time"
    bottom.set(ylabel="O − C (m/s)", xlabel=f"{name} − {zero} (d)" if zero else f"{name} (d)")
    return zero


def _model_curve(fit: Fit, first: float, last: float) -> tuple[Floats, Floats]:
    """Sampled finely enough to catch every periastron, then thinned to each sliver's lowest and highest."""
    passage = min((p.period * (1 - p.e) ** 1.5 for p in fit.planets), default=math.inf)
    each = int(np.clip(12 * (last - first) / passage / _COLUMNS, 2, 500))
    time = np.linspace(first, last, _COLUMNS * each)
    curve = fit.predict(time).reshape(_COLUMNS, each)
    kept = (
        np.sort([curve.argmin(axis=1), curve.argmax(axis=1)], axis=0).T + each * np.arange(_COLUMNS)[:, None]
    )
    return time[kept.ravel()], curve.ravel()[kept.ravel()]


def folding(fit: Fit, planet: Planet, phase: Floats) -> tuple[Floats, Floats]:
    """The phases of the data, and the times of `phase` in the orbits to draw, a row each.

    A planet of an N-body model has several, since they differ; its phase runs from one conjunction to the next.
    """
    time, knots = fit.data.time, planet.t_conjunction + planet.period * np.arange(2)
    if planet.mass is not None:
        system, where = fit.model._system
        k = [member.name for member in system._members].index(planet.name)
        first, last = (
            time.min() - fit.epoch - 1.2 * planet.period,
            time.max() - fit.epoch + 1.2 * planet.period,
        )
        if planet.period < fit.data.baseline / 2:
            found = system._crossings(fit._vector[None, where], first, last, on_sky=False)[0, k]
            knots = fit.epoch + found[found >= first] if np.count_nonzero(found >= first) > 2 else knots
    if knots.size == 2:
        return ((time - knots[0]) / planet.period + 0.5) % 1 - 0.5, knots[:1, None] + phase * planet.period
    cycles = np.arange(knots.size)
    shown = np.unique(np.linspace(1, knots.size - 2, _ORBITS).round())
    return (np.interp(time, knots, cycles) + 0.5) % 1 - 0.5, np.interp(shown[:, None] + phase, cycles, knots)


def draw_fold(axes: Axes, fit: Fit, planet: Planet, error: Floats, *, lines: int) -> None:
    """One planet's orbit, with every other signal taken off the points. Its title has 1 to 3 `lines`."""
    phase = np.linspace(-0.5, 0.5, 4001 if planet.mass is None else 1001)
    folded, times = folding(fit, planet, phase)
    axes.plot(
        phase, fit.components(times)[planet.name].T, color=INK, linewidth=0.8 if len(times) == 1 else 0.3
    )
    draw_points(axes, fit.data, folded, fit.residuals + fit.components()[planet.name], error)
    P, K, e = (
        with_unit(
            getattr(planet, key), planet.errors[key], Unit(unit), fixed=is_fixed(fit, f"{planet.name}.{key}")
        )
        for key, unit in (("period", "d"), ("K", "m/s"), ("e", ""))
    )
    first, second = ("\n" if lines > k else ", " for k in (1, 2))
    axes.set_title(
        f"{shortened(planet.name, 12)}: P = {P}{first}K = {K}{second}e = {e}",
        loc="left",
        fontsize=8 if lines == 1 else 7,
    )
    axes.set(xlim=(-0.5, 0.5), xlabel="Phase from conjunction", ylabel="RV (m/s)")
