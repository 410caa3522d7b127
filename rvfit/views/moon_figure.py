"""A planet and its moon in transit."""

from types import SimpleNamespace

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from rvfit._files import PathLike
from rvfit.orbits.occultation import JUPITER_RADIUS
from rvfit.timing.moon import Moon
from rvfit.timing.moon_transit import moon_positions, moon_transit
from rvfit.views.palette import ALERT, FAINT, INK, MARK
from rvfit.views.style import canvas

_OWN = ("rplanet", "radius_ratio", "limb_darkening")


def draw_moon(result: Moon, path: PathLike | None) -> Figure:
    keywords, (time, flux) = result._transit(), result.light_curve()
    alone = moon_transit(time, **keywords | {"radius_ratio": 1e-9})
    size = keywords["rplanet"] * JUPITER_RADIUS / keywords["rstar"]
    tracks = moon_positions(time, **{key: value for key, value in keywords.items() if key not in _OWN})
    title = f"A planet, and a moon of {keywords['radius_ratio']:.3g} its radius"
    with canvas(5.6, title, SimpleNamespace(simulated=True), path) as figure:
        sky, both, own = figure.subplots(3, height_ratios=[1.7, 2, 1.1])
        sky.add_patch(Circle((0, 0), 1, color="#F6E3B4", linewidth=0))
        for track, radius, shade in zip(
            tracks, (size, size * keywords["radius_ratio"]), (MARK, ALERT), strict=True
        ):
            sky.plot(track.real, track.imag, color=shade, linewidth=0.4)
            middle = track[time.size // 2]
            sky.add_patch(
                Circle((middle.real, middle.imag), max(radius, 0.035), color=shade, linewidth=0, zorder=3)
            )
        sky.set(
            aspect="equal",
            adjustable="datalim",
            xlabel="At time zero, in the star's radii; a tiny disc is enlarged",
        )
        sky.update_datalim([(-1.1, -1.1), (1.1, 1.1)])
        both.plot(
            24 * time, 1e6 * (alone - 1), color=FAINT, linewidth=0.8, linestyle="--", label="The planet alone"
        )
        both.plot(24 * time, 1e6 * (flux - 1), color=INK, linewidth=0.9, label="With the moon")
        both.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0.1)
        both.set(ylabel="Flux − 1 (ppm)")
        own.sharex(both)
        own.plot(24 * time, 1e6 * np.subtract(flux, alone), color=ALERT, linewidth=0.9)
        own.set(xlabel="From the barycentre's transit (h)", ylabel="The moon's (ppm)")
    return figure
