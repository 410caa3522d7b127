"""A survey, in words and tables."""

from collections import Counter
from collections.abc import Iterator

from rvfit.surveys.folder import INDEX, SUMMARY
from rvfit.surveys.summary import Survey, SurveyPlanet, SurveyStar
from rvfit.views.numbers import counted, measurement, probability
from rvfit.views.page import Page, Table, simulation_banner

_PLANETS, _FAILURES = 30, 8
PLANET_HEADS = ("planet", "P (d)", "K (m/s)", "e", "m sin i (M_Jup)", "false alarm")


def survey_title(result: Survey) -> str:
    hosts = [star for star in result.stars if star.planets]
    planets = counted(sum(len(star.planets) for star in hosts), "planet")
    fitted = counted(sum(not one.failure for one in result.stars), "fitted star")
    return f"{planets} around {len(hosts)} of {fitted}" if hosts else f"{planets} around {fitted}"


def planet_cells(planet: SurveyPlanet) -> list[str]:
    numbers = (measurement(getattr(planet, key), planet.errors[key]) for key in ("period", "K", "e", "msini"))
    return [planet.name, *numbers, probability(planet.fap)]


def doubt_kinds(star: SurveyStar) -> tuple[list[str], list[str]]:
    """Of the fit, and of the data."""
    of_data = star.data_warnings
    groups = [one for one in star.warnings if one not in of_data], of_data
    return tuple(list(dict.fromkeys(one.kind for one in group)) for group in groups)  # type: ignore[return-value]


def survey_notes(result: Survey) -> Iterator[str]:
    kinds = Counter(kind for star in result.stars for kind in {one.kind for one in star.warnings})
    if listed := ", ".join(
        f"{kind} {count}" for kind, count in sorted(kinds.items(), key=lambda one: (-one[1], one[0]))
    ):
        yield f"Stars with each warning: {listed}."


def survey_page(result: Survey) -> Page:
    rows = [[star.name[:30], *planet_cells(planet)] for star in result.stars for planet in star.planets]
    failed = [star for star in result.stars if star.failure is not None]
    reused = sum(star.reused for star in result.stars)
    blocks: list[Table | list[str]] = [Table([["star", *PLANET_HEADS], *rows], labels=2)] * (
        0 < len(rows) <= _PLANETS
    )
    blocks.append([f"No fit of {star.name}: {star.failure}" for star in failed[:_FAILURES]])
    blocks.append(
        [
            f"{len(result.stars) - reused - len(failed)} fitted now, {reused} unchanged, {len(failed)} failed.",
            *survey_notes(result),
            f"Open {result.folder / INDEX}. The table is {SUMMARY}, and each star's fit is beside it.",
        ]
    )
    return Page(simulation_banner(result), survey_title(result), blocks, result.warnings)
