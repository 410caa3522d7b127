"""From a `Sheet` to `RVData`: one star's rows, in days and m/s, with a record of how they were understood."""

import copy
import functools
import re
from collections.abc import Callable
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from rvfit._arrays import Floats, Ints
from rvfit._errors import InputError
from rvfit._limits import MAX_INSTRUMENTS
from rvfit.data import roles
from rvfit.data.clocks import find_clock
from rvfit.data.hints import hint_at_unused
from rvfit.data.names import star_key
from rvfit.data.reading import EVERY, Reading
from rvfit.data.rvdata import SIMULATED, Provenance, RVData, dropped_rows, unphysical_row, usable_rows
from rvfit.data.sheet import Column, Sheet
from rvfit.data.speeds import SPEEDS, find_units

_TRUTH = {"true", "false", ""}
_CODE = re.compile(r"(?:^|[:;,])\s*(\w{1,8}) += +([^\s(\[;,=][^(\[;,=]{0,40})")
_LONGEST_LABEL = 200
_MASS = ("mstar", "starmass", "stellarmass")


class NoSuchStar(InputError):
    """A table of many stars lacks the one that was asked for."""


def interpret(sheet: Sheet, reading: Reading) -> RVData:
    if not len(sheet):
        raise sheet.error(None, "the table has no rows. It needs times, velocities and errors.")
    _choose_star(sheet, star_place := _star_place(sheet), reading.star)
    _join_labels(sheet, reading.columns)
    places = roles.assign(sheet, reading.columns, star_place)
    chosen = {role: sheet.columns[place] for role, place in places.items()}
    _refuse_mixed_marks(sheet, [chosen[role] for role in roles.ROLES[:3]])
    clock = find_clock(sheet, places["time"], reading.time_offset)
    rv, rv_err = (sheet.numbers(chosen[role], role) for role in ("velocity", "error"))

    keep = usable_rows(clock.times, rv, rv_err)
    if not keep.any():
        raise sheet.error(
            0, "no usable row, here or below. Each needs a time, a velocity, and an error above zero."
        )
    with np.errstate(over="ignore", invalid="ignore"):
        units = find_units(sheet, (chosen["velocity"], chosen["error"]), rv[keep], rv_err[keep], reading)
        rv, rv_err = rv * SPEEDS[units.velocity], rv_err * SPEEDS[units.error]
    if fault := unphysical_row(clock.times, rv, rv_err, keep):
        raise sheet.error(*fault)
    if not keep.all():
        sheet.notices.append(dropped_rows(sheet.places[~keep], sheet.noun, sheet.document.name))
        sheet.keep(keep)
    if simulated := sheet.notes.is_set("simulated"):
        sheet.warn(SIMULATED.kind, SIMULATED.message)
        sheet.notices.insert(0, sheet.notices.pop())

    instrument = _instruments(sheet, places.get("instrument"))
    origin = Provenance(
        sheet.document.name,
        sheet.format,
        sheet.notes.entries,
        tuple(np.unique(instrument).tolist()),
        {role: column.name for role, column in chosen.items()},
        units.velocity,
        units.error,
        clock.convention,
        clock.offset,
        {"time": clock.basis, "unit": units.basis},
    )
    others = [column for k, column in enumerate(sheet.columns) if k not in (*places.values(), star_place)]
    if "columns" not in sheet.notes.entries:
        hint_at_unused(sheet, places, others, None if _names_instrument(reading.columns) else instrument)
    _note_mass(sheet, others)
    star = sheet.notes.star()
    try:
        return RVData(
            clock.times[keep],
            rv[keep],
            rv_err[keep],
            instrument,
            columns=_extras(sheet, others),
            star=star,
            provenance=[origin],
            simulated=simulated,
            warnings=sheet.notices,
        )
    except InputError as error:
        raise sheet.error(None, str(error)) from error


def _star_place(sheet: Sheet) -> int | None:
    return None if "columns" in sheet.notes.entries else roles.star_column(sheet)


def _star_names(column: Column) -> tuple[str, list[str], Ints]:
    """(the catalogue that bare numbers are of, the distinct names, each row's place among them)."""
    labels, index = column.labels()
    prefix = f"{column.name.upper()} " * (column.name.lower() in roles.CATALOGUES)
    return prefix, [prefix * label[:1].isdigit() + label for label in labels], index


def each_star(sheet: Sheet, reading: Reading) -> dict[str, Callable[[], RVData]]:
    """What reads each star of a table, by its name. It is empty unless there are several."""
    if not len(sheet) or (place := _star_place(sheet)) is None:
        return {}
    _, names, index = _star_names(sheet.columns[place])
    _, firsts, stars = np.unique([star_key(name) for name in names], return_index=True, return_inverse=True)
    order = np.argsort(stars[index], kind="stable")
    groups = np.split(order, np.bincount(stars[index]).cumsum()[:-1])

    def read(name: str, rows: Ints) -> RVData:
        if not star_key(name):
            raise sheet.error(
                int(rows[0]), f"{rows.size} rows, from here on, name no star. Fill in their names."
            )
        own = copy.copy(sheet)
        own.notes, own.notices = copy.copy(sheet.notes), list(sheet.notices)
        own.notes.entries = sheet.notes.entries | {"Name": name[:_LONGEST_LABEL]}
        own.keep(rows)
        if len(spellings := [repr(names[k][:40]) for k in np.unique(index[rows])]) > 1:
            own.warn(
                "star_names", f"{' and '.join(spellings[:4])} are taken as one star. If not, rename one."
            )
        return interpret(own, reading)

    pairs = zip((names[k] for k in firsts), groups, strict=True)
    return {name: functools.partial(read, name, rows) for name, rows in pairs} if len(groups) > 1 else {}


