"""The posterior's band over the data."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvfit._arrays import Floats
from rvfit._files import PathLike
from rvfit.inference.sampling.samples import Samples
from rvfit.views.curves import displayed_errors, folding, is_crowded, unexplained
from rvfit.views.fit_figure import add_panels, draw_series, fold_shape, series_height
from rvfit.views.numbers import interval
from rvfit.views.palette import INK
from rvfit.views.samples_table import samples_title
from rvfit.views.style import canvas, draw_points, shortened, wrapped

_DRAWS, _COLUMNS = 400, 1200


def draw_band(samples: Samples, path: PathLike | None) -> Figure:
    """Residuals, offsets and folds are those of the representative draw."""
    values = samples.representative
    fit = replace(samples.fit, values=values, residuals=samples.model.residuals(values))
    error, heights = displayed_errors(fit), [series_height(fit, 3.3), *[2.0] * fold_shape(fit)[1]]
    with canvas(sum(heights) + 0.7, samples_title(samples), fit.data, path) as figure:
        grid = figure.add_gridspec(len(heights), height_ratios=heights)
        series, folds = add_panels(figure, grid, fit, 2)
        zero, (top, bottom) = draw_series(series, fit, error), series[:2]
        time = np.linspace(top.get_xlim()[0], top.get_xlim()[1], _COLUMNS) + zero
        # Each draw has offsets of its own. Moving their mean difference into its curve keeps it on the points.
        draws, weight = samples.values(_DRAWS), error**-2 / np.sum(error**-2)
        shifts = (samples.model.predict(draws) - samples.model.predict(draws, fit.data.time)) @ weight
        curves = (
            samples.model.predict(draws, time)
            + (shifts - (fit.predict() - fit.predict(fit.data.time)) @ weight)[:, None]
        )
        if not is_crowded(fit, fit.data.baseline):
            _shade(top, time - zero, curves)
        _shade(bottom, time - zero, curves - fit.predict(time))
        phase = np.linspace(-0.5, 0.5, 801)
        for axes, planet in zip(folds, fit.planets, strict=True):
            period = values[f"{planet.name}.period"]
            origin = (
                samples.intervals[f"{planet.name}.t_conjunction"].median
                if f"{planet.name}.t_conjunction" in samples.intervals
                else planet.t_conjunction
            )
            folded, times = folding(fit, replace(planet, period=period, t_conjunction=origin), phase)
            shares = samples.model.components(draws[: _DRAWS // len(times)], times)[planet.name]
            _shade(axes, phase, shares.reshape(-1, phase.size))
            axes.plot(phase, fit.components(times[len(times) // 2])[planet.name], color=INK, linewidth=0.6)
            draw_points(axes, fit.data, folded, unexplained(fit) + fit.components()[planet.name], error)
            found = samples.intervals.get(f"{planet.name}.period")
            axes.set_title(
                f"{shortened(planet.name, 12)}: P = {interval(found) if found else f'{period:.8g}'} d",
                loc="left",
                fontsize=7,
            )
            axes.set(xlim=(-0.5, 0.5), xlabel="Phase from conjunction", ylabel="RV (m/s)")
        figure.supxlabel(
            wrapped("The bands hold 68% and 95% of the models; the line is one representative draw"),
            fontsize=7.5,
        )
    return figure


def _shade(axes: Axes, x: Floats, curves: Floats) -> None:
    for ends in ((2.275, 97.725), (15.866, 84.134)):
        low, high = np.percentile(curves[np.isfinite(curves).all(axis=1)], ends, axis=0)
        axes.fill_between(x, low, high, color=INK, alpha=0.17, linewidth=0, zorder=1)
