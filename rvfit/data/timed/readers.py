"""From what the user names to mid-times, or to a light curve."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rvfit._errors import InputError, announce
from rvfit._files import check_version
from rvfit.data import dialects
from rvfit.data.archives.cache import Fetched
from rvfit.data.dialects.containers import reading_as, sheet_in_memory
from rvfit.data.document import Document, Layout
from rvfit.data.notes import Notes
from rvfit.data.readers import open_sources, read_sources
from rvfit.data.reading import Reading, Readings
from rvfit.data.rvdata import RVData
from rvfit.data.sheet import Column, Sheet
from rvfit.data.systemic import is_system, named_file, read_listing
from rvfit.data.timed import flux_table, times_table
from rvfit.data.timed.lightcurve import LightCurve
from rvfit.data.timed.scales import Conversion
from rvfit.data.timed.timings import TimingData

SAVED_TIMES = "midtimes"
_LAST_DIGITS = re.compile(r"(?<![\d.])(\d{1,9}\.(\d{1,15})) ?\((\d{1,6})\)")  # an error, as in 5010.87402(40)
_SAVED = re.compile(rf'\s*\{{\s*"format": *"rvfit-{SAVED_TIMES}"')


def load_times(
    *sources: Any,
    columns: Any = None,
    error_unit: str | Mapping[str, str] | None = None,
    time_offset: float | str | Mapping[str, float | str] | None = None,
    time_scale: str | None = None,
    ra: Any = None,
    dec: Any = None,
    event_period: float | Mapping[str, float] | None = None,
    exclude_event: Any = None,
    format: str | Mapping[str, str] | None = None,
    table: int | Mapping[str, int] | None = None,
) -> TimingData:
    """Read mid-times: `.tds` files, or tables in any dialect that `load` reads, with or without epoch numbers.

    Args:
        columns: The names, or the numbers from 1, of the time, error, epoch, planet and type. None is a guess.
        error_unit: "d", "h", "min" or "s".
        time_offset, format, table: As for `load`.
        time_scale: "utc", "hjd-utc", "bjd-utc" or "bjd-tdb", in place of what the file says.
        ra, dec: The star's position, in degrees or as "09:22:37.6". With it, times are converted to BJD_TDB.
        event_period: The period in days that numbers events which have no epoch; or such by planet.
        exclude_event: A time or a planet to leave out, or a list of them.
    """
    options = {key: value for key, value in locals().items() if key != "sources"}
    times = times_from(sources, options)
    announce(times.warnings)
    return times


def times_from(given: Any, options: Mapping[str, Any]) -> TimingData:
    """`load_times`, which leaves the warnings to its caller."""
    readings = Readings.among(options)
    times = read_times(open_sources(given), readings, options)
    readings.check_used()
    return times


def as_times(source: Any) -> TimingData:
    """Files are read, and a result stands for its times."""
    if isinstance(found := getattr(source, "times", source), TimingData):
        return found
    if found is None or isinstance(found, RVData | LightCurve):
        raise InputError(
            f"this {type(source).__name__} has no mid-times. Give some; see `midtime` and `load_times`."
        )
    return times_from(source, {})


def is_saved_times(document: Document) -> bool:
    return document.looks_like(_SAVED)


def holds_times(source: Any) -> bool:
    if not isinstance(source, Document) or dialects.is_binary(source):
        return False
    return is_saved_times(source) or times_table.holds_times(source)


def refuse_light_curves(sources: Sequence[Any], readings: Readings) -> None:
    for one in sources:
        is_text = isinstance(one, Document) and not dialects.is_binary(one)
        if is_text and flux_table.holds_fluxes(one) and not readings.of(one.name).columns:
            raise one.error(
                None,
                "this is a light curve. `rvfit midtime` times its events. If it holds velocities, give --columns.",
            )


def _saved_sheet(document: Document) -> Sheet:
    """Of the JSON that `midtime` writes."""
    with reading_as(document, "saved mid-times"):
        record, notes = json.loads(document.text), Notes(document)
        try:
            check_version(record["version"], 1)
        except InputError as error:
            raise document.error(None, str(error)) from None
        for key, name in (("simulated", "simulated"), ("time_scale", "time_scale"), ("star", "Name")):
            if record[key]:
                notes.set(name, record[key])
        keys = ("time", "error", "cycle", "planet", "secondary")
        return Sheet(
            document,
            "json",
            [Column.of(key, [str(one[key]) for one in record["events"]]) for key in keys],
            notes,
        )


def _is_listing(source: Any) -> bool:
    return isinstance(source, Document) and not dialects.is_binary(source) and is_system(source)


def _spelt_out(match: re.Match[str]) -> str:
    return f"{match[1]} ± {int(match[3]) / 10 ** len(match[2]):.{len(match[2])}f}"


def _expecting(source: Any, layout: Layout) -> Any:
    return replace(source, expected=f"rows of {layout.needs}") if isinstance(source, Document) else source


def _sheet(source: Any, readings: Readings, layout: Layout) -> tuple[Sheet, Reading]:
    if isinstance(source, Fetched):
        raise InputError(f"a fetched star has only velocities. Give a file whose rows have {layout.needs}.")
    if not isinstance(source, Document):
        sheet = sheet_in_memory(source)
        return sheet, readings.of(sheet.document.name)
    reading = readings.of(source.name)
    if layout is times_table.LAYOUT and is_saved_times(source):
        return _saved_sheet(source), reading
    if source.looks_like(re.compile(r'\s*\{\s*"')):
        raise source.error(None, f"this is a saved result. Give a table whose rows have {layout.needs}.")
    if layout is times_table.LAYOUT and not dialects.is_binary(source) and _LAST_DIGITS.search(source.head):
        source = replace(source, content=_LAST_DIGITS.sub(_spelt_out, source.text).encode())
    return dialects.read_sheet(replace(_expecting(source, layout), layout=layout), reading), reading


def read_times(sources: Sequence[Any], readings: Readings, options: Mapping[str, Any]) -> TimingData:
    """A `.sys` file stands for the `.tds` files that it names."""
    conversion, period = (
        Conversion(*map(options.get, ("time_scale", "ra", "dec"))),
        options.get("event_period"),
    )
    period, parts = dict(period) if isinstance(period, Mapping) else period, []
    left_out = times_table.LeftOut(options.get("exclude_event"))
    for source in (_expecting(one, times_table.LAYOUT) for one in sources):
        tables, star = [source], None
        if _is_listing(source):
            star, _, timings = read_listing(source)
            if not (tables := [named_file(source, line, name) for line, name in timings.items()]):
                raise source.error(None, "it names no file of mid-times. Add a line such as 'TD[] star.tds'.")
        refuse_light_curves(tables, readings)
        for table in tables:
            sheet, reading = _sheet(table, readings, times_table.LAYOUT)
            part = times_table.interpret_times(sheet, reading, conversion, period, left_out)
            parts.append(
                part.replace(star=replace(star, name=star.name or source.path.stem)) if star else part
            )
    for one in left_out.unmatched:
        raise InputError(f"--exclude-event {one} matches no time and no planet. Copy it from the file.")
    times = times_table.joined(parts, period)
    for name in period.keys() - set(times.planets) if isinstance(period, dict) else ():
        raise InputError._unknown("planet (--event-period)", name, times.planets)
    return times


def _lacks_velocities(source: Any) -> bool:
    """Whether a plain table can only be of mid-times: it has two columns, or begins with one of epoch numbers."""
    if not isinstance(source, Document) or _is_listing(source):
        return False
    try:
        sheet = _sheet(source, Readings(), times_table.LAYOUT)[0]
    except InputError:
        return False
    found = [one for one in (column.numbers() for column in sheet.columns) if not isinstance(one, int)]
    return 0 < len(found) < 3 or (
        len(found) == 3 and not np.any(found[0] % 1) and bool(np.all(found[1] > 1e4 * found[2]))
    )


def read_together(
    sources: Sequence[Any], readings: Readings, options: Mapping[str, Any]
) -> tuple[TimingData, RVData | None]:
    """The times and any velocities among the sources. The first is times, unless another is known to be."""
    timed = [one for one in sources if holds_times(one) or (_is_listing(one) and read_listing(one).timings)]
    first = timed or list(sources[:1])
    timed = [one for one in sources if any(one is other for other in first) or _lacks_velocities(one)]
    rest = [
        one
        for one in sources
        if (read_listing(one).files if _is_listing(one) else not any(one is other for other in timed))
    ]
    times, data = read_times(timed, readings, options), read_sources(rest, readings) if rest else None
    if data is not None:
        data = data.replace(warnings=[one for one in data.warnings if "`rvfit ttv`" not in one.message])
    return times, data


def load_light_curve(
    source: Any,
    *,
    columns: Any = None,
    magnitudes: bool | None = None,
    time_offset: float | str | None = None,
    format: str | None = None,
    table: int | None = None,
) -> LightCurve:
    """Read a table of time, flux or magnitude, and error; or a light curve of TESS, Kepler or K2 as FITS.

    `columns` has the names, or the numbers from 1, of those three. `magnitudes` says which the second is, where its
    name does not. The others are as for `load`.
    """
    curve = light_curve_from(source, {key: value for key, value in locals().items() if key != "source"})
    announce(curve.warnings)
    return curve


def light_curve_from(given: Any, options: Mapping[str, Any]) -> LightCurve:
    readings, (source, *more) = Readings.among(options), open_sources(given)
    if more:
        raise InputError(
            "give one light curve at a time. `rvfit oc` and `rvfit ttv` join their files of mid-times."
        )
    source = _expecting(source, flux_table.LAYOUT)
    if holds_times(source) and not readings.of(source.name).columns:
        raise source.error(None, "this holds mid-times already. Give it to `rvfit oc` or `rvfit ttv`.")
    curve = flux_table.interpret_fluxes(
        *_sheet(source, readings, flux_table.LAYOUT), options.get("magnitudes")
    )
    readings.check_used()
    return curve
