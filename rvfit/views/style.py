"""One look for every figure: safe for colour-blind readers, and legible across a journal's page or in one column."""

import io
import sys
import tempfile
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from rvfit._files import PathLike, replacing
from rvfit.data.rvdata import RVData
from rvfit.views.formats import figure_format
from rvfit.views.page import Simulable, printable
from rvfit.views.palette import ALERT, INK, colour

WIDTH, _COLUMN = 7.2, 3.4  # inches
_MARKERS = "osD^v"
_SETTINGS: Any = {
    "font.size": 8.5,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar sign in a star's name is a dollar sign
    "text.usetex": False,
    "pdf.fonttype": 42,
}


_SMALLER = {"font.size": 7.5, "axes.titlesize": 7, "legend.fontsize": 6.5, "legend.handlelength": 1.4}
_DRAWING = threading.Lock()  # matplotlib's settings are shared by all threads
_narrow = ContextVar("narrow", default=False)


@contextmanager
def narrow_figures() -> Iterator[None]:
    """Within this block figures are laid out for one column of a journal, 3.4 inches, and not for its page."""
    token = _narrow.set(True)
    try:
        yield
    finally:
        _narrow.reset(token)


def is_narrow() -> bool:
    return _narrow.get()


def abreast(wide: int, narrow: int = 2) -> int:
    """How many panels, or entries of a legend, stand side by side."""
    return narrow if is_narrow() else wide


def wrapped(text: str, size: float = 7) -> str:
    """Text of this many points, broken to fit across a column."""
    return textwrap.fill(text, int(390 / size)) if is_narrow() else text


class _Figure(Figure):
    """Shows itself in a notebook that has not started pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


@contextmanager
def canvas(
    height: float,
    title: str,
    data: Simulable,
    path: PathLike | None,
    *,
    width: float = WIDTH,
    layout: Any = "constrained",
) -> Iterator[Figure]:
    """A figure to draw on, saved to `path` afterwards. In a script, one with no path awaits `pyplot.show()`."""
    file_format = None if path is None else figure_format(path)
    if is_narrow():
        width, height = _COLUMN, height * (0.8 if width == WIDTH else _COLUMN / width)
    with matplotlib.rc_context(_SETTINGS | (_SMALLER if is_narrow() else {})):
        if path is None and "ipykernel" not in sys.modules:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=(width, height), layout=layout)
        else:
            figure = _Figure(figsize=(width, height), layout=layout)
        heading = shortened(title, 95) + " (SIMULATED DATA)" * data.simulated
        figure.suptitle(wrapped(heading, 8), fontsize=abreast(10, 8), color=ALERT if data.simulated else INK)
        yield figure
        for axes in figure.axes:
            axes.tick_params(
                which="both", direction="in", top=True, right=True, width=0.6, labelsize=abreast(8, 7)
            )
        if path is not None:
            with replacing(path) as stream, warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
                figure.savefig(stream, format=file_format, dpi=abreast(200, 300))


def as_png(draw: Callable[[Path], object]) -> bytes:
    """What a result's `plot` would save. No window opens, so any thread may call it."""
    with _DRAWING, tempfile.TemporaryDirectory() as folder:
        draw(path := Path(folder, "figure.png"))
        return path.read_bytes()


def trimmed_colours(name: str, low: float, high: float) -> ListedColormap:
    """A part of one of matplotlib's scales."""
    return ListedColormap(matplotlib.colormaps[name](np.linspace(low, high, 128)))


def plain_log_axis(axis: Axis, *, sparse: bool = False) -> None:
    """Plain numbers on a logarithmic axis: its own labels are mathematical text, which is switched off."""
    (low, high), plain = sorted(axis.get_view_interval()), StrMethodFormatter("{x:g}")
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < (30 if sparse else 300) * low else (1,)))
    axis.set_major_formatter(plain)
    axis.set_minor_formatter(plain if high < 6 * low else NullFormatter())


def shortened(text: str, most: int) -> str:
    return printable(text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-most // 2 :]}")


def draw_points(axes: Axes, data: RVData, x: Any, y: Any, error: Any) -> list[Any]:
    """Error bars with a colour and a shape for each instrument. Returns a handle for each."""
    size = 3.4 if len(data) < 150 else 2.4 if len(data) < 1500 else 1.2
    handles, limits = [], axes.dataLim.frozen()
    for k in range(len(data.instruments)):
        rows = data.instrument_index == k
        handles.append(
            axes.errorbar(
                x[rows],
                y[rows],
                error[rows] if len(data) <= 5000 else None,
                fmt=_MARKERS[k % len(_MARKERS)],
                color=colour(k),
                markersize=size,
                markeredgewidth=0,
                elinewidth=0.6,
                zorder=3,
                rasterized=len(data) > 5000,
            )
        )
    _limit(axes, limits, x, y, error)
    return handles


def draw_events(axes: Axes, x: Any, y: Any, error: Any, secondary: Any, shade: str) -> None:
    """Mid-times with their errors. Secondary eclipses are open squares."""
    limits, size = axes.dataLim.frozen(), 3.0 if x.size < 150 else 2.0
    for rows, marker, face in ((~secondary, "o", shade), (secondary, "s", "white")):
        axes.errorbar(
            x[rows],
            y[rows],
            error[rows],
            fmt=marker,
            color=shade,
            markerfacecolor=face,
            markersize=size,
            markeredgewidth=0.5,
            elinewidth=0.5,
            zorder=3,
            rasterized=x.size > 5000,
        )
    if secondary.any() and not secondary.all():
        axes.text(0.01, 0.97, "open squares: secondary", transform=axes.transAxes, va="top", fontsize=6.5)
    _limit(axes, limits, x, y, error)


def _limit(axes: Axes, limits: Any, x: Any, y: Any, error: Any) -> None:
    """One huge error bar may run off the axes, so that it does not flatten all else."""
    reach = np.minimum(error, 5 * np.median(error))
    axes.dataLim.set(limits)
    axes.update_datalim(np.column_stack([np.tile(x, 2), np.concatenate([y - reach, y + reach])]))
    axes.autoscale_view()


def instrument_legend(owner: Axes | Figure, handles: list[Any], data: RVData, **place: Any) -> None:
    labels = [f" {shortened(name, 26)}" for name in data.instruments]  # a leading underscore would hide one
    if len(labels) <= 24:
        across = max(1, min(len(labels), abreast(105, 52) // (max(map(len, labels)) + 5)))
        owner.legend(handles, labels, ncols=across, handletextpad=0, columnspacing=1, **place)
