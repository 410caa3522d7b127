"""Velocities as they were read."""

import numpy as np
from matplotlib.figure import Figure

from rvfit._files import PathLike
from rvfit.data.rvdata import RVData
from rvfit.views.curves import time_axis
from rvfit.views.page import subject
from rvfit.views.style import canvas, draw_points, instrument_legend


def draw_data(data: RVData, path: PathLike | None) -> Figure:
    zero, label, _ = time_axis(data.time)
    medians = np.array([np.median(data.rv[data._rows(k)]) for k in range(len(data.instruments))])
    with canvas(3.4, subject(data), data, path) as figure:
        axes = figure.subplots()
        handles = draw_points(
            axes, data, data.time - zero, data.rv - medians[data.instrument_index], data.rv_err
        )
        instrument_legend(axes, handles, data, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1)
        axes.set(xlabel=label, ylabel="RV less each instrument's median (m/s)")
    return figure
