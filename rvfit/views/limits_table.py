"""Detection limits and occurrence rates, in words and tables."""

import itertools
from collections.abc import Iterator

import numpy as np

from rvfit.inference.draws import Interval
from rvfit.surveys.detection.completeness import STEPS
from rvfit.surveys.detection.limits import DetectionLimit, Limits
from rvfit.surveys.detection.occurrence import Occurrence, Rate
from rvfit.views.check_table import credits
from rvfit.views.numbers import EARTH_MASS, counted, interval, measurement, percentage, rounded
from rvfit.views.page import Page, Table, simulation_banner, subject

_EVERY = STEPS // 2


def limits_title(result: Limits) -> str:
    how = f"from {len(result.injections)} injections" if result.injections else "estimated"
    beside = f", beside {counted(len(result.fit.planets), 'planet')}" * bool(result.fit.planets)
    return f"{subject(result.fit.data)}: detection limits {how}{beside}"


def limits_page(result: Limits) -> Page:
    def earths(mass: float | None) -> str:
        return "none" if mass is None else rounded(mass * EARTH_MASS.factor, 2)

    def row(one: DetectionLimit) -> Iterator[tuple[str, str]]:
        yield "P (d)", rounded(one.period, 2)
        if result.injections:
            yield "K, 50% (m/s)", measurement(one.K50, one.K50_error) or "none"
            yield "90%", rounded(one.K90, 2) or "none"
        yield "analytic K" + " (m/s)" * (not result.injections), rounded(one.K_analytic, 2) or "none"
        if result.msini is not None and result.injections:
            yield "m sin i, 50% (M_Earth)", earths(one.msini50)
            yield "90% ", earths(one.msini90)
        elif result.msini is not None:
            yield "m sin i (M_Earth)", earths(one.msini_analytic)

    first = int(np.argmin(np.rint(STEPS * np.log10(result.periods[:_EVERY]) - 0.5) % _EVERY))
    rows = [dict(row(one)) for one in result.limits[first :: min(_EVERY, len(result.limits) // 5 + 1)]]
    table = Table([[head.strip() for head in rows[0]], *(list(one.values()) for one in rows)])
    return Page(
        simulation_banner(result.fit.data),
        limits_title(result),
        [table, list(_notes(result))],
        result.warnings,
    )


def _notes(result: Limits) -> Iterator[str]:
    if result.injections:
        shape = "eccentric" if result.eccentric else "round"
        yield (
            f"The search finds that share of the planets of each size, on {shape} "
            f"orbits, at a false-alarm probability of {result.max_fap:g}. It found "
            f"{sum(one.recovered for one in result.injections)} of those injected. --plot and --json have every period."
        )
    yield "The analytic K is for a sinusoid, found half of the time. It is too hopeful for orbits as long as the data."
    if result.msini is None:
        yield "Masses need the stellar mass: give it with --mstar."
    yield from credits(result.fit.data)


def occurrence_title(result: Occurrence) -> str:
    return (
        f"Occurrence among {counted(result.n_stars, 'star')}, from {counted(len(result.planets), 'planet')}"
    )


def rate_text(one: Rate) -> str:
    """For a hundred stars."""
    if one.rate is None or one.lower is None or one.upper is None:
        return (
            ""
            if one.upper_limit is None or one.upper_limit > 10
            else f"< {rounded(100 * one.upper_limit, 2)}"
        )
    return interval(Interval(one.rate, one.lower, one.upper), 100)


def occurrence_page(result: Occurrence) -> Page:
    rows = []
    for _, group in itertools.groupby(result.rates, lambda one: one.min_period):
        for k, one in enumerate(group):
            low, high = (rounded(mass * EARTH_MASS.factor, 3) for mass in (one.min_msini, one.max_msini))
            periods = f"{one.min_period:g} to {one.max_period:g}" * (not k)
            share = percentage(round(one.completeness, 3))
            rows.append(
                [
                    periods,
                    f"{rounded(one.min_msini, 2)} to {rounded(one.max_msini, 2)}",
                    f"{low} to {high}",
                    str(one.n_planets),
                    share,
                    rate_text(one),
                ]
            )
    table = Table(
        [["P (d)", "m sin i (M_Jup)", "(M_Earth)", "found", "completeness", "planets per 100 stars"], *rows],
        labels=3,
    )
    notes = [
        f"Errors are 1 sigma, and upper limits 95%. Each star had {result.injections} injections.",
        "Within a box, planets are taken to be spread evenly in the logs of period and mass.",
    ]
    return Page(simulation_banner(result), occurrence_title(result), [table, notes], result.warnings)
