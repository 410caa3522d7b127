"""The Lagrange points and the paths near them, in words and tables."""

import math
from collections.abc import Iterator

from rvfit.dynamics.lagrange import Lagrange
from rvfit.orbits.masses import YEAR
from rvfit.views.numbers import rounded, span, years
from rvfit.views.page import Page, Table, simulation_banner

_PLACES = ("between", "outside", "opposite", "ahead", "behind")
_OUTCOMES = {
    "stays": "is followed for",
    "cut_short": "needs so many steps that it is only followed for",
    "ejection": "leaves after",
    "encounter": "meets one of the masses after",
}


def lagrange_title(result: Lagrange) -> str:
    if result.mu is None:
        return "Hill's lunar orbit"
    name = f" of {result.star or 'planet'} {result.planet}" if result.planet else ""
    return f"Lagrange points{name}, for mu = {result.mu:.7g}"


def lagrange_page(result: Lagrange) -> Page:
    blocks: list[Table | list[str]] = []
    if result.mu is not None:
        period = result.period or 1.0
        factor, unit = (
            (period / YEAR, "yr") if period > YEAR else (period, "d" if result.period else "orbits")
        )
        digits = min(max(7, 4 - int(math.log10(result.mu))), 15)
        rows = [["point", "", "x", "y", "Jacobi", "stable", f"periods ({unit})", "e-fold"]]
        rows += [
            [
                *(one.name, place, f"{one.x:z.6f}", f"{one.y:.4f}", f"{one.jacobi:.{digits}f}"),
                "yes" if one.stable else "no",
                ", ".join(rounded(factor * time, 5) for time in one.libration_periods),
                rounded(one.growth_time and factor * one.growth_time, 3),
            ]
            for one, place in zip(result.points, _PLACES, strict=True)
        ]
        blocks += [Table(rows, labels=2), list(_conventions(result))]
    return Page(
        simulation_banner(result), lagrange_title(result), [*blocks, list(_paths(result))], result.warnings
    )


def _conventions(result: Lagrange) -> Iterator[str]:
    unit = f", {result.a:.4g} au" if result.a else ""
    yield (
        f"The mass ratio is {result.mass_ratio:.7g}. The large mass is at x = -mu and the small one at 1 - mu; "
        f"the unit is their distance{unit}."
    )
    yield "The Jacobi constant is x² + y² + 2 (1 - mu) / r1 + 2 mu / r2 - v². Some books add mu (1 - mu)."
    yield "The periods, and the time in which an offset grows e-fold, are for small offsets in the plane."


def _paths(result: Lagrange) -> Iterator[str]:
    if body := result.particle:
        yield (
            f"The particle {_OUTCOMES[body.outcome]} {body.orbits:.5g} orbits. Its Jacobi constant, {body.jacobi:.9g}, "
            f"is kept to {body.drift:.0e}."
        )
    for one in result.periodic:
        fate = (
            "stable in the plane"
            if one.stable
            else f"unstable: offsets grow {one.multiplier:.5g} times in each"
        )
        yield (
            f"A periodic orbit starts at x = {one.x:.10f} with vy = {one.vy:.10f}. Its period is {one.period:.10f}, "
            f"or {one.period / (2 * math.pi):.5g} orbits. It is {fate}."
        )
    if moon := result.hill:
        yield f"Hill's orbit for m = {moon.m:.10g} starts at x = {moon.x:.10f} with vy = {moon.vy:.10f}."
        for name, rate, exponent in (
            ("periastron", moon.apsidal, f"c = {moon.c or 0:.10f}"),
            ("node", moon.nodal, f"g = {moon.g:.10f}"),
        ):
            if rate is None:
                yield "It is unstable, so its periastron has no rate."
                continue
            turn = moon.m / (1 + moon.m) / abs(rate)
            days = f", or {span(turn * result.period)}" if result.period else ""
            yield (
                f"The {name} turns at {rate:.9g} of the moon's mean motion ({exponent}): "
                f"once in {years(turn, 5)} of the planet's years{days}."
            )
