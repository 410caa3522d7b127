"""A plan of observations, in words and tables."""

from collections.abc import Iterator
from dataclasses import asdict

from rvfit._files import PathLike
from rvfit.surveys.planning.schedule import Schedule
from rvfit.surveys.planning.shortfall import MOST
from rvfit.views.check_table import credits
from rvfit.views.csv_file import write_rows
from rvfit.views.numbers import counted, percentage, probability, rounded, short_span, time_unit
from rvfit.views.page import Page, Table, simulation_banner, subject


def schedule_title(result: Schedule) -> str:
    periods = [f"{period:.6g}" for period in result.periods]
    aim = {
        "alias": f"tell {periods[0] if periods else ''} d from {' and '.join(periods[1:])} d",
        "candidate": f"test the candidate at {''.join(periods)} d",
        "transit": f"narrow the transit window of {result.planet}",
    }.get(result.goal, f"pin down {'the ' * (result.goal == 'period')}{result.goal} of {result.planet}")
    return f"{subject(result.fit.data)}: {counted(len(result.observations), 'observation')} to {aim}"


def _doubt(result: Schedule, value: float | None) -> str:
    if result.periods:
        return "< 0.1%" if (value or 0.0) < 1e-3 else percentage(value)
    if result.goal == "transit":
        return short_span(value)
    return rounded(value, 3) + {"K": " m/s", "period": " d"}.get(result.goal, "")


def schedule_page(result: Schedule) -> Page:
    what = "chance of choosing wrongly" if result.periods else "error"
    rows = [
        {
            "": str(k),
            time_unit(result.start): f"{one.time:.3f}",
            "UTC": (one.utc or "")[:16].replace("T", " "),
            "altitude": "" if one.altitude is None else f"{one.altitude:.0f}",
            f"{what} after it": _doubt(result, one.doubt),
        }
        for k, one in enumerate(result.observations, 1)
    ]
    heads = [head for head, cell in rows[0].items() if cell]
    table = Table([heads, *([row[head] for head in heads] for row in rows)])
    notes = [
        f"The {what} is now {_doubt(result, result.doubt)}. Each time is the best given those above it, in any order "
        f"of date. Each point is taken to have {result.error:.2g} m/s of noise, and the offset of {result.instrument}.",
        f"--json, and --out FILE.csv, also rank the best time of each night: {len(result.ranking)} in all.",
    ]
    blocks: list[Table | list[str]] = [table, [*notes, *credits(result.fit.data)], list(_candidate(result))]
    return Page(simulation_banner(result.fit.data), schedule_title(result), blocks, result.warnings)


def _candidate(result: Schedule) -> Iterator[str]:
    if (one := result.candidate) is None:
        return
    yield (
        f"The candidate at {one.period:.6g} d, with K = {one.K:.3g} m/s, is {one.verdict} "
        f"(false-alarm probability {probability(one.fap)})."
    )
    if one.points != 0:
        points, weaker = (
            f"over {MOST}" if n is None else f"about {n}" for n in (one.points, one.points_if_weaker)
        )
        yield (
            f"If it is real, {points} more at random times would make it credible; {weaker} if K is one error less, "
            "as that of a weak peak often is."
        )


def write_schedule(result: Schedule, path: PathLike) -> None:
    rows = [
        {"list": name, "rank": k, **asdict(one), "goal": result.goal, "simulated": result.fit.simulated}
        for name in ("observations", "ranking")
        for k, one in enumerate(getattr(result, name), 1)
    ]
    write_rows(path, [rows[0], *(row.values() for row in rows)])
