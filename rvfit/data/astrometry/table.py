"""Positions from a table of time, RA and Dec, in any dialect; the MPC's ADES as PSV is one."""

import functools
import math
import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit._limits import MAX_POSITIONS
from rvfit.data import cells, dialects, roles
from rvfit.data.astrometry.solar_system import FIRST, KM, LAST, dynamical
from rvfit.data.clocks import find_clock
from rvfit.data.document import Document, Layout
from rvfit.data.reading import Reading
from rvfit.data.sheet import Column, Sheet
from rvfit.data.timed import columns
from rvfit.data.timed.columns import CLOCK, DOUBT

ORDER = ("time", "ra", "dec", "error", "site")
_TAIL = "(j?2000|icrs|icrf)?(deg|degrees?|h|hr|hours?|hms|dms|rad|radians?)?"
_NAMES = {
    "time": ("obstime", CLOCK, "date(time|obs|utc?)?", f"(t|times?|epoch|ut|utc)({CLOCK}|ut|utc|tt|tdb)?"),
    "hour": ("(time)?(ut|utc)|time",),
    "ra": (f"(ra|alpha|rightascension){_TAIL}",),
    "dec": (f"(dec?|decl|delta|declination){_TAIL}",),
    "ra_error": (f"(rms|e|{DOUBT})ra|ra(rms|{DOUBT})(arcsec|mas|deg)?",),
    "dec_error": (f"(rms|e|{DOUBT})dec?|dec?(rms|{DOUBT})(arcsec|mas|deg)?",),
    "error": (f"(pos)?(rms|{DOUBT})(arcsec|mas|deg)?",),
    "site": ("stn|station|site|observatory|obscode|mpccode|code|obs",),
    "name": ("permid", "provid", "trksub", "object|name|designation|target"),
    **{key: (key,) for key in ("sys", "pos1", "pos2", "pos3")},
}
LAYOUT = Layout(ORDER, 3, functools.partial(columns.count_known, _NAMES), "a time, RA and Dec")

