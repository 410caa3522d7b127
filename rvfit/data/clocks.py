"""What a file's times count from, and how they become Julian dates."""

import math
import re
from collections.abc import Iterable
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit._units import as_float
from rvfit.data import cells
from rvfit.data.dates import as_time, is_julian, year_start
from rvfit.data.sheet import Sheet

UNKNOWN = "days from an unknown zero"
YEARS_BEHIND = 10_000
"""A multiple of this has been added to years that were mistaken for days."""
REDUCED, MODIFIED = 2_400_000.0, 2_400_000.5

_NAMED = {"mjd": MODIFIED, "rjd": REDUCED, "btjd": 2_457_000.0, "bkjd": 2_454_833.0}
_NAME = re.compile(r"(?<![a-z])b?(mjd|rjd|btjd|bkjd)|(modified) julian")
_ZERO = re.compile(r"(?<![\d.])2[, ]?4\d\d[, ]?\d{3}(?:\.\d{1,2})?(?![\d])")
_LESS = re.compile(
    rf"(?:jd|julian da\w+|time|date)[\w()\[\] ]{{0,12}}?(?:[-\u2212\u2013]|minus|less) ?\(?({_ZERO.pattern})"
)
_YEARS = re.compile(r"(?<![a-z])(yr|years?)(?![a-z])")
_SHORT = re.compile(r"[(\[](s|sec|seconds?|min|minutes?|h|hr|hours?)[)\]]")
_KINDS = (("BJD", r"bjd|jdb|btjd|bkjd|bmjd|barycent"), ("HJD", r"hjd|heliocent"))
_EARLIEST, _LATEST = 2_430_000, 2_490_000  # the years 1941 and 2105


class Clock(NamedTuple):
    """`offset` is what was added to the times as written."""

    times: Floats
    convention: str
    offset: float
    basis: str


def find_clock(sheet: Sheet, place: int, given: Any) -> Clock:
    column = sheet.columns[place]
    first = next((cell for cell in column.values if not cells.is_missing(cell)), "") if column.is_text else ""
    if cells.is_date(first):
        offset = 0.0 if given is None else _given_offset(given)
        return Clock(_from_dates(sheet, place) + offset, "calendar date (UTC)", offset, "stated")
    values = sheet.numbers(column, "time")
    own = f"{column.name[:200]} {column.unit[:100]} {column.about[:300]}".lower()
    own += " " + sheet.notes.entries.get("TIME_REFERENCE_FRAME", "").lower()
    kind = next((name for name, pattern in _KINDS if re.search(pattern, own)), "JD")

    def counted(offset: float, basis: str) -> Clock:
        if offset > 1e6 and is_julian(middle):
            message = f"its times are whole Julian dates already, so {offset:.10g} cannot be added to them."
            way = "Remove the line '# JD'." if given is None else "Give --time-offset as FILE=VALUE."
            raise sheet.error(None, f"{message} {way}")
        less = f" - {offset:.10g}" if offset > 0 else f" + {-offset:.10g}" if offset else ""
        is_dated = is_julian(middle + offset)
        return Clock(values + offset, kind + less if is_dated else UNKNOWN, offset, basis)

    known = values[np.isfinite(values)]
    middle = float(np.median(known)) if known.size else math.nan
    if isinstance(given, str) and given.lower() in ("year", "years"):
        return _from_years(sheet, values % YEARS_BEHIND, "given")
    if given is not None:
        return counted(_given_offset(given), "given")
    if (noted := sheet.notes.number("JD")) is not None:
        return counted(noted, "stated")
    if short := _SHORT.search(f"{column.name} ({column.unit.strip('()[]')})".lower()):
        raise sheet.error(None, f"the times are in {short[1]!r}, but must be in days. Convert them.")
    if 19_000_100 < middle < 21_001_232:
        raise sheet.error(
            0, f"the time {known[0]:.0f} seems to be a calendar date. Write it as 2024-01-31T23:59:00."
        )
    if not known.size or is_julian(middle):
        return counted(0.0, "stated")
    if _may_be_years(known) and _YEARS.search(own):
        return _from_years(sheet, values, "stated")
    claim = _claim(sheet, own)
    is_early = claim is not None and claim[0] + middle < 2_444_000  # before precise velocities began
    if are_years(known) or (_may_be_years(known) and is_early):
        against = f", though the file speaks of JD - {claim[0]:.10g}" if claim else ""
        sheet.warn(
            "time_offset",
            f"The times, {known.min():.1f} to {known.max():.1f}, are read as decimal years{against}. Such dates can "
            "be a day out. If they are days, give their zero with --time-offset.",
        )
        return _from_years(sheet, values, "guessed")
    if claim and _EARLIEST < middle + claim[0] < _LATEST:
        if claim[1]:
            sheet.warn(
                "time_offset", f"The times are read as JD - {claim[0]:.10g}, {claim[1]}. See --time-offset."
            )
        return counted(claim[0], "stated")
    return counted(_guess(sheet, known, claim), "guessed")