def _choose_star(sheet: Sheet, place: int | None, wanted: str | None) -> None:
    """Keep the rows of one star, and note its name."""
    if (
        place is None
        and wanted not in (None, EVERY)
        and star_key(str(wanted)) != star_key(sheet.notes.entries.get("Name", ""))
    ):
        sheet.warn(
            "star_names", f"No column is known to name stars, so every row is taken to be of {wanted}."
        )
    if place is None or wanted == EVERY:
        return
    column = sheet.columns[place]
    prefix, names, index = _star_names(column)
    keys = [star_key(name) for name in names]
    known = {key: name for key, name in zip(keys, names, strict=True) if key}
    listed = ", ".join(repr(name[:40]) for name in list(known.values())[:8]) + ", ..." * (len(known) > 8)
    if wanted is None and len(known) > 1:
        raise sheet.error(
            None,
            f"its column {column.name!r} names {len(known)} stars: {listed}. "
            f"Choose one with --star, or give --star '{EVERY}' if they are all the same.",
        )
    if wanted is not None:
        # Some catalogues leave the letters off an HD number.
        spellings = (key := star_key(str(wanted))), star_key(prefix + str(wanted)), key.removeprefix("hd")
        if (key := next((one for one in spellings if one in known), "")) == "":
            raise NoSuchStar._at(
                sheet.document.name, None, f"it has no star {wanted!r}. Give --star one of {listed}."
            )
        sheet.keep(np.array([one == key for one in keys])[index])
        known = {key: known[key]}
    for name in known.values():
        sheet.notes.entries.setdefault("Name", name[:_LONGEST_LABEL])


def _note_mass(sheet: Sheet, columns: list[Column]) -> None:
    """A table of many stars has no other place for their masses than a column."""
    for column in (one for one in columns if roles.column_key(one.name) in _MASS):
        values = column.numbers()
        if not isinstance(values, int) and (found := np.unique(values[values > 0])).size == 1:
            sheet.notes.set("Mass", sheet.notes.entries.get("Mass", found[0]))


def _names_instrument(given: Any) -> str:
    """The user's choice of that column."""
    keys = given.split(",") if isinstance(given, str) else given if isinstance(given, list | tuple) else ()
    return str(keys[3] or "").strip() if len(keys) == 4 else ""


def _join_labels(sheet: Sheet, given: Any) -> None:
    """An instrument given as "Inst+Mode" or "4+5" becomes a column of that name."""
    names, key = [column.name for column in sheet.columns], _names_instrument(given)
    places = {str(k + 1): k for k in range(len(names))} | {name: k for k, name in enumerate(names)}
    if "+" in key and key not in names and all(part in places for part in key.split("+")):
        parts = (sheet.columns[places[part]].labels() for part in key.split("+"))
        rows = zip(*(np.array(labels)[index] for labels, index in parts), strict=True)
        sheet.columns.append(Column.of(key, ["_".join(filter(None, row)) for row in rows]))


def _refuse_mixed_marks(sheet: Sheet, columns: list[Column]) -> None:
    """Beside decimal points, a comma could as well mark thousands."""
    texts = [column.values for column in columns if column.is_text]
    commas, points = ([np.strings.find(one, mark) >= 0 for one in texts] for mark in ",.")
    dates = [(np.strings.find(one, ":") >= 0).any() for one in texts]
    if any(found.any() and not is_date for found, is_date in zip(points, dates, strict=True)):
        for has_comma, has_point, cells in zip(commas, points, texts, strict=True):
            if (found := has_comma & ~has_point).any():
                raise sheet.error(
                    row := int(found.argmax()),
                    f"{cells[row][:40]!r} has a comma, but other numbers have a decimal point. Use it throughout.",
                )


def _instruments(sheet: Sheet, place: int | None) -> NDArray[np.str_]:
    """Without a column of them, the one instrument is called after the file."""
    notes = sheet.notes
    default = (
        notes.unescaped(notes.entries["label"]) if "label" in notes.entries else sheet.document.path.stem
    )
    if place is None:
        return np.full(len(sheet), default[:_LONGEST_LABEL])
    labels, index = sheet.columns[place].labels()
    if "" in labels:
        row = sheet.places[np.argmax(index == labels.index(""))]
        sheet.warn(
            "columns",
            f"Rows with no instrument, from {sheet.noun} {row} on, are given their own: {default!r}.",
        )
    spellings: dict[str, str] = {}
    for label in labels[:MAX_INSTRUMENTS]:
        if (first := spellings.setdefault(normalize("NFKC", label).casefold().strip(" ."), label)) != label:
            sheet.warn(
                "columns", f"{first!r} and {label!r} are taken as two instruments. If not, spell them alike."
            )
    meanings = {code: name.strip(" .") for line in sheet.prose for code, name in _CODE.findall(line[:500])}
    if sheet.format in ("mrt", "cds") and len({meanings.get(label) for label in labels} - {None}) == len(
        labels
    ):
        labels = [meanings[label] for label in labels]
    return np.array([(notes.unescaped(label) if label else default)[:_LONGEST_LABEL] for label in labels])[
        index
    ]


def _extras(sheet: Sheet, columns: list[Column]) -> dict[str, Floats]:
    """Those of numbers. A name that is used twice gains a number."""
    extras: dict[str, Floats] = {}
    for column in columns:
        values = column.numbers()
        if isinstance(values, int) and {text.lower() for text in column.labels()[0]} <= _TRUTH:
            values = np.where(column.values == "", np.nan, np.strings.lower(column.values) == "true")
        if column.name and not isinstance(values, int):
            name = first = sheet.notes.unescaped(column.name)
            while name in extras:
                name = f"{first}_{len(extras) + len(name)}"
            extras[name] = values
    return extras
