"""A light curve and its events, drawn."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvfit._files import PathLike
from rvfit.timing.midtimes.result import Fitted, MidTimes
from rvfit.views.curves import time_axis
from rvfit.views.midtime_table import kind_of, midtime_title
from rvfit.views.numbers import counted, short_unit
from rvfit.views.palette import FAINT, INK, PALE, colour
from rvfit.views.style import canvas

_KINDS, _BINS = 3, 60


def draw_midtimes(result: MidTimes, path: PathLike | None) -> Figure:
    curve, kinds = result.curve, result._fitted[:_KINDS]
    zero, label, ends = time_axis(curve.time)
    is_converted = any(notice.kind == "time_converted" for notice in result.warnings)
    with canvas(5.2, midtime_title(result), curve, path) as figure:
        grid = figure.add_gridspec(2, height_ratios=[2, 3])
        whole, every = figure.add_subplot(grid[0]), max(len(curve) // 100_000, 1)
        whole.plot(
            curve.time[::every] - zero,
            curve.flux[::every],
            ".",
            color=FAINT,
            markersize=_size(len(curve)),
            rasterized=True,
        )
        for k, fitted in enumerate(result._fitted):
            middles = fitted.group.windows.origin + fitted.values[fitted.group.size :] - zero
            whole.plot(
                middles,
                0 * middles + 0.96,
                "v",
                color=colour(k),
                markersize=4,
                transform=whole.get_xaxis_transform(),
            )
        whole.set(
            xlabel=label + ", before conversion" * is_converted,
            ylabel="Flux",
            xlim=(ends[0] - zero, ends[1] - zero),
        )
        whole.margins(y=0.12)
        folds = (
            grid[1]
            .subgridspec(2, len(kinds), height_ratios=[2.4, 1], hspace=0)
            .subplots(sharex="col", squeeze=False)
        )
        for k, fitted in enumerate(kinds):
            first = result.events[fitted.places[0]]
            _draw_fold(folds[0, k], folds[1, k], fitted, first.duration, colour(k))
            folds[0, k].set_title(
                f"{kind_of(first.planet, first.secondary)}: {counted(len(fitted.places), 'event')}",
                loc="left",
            )
        folds[0, 0].set_ylabel("Flux, less the trend")
        folds[1, 0].set_ylabel("Residual")
    return figure


def _size(count: int) -> float:
    return 3.0 if count < 500 else 1.5 if count < 5000 else 0.7


def _draw_fold(top: Axes, bottom: Axes, fitted: Fitted, duration: float, shade: str) -> None:
    group, values, _ = fitted
    t, (level, whole) = group.windows.t - values[group.size :][group.windows.event], group.baseline(values)
    flux, (factor, unit) = 1 + (group.windows.flux - whole) / level, short_unit(duration)
    fine, left = np.linspace(t.min(), t.max(), 1200), flux - 1 + group.dip(t, values)
    bins = ((t - t.min()) / np.ptp(t) * (_BINS - 1e-9)).astype(int)
    counts, is_dense = np.bincount(bins), t.size > 5 * _BINS
    for axes, shown in ((top, flux), (bottom, left)):
        axes.plot(
            factor * t,
            shown,
            ".",
            color=PALE if is_dense else shade,
            markersize=_size(t.size),
            rasterized=True,
        )
        if is_dense:
            means = (np.bincount(bins, one)[counts > 0] / counts[counts > 0] for one in (factor * t, shown))
            axes.plot(*means, "o", color=shade, markersize=2.4, zorder=3)
    top.plot(factor * fine, 1 - group.dip(fine, values), color=INK, linewidth=0.8, zorder=4)
    bottom.axhline(0, color=INK, linewidth=0.6)
    bottom.set_xlabel(f"From the middle ({unit})")
