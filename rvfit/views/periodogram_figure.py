"""Periodograms, drawn."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rvfit._arrays import Floats
from rvfit._files import PathLike
from rvfit.inference.periodogram import LEVELS, Periodogram
from rvfit.views.curves import thinned
from rvfit.views.numbers import probability
from rvfit.views.palette import ALERT, FAINT, INK
from rvfit.views.periodogram_table import periodogram_title
from rvfit.views.style import abreast, canvas, is_narrow, plain_log_axis


def draw_periodogram(result: Periodogram, path: PathLike | None) -> Figure:
    with canvas(4.2, periodogram_title(result), result.fit.data, path) as figure:
        power, window = figure.subplots(2, sharex=True, height_ratios=[3, 1])
        draw_power(power, result, "Power")
        power.set_xlabel("")
        _draw_curve(window, result.period, result.window, FAINT)
        window.set(ylabel="Window", xlabel="Period (d)", ylim=(0, 1.05))
    return figure


def draw_power(axes: Axes, result: Periodogram, label: str) -> None:
    _draw_curve(axes, result.period, result.power, INK)
    levels, best = [result.level(fap) for fap in LEVELS], result.peaks[0]
    lines = [
        axes.axhline(level, color=ALERT, linewidth=0.7, linestyle=dashes, label=f"{100 * fap:g}%")
        for fap, level, dashes in zip(LEVELS, levels, (":", "--", "-"), strict=True)
    ]
    top = (1.6 if is_narrow() else 1.32) * max(best.power, *levels)
    (mark,) = axes.plot(best.period, best.power + 0.04 * top, "v", color=INK, markersize=3.5, clip_on=False)
    labels = [
        f"{best.period:.5g} d, false alarm {probability(best.fap)}",
        *(str(line.get_label()) for line in lines),
    ]
    axes.legend(
        [mark, *lines], labels, loc="upper right", ncols=abreast(4), borderaxespad=0.3, handlelength=1.8
    )
    axes.set(ylim=(0, top), ylabel=label, xlabel="Period (d)")
    axes.set_yticks([tick for tick in MaxNLocator(5).tick_values(0, top) if tick <= min(top, 1.0001)])


def _draw_curve(axes: Axes, period: Floats, height: Floats, colour: str) -> None:
    axes.plot(*thinned(period, height), color=colour, linewidth=0.5)
    axes.set(xscale="log", xlim=(period[-1], period[0]))
    plain_log_axis(axes.xaxis)
