"""The refits of a bootstrap, drawn."""

import math

import numpy as np
from matplotlib.figure import Figure

from rvfit._files import PathLike
from rvfit.inference.bootstrap import Bootstrap
from rvfit.views.bootstrap_table import bootstrap_title, fitted_quantities
from rvfit.views.palette import INK, MARK
from rvfit.views.style import abreast, canvas, shortened


def draw_bootstrap(result: Bootstrap, path: PathLike | None) -> Figure:
    fit, fitted = result.fit, fitted_quantities(result.fit)
    wanted = [
        f"{planet.name}.{key}" for planet in fit.planets for key in ("period", "K", "e")
    ] or fit.model.free[:12]
    names = [name for name in wanted if name in result.draws]
    rows = max(math.ceil(len(names) / (across := abreast(3))), 1)
    with canvas(1.7 * rows + 0.7, bootstrap_title(result), fit.data, path) as figure:
        for place, name in enumerate(names):
            axes, (unit, value, error) = figure.add_subplot(rows, across, place + 1), fitted[name]
            draws, interval = result.draws[name], result.intervals[name]
            reach = 4.5 * interval.error
            ends = max(draws.min(), interval.median - reach), min(draws.max(), interval.median + reach)
            edges = axes.hist(draws, 25, range=ends, color=MARK, alpha=0.6, label="refits")[1]
            if error:
                x = np.linspace(edges[0], edges[-1], 200)
                height = draws.size * (edges[1] - edges[0]) / (error * math.sqrt(2 * math.pi))
                axes.plot(
                    x,
                    height * np.exp(-0.5 * ((x - value) / error) ** 2),
                    color=INK,
                    linewidth=0.8,
                    label="the fit's error",
                )
            axes.set(xlabel=shortened(name, 30) + f" ({unit})" * bool(unit), yticks=[])
            axes.locator_params(axis="x", nbins=abreast(3))
            if not place:
                figure.legend(loc="outside lower center", ncols=2)
    return figure
