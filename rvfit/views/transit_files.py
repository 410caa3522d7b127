"""Predicted transits as CSV and as iCalendar."""

import uuid
from dataclasses import asdict, fields
from datetime import UTC, datetime, timedelta

from rvfit._errors import InputError
from rvfit._files import PathLike, replacing
from rvfit._version import __version__
from rvfit.data.dates import is_julian
from rvfit.timing.forecast import TIME_SCALES, Event, Transits
from rvfit.views.csv_file import write_rows
from rvfit.views.numbers import percentage, span
from rvfit.views.page import printable, subject

_SHORTEST = 0.02  # days, on each side of an entry whose duration and error are both unknown or tiny


def write_csv(result: Transits, path: PathLike) -> None:
    shared = {
        "star": subject(result.fit.data),
        "time_scale": result.time_scale,
        "simulated": result.fit.simulated,
    }
    names = [*(field.name for field in fields(Event)), *shared]
    write_rows(path, [names, *((asdict(event) | shared).values() for event in result.events)])


def write_calendar(result: Transits, path: PathLike) -> None:
    """Each entry spans half the duration and three errors on each side of the predicted middle."""
    import icalendar

    if not is_julian(result.start):
        raise InputError._at(
            path, None, "the data's times are not whole Julian dates, so they have no calendar. Use CSV."
        )
    calendar, star = icalendar.Calendar(), printable(subject(result.fit.data))
    calendar.add("prodid", f"-//rvfit//rvfit {__version__}//EN")
    calendar.add("version", "2.0")
    doubts = " ".join(f"Warning: {printable(notice.message)}" for notice in result.warnings)
    for event in result.events:
        middle = datetime.fromisoformat(str(event.utc)).replace(tzinfo=UTC)
        reach = timedelta(
            seconds=round(
                86400 * min(max((event.duration or 0) / 2 + 3 * (event.error or 0), _SHORTEST), 3650)
            )
        )
        name, entry = f"{star} {printable(event.planet)}", icalendar.Event()
        entry.add("uid", f"{uuid.uuid5(uuid.NAMESPACE_OID, f'{name} {event.kind} {event.utc}')}")
        entry.add("dtstamp", datetime.now(UTC))
        entry.add("dtstart", middle - reach)
        entry.add("dtend", middle + reach)
        entry.add("summary", f"{'SIMULATED: ' * result.fit.simulated}Possible {event.kind} of {name}")
        entry.add(
            "description",
            f"Middle at {event.utc} UTC (JD {event.time:.5f}), with an error of {span(event.error) or 'unknown size'}. "
            f"Probability {percentage(event.probability) or 'unknown'}; duration {span(event.duration) or 'unknown'}. "
            "This entry spans three errors and half the duration on each side. "
            f"{TIME_SCALES[result.time_scale]} {doubts}".strip(),
        )
        calendar.add_component(entry)
    with replacing(path) as stream:
        stream.write(calendar.to_ical())
