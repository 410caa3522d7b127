"""Zero-velocity curves, and the paths among them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rvfit._files import PathLike
from rvfit.dynamics.lagrange import Lagrange
from rvfit.orbits.hill import HillOrbit
from rvfit.orbits.restricted import jacobi
from rvfit.orbits.satellites import hill_radius
from rvfit.views.lagrange_table import lagrange_title
from rvfit.views.palette import ALERT, FAINT, INK, colour
from rvfit.views.style import abreast, canvas, is_narrow

_CLOSE = 0.05  # a smaller mass gets a panel of its own


def draw_lagrange(result: Lagrange, path: PathLike | None) -> Figure:
    count = (result.mu is not None) + (0 < (result.mu or 0) < _CLOSE) + (result.hill is not None)
    height = 4.0 * count + 0.5 if is_narrow() else (6.4, 4.2, 3.2)[count - 1]
    with canvas(height, lagrange_title(result), result, path) as figure:
        panels = list(figure.subplots(abreast(1, count), abreast(count, 1), squeeze=False).flat)
        if result.hill:
            _draw_hill(panels.pop(), result.hill)
        if mu := result.mu:
            paths = [one.path for one in (result.particle, *result.periodic) if one]
            reach = min(max([1.5, *(1.08 * np.abs(one[:, :2]).max() for one in paths)]), 4.0)
            views = (0.0, reach), (1 - mu, 2.2 * hill_radius(mu))
            for axes, view in zip(panels, views, strict=False):
                handles = _draw_plane(axes, result, mu, *view)
            figure.legend(handles=handles, loc="outside lower center", ncols=abreast(6, 3), columnspacing=1.2)
    return figure


def _draw_plane(axes: Axes, result: Lagrange, mu: float, middle: float, reach: float) -> list[Line2D]:
    """The wide view is on a polar grid that crowds about the small mass's orbit, where its curves do."""
    if middle:
        x, y = np.meshgrid(middle + reach * np.linspace(-1, 1, 400), reach * np.linspace(-1, 1, 400))
    else:
        width = mu**0.5
        radius = 1 + width * np.sinh(
            np.linspace(-np.arcsinh(0.999 / width), np.arcsinh(1.5 * reach / width), 500)
        )
        place = radius[:, None] * np.exp(1j * np.linspace(0, 2 * np.pi, 900)) - mu
        x, y = place.real, place.imag
    with np.errstate(divide="ignore"):
        height, handles = np.minimum(jacobi(mu, x, y), 1e3), []
    (*line, l4, _), lowest = result.points, result.points[3].jacobi
    levels = [(one.jacobi, colour(k), f"through {one.name}") for k, one in enumerate(line)]
    for level, shade, label in (*levels, ((line[2].jacobi + 3 * l4.jacobi) / 4, FAINT, "about L4, L5")):
        axes.contour(x, y, height, [level], colors=[shade], linewidths=0.8)
        handles.append(Line2D([], [], color=shade, linewidth=0.8, label=label))
    bodies = [one for one in (result.particle, *result.periodic) if one]
    if bodies and bodies[0].jacobi > lowest:
        axes.contourf(x, y, height, [0, bodies[0].jacobi], colors=["#e8e8e8"])
        handles.append(Line2D([], [], color="#e8e8e8", linewidth=6, label="out of its reach"))
    for body in bodies:
        shade, label = (INK, "particle") if body is result.particle else (ALERT, "periodic")
        drawn = axes.plot(
            *body.path[:, :2].T, color=shade, linewidth=0.5 if shade == INK else 1.0, label=label
        )
        handles += drawn * all(one.get_label() != label for one in handles)
    axes.scatter([-mu, 1 - mu], [0, 0], [50, max(50 * (2 * mu) ** (1 / 3), 10)], color=INK, zorder=4)
    for one in result.points:
        axes.plot(one.x, one.y, "+", color=INK, markersize=5, zorder=4)
        side = -1 if one.name in ("L1", "L3") else 1
        axes.annotate(
            one.name, (one.x, one.y), (9 * side, 4), textcoords="offset points", ha="center", fontsize=7.5
        )
    axes.set(
        xlim=(middle - reach, middle + reach), ylim=(-reach, reach), aspect="equal", xlabel="x", ylabel="y"
    )
    axes.locator_params(nbins=4 if middle else 7)
    return handles


def _draw_hill(axes: Axes, moon: HillOrbit) -> None:
    circle = np.hypot(*moon.path.T).mean() * np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    axes.plot(circle.real, circle.imag, color=FAINT, linewidth=0.6, linestyle="--")
    axes.plot(*moon.path.T, color=ALERT, linewidth=1.0)
    axes.plot(0, 0, "o", color=INK)
    axes.set(
        aspect="equal",
        xlabel="x, along the line to the star",
        ylabel="y",
        title=f"m = {moon.m:.6g}, and a circle",
    )
