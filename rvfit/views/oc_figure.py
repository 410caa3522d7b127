"""The O-C diagram."""

import numpy as np
from matplotlib.figure import Figure

from rvfit._files import PathLike
from rvfit.timing.diagram import OC
from rvfit.views.curves import time_axis
from rvfit.views.numbers import short_unit
from rvfit.views.oc_table import oc_title
from rvfit.views.palette import FAINT, INK, MARK
from rvfit.views.periodogram_figure import draw_power
from rvfit.views.style import canvas, draw_events


def draw_oc(result: OC, path: PathLike | None) -> Figure:
    times, line, heights = result.times, result.linear, [3.6, *[1.7] * bool(result._spectrum)]
    zero, label, ends = time_axis(times.time)
    factor, unit = short_unit(max(np.abs(result.o_minus_c).max(), np.median(times.time_err)))
    cycles = (np.linspace(*ends, 3000) - line.t0) / line.period
    with canvas(sum(heights) + 0.4, oc_title(result), times, path) as figure:
        grid = figure.add_gridspec(len(heights), height_ratios=heights)
        top, bottom = np.ravel(
            np.asarray(grid[0].subgridspec(2, 1, height_ratios=[2.4, 1], hspace=0).subplots(sharex=True))
        )
        straight = line.t0 + line.period * cycles
        top.plot(
            straight - zero, factor * (result.predict(cycles) - straight), color=INK, linewidth=0.9, zorder=4
        )
        bottom.axhline(0, color=FAINT, linewidth=0.6)
        # One curve serves both kinds.
        lag = (line.secondary_lag or 0.0) - (result.ephemeris.secondary_lag or 0.0)
        for axes, values in ((top, result.o_minus_c + lag * times.secondary), (bottom, result.residuals)):
            draw_events(
                axes, times.time - zero, factor * values, factor * times.time_err, times.secondary, MARK
            )
        top.set(ylabel=f"O − C ({unit})", xlim=(ends[0] - zero, ends[1] - zero))
        bottom.set(ylabel=f"Residual ({unit})", xlabel=label)
        if result._spectrum:
            draw_power(figure.add_subplot(grid[1]), result._spectrum, "Power of O − C")
    return figure
