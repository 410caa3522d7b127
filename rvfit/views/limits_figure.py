"""Maps of completeness: one star's, and a survey's with its rates."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from rvfit._arrays import Floats
from rvfit._files import PathLike
from rvfit.surveys.detection.completeness import STEPS
from rvfit.surveys.detection.limits import Limits
from rvfit.surveys.detection.occurrence import Occurrence
from rvfit.views.limits_table import limits_title, occurrence_title, rate_text
from rvfit.views.palette import ALERT, FAINT, INK, colour
from rvfit.views.style import abreast, canvas, trimmed_colours
from rvfit.views.survey_figure import label_plane


def _edges(middles: Floats) -> Floats:
    return np.append(middles, middles[-1] * 10 ** (1 / STEPS)) / 10 ** (0.5 / STEPS)


def _draw_map(figure: Figure, axes: Axes, periods: Floats, sizes: Floats, shares: Floats) -> None:
    colours = trimmed_colours("Blues", 0, 0.55)
    mesh = axes.pcolormesh(
        _edges(periods), _edges(sizes), 100 * shares.T, cmap=colours, vmin=0, vmax=100, rasterized=True
    )
    figure.colorbar(mesh, label="Found (%)", location="bottom", shrink=0.5, aspect=30, pad=0.01)


def draw_limits(result: Limits, path: PathLike | None) -> Figure:
    key, sizes = ("K", result.K) if result.msini is None else ("msini", result.msini)
    half, analytic = (
        np.array([getattr(one, key + end) for one in result.limits], float) for end in ("50", "_analytic")
    )
    known = np.array([(one.period, getattr(one, key)) for one in result.fit.planets], float).reshape(-1, 2)
    with canvas(5.2, limits_title(result), result.fit.data, path) as figure:
        axes = figure.subplots()
        axes.set(xscale="log", yscale="log")
        if result.map is not None and sizes is not None:
            _draw_map(figure, axes, result.periods, sizes, result.map)
            shown = result.injections[:2000]
            for found, shade, label in ((True, INK, "found"), (False, ALERT, "missed")):
                points = [(one.period, getattr(one, key)) for one in shown if one.recovered == found]
                axes.plot(
                    *np.reshape(points, (-1, 2)).T,
                    ".x"[not found],
                    color=shade,
                    markersize=2,
                    markeredgewidth=0.4,
                    label=label,
                )
            axes.plot(result.periods, half, color=INK, linewidth=1.3, label="half are found")
        axes.plot(result.periods, analytic, "--", color=colour(2), linewidth=1.1, label="analytic")
        if known.size:
            axes.plot(
                *known.T, "*", color=colour(1), markeredgecolor=INK, markersize=11, label="known planets"
            )
        top = max(40 * np.nanquantile(analytic, 0.9), 2 * known[:, 1].max(initial=0))
        axes.set(
            xlim=_edges(result.periods)[[0, -1]],
            ylim=(min(np.nanmin(analytic) / 4, known[:, 1].min(initial=top) / 2), top),
        )
        axes.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=abreast(5, 3), borderaxespad=0.1, columnspacing=1
        )
        label_plane(axes, masses=key == "msini")
    return figure


def draw_occurrence(result: Occurrence, path: PathLike | None) -> Figure:
    first, last = result.rates[0], result.rates[-1]
    with canvas(5.6, occurrence_title(result), result, path) as figure:
        axes = figure.subplots()
        axes.set(xscale="log", yscale="log")
        _draw_map(figure, axes, result.periods, result.msini, result.map)
        axes.plot(
            *result.planets.T,
            "o",
            color=ALERT,
            markersize=2.5 if len(result.planets) < 500 else 1.2,
            markeredgewidth=0,
        )
        for one in result.rates:
            width, height = one.max_period - one.min_period, one.max_msini - one.min_msini
            axes.add_patch(
                Rectangle(
                    (one.min_period, one.min_msini), width, height, fill=False, color=FAINT, linewidth=0.6
                )
            )
            if len(result.rates) <= 60:
                middle = np.sqrt([one.min_period * one.max_period, one.min_msini * one.max_msini])
                text = rate_text(one).replace(" (", "\n(")
                axes.text(middle[0], middle[1], text, ha="center", va="center", fontsize=abreast(7, 5))
        axes.set(
            xlim=(first.min_period / 2, last.max_period * 2), ylim=(first.min_msini / 2, last.max_msini * 2)
        )
        axes.set_title("Planets per 100 stars. Dots are those found.", loc="left")
        label_plane(axes, masses=True)
    return figure
