"""From what the user names to `Astrometry`."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from rvfit._errors import InputError, Notice, announce
from rvfit._files import PathLike
from rvfit.data import dialects
from rvfit.data.astrometry import mpc, table
from rvfit.data.astrometry.observatories import GEOCENTRE
from rvfit.data.astrometry.positions import Astrometry
from rvfit.data.dialects.containers import is_table, sheet_in_memory
from rvfit.data.document import Document
from rvfit.data.readers import open_sources
from rvfit.data.reading import Readings
from rvfit.data.rvdata import SIMULATED


def load_astrometry(
    source: Any,
    *,
    body: str | Sequence[str] | None = None,
    site: str | None = None,
    observatories: PathLike | None = None,
    columns: Any = None,
    time_offset: float | str | None = None,
    format: str | None = None,
    table: int | None = None,
) -> Astrometry:
    """Read the MPC's 80-column records, or a table of time (UTC), RA and Dec (J2000) in any dialect that `load` reads.

    Args:
        body: Which one, as the file spells it, if it has several; or all the names that one body goes by.
        site: For rows that name none: an MPC code, or "latitude,longitude". By default the Earth's centre.
        observatories: A file in the form of the MPC's list of codes, which adds to that list.
        columns: The names, or the numbers from 1, of the time, RA, Dec, error and site.
        time_offset, format, table: As for `load`.
    """
    found = astrometry_from(source, {key: value for key, value in locals().items() if key != "source"})
    announce(found.warnings)
    return found


def astrometry_from(given: Any, options: Mapping[str, Any]) -> Astrometry:
    readings, (source, *more) = Readings.among(options), open_sources(given)
    if more or not (isinstance(source, Document) or is_table(source)):
        raise InputError(
            "give one file of positions on the sky. Files of the MPC's records can be joined end to end."
        )
    if isinstance(source, Document):
        source = replace(source, expected=f"the MPC's records, or rows of {table.LAYOUT.needs}")
        if source.looks_like(re.compile(r'\s*\{\s*"')):
            raise source.error(None, f"this is a saved result. Give {source.expected}.")
    in_memory = None if isinstance(source, Document) else sheet_in_memory(source)
    document = source if in_memory is None else in_memory.document
    reading = readings.of(document.name)
    if (
        in_memory is None
        and not reading.format
        and not dialects.is_binary(source)
        and mpc.holds_records(source)
    ):
        if readings.options:
            raise source.error(
                None, "the MPC's records have fixed columns. Leave out --columns and --time-offset."
            )
        rows, notes, notices = mpc.read_records(source)
    else:
        sheet, in_degrees = table.open_table(source, reading) if in_memory is None else (in_memory, False)
        rows, notes, notices = table.read_rows(sheet, reading, in_degrees), sheet.notes, sheet.notices
    readings.check_used()
    rows = _of_one_body(document, rows, options.get("body"))
    distinct = list({one[1:5]: one for one in reversed(rows)}.values())[::-1]
    if len(distinct) < len(rows):
        notices.append(
            Notice(
                "duplicates", f"Exact repeats count once: {len(rows) - len(distinct)} of them.", document.name
            )
        )
    site = options.get("site") or notes.entries.get("site")
    if not site and not all(one.site for one in rows):
        message = "With no --site, the observer is at the Earth's centre. That is out by up to 9 arcseconds at 1 au."
        notices.append(Notice("no_site", message, document.name))
    lines, times, ra, dec, sites, names, observers, errors = zip(*distinct, strict=True)
    simulated = notes.is_set("simulated")
    return Astrometry(
        times,
        ra,
        dec,
        errors,
        [one or site or GEOCENTRE for one in sites],
        observer=observers,
        observatories=options.get("observatories"),
        lines=lines,
        name=notes.entries.get("Name") or _unpacked(names[0]) or None,
        file=document.name,
        simulated=simulated,
        warnings=[replace(SIMULATED, file=document.name)] * simulated + notices,
    )


def _of_one_body(document: Document, rows: list[table.Row], wanted: Any) -> list[table.Row]:
    counts = Counter(_unpacked(one.name) for one in rows)
    if not counts:
        raise document.error(None, "no record has a position on the sky. Give some that do.")
    if not wanted:
        if len(counts.keys() - {""}) > 1:
            listed = ", ".join(f"{name} ({count})" for name, count in counts.most_common(12))
            raise document.error(
                None,
                f"it names {len(counts)} bodies: {listed}. Choose with --body; repeat it if they are one.",
            )
        return rows
    names = [_unpacked(str(one)) for one in (wanted if isinstance(wanted, list | tuple) else [wanted])]
    for name in set(names) - counts.keys():
        raise InputError._unknown("body (--body)", name, list(counts)[:30])
    return [one for one in rows if _unpacked(one.name) in names]


def _unpacked(name: str) -> str:
    """The MPC's packed numbers and provisional designations, as people write them."""

    def count(text: str) -> int:
        return int(text[0], 36) + 26 * text[0].islower()

    if re.fullmatch(r"[0-9A-Za-z]\d{4}", name, re.ASCII):
        return str(count(name) * 10_000 + int(name[1:]))
    if re.fullmatch(r"\d{4}[PDI]", name):
        return name.lstrip("0")
    if match := re.fullmatch(r"([CPDXA]?)([I-L]\d\d)([A-Y])([0-9A-Za-z]\d)([A-Z0])", name, re.ASCII):
        kind, year, half, cycle, order = match.groups()
        number = count(cycle) * 10 + int(cycle[1])
        return f"{kind and kind + '/'}{count(year)}{year[1:]} {half}{order.strip('0')}{number or ''}"
    return name
