"""A long integration, drawn: a panel for each thing that changes."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rvfit._arrays import Floats
from rvfit._files import PathLike
from rvfit.dynamics.evolution import Evolution
from rvfit.dynamics.resonances import Angle
from rvfit.views.evolution_table import evolution_title
from rvfit.views.palette import ALERT, FAINT, INK, colour
from rvfit.views.style import abreast, canvas, plain_log_axis, shortened

_MOST_ANGLES = 3
_MOST_CYCLES = 60  # of linear theory, beyond which its bounds are drawn in place of its curve


def draw_evolution(result: Evolution, path: PathLike | None) -> Figure:
    panels: list[Callable[[Axes], None]] = [partial(_eccentricities, result), partial(_sizes, result)]
    if np.nanmax(result.history.inclination) > 0.005:
        panels.append(partial(_inclinations, result))
    if result.pairs:
        panels += [partial(_apsides, result), partial(_approaches, result)]
    nearest = sorted(result.resonances, key=lambda one: abs(one.offset or 1))
    angles = sorted((a for one in nearest for a in one.angles), key=lambda a: a.amplitude or 180)
    shown = [angle for angle in angles if angle.librates][:_MOST_ANGLES] or angles[:1]
    panels += [partial(_resonant, result, angle) for angle in shown]
    heights = [1.7] + [1.1] * (len(panels) - 1)
    with canvas(sum(heights) + 1.1, evolution_title(result), result.system, path) as figure:
        column = figure.subplots(len(panels), sharex=True, height_ratios=heights)
        for axes, draw in zip(column, panels, strict=True):
            draw(axes)
        column[-1].set(xlabel="Years from the epoch", xlim=(0, result.years or 1))
        handles = [
            Line2D([], [], color=colour(k), linewidth=2.5, label=f" {shortened(planet.name, 12)}")
            for k, planet in enumerate(result.planets[:20])
        ]
        if result.secular and result.pairs:
            handles.append(Line2D([], [], color=INK, linewidth=0.8, linestyle="--", label=" linear theory"))
        column[0].legend(
            handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=abreast(5, 3), borderaxespad=0.1
        )
        figure.align_ylabels()
    return figure


def _dots(axes: Axes, result: Evolution, values: Floats, shade: str | None = None) -> None:
    for k, column in enumerate(values.reshape(len(values), -1).T):
        style = {"markersize": 1.6, "markeredgewidth": 0, "rasterized": True, "color": shade or colour(k)}
        axes.plot(result.history.years, column, "o", **style)  # type: ignore[arg-type]


def _theory(axes: Axes, result: Evolution, curve: Callable[[Floats], Floats], bounds: Floats) -> None:
    times = np.linspace(0, result.years, 1500)
    resolved = result.secular and result.years < _MOST_CYCLES * (result.secular.period or np.inf)
    lines = (times, curve(times)) if resolved else (times[[0, -1]], np.tile(bounds.ravel(), (2, 1)))
    axes.plot(*lines, color=INK, linewidth=0.6, linestyle="--")


def _eccentricities(result: Evolution, axes: Axes) -> None:
    _dots(axes, result, result.history.e)
    if result.secular and result.pairs:
        _theory(axes, result, result.secular.eccentricities, result.secular.e_bounds)
    axes.set(ylabel="e", ylim=(0, min(max(1.05 * axes.dataLim.y1, 0.01), 1)))


def _inclinations(result: Evolution, axes: Axes) -> None:
    _dots(axes, result, result.history.inclination)
    if result.secular:
        _theory(axes, result, result.secular.inclinations, result.secular.i_bounds)
    axes.set(ylabel="i (deg)", ylim=(0, None))


def _sizes(result: Evolution, axes: Axes) -> None:
    _dots(axes, result, np.where(result.history.a > 0, result.history.a, np.nan))
    _lengths(axes, "a (au)")


def _approaches(result: Evolution, axes: Axes) -> None:
    """The least in each stretch of time, in the colour of the inner planet of the pair."""
    history = result.history
    starts = np.unique(np.linspace(0, history.years.size, 65).astype(int))[:-1]
    least = np.fmin.reduceat(history.separation, starts)
    for k, pair in enumerate(result.pairs):
        axes.stairs(least[:, k], [*history.years[starts], result.years], baseline=None, color=colour(k))
        if result.outcome == "encounter" and result.planets[k].fate and result.planets[k + 1].fate:
            axes.plot(result.years, pair.closest_approach, "x", color=ALERT, clip_on=False)
    _lengths(axes, "Closest to the\nnext out (au)")


def _lengths(axes: Axes, label: str) -> None:
    low, high = axes.dataLim.intervaly
    axes.set_ylabel(label)
    if high > 10 * low > 0:
        axes.set_yscale("log")
        plain_log_axis(axes.yaxis, sparse=True)
    else:
        axes.set_ylim(0, 1.1 * high)


def _around(axes: Axes, result: Evolution, angles: list[Angle], shade: str | None = None) -> None:
    """Cut where the angles are seldom found."""
    values = np.column_stack([angle.values for angle in angles])
    low = -180 if np.nansum(np.cos(np.radians(values))) > 0 else 0
    _dots(axes, result, (values - low) % 360 + low, shade)
    axes.set(ylim=(low, low + 360), yticks=low + np.arange(0, 361, 90))


def _apsides(result: Evolution, axes: Axes) -> None:
    _around(axes, result, [pair.apsides for pair in result.pairs])
    axes.set_ylabel("Δϖ to the\nnext out (deg)")


def _resonant(result: Evolution, angle: Angle, axes: Axes) -> None:
    _around(axes, result, [angle], INK if angle.librates else FAINT)
    axes.set_title(
        shortened(angle.name.replace("lambda(", "λ(").replace("varpi(", "ϖ("), 90), loc="left", pad=2
    )
    axes.set_ylabel("Angle (deg)")
