"""The profile likelihood over the inclination, and the masses that go with it."""

import numpy as np
from matplotlib.figure import Figure

from rvfit._files import PathLike
from rvfit.inference.dynamical.inclination import InclinationProfile
from rvfit.inference.dynamical.profile import LIMIT, ONE_SIGMA
from rvfit.views.inclination_table import inclination_title
from rvfit.views.palette import ALERT, FAINT, INK, MARK, colour
from rvfit.views.style import abreast, canvas, plain_log_axis, shortened


def draw_inclination(result: InclinationProfile, path: PathLike | None) -> Figure:
    angles, deltas, stable = (
        np.array([getattr(step, key) for step in result.profile])
        for key in ("inclination", "delta_log_likelihood", "stable")
    )
    with canvas(5.2, inclination_title(result), result.fit.data, path) as figure:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 2])
        top.plot(angles, deltas, color=INK, linewidth=0.9)
        top.plot(angles[stable], deltas[stable], "o", color=MARK, markersize=4, label="stable")
        if not stable.all():
            label = f"breaks up within {result.stability_years:g} years"
            top.plot(angles[~stable], deltas[~stable], "x", color=ALERT, markersize=5, label=label)
        for fall, style, label in ((ONE_SIGMA, "--", "68%"), (LIMIT, ":", "95%")):
            top.axhline(-fall * result.scale, color=FAINT, linewidth=0.8, linestyle=style, label=label)
        floor = max(deltas.min(), min(-15 * result.scale, 1.15 * deltas[0]))
        floor, ceiling = min(floor, -2.5 * result.scale), max(deltas.max(), 0.0)
        top.set(
            ylabel="ln L less the best",
            ylim=(floor - 0.05 * (ceiling - floor), ceiling + 0.08 * (ceiling - floor)),
        )
        if result.lower is not None or result.upper is not None:
            label = "68% interval" if result.best else "within the limit"
            for axes in (top, bottom):
                axes.axvspan(
                    result.lower or 0,
                    result.upper or 90,
                    color=MARK,
                    alpha=0.1,
                    linewidth=0,
                    label=label if axes is top else None,
                )
        top.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=abreast(5), borderaxespad=0.1)
        for k, name in enumerate(result.planets):
            bottom.plot(
                angles,
                [step.masses[k] for step in result.profile],
                color=colour(k),
                label=f" {shortened(name, 12)}",
            )
        bottom.set(xlabel="Inclination (deg)", ylabel="Mass (M_Jup)", xlim=(0, 92), yscale="log")
        plain_log_axis(bottom.yaxis)
        bottom.legend(loc="upper right", ncols=5)
    return figure
