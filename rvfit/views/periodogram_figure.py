"""Periodograms, drawn."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rvfit._arrays import Floats
from rvfit._files import PathLike
from rvfit.inference.periodogram import LEVELS, Periodogram
from rvfit.views.curves import thinned
from rvfit.views.numbers import probability
from rvfit.views.palette import ALERT, FAINT, INK, MARK, colour
from rvfit.views.periodogram_table import periodogram_title
from rvfit.views.style import abreast, canvas, is_narrow, plain_log_axis, shortened

_MOST_INDICES = 8


def draw_periodogram(result: Periodogram, path: PathLike | None) -> Figure:
    names = list(result.index_power)[:_MOST_INDICES]
    with canvas(4.2 + 0.95 * len(names), periodogram_title(result), result.fit.data, path) as figure:
        power, *indices, window = figure.subplots(
            2 + len(names), sharex=True, height_ratios=[3, *[1.1] * len(names), 1]
        )
        for axes, name in zip(indices, names, strict=True):
            _draw_index(axes, result, name)
        draw_power(power, result, "Power")
        power.set_xlabel("")
        _draw_curve(window, result.period, result.window, FAINT)
        window.set(ylabel="Window", xlabel="Period (d)", ylim=(0, 1.05))
    return figure


def _draw_index(axes: Axes, result: Periodogram, name: str) -> None:
    """With a line at each planet's period and at the best peak, and a mark on its own significant ones."""
    power = result.index_power[name]
    for period in (result.peaks[0].period, *(planet.period for planet in result.fit.planets)):
        axes.axvline(period, color=colour(1), linewidth=2, alpha=0.5)
    _draw_curve(axes, result.period, power, MARK)
    own = [
        peak.period
        for peak in result.index_peaks[name]
        if result.period[-1] <= peak.period <= result.period[0]
    ]
    axes.plot(own, [1.15 * power.max()] * len(own), "v", color=INK, markersize=3, clip_on=False)
    axes.set(ylabel=shortened(name, 12), ylim=(0, 1.3 * power.max() or 1))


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
    if any(notice.kind == "crowded_nights" for notice in result.warnings):
        labels[0] = f"{best.period:.5g} d"
        caveat = "Crowded nights make these levels too low: see rvfit ftest"
        axes.set_title(caveat, loc="right", fontsize=6.5, color=ALERT)
    axes.legend(
        [mark, *lines], labels, loc="upper right", ncols=abreast(4), borderaxespad=0.3, handlelength=1.8
    )
    axes.set(ylim=(0, top), ylabel=label, xlabel="Period (d)")
    axes.set_yticks([tick for tick in MaxNLocator(5).tick_values(0, top) if tick <= min(top, 1.0001)])


def _draw_curve(axes: Axes, period: Floats, height: Floats, shade: str) -> None:
    axes.plot(*thinned(period, height), color=shade, linewidth=0.5)
    axes.set(xscale="log", xlim=(period[-1], period[0]))
    plain_log_axis(axes.xaxis)
