"""Predicted transits, in words and tables."""

from collections.abc import Iterator

from rvfit.data.dates import is_julian, iso_date
from rvfit.timing.forecast import TIME_SCALES, Event, Transits
from rvfit.timing.transits import DARK
from rvfit.views.numbers import counted, measurement, percentage, span
from rvfit.views.page import Page, Table, simulation_banner, subject

_SHOWN = 40


def transits_title(result: Transits) -> str:
    first, last = (
        iso_date(time)[:10] if is_julian(time) else f"{time:g}" for time in (result.start, result.end)
    )
    found = (
        f"{counted(len(result.transits), 'possible transit')} and {counted(len(result.eclipses), 'eclipse')}"
    )
    return f"{subject(result.fit.data)}: {found}, {first} to {last}"


def transits_page(result: Transits) -> Page:
    events = result.events
    blocks: list[Table | list[str]] = [_chances(events), _times(result)] if events else []
    return Page(
        simulation_banner(result.fit.data),
        transits_title(result),
        [*blocks, list(_notes(result))],
        result.warnings,
    )


def _filled(rows: list[list[str]], labels: int) -> Table:
    """Without the columns that have nothing to say."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return Table(list(zip(*columns, strict=True)), labels)


def _chances(events: list[Event]) -> Table:
    kinds = {(event.planet, event.kind != "transit"): event for event in events}
    rows = [
        [
            event.planet,
            event.kind,
            percentage(event.probability),
            span(event.duration),
            percentage(event.depth),
        ]
        for _, event in sorted(kinds.items())
    ]
    return _filled([["planet", "event", "probability", "duration", "depth"], *rows], 2)


def _times(result: Transits) -> Table:
    rows = [["planet", "event", "JD" if is_julian(result.start) else "time (d)", "UTC", "error", "altitude"]]
    for event in _shown(result):
        altitude = "" if event.altitude is None else f"{event.altitude:.0f} deg"
        date = (event.utc or "")[:16].replace("T", " ")
        time = measurement(event.time, event.error).partition(" ±")[0]
        rows.append(
            [
                event.planet,
                event.kind,
                time,
                date,
                "unknown" if event.error is None else span(event.error),
                altitude,
            ]
        )
    return _filled(rows, 2)


def _shown(result: Transits) -> list[Event]:
    """The first of each planet's events, so that a short period does not crowd out a long one."""
    events, each = result.events, max(_SHOWN // max(len(result.fit.planets), 1), 4)
    firsts = [
        [event for event in events if event.planet == planet.name][:each] for planet in result.fit.planets
    ]
    return (
        events
        if len(events) <= _SHOWN
        else sorted((event for some in firsts for event in some), key=lambda event: event.time)
    )


def _notes(result: Transits) -> Iterator[str]:
    if not result.fit.planets:
        yield "The fit has no planet. Give a known one with --period."
        return
    if hidden := len(result.events) - len(_shown(result)):
        yield f"{hidden} later events are not shown. --json, --csv and --ics have them all."
    if result.site:
        yield (
            f"At latitude {result.site[0]:g}, longitude {result.site[1]:g}, "
            f"{counted(result.n_unobservable, 'event')} left out: "
            f"the star is too low, or the Sun is above {DARK:g} degrees."
        )
    yield (
        "The probability is that the orbit is tilted so as to give such events at all: all of them happen, or none. "
        "A duration is for a central crossing."
    )
    if result.fit.nbody:
        yield (
            "The times come from the N-body integration. Probabilities and durations are for the orbits at the epoch"
            + ", and the errors take the assumed inclination as exact." * result.fit.model._system[0]._assumed
        ).removesuffix(".") + "."
    origin = "the chain's 16% to 84% range" if result.from_chain else "the fit's covariance"
    yield f"The error is 1 sigma, from {origin}. Watch for three errors and half the duration on each side."
    if is_julian(result.start):
        yield TIME_SCALES[result.time_scale]
