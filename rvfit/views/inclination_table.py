"""A profile over the inclination, in words and a table."""

import math
from collections.abc import Iterator

from rvfit.inference.draws import Interval
from rvfit.inference.dynamical.inclination import InclinationProfile
from rvfit.views.numbers import interval
from rvfit.views.page import Page, Table, simulation_banner, subject


def inclination_title(result: InclinationProfile) -> str:
    best, lower, upper = result.best, result.lower, result.upper
    if best is not None and lower is not None and upper is not None:
        found = f"inclination {interval(Interval(best, lower, upper))} degrees"
    else:
        limits = [
            f"{word} {angle:.0f}" for word, angle in (("above", lower), ("below", upper)) if angle is not None
        ]
        found = "inclination not measured" + f"; it is {' and '.join(limits)} degrees" * bool(limits)
    return f"{subject(result.fit.data)}: {found}"


def inclination_page(result: InclinationProfile) -> Page:
    # A fitted jitter makes the weighted chi-square the same everywhere, so it would say nothing.
    weighted = not any(name.endswith(".jitter") for name in result.fit.model.free)
    rows = [
        ["i (deg)", "delta ln L", "chi-square", *(f"{name} (M_Jup)" for name in result.planets), "stable"]
    ]
    for step in result.profile:
        rows.append(
            [
                f"{step.inclination:.1f}",
                f"{step.delta_log_likelihood:z.2f}",
                f"{step.chi2_with_jitter if weighted else step.chi2:.2f}",
                *(f"{mass:#.4g}" for mass in step.masses),
                "yes" if step.stable else "no",
            ]
        )
    notes = list(_notes(result, weighted=weighted))
    return Page(
        simulation_banner(result.fit.data),
        inclination_title(result),
        [Table(rows, labels=0), notes],
        result.warnings,
    )


def _notes(result: InclinationProfile, *, weighted: bool) -> Iterator[str]:
    if result.best is not None:
        planets = [planet for planet in result.fit.planets if planet.name in result.planets]
        yield f"The interval is 68%. Edge-on is excluded at {result.edge_on_sigma or math.inf:.1f} sigma."
        if (
            result.fit.inclination
            and abs(result.fit.inclination - result.best) < 0.5
            and planets[0].errors["inclination"]
        ):
            masses = (f"{p.name} {p.mass:.3g} ± {p.errors['mass'] or 0:.2g}" for p in planets)
            yield f"True masses in M_Jup: {', '.join(masses)}."
    elif result.lower is not None:
        why = (
            "the planets are too heavy to last" if result.limit_from_stability else "the fit is worse, at 95%"
        )
        factor = 1 / math.sin(math.radians(result.lower))
        yield f"At {result.lower:.0f} degrees and below {why}: the masses are under {factor:.1f} times m sin i."
        if result.limit_from_stability:
            yield "That edge is chaotic, and good only to a row of the table. A longer test could raise it."
    if result.best is None and result.upper is None and (result.edge_on_sigma or 0) > 1.5:
        yield "ln L rises towards face-on, but so few orbits are seen that way that edge-on remains likely enough."
    yield (
        f"Each row is a coplanar N-body fit for {result.fit.data.star.mass:g} M_Sun, with all else refitted. "
        f"Chi-square is from {'the whole noise model' if weighted else 'the quoted errors alone'}."
    )
    yield f"Stable means no close encounter or ejection in {result.stability_years:g} years."
    yield "Velocities cannot tell i from 180 - i."
