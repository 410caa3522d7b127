"""The Minor Planet Center's records of 80 columns."""

import math
import re
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from rvfit._errors import InputError, Notice
from rvfit._limits import MAX_POSITIONS
from rvfit.data.astrometry.solar_system import KM, on_ground, turned_with_earth
from rvfit.data.astrometry.table import Row, sexagesimal
from rvfit.data.document import Document
from rvfit.data.notes import Notes, comment_text
from rvfit.data.rvdata import first_few

_DATE = re.compile(r"(\d{4}) ([ 01]\d) ([ 0-3]\d)(\.\d*)")
_HEADER = re.compile(r"(COD|CON|OBS|MEA|TEL|NET|BND|COM|NUM|ACK|AC2)\b|</?\w+>")
_RECORD = re.compile(
    r"^(?!\s*#).{0,30}?\d{4} [ 01]\d [ 0-3]\d\.[\d ]{6}\d\d \d\d[ .].{6}[-+]\d\d \d\d.{20,27}\w{3}\W*$",
    re.MULTILINE,
)
_LEFT_OUT = dict.fromkeys("Rr", "radar") | dict.fromkeys("Xx", "withdrawn") | {"O": "offsets from a planet"}


class _Record(NamedTuple):
    line: int
    text: str
    time: float


def holds_records(document: Document) -> bool:
    return bool(_RECORD.search(document.head))


def _records(document: Document, notes: Notes, skipped: list[int]) -> Iterator[_Record]:
    """Each is set by its date, so that an indent, or the loss of one, does no harm."""
    for number, line in enumerate(document.lines, 1):
        line = line.replace("\xa0", " ").replace("\u2212", "-")
        if (comment := comment_text(line)) is not None or _HEADER.match(line.strip()):
            notes.add(number, line.strip()[4:] if comment is None else comment, leading=True)
        elif match := _DATE.search(line, 0, 120):
            try:
                day = date(*map(int, match.groups()[:3])).toordinal() + 1721424.5
            except ValueError:
                raise document.error(number, f"{match[0]!r} is not a date. Mend it.") from None
            name = line[: match.start()]
            name = name[-15:] if not name[:-15].strip() and len(name) > 15 else name.rjust(15)
            text = (name + line[match.start() :]).rstrip()
            if len(text) != 80:
                raise document.error(
                    number, f"a record has 80 columns, ending in a code, but this has {len(text)}. Mend it."
                )
            yield _Record(number, text, day + float(f"0{match[4][:7]}"))
        elif sum(map(str.isdigit, line)) > 20:
            raise document.error(
                number, "this record has no date as YYYY MM DD.ddddd. Mend it, or start it with #."
            )
        elif line.strip():
            skipped.append(number)


def _observer(first: _Record, second: _Record | None) -> tuple[float, ...]:
    kind = first.text[14]
    if kind not in "SV":
        return (math.nan,) * 3
    if not second or second.text[14] != kind.lower() or second.time != first.time:
        raise InputError(
            f"a record of type {kind} needs its second line, of type {kind.lower()}, just below it."
        )
    text = second.text
    try:
        if kind == "V":
            place = on_ground(float(text[34:44]), float(text[45:55]), float(text[56:61].strip() or 0))
            return tuple(turned_with_earth(place, np.array(first.time)).tolist())
        unit = {"1": 1.0, "2": 1 / KM}[text[32]]
        return tuple(unit * float(text[start : start + 12].replace(" ", "")) for start in (34, 46, 58))
    except (KeyError, ValueError):
        raise InputError("the observer's position, in the line below, cannot be read. Mend it.") from None


def read_records(document: Document) -> tuple[list[Row], Notes, list[Notice]]:
    notes, skipped, rows, notices = Notes(document), list[int](), list[Row](), []
    if len(document.lines) > 3 * MAX_POSITIONS:
        raise document.error(
            None, f"more than the limit of {MAX_POSITIONS} positions. Keep one body's, or fewer."
        )
    records = list(_records(document, notes, skipped))
    for record, following in zip(records, [*records[1:], None], strict=True):
        text = record.text
        if text[14] in _LEFT_OUT or (text[14] in "sv" and rows and rows[-1].time == record.time):
            continue
        try:
            if text[14] in "sv":
                raise InputError("this is the second line of a record that has no first. Remove it.")
            ra, dec = 15 * sexagesimal(text[32:44], 24), sexagesimal(text[44:56], 90)
            name = text[:5] if text[:4].strip() else text[:12]
            rows.append(
                Row(record.line, record.time, ra, dec, text[77:], name.strip(), _observer(record, following))
            )
        except InputError as error:
            raise document.error(record.line, str(error)) from None
    unused = {"no record": skipped} | {
        why: [one.line for one in records if _LEFT_OUT.get(one.text[14]) == why] for why in _LEFT_OUT.values()
    }
    for why, lines in unused.items():
        if lines:
            listed = first_few(lines)
            notices.append(
                Notice(
                    "dropped_rows", f"Left out ({why}): line{'s' * (len(lines) > 1)} {listed}.", document.name
                )
            )
    return rows, notes, notices
