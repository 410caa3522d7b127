"""Corner and trace plots."""

import math
import warnings

import numpy as np
from matplotlib.figure import Figure

from rvfit._errors import InputError
from rvfit._files import PathLike
from rvfit.inference.sampling.samples import Samples
from rvfit.views.bootstrap_table import fitted_quantities
from rvfit.views.numbers import interval
from rvfit.views.palette import FAINT, INK, MARK
from rvfit.views.samples_table import samples_title
from rvfit.views.style import WIDTH, abreast, canvas, is_narrow, shortened

_MOST_CORNER, _MOST_TRACE = 16, 120


def _chosen(samples: Samples, names: list[str] | None, default: list[str], most: int) -> list[str]:
    if names is None:
        return default[:most]
    for name in set(names) - samples.draws.keys():
        raise InputError._unknown("quantity", name, samples.draws)
    if not 0 < len(names) <= most:
        raise InputError(f"{len(names)} quantities cannot be drawn. Name from 1 to {most}.")
    return list(names)


def _shifted(samples: Samples, name: str) -> tuple[np.ndarray, str]:
    """The draws and their label. Digits that all of them share move into the label, so that ticks stay short."""
    draws, found, unit = samples.draws[name], samples.intervals[name], fitted_quantities(samples.fit)[name][0]
    label = shortened(name, 22)
    if abs(found.median) > 3000 * found.error > 0:
        digits = -math.floor(math.log10(30 * found.error))
        zero = math.floor(found.median * 10.0**digits) / 10.0**digits
        draws, label = draws - zero, f"{label}\n− {zero:.{max(digits, 0)}f}"
    return draws, label + f" ({unit})" * bool(unit)


def draw_corner(samples: Samples, path: PathLike | None, names: list[str] | None) -> Figure:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # from ArviZ, which corner imports if it is there
        import corner

    keys = ("period", "K", "e", "omega") if len(samples.fit.planets) <= 3 else ("period", "K", "e")
    wanted = [f"{planet.name}.{key}" for planet in samples.fit.planets for key in keys]
    wanted = wanted[: _MOST_CORNER - 1] + [
        name for name in samples.model.free if name.endswith(".inclination")
    ]
    names = _chosen(
        samples,
        names,
        [name for name in wanted if name in samples.draws] or list(samples.model.free),
        abreast(_MOST_CORNER, 3),
    )
    columns, labels = zip(*(_shifted(samples, name) for name in names), strict=True)
    ranges = [np.quantile(column, [0.0005, 0.9995]) + np.array([-1e-12, 1e-12]) for column in columns]
    side = max(0.7 * WIDTH, 1.25 * len(names) + 1.2)
    with canvas(side, samples_title(samples), samples.fit.data, path, width=side, layout=None) as figure:
        corner.corner(
            np.column_stack([column.ravel() for column in columns]),
            fig=figure,
            range=ranges,
            bins=28,
            smooth=1.0,
            color=MARK,
            levels=(0.6827, 0.9545),
            plot_datapoints=False,
            plot_density=False,
            fill_contours=True,
            max_n_ticks=3,
            quiet=True,
            contour_kwargs={"linewidths": 0.6},
        )
        grid = np.reshape(np.array(figure.axes), (len(names), len(names)))
        for k, (name, label) in enumerate(zip(names, labels, strict=True)):
            grid[k, k].set_title(interval(samples.intervals[name]), fontsize=7, loc="left")
            grid[-1, k].set_xlabel(label)
            grid[k, 0].set_ylabel(label if k else "")
        edge = (0.8 if is_narrow() else 1.0) / figure.get_figwidth()
        figure.subplots_adjust(edge, edge, 1 - 0.45 * edge, 1 - 0.65 * edge, 0.06, 0.06)
        figure.text(0.97, 1 - 0.6 * edge, "Contours hold\n68% and 95%", ha="right", va="top", color=FAINT)
    return figure


def draw_trace(samples: Samples, path: PathLike | None, names: list[str] | None) -> Figure:
    names = _chosen(samples, names, list(samples.model.free), _MOST_TRACE)
    panels = [*(_shifted(samples, name) for name in names), (samples.log_posterior, "ln posterior")]
    rows, steps = (
        math.ceil(len(panels) / (across := abreast(2, 1))),
        samples._chain.progress.thin * np.arange(samples.log_posterior.shape[1]),
    )
    with canvas(1.05 * rows + 0.8, samples_title(samples), samples.fit.data, path) as figure:
        for place, (draws, label) in enumerate(panels):
            axes = figure.add_subplot(rows, across, place + 1)
            axes.plot(steps, draws[1:].T, color=MARK, linewidth=0.3, alpha=0.3, rasterized=True)
            axes.plot(steps, draws[0], color=INK, linewidth=0.5)
            axes.set_title(label.replace("\n", " "), loc="left", pad=2)
            axes.margins(x=0)
            if place >= len(panels) - across:
                axes.set_xlabel("Step after warm-up; one walker is black")
    return figure