def _given_offset(given: Any) -> float:
    if not isinstance(given, str):
        return as_float(given, "d", "--time-offset")
    if (offset := _NAMED.get(given.lower(), cells.number(given))) is None or not math.isfinite(offset):
        raise InputError(
            f"--time-offset is {given!r}. Give the days to add, or {', '.join(_NAMED)} or years."
        )
    return offset


def _zeros(texts: Iterable[str]) -> set[float]:
    return {float(re.sub("[, ]", "", text)) for text in texts}


def _claim(sheet: Sheet, own: str) -> tuple[float, str] | None:
    """The zero that the file speaks of, and any reason to mention it."""
    named = _NAME.search(own)
    by_name = _NAMED[named[1] or "mjd"] if named else None
    if less := re.search(r"jd\W*[-\u2212\u2013] ?([45]\d{4})(?!\d)", own):
        return (by_name or REDUCED) + float(less[1]), ""
    # A description may also give the range of the times, in brackets.
    if len(zeros := _zeros(_ZERO.findall(re.sub(r"\[[-\d.]+/[\d.]+\]", "", own)))) == 1:
        zero = zeros.pop()
        return (
            zero,
            f"as their description says, and not as {named[0].upper()}" if named and by_name != zero else "",
        )
    if by_name:
        return by_name, ""
    if len(zeros := _zeros(z for line in sheet.prose for z in _LESS.findall(line[:2000].lower()))) == 1:
        return zeros.pop(), "which only a remark in the file says"
    return None


def _guess(sheet: Sheet, known: Floats, claim: tuple[float, str] | None) -> float:
    first = float(known.min())
    wrong = f" cannot be JD - {claim[0]:.10g}, as the file has it. They" if claim else ""
    if _EARLIEST < np.median(known) + REDUCED < _LATEST:
        sheet.warn(
            "time_offset",
            f"The times, from {first:.1f},{wrong} are read as JD - 2400000. They may be MJD, half a day later. "
            "Settle it with --time-offset 2400000 or --time-offset mjd."
            + " A spreadsheet's day numbers need --time-offset 2415018.5."
            * (first < 47_000),
        )
        return REDUCED
    if first > 100 or claim:
        likely = "2440000 or 2450000" if first > 7000 else "2450000, 2454833 (Kepler's) or 2457000 (TESS's)"
        sheet.warn(
            "time_offset",
            f"The times, from {first:.1f},{wrong} count from an unknown zero, and are used as written. Periods do not "
            f"depend on it, but dates do. Give it with --time-offset; it may be {likely}.",
        )
    return 0.0


def _may_be_years(known: Floats) -> bool:
    return bool(known.min() > 1880 and known.max() < 2100)


def are_years(known: Floats) -> bool:
    """Nights are a whole number of days apart, which shows in short gaps if they are fractions of a year."""
    gaps = np.diff(np.unique(known)) * 365.25 if _may_be_years(known) else np.empty(0)
    gaps = gaps[(gaps > 0.5) & (gaps < 110)]
    return bool(np.cos(2 * np.pi * gaps).sum() > max(2.2 * math.sqrt(gaps.size), 0.4 * gaps.size))


def _from_years(sheet: Sheet, years: Floats, basis: str) -> Clock:
    if (outside := np.flatnonzero((years < 1600) | (years > 3000))).size:
        raise sheet.error(
            int(outside[0]), f"the time {years[outside[0]]:g} is not a year. Check --time-offset."
        )
    whole = np.floor(np.nan_to_num(years, nan=2000))
    start = year_start(whole)
    return Clock(start + (years - whole) * (year_start(whole + 1) - start), "decimal year", 0.0, basis)


def _from_dates(sheet: Sheet, place: int) -> Floats:
    """The next column may hold the time of day."""
    texts, beside = sheet.columns[place].values.tolist(), sheet.columns[place + 1 : place + 2]
    if beside and ":" not in "".join(texts[:100]) and beside[0].holds_hours:
        texts = [
            f"{day}T{hour}" if hour and day else ""
            for day, hour in zip(texts, beside[0].values.tolist(), strict=True)
        ]
    if not any(":" in text for text in texts):
        sheet.warn(
            "time_offset", "The dates have no time of day, so 0 h UTC is taken. Short periods will be wrong."
        )
    times = np.full(len(texts), np.nan)
    for row, text in enumerate(texts):
        if cells.is_missing(text):
            continue
        plain = re.sub(
            r"(?<=[-T ])(\d)(?=[-T :]|$)", r"0\1", text.upper().replace("/", "-").removesuffix("UTC").strip()
        )
        try:
            times[row] = as_time(datetime.fromisoformat(plain), "the time")
        except ValueError:
            why = (
                "could have its day or its month first"
                if cells.is_date(text) and not text[:4].isdigit()
                else "is not a date"
            )
            raise sheet.error(row, f"{text[:40]!r} {why}. Write it as 2024-01-31T23:59:00.") from None
    return times
