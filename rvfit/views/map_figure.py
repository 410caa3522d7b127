"""A stability map, drawn."""

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from rvfit._files import PathLike
from rvfit.dynamics.ensembles import StabilityMap
from rvfit.orbits.system import ELEMENT_UNITS
from rvfit.views.numbers import years
from rvfit.views.palette import INK
from rvfit.views.style import canvas, plain_log_axis, shortened, trimmed_colours


def draw_map(found: StabilityMap, path: PathLike | None) -> Figure:
    system, lasts = found.system, np.isfinite(found.megno)
    title = f"{system.name + ': s' if system.name else 'S'}tability over {years(found.years)} years"
    with canvas(5.0, title, system, path) as figure:
        axes = figure.subplots()
        if not lasts.all():
            scale = LogNorm(found.years / 1e4, found.years)
            lifetimes = np.ma.array(np.maximum(found.lifetimes, found.years / 1e4), mask=lasts)
            mesh = axes.pcolormesh(
                found.x, found.y, lifetimes, norm=scale, cmap=trimmed_colours("Oranges_r", 0, 0.7)
            )
            bar = figure.colorbar(
                mesh, label="Unstable: years until it breaks up", extend="min", pad=0.02, aspect=30
            )
            plain_log_axis(bar.ax.yaxis)
        if lasts.any():
            mesh = axes.pcolormesh(
                found.x, found.y, found.megno, norm=Normalize(2, 6), cmap=trimmed_colours("Blues", 0.1, 0.9)
            )
            figure.colorbar(
                mesh,
                label="Stable: MEGNO (near 2 is regular)",
                extend="both",
                pad=0.02,
                aspect=30,
            )
        limits = {"xlim": found.x[[0, -1]], "ylim": found.y[[0, -1]]}
        place = (_own(found, name) for name in (found.x_name, found.y_name))
        axes.plot(*place, "*", color="white", markeredgecolor=INK, markersize=11, label="the system as given")
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.1)
        axes.set(xlabel=_label(found.x_name), ylabel=_label(found.y_name), **limits)
    return figure


def _own(found: StabilityMap, name: str) -> float:
    planet, _, element = name.rpartition(".")
    k = [one.name for one in found.system.planets].index(planet)
    return float(found.system._orbits()[0].a[k] if element == "a" else found.system.elements()[k][element])


def _label(name: str) -> str:
    unit = ELEMENT_UNITS[name.rpartition(".")[2]].replace("jupiterMass", "M_Jup")
    return shortened(name, 40) + f" ({unit})" * bool(unit)