_PARTS = r"\d\d?(?:[:hd°] ?| )\d\d?(?:[:m'\u2032] ?| )\d\d?(?:[.,]\d+)?(?:s|''|\u2033|\"(?=\s|$))?"
_GAP = r"[\s,;|&\"]+"
# Of three such groups, one is the time of day: the first, unless the second has a sign.
_PAIR = re.compile(
    rf"(?<![\w.:/+-])({_PARTS})({_GAP})([-+\u2212]{_PARTS}(?![\d.:])"
    rf"|{_PARTS}(?![\d.:]|{_GAP}(?:[-+\u2212]\d\d?[ :d°]\d\d|\d\d?:\d\d:)))"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_MONTH = re.compile(rf"(?<=\d{{4}}-)({'|'.join(_MONTHS)})(?=-\d)", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"^([ \t]*)(\d{4})[ -](\d\d?)[ -](\d\d?)(\.\d+)(?=[\s,;])", re.MULTILINE)


class Row(NamedTuple):
    line: int
    time: float
    ra: float
    dec: float
    site: str
    name: str
    observer: tuple[float, ...] = (math.nan,) * 3
    error: tuple[float, ...] = (math.nan,) * 2


def sexagesimal(text: str, most: float) -> float:
    """The sign is read apart, for -00."""
    body = text.strip().replace("\u2212", "-")
    parts = [cells.number(one) for one in re.split(r"[\s:hdms°'\"\u2032\u2033]+", body.lstrip("+- ")) if one]
    known = [one for one in parts if one is not None and one >= 0]
    value = sum(one / 60**k for k, one in enumerate(known[:3]))
    if not 1 < len(known) == len(parts) <= 3 or max(known[1:]) > 60 or value > most or known[0] % 1:
        raise InputError(
            f"{body[:40]!r} is not {'an RA as HH MM SS.ss' if most == 24 else 'a Dec as ±DD MM SS.s'}. Mend it."
        )
    return -value if body.startswith("-") else value


def _in_plain_numbers(document: Document) -> tuple[Document, bool]:
    """With angles in degrees and dates with fractions as ISO, and whether there were any such angles."""

    def degrees(match: re.Match[str]) -> str:
        return f"{15 * sexagesimal(match[1], 24):.10f}{match[2]}{sexagesimal(match[3], 90):.10f}"

    def moment(match: re.Match[str]) -> str:
        clock = np.datetime64(0, "us") + round(float(match[5]) * 86_400e6)
        return f"{match[1]}{match[2]}-{match[3]:0>2}-{match[4]:0>2}{str(clock)[10:]}"

    lines, total = [], 0
    for number, line in enumerate(document.lines, 1):
        if line.lstrip().startswith(("#", "!")):
            lines.append(line.replace("!", "#", 1) if line.startswith("!") else line)
            continue
        if re.search(r"(?<![\d.:])\d{3}:\d\d:\d\d", line):
            raise document.error(
                number, "an RA with colons is in hours, up to 24. Give it so, or in decimal degrees."
            )
        line = _NAMED_MONTH.sub(lambda match: f"{_MONTHS.index(match[0].lower()) + 1:02}", line)
        try:
            line, count = _PAIR.subn(degrees, _YEAR_FIRST.sub(moment, line), 1)
        except InputError as error:
            raise document.error(number, str(error)) from None
        lines.append(line)
        total += count
    return replace(document, content="\n".join(lines).encode()), total > 0


def open_table(document: Document, reading: Reading) -> tuple[Sheet, bool]:
    document, in_degrees = replace(document, layout=LAYOUT), False
    if not dialects.is_binary(document):
        if len(document.lines) > 2 * MAX_POSITIONS:
            raise document.error(
                None, f"more than the limit of {MAX_POSITIONS} positions. Keep one body's, or fewer."
            )
        document, in_degrees = _in_plain_numbers(document)
    return dialects.read_sheet(document, reading), in_degrees


def _unit(column: Column) -> str:
    return " ".join(re.findall("[a-z]+", f"{column.name} {column.unit}".lower()))


def _sexagesimal_or_decimal(sheet: Sheet, column: Column, most: float) -> Floats:
    if not isinstance(values := column.numbers(), int):
        return values
    values = np.full(len(sheet), np.nan)
    for row, cell in enumerate(column.values.tolist()):
        try:
            values[row] = np.nan if cells.is_missing(cell) else sexagesimal(cell, most)
        except InputError as error:
            raise sheet.error(row, str(error)) from None
    return values


def _angles(sheet: Sheet, column: Column, role: str, in_degrees: bool) -> Floats:
    values = _sexagesimal_or_decimal(sheet, column, 24 if role == "ra" else 90)
    if isinstance(column.numbers(), int):
        return values * (15 if role == "ra" else 1)
    if in_degrees and role == "ra" and "deg" in _unit(column):
        raise sheet.error(
            0, f"{column.name!r} has minutes and seconds. Give hours, named ra, or decimal degrees."
        )
    if in_degrees or "deg" in (unit := _unit(column)):
        return values
    if re.search(r"rad(ians?)?\b", unit):
        return np.degrees(values)
    if role == "ra" and re.search(r"(\b|ra)(h|hr|hours?|hourangle)\b", unit):
        return 15 * values
    if role == "ra" and not (values > 24).any():
        sheet.warn(
            "units", "RA is read in degrees, though it could be in hours. Name its column ra_deg or ra_hours."
        )
    return values


def _places(sheet: Sheet, reading: Reading) -> dict[str, int]:
    places = columns.assign(sheet, _NAMES, reading.columns, ORDER)
    if (
        roles.names_velocity([one.name for one in sheet.columns])
        or sheet.document.path.suffix.lower() == ".vels"
    ):
        if not {"ra", "dec"} <= places.keys():
            raise sheet.error(
                None, "this holds velocities, which are for `rvfit fit`. Give positions on the sky."
            )
    elif not sheet.named and not reading.columns:
        kept = [k for k, one in enumerate(sheet.columns) if not (k == 1 and one.holds_hours)]
        places = dict(zip(ORDER[:3], kept, strict=False))
        if len(kept) > 3 or sheet.heading:
            sheet.warn("columns", "The first three columns are taken as time, RA and Dec. See --columns.")
    if missing := [role for role in ORDER[:3] if role not in places]:
        raise sheet.error(
            None, f"no {missing[0]} column among {roles.listed(sheet)}. Choose them with --columns."
        )
    return places


def _times(sheet: Sheet, places: dict[str, int], offset: Any) -> Floats:
    """In UTC at the observer. A guess, or a date with no hour, would be far too rough."""
    column, known = sheet.columns[places["time"]], len(sheet.notices)
    times, convention, _, basis = find_clock(sheet, places["time"], offset)
    if basis == "guessed":
        way = "Name the column mjd, or give --time-offset."
        raise sheet.error(0, f"the times are not whole Julian dates, and could be {convention}. {way}")
    if convention.startswith(("BJD", "HJD")):
        raise sheet.error(
            None, f"{column.name!r} is corrected to the Sun or the barycentre. Give the plain UTC."
        )
    if convention.startswith("calendar") and len(sheet.notices) > known:
        if "hour" not in places:
            raise sheet.error(0, "the date has no time of day. Add it, or a column named UT.")
        del sheet.notices[known:]
        hours = sheet.columns[places["hour"]]
        return times + _sexagesimal_or_decimal(sheet, hours, 24) / 24
    if re.search(r"(\b|jd)(tt|tdb)\b", _unit(column)):
        near = np.clip(np.nan_to_num(times), FIRST, LAST)
        return times - (dynamical(near) - near)
    return times


def read_rows(sheet: Sheet, reading: Reading, in_degrees: bool) -> list[Row]:
    if not len(sheet):
        raise sheet.error(None, f"the table has no rows. Each needs {LAYOUT.needs}.")
    places = _places(sheet, reading)
    chosen = {role: sheet.columns[place] for role, place in places.items()}
    times = _times(sheet, places, reading.time_offset)
    ra, dec = (_angles(sheet, chosen[role], role, in_degrees) for role in ("ra", "dec"))

    def numbers(*wanted: str) -> Floats:
        role = next((one for one in wanted if one in chosen), None)
        if role is None:
            return np.full(len(sheet), np.nan)
        scale = 1e-3 if re.search(r"mas\b", unit := _unit(chosen[role])) else 3600 if "deg" in unit else 1
        return scale * sheet.numbers(chosen[role], role)

    def texts(role: str) -> list[str]:
        labels, index = chosen[role].labels() if role in chosen else ([""], np.zeros(len(sheet), int))
        labels = [f"{value:.15g}" if (value := cells.number(one)) is not None else one for one in labels]
        return ["" if cells.is_missing(labels[k]) else labels[k] for k in index]

    errors = np.column_stack([numbers("ra_error", "error"), numbers("dec_error", "error")])
    units = [{"ICRF_KM": 1.0, "ICRF_AU": 1 / KM}.get(one, math.nan) for one in texts("sys")]
    observers = np.column_stack([numbers(f"pos{k}") * units for k in (1, 2, 3)])
    found = zip(
        sheet.places.tolist(),
        times,
        ra,
        dec,
        texts("site"),
        texts("name"),
        map(tuple, observers),
        map(tuple, errors),
        strict=True,
    )
    usable = np.isfinite(times + ra + dec)
    rows = [Row(*one) for one, kept in zip(found, usable, strict=True) if kept]
    columns.keep_usable(sheet, usable, LAYOUT.needs)
    return rows
