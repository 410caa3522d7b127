"""Predicted transits, drawn."""

import numpy as np
from matplotlib.figure import Figure

from rvfit._files import PathLike
from rvfit.data.dates import is_julian, iso_date
from rvfit.timing.forecast import Transits
from rvfit.views.numbers import percentage
from rvfit.views.palette import ALERT, FAINT, MARK
from rvfit.views.style import abreast, canvas, shortened
from rvfit.views.transit_table import transits_title


def draw_transits(result: Transits, path: PathLike | None) -> Figure:
    planets = result.fit.planets
    origin = iso_date(result.start)[:10] if is_julian(result.start) else f"{result.start:g}"
    with canvas(2.0 * max(len(planets), 1) + 0.8, transits_title(result), result.fit.data, path) as figure:
        for place, planet in enumerate(planets):
            axes = figure.add_subplot(len(planets), 1, place + 1)
            for events, colour, marker in ((result.transits, MARK, "o"), (result.eclipses, ALERT, "s")):
                if not (own := [event for event in events if event.planet == planet.name]):
                    continue
                time, lower, upper = np.array(
                    [(event.time, event.lower, event.upper) for event in own], dtype=float
                ).T
                chance = f" ({percentage(own[0].probability)} likely)" * (own[0].probability is not None)
                bars = 24 * np.array([time - lower, upper - time])
                axes.errorbar(
                    time - result.start,
                    0 * time,
                    bars,
                    fmt=marker,
                    color=colour,
                    markersize=3,
                    elinewidth=0.8,
                    label=own[0].kind + chance,
                )
                if own[0].kind == "transit" and own[0].duration:
                    axes.axhspan(
                        -12 * own[0].duration,
                        12 * own[0].duration,
                        color=FAINT,
                        alpha=0.2,
                        linewidth=0,
                        label="a central transit",
                    )
            axes.set(xlim=(0, result.end - result.start), ylabel="Error of the middle (h)")
            axes.set_title(shortened(planet.name, 12), loc="left")
            if axes.has_data():
                axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=abreast(3, 1), borderaxespad=0.1)
        figure.supxlabel(f"Days from {origin}", fontsize=8.5)
    return figure
