"""A survey's planets, by period and mass."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from rvfit._files import PathLike
from rvfit.surveys.summary import Survey
from rvfit.views.numbers import EARTH_MASS
from rvfit.views.palette import ALERT, MARK
from rvfit.views.style import abreast, canvas, plain_log_axis
from rvfit.views.survey_table import survey_title


def label_plane(axes: Axes, *, masses: bool) -> None:
    """Logarithmic axes of period, and of minimum mass in both units or else K. The limits must be set."""
    axes.set(xlabel="Period (d)", ylabel="m sin i (Jupiter masses)" if masses else "K (m/s)")
    plain_log_axis(axes.xaxis, sparse=True)
    plain_log_axis(axes.yaxis, sparse=True)
    if masses:
        factor = EARTH_MASS.factor
        other = axes.secondary_yaxis(
            "right", functions=(partial(np.multiply, factor), partial(np.multiply, 1 / factor))
        )
        other.set_ylim(np.array(axes.get_ylim()) * factor)
        other.set_ylabel("Earth masses")
        plain_log_axis(other.yaxis, sparse=True)
        other.yaxis.set_minor_locator(NullLocator())


def draw_survey(result: Survey, path: PathLike | None) -> Figure:
    planets = [planet for star in result.stars for planet in star.planets]
    weighed = [one for one in planets if one.msini is not None]
    masses = bool(weighed) and 2 * len(weighed) >= len(planets)
    shown = weighed if masses else planets
    points = np.array([(one.period, one.msini if masses else one.K) for one in shown]).reshape(-1, 2)
    active, unsettled = (
        np.array([bool(getattr(one, key)) for one in shown], bool) for key in ("activity", "alias")
    )
    with canvas(4.6, survey_title(result), result, path) as figure:
        axes = figure.subplots()
        axes.set(xscale="log", yscale="log")
        for rows, label, style in (
            (~active & ~unsettled, "planets", {"marker": "o", "color": MARK, "markeredgewidth": 0}),
            (
                ~active & unsettled,
                "period not settled",
                {"marker": "o", "color": MARK, "markerfacecolor": "none"},
            ),
            (active, "may be activity", {"marker": "x", "color": ALERT}),
        ):
            if rows.any():
                size = 4 if len(shown) < 1000 else 2
                axes.plot(
                    *points[rows].T, linestyle="", markersize=size, label=f"{label} ({rows.sum()})", **style
                )
        low, high = (points.min(axis=0) / 2, points.max(axis=0) * 2) if shown else ((1, 1), (1e4, 1e3))
        axes.set(xlim=(low[0], high[0]), ylim=(max(low[1], 1e-5), max(high[1], 1e-4)))
        if missing := len(planets) - len(shown):
            axes.plot([], [], " ", label=f"{missing} more have no stellar mass")
        if shown:
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=abreast(4), borderaxespad=0.1)
        label_plane(axes, masses=masses)
    return figure
