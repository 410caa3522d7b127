"""The unit of a file's velocities and errors."""

import re
from typing import NamedTuple

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit.data.reading import Reading
from rvfit.data.roles import BRACKET, SUFFIX
from rvfit.data.sheet import Column, Sheet

SPEEDS = {"km/s": 1000.0, "m/s": 1.0, "cm/s": 0.01, "mm/s": 0.001}
FASTEST_STAR = 700.0
"""In km/s. Larger numbers must be in a smaller unit."""

_SPEED = re.compile(r"([kcm]?m)(?:/s(?:ec)?|s(?:ec)?-1|p?s)")
_PLAIN = str.maketrans("\u2212\u2013⁻¹", "---1", " \xa0._*^·{}()[]$")
_NONE = re.compile(r"[-\s]*|\d|[a-z]")  # a rule, or a footnote's mark
_KILOMETRES = re.compile(r"\bkm ?(/ ?s|s\^?-1)", re.IGNORECASE)
_IN_METRES = ("rvbank", "carmenes", "serval", "hires", "lbl")


class Units(NamedTuple):
    velocity: str
    error: str
    basis: str


def speed_unit(text: object) -> str | None:
    """A key of `SPEEDS`, however it is spelt; or None."""
    match = _SPEED.fullmatch(str(text)[:40].lower().translate(_PLAIN))
    return f"{match[1]}/s" if match else None


def _stated(sheet: Sheet, column: Column, role: str) -> str | None:
    name = column.name[:200].lower()
    texts = [column.unit, *BRACKET.findall(name), *SUFFIX.findall(name)]
    if found := next(filter(None, map(speed_unit, texts)), None):
        return found
    for text in texts if sheet.named else ():
        if not _NONE.fullmatch(text):
            raise sheet.error(None, f"the {role} column's unit {text[:40]!r} is not known. Give --rv-unit.")
    return None


def _given(unit: object, flag: str) -> str | None:
    if unit is not None and speed_unit(unit) is None:
        raise InputError._unknown(f"unit ({flag})", unit, SPEEDS)
    return speed_unit(unit)


def find_units(
    sheet: Sheet, columns: tuple[Column, Column], rv: Floats, errors: Floats, reading: Reading
) -> Units:
    """`rv` and `errors` are the usable numbers of `columns`."""
    velocity, error = _given(reading.rv_unit, "--rv-unit"), _given(reading.error_unit, "--error-unit")
    if velocity:
        return Units(velocity, error or velocity, "given")
    noted = speed_unit(text := sheet.notes.entries.get("value_units"))
    if text and not noted:
        raise sheet.notes.error("value_units", "which is not known. Write m/s or km/s, or give --rv-unit.")
    velocity, own = _stated(sheet, columns[0], "velocity"), error or _stated(sheet, columns[1], "error")
    if noted and velocity and noted != velocity:
        raise sheet.error(
            None, f"the velocity column's unit {velocity} contradicts value_units. Give --rv-unit."
        )
    if velocity := velocity or noted:
        return Units(velocity, own or velocity, "given" if error else "stated")
    if own and not error:
        return Units(own, own, "guessed")
    velocity = _guessed(sheet, rv, errors)
    return Units(velocity, error or velocity, "guessed")


def _guessed(sheet: Sheet, rv: Floats, errors: Floats) -> str:
    typical, mean = float(np.median(errors)), abs(float(np.median(rv)))
    # A star's own speed, and not a difference from it, is seldom a small number of m/s. Geneva's files hold that.
    is_whole = rv.size > 2 and mean > 3 * rv.std()
    if np.abs(rv).max() < FASTEST_STAR and sheet.format not in _IN_METRES:
        if typical < (0.1 if is_whole else 0.05):
            why = f"the median error is only {typical:.2g}"
        elif is_whole and sheet.format == "rdb" and mean > 6 * rv.std():  # coarse errors need a plainer sign
            why = f"the star's whole velocity is only {mean:.3g}"
        else:
            why = ""
        if why:
            sheet.warn(
                "units", f"No unit is stated, and km/s is assumed, since {why}. Settle it with --rv-unit."
            )
            return "km/s"
    if any(_KILOMETRES.search(line) for line in sheet.prose):
        sheet.warn(
            "units", "The header mentions km/s, but the velocities are read as m/s. Settle it with --rv-unit."
        )
    return "m/s"
