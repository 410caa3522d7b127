"""A plan of observations, drawn."""

import numpy as np
from matplotlib.figure import Figure

from rvfit._files import PathLike
from rvfit.data.dates import is_julian, iso_date
from rvfit.surveys.planning.schedule import Schedule
from rvfit.views.palette import ALERT, FAINT, colour
from rvfit.views.schedule_table import schedule_title
from rvfit.views.style import abreast, canvas

_NUMBERED = 20


def draw_schedule(result: Schedule, path: PathLike | None) -> Figure:
    origin = iso_date(result.start)[:10] if is_julian(result.start) else f"{result.start:g}"
    nights = np.array([(one.time - result.start, 100 * one.score) for one in result.ranking])
    places = np.arange(1, len(result.observations) + 1)
    with canvas(5.2, schedule_title(result), result.fit.data, path) as figure:
        top, bottom = figure.subplots(2)
        top.plot(*nights.T, ".", color=FAINT, markersize=3.5, label="each night's best time, by itself")
        for k, one in zip(places.tolist(), result.observations, strict=True):
            top.axvline(one.time - result.start, color=ALERT, linewidth=0.6, label="_" * (k > 1) + "chosen")
            if k <= _NUMBERED:
                place = one.time - result.start, 0.04 + 0.07 * ((k - 1) % 5)
                top.text(*place, f" {k}", color=ALERT, fontsize=7, transform=top.get_xaxis_transform())
        top.set(
            xlabel=f"Days from {origin}",
            ylabel=f"{'Doubt' if result.periods else 'Variance'} removed (%)",
            ylim=(0, None),
        )
        top.set_xlim(np.array([-0.02, 1.06]) * (result.end - result.start))
        for k, curve in enumerate(result._curves):
            shift = 0.12 * (k - (len(result._curves) - 1) / 2)
            error = np.hypot(curve.spread, result.error)
            bottom.errorbar(
                places + shift,
                curve.mean,
                error,
                fmt="osD^v"[k % 5],
                color=colour(k),
                markersize=4,
                elinewidth=0.8,
                label=curve.label,
            )
        bottom.set(xlabel="Observation", ylabel="Predicted velocity (m/s)")
        bottom.locator_params(axis="x", integer=True, min_n_ticks=1)
        for axes in (top, bottom):
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=abreast(5), borderaxespad=0.1)
    return figure
