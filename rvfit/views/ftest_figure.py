"""The figure of a candidate."""

from matplotlib.figure import Figure

from rvfit._files import PathLike
from rvfit.inference.ftest import FTest
from rvfit.inference.periodogram import periodogram
from rvfit.views.curves import displayed_errors
from rvfit.views.fit_figure import draw_fold
from rvfit.views.ftest_table import ftest_title
from rvfit.views.palette import FAINT
from rvfit.views.periodogram_figure import draw_power
from rvfit.views.style import abreast, canvas, instrument_legend, wrapped


def draw_ftest(result: FTest, path: PathLike | None) -> Figure:
    extended, spectrum = result.fit_with_candidate, periodogram(result.fit, peaks=1)
    with canvas(5.0, ftest_title(result), extended.data, path) as figure:
        fold, power = figure.subplots(2, height_ratios=[3, 2])
        draw_fold(fold, extended, extended.planets[-1], displayed_errors(extended), lines=abreast(1))
        if len(extended.data.instruments) > 1:
            instrument_legend(figure, fold.containers, extended.data, loc="outside lower center")
        draw_power(power, spectrum, "Residual power")
        power.axvline(result.candidate.period, ymax=0.85, color=FAINT, linewidth=4, alpha=0.4, zorder=0)
        power.set_title(
            wrapped("The shaded band marks the candidate; the levels are false-alarm probabilities"),
            loc="left",
        )
    return figure
