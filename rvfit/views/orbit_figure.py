"""An asteroid's path on the sky, its orbit from above, and its residuals."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rvfit._files import PathLike
from rvfit.data.astrometry.solar_system import dynamical, earth, planets
from rvfit.data.dates import iso_date
from rvfit.minorplanets.result import Orbit
from rvfit.orbits.conic import Conic
from rvfit.views.orbit_table import orbit_title, site_groups
from rvfit.views.palette import ALERT, FAINT, INK, PALE, colour
from rvfit.views.style import abreast, canvas, shortened

_SITES, _DRAWN = 11, 400.0  # the longest arc whose path is drawn, in days
# Each one's row in `planets`, and its period in days
_PLANETS = {"Earth": (2, 365.25), "Mars": (3, 687.0), "Jupiter": (4, 4332.6), "Neptune": (7, 60190.0)}


def draw_orbit(result: Orbit, path: PathLike | None) -> Figure:
    data, fitted = result.data, result.residuals is not None
    groups = site_groups(data, _SITES)
    with canvas(6.4 if fitted else 3.8, orbit_title(result), data, path) as figure:
        rows = [["sky", "above"], *[["ra", "ra"], ["dec", "dec"]] * fitted]
        panels = figure.subplot_mosaic(rows, height_ratios=[2.4, 1, 1][: len(rows)])  # type: ignore[arg-type]
        sky, ra = panels["sky"], np.unwrap(data.ra, period=360)
        ra = ra if np.ptp(ra) < 360 else data.ra
        for k, (name, own) in enumerate(groups):
            sky.plot(
                ra[own], data.dec[own], "o", color=colour(k), markersize=3, label=f" {shortened(name, 20)}"
            )
        if fitted and np.ptp(data.time) < _DRAWN:
            track = result.predict(np.linspace(data.time[0], data.time[-1], 150))
            along = np.unwrap([one.ra for one in track], period=360)
            along += 360 * np.rint((ra[0] - along[0]) / 360)
            sky.plot(along, [one.dec for one in track], color=PALE, linewidth=0.8, zorder=1)
        sky.set(xlabel="RA (deg)", ylabel="Dec (deg)")
        sky.invert_xaxis()
        sky.xaxis.set_major_formatter(lambda degrees, _: f"{degrees % 360:.7g}")
        sky.locator_params(nbins=abreast(5, 3))
        figure.legend(
            *sky.get_legend_handles_labels(), loc="outside lower center", ncols=abreast(8, 4), handletextpad=0
        )
        _draw_above(panels["above"], result)
        if fitted:
            panels["ra"].sharex(panels["dec"])
            panels["ra"].tick_params(labelbottom=False)
            for axis, (key, label) in enumerate((("ra", "RA cos Dec"), ("dec", "Dec"))):
                _draw_residuals(panels[key], result, axis, groups)
                panels[key].set(ylabel=f'O−C in\n{label} (")')
            panels["dec"].set(
                xlabel=f"Days from {iso_date(data.time[0])[:10]}"
                + "; crosses are left out" * (not result.used.all())
            )
    return figure


def _draw_residuals(axes: Axes, result: Orbit, axis: int, groups: list[tuple[str, np.ndarray]]) -> None:
    days = result.data.time - math.floor(result.data.time[0] - 0.5) - 0.5
    misses, errors = np.asarray(result.residuals)[:, axis], np.asarray(result.position_errors)[:, axis]
    reach = 1.15 * float((np.abs(misses) + np.minimum(errors, 3 * np.median(errors)))[result.used].max())
    axes.axhline(0, color=FAINT, linewidth=0.5)
    for k, (_, own) in enumerate(groups):
        rows = own & result.used
        bars = errors[rows] if len(days) < 500 else None
        axes.errorbar(
            days[rows], misses[rows], bars, fmt="o", color=colour(k), markersize=2.5, elinewidth=0.5
        )
    axes.plot(
        days[~result.used], np.clip(misses[~result.used], -0.95 * reach, 0.95 * reach), "x", color=ALERT
    )
    axes.set(ylim=(-reach, reach))


def _outline(conic: Conic, reach: float) -> np.ndarray:
    """Positions along as much of it as is within reach, by the true anomaly."""
    latus, at = conic.q * (1 + conic.e), conic.state(conic.t_periastron)
    widest = math.acos(np.clip((latus / reach - 1) / max(conic.e, 1e-9), -1, 1))
    angle = np.linspace(-widest, widest, 600)[:, None]
    along, across = (one / np.linalg.norm(one) for one in (at[:3], at[3:]))
    return latus / (1 + conic.e * np.cos(angle)) * (np.cos(angle) * along + np.sin(angle) * across)


def _draw_above(axes: Axes, result: Orbit) -> None:
    times = dynamical(result.data.time)
    conics = [result.conic(k) for k in range(len(result.solutions))]
    seen = [one.state(times) for one in conics]
    conics += [Conic(one.r, 0, one.i, one.node) for one in result.circular]
    sizes = (
        [max(np.linalg.norm(one[:, :3], axis=1).max() for one in seen)]
        if seen
        else [one.r for one in result.circular]
    )
    reach = 1.15 * max([1.0, *sizes])
    if seen and conics[0].e < 1:
        reach = max(reach, min(1.08 * conics[0].a * (1 + conics[0].e), 2.5 * reach))
    for name, (row, period) in _PLANETS.items():
        ring = np.array([planets(2451545.0, day)[row] for day in np.linspace(0, period, 120)])
        if 0.08 * reach < -(low := ring[ring[:, 1].argmin()])[1] < 0.9 * reach:
            axes.plot(*ring[:, :2].T, color=PALE, linewidth=0.6)
            axes.text(low[0], low[1], name, color=FAINT, fontsize=6, ha="center", va="top")
    for k, conic in enumerate(conics):
        is_sure = not k and result.e is not None
        axes.plot(
            *_outline(conic, 2 * reach)[:, :2].T,
            color=FAINT if k else INK,
            linewidth=0.8,
            linestyle="-" if is_sure else "--",
        )
    for k, states in enumerate(seen):
        axes.plot(*states[:, :2].T, "o", color=FAINT if k else INK, markersize=2.5)
    axes.plot(*earth(times)[:, :2].T, "o", color=FAINT, markersize=2)
    axes.plot(0, 0, "*", color=INK, markersize=5)
    axes.set(
        xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="Ecliptic x (au)", ylabel="y (au)"
    )
