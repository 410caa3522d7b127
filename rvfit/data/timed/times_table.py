"""From a table of mid-times, or Systemic's `.tds`, to `TimingData`."""

import functools
import re
import string
from collections.abc import Sequence
from typing import Any

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit._errors import InputError
from rvfit._limits import MAX_EVENTS, MAX_PLANETS
from rvfit.data import cells, roles
from rvfit.data.clocks import find_clock
from rvfit.data.dates import SECONDS
from rvfit.data.document import Document, Layout
from rvfit.data.reading import Reading
from rvfit.data.rvdata import Provenance
from rvfit.data.sheet import Column, Sheet
from rvfit.data.timed import columns
from rvfit.data.timed.columns import CLOCK, DOUBT, FLUX, MAGNITUDE
from rvfit.data.timed.cycles import SHORTEST, RowError
from rvfit.data.timed.scales import Conversion, stated_scale
from rvfit.data.timed.timings import TimingData

ORDER = ("time", "error", "epoch", "planet", "type")
"""Of the names in --columns."""
_MIDDLE = (
    r"(tmid|midtime|midpoint|midtransit(time)?|mideclipse(time)?|(transit|eclipse)(mid)?times?|timeofminimum"
    r"|tc|t0|tcen(ter|tre)?|tmin|ttra(nsit)?|tn|tobs)"
)
_OF_TIME = f"({_MIDDLE}|{CLOCK}|times?|tt?|oc)"
_UNIT = "(s|sec|secs|seconds|min|mins|minutes|h|hr|hours)?"
_NAMES = {
    "time": (f"{_MIDDLE}({CLOCK})?|{CLOCK}{_MIDDLE}", "bjd(tdb)?", CLOCK, "t|tt|times?|observed", "date|utc"),
    "error": (f"({_OF_TIME}?{DOUBT}{_OF_TIME}?({CLOCK})?|[esd]{_OF_TIME}){_UNIT}",),
    "epoch": ("epoch(number)?|cycle(number)?|orbit(number)?|transit(number|num|no)|tnum|ntr", "e|n|transit"),
    "planet": ("planet(name|letter|id|number)?|pl|plname|plletter", "koi|toi|body"),
    "type": ("(event|eclipse|min|minimum)?type|kind|secondary|event|minimum|min|ps",),
    "above": (f"{_OF_TIME}?{DOUBT}?(plus|upper|up|hi|high|pos){DOUBT}?|{_OF_TIME}?{DOUBT}[p1]",),
    "below": (f"{_OF_TIME}?{DOUBT}?(minus|lower|lo|low|neg){DOUBT}?|{_OF_TIME}?{DOUBT}[m2]",),
    "scale": ("time(system|scale|standard|sys)",),
}
_SIGNS = (  # of a header that can only be one of mid-times
    {"time": _NAMES["time"][:1], "error": _NAMES["error"]},
    {"epoch": _NAMES["epoch"][:1], "time": _NAMES["time"], "error": _NAMES["error"]},
)
_SUMMARIES = ("total", "sum", "mean", "average", "median")  # of a spreadsheet, where a planet should be
_DAYS = {"d": 1.0, "h": 1 / 24, "min": 60 / SECONDS, "s": 1 / SECONDS}
_UNITS = {"d": "d|days?", "h": "h|hrs?|hours?", "min": "mins?|minutes?", "s": "s|secs?|seconds?"}
_PRIMARY = r"1|i|p|pri(mary)?( eclipse| minimum)?|t|tr|tra(nsit)?|min ?i"
_SECONDARY = r"2|ii|s|sec(ondary)?( eclipse| minimum)?|occ(ultation)?|ecl(ipse)?|min ?ii"

LAYOUT = Layout(
    ("time", "error"), 1, functools.partial(columns.count_known, _NAMES), "a mid-time and its error"
)


def holds_times(document: Document) -> bool:
    """Whether its ending or its header says so. The text must be readable."""
    if document.path.suffix.lower() == ".tds":
        return True
    headers = columns.headers(document)
    if any(
        roles.names_velocity(names) or columns.count_known({"flux": (FLUX, MAGNITUDE)}, names)
        for names in headers
    ):
        return False
    return any(columns.count_known(sign, names) == len(sign) for names in headers for sign in _SIGNS)


class LeftOut:
    """The times and the planets that the user wants left out. A time may be as written, or a whole Julian date."""

    def __init__(self, given: Any) -> None:
        self.unmatched = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
        self._given = list(self.unmatched)

    def kept(self, sheet: Sheet, times: Floats, offset: float, planets: np.ndarray) -> Bools:
        """The sheet keeps only these rows."""
        gone = np.zeros(times.size, dtype=bool)
        for one in self._given:
            rows = planets == str(one)
            if not rows.any() and (time := cells.number(str(one))) is not None:
                misses = np.minimum(np.abs(times - time), np.abs(times - offset - time))
                rows = (misses <= misses.min()) & (misses < SHORTEST)
            gone |= rows
            self.unmatched = [other for other in self.unmatched if not (other is one and rows.any())]
        if gone.all():
            raise sheet.error(None, "--exclude-event would leave no rows. Leave out less.")
        if gone.any():
            sheet.warn("repaired", f"--exclude-event left out {gone.sum()} of {gone.size} rows.")
            sheet.keep(~gone)
        return ~gone


def interpret_times(
    sheet: Sheet, reading: Reading, conversion: Conversion, period: Any, left_out: LeftOut
) -> TimingData:
    if not 0 < len(sheet) <= MAX_EVENTS:
        raise sheet.error(
            None, f"the table has {len(sheet)} rows. It needs from 1 to {MAX_EVENTS} mid-times."
        )
    if sheet.named and not reading.columns and roles.names_velocity([one.name for one in sheet.columns]):
        raise sheet.error(
            None, "this holds velocities, where mid-times are needed. Give a file of those first."
        )
    places = columns.assign(sheet, _NAMES, reading.columns, ORDER)
    if "time" not in places or not (sheet.named or reading.columns):
        places = _by_content(sheet, places)
    clock = find_clock(sheet, places["time"], reading.time_offset)
    errors, unit = _errors(sheet, places, reading.error_unit)
    usable = np.isfinite(clock.times) & (True if errors is None else np.isfinite(errors) & (errors > 0))
    planets = _planets(sheet, sheet.columns[places["planet"]] if "planet" in places else None)
    usable &= ~np.isin(np.char.lower(planets), _SUMMARIES)
    columns.keep_usable(sheet, usable, "a mid-time, and an error above zero")
    planets = planets[usable]
    kept = left_out.kept(sheet, clock.times[usable], clock.offset, planets)
    usable[usable], planets = kept, planets[kept]
    chosen = {role: sheet.columns[place] for role, place in places.items()}

    origin = columns.origin_of(sheet)
    times, scale, notices = conversion.applied(
        clock.times[usable], _scales(sheet, chosen), origin["star"], sheet.document.name
    )
    sheet.notices += notices
    secondary = _secondary(sheet, chosen.get("type"))
    cycles = sheet.numbers(chosen["epoch"], "epoch") if "epoch" in chosen else None
    if cycles is not None:  # a half counts a secondary eclipse
        halves = np.abs(cycles % 1 - 0.5) < 0.2
        cycles, secondary = np.where(halves, np.floor(cycles), cycles), secondary | halves
    source = Provenance(
        sheet.document.name,
        "tds" if sheet.document.path.suffix.lower() == ".tds" else sheet.format,
        sheet.notes.entries | ({"time_scale": scale} if scale else {}),
        columns={role: column.name for role, column in chosen.items()},
        rv_unit="d",
        error_unit=unit,
        time_convention=clock.convention,
        time_offset=clock.offset,
        basis={"time": clock.basis},
    )
    try:
        found = TimingData(
            times,
            1e-6 if errors is None else errors[usable],
            planets,
            cycle=cycles,
            secondary=secondary,
            period=_own(period, planets),
            provenance=[source],
            **origin,
        )
    except RowError as error:
        raise sheet.error(error.row, error.cause) from None
    except InputError as error:
        raise sheet.error(None, str(error)) from None
    return _with_scatter(sheet, found) if errors is None else found


def _own(period: Any, planets: np.ndarray) -> Any:
    return (
        {name: one for name, one in period.items() if name in planets} if isinstance(period, dict) else period
    )


def _by_content(sheet: Sheet, places: dict[str, int]) -> dict[str, int]:
    """For columns with no known names. The time has the largest numbers that are not whole, and its error follows."""
    if sheet.document.path.suffix.lower() == ".tds":
        return dict(zip(("time", "error", "type"), range(len(sheet.columns)), strict=False))
    free = {
        k: one.numbers()
        for k, one in enumerate(sheet.columns)
        if (k not in places.values() or k == places.get("time")) and not one.is_empty
    }
    numeric = {k: one[np.isfinite(one)] for k, one in free.items() if not isinstance(one, int)}
    whole = [k for k, one in numeric.items() if not np.any(one % 0.5)]
    measured = [k for k in numeric if k not in whole]
    words = [k for k in free if k not in numeric]
    for k in words:  # numbers with one damaged cell are no labels
        if 2 * cells.count_numbers(sheet.columns[k].values[:100].tolist()) > min(len(sheet), 100):
            sheet.numbers(sheet.columns[k], "time or error")
    if not measured:
        raise sheet.error(
            None, f"no column of mid-times among {roles.listed(sheet)}. Choose it with --columns."
        )
    found = {"time": places.get("time", max(measured, key=lambda k: np.median(np.abs(numeric[k]))))}
    if found["time"] + 1 in measured and "error" not in places:
        found["error"] = found["time"] + 1
    distinct = {k: np.unique(numeric[k]).size for k in whole if k < found["time"]}
    if max(distinct.values(), default=0) > max(len(sheet) // MAX_PLANETS, 2):
        found["epoch"] = max(distinct, key=distinct.__getitem__)
    is_recounted = "epoch" in found and np.diff(numeric[found["epoch"]]).min(initial=0) < -1
    labels = [
        k
        for k in sorted([*words, *whole])
        if k not in found.values() and len(sheet.columns[k].labels()[0]) > 1
    ]
    for k in labels:
        is_type = all(
            re.fullmatch(f"{_PRIMARY}|{_SECONDARY}", one.lower()) for one in sheet.columns[k].labels()[0]
        )
        if k < found["time"] or is_recounted or is_type:
            found.setdefault("planet" if k < found["time"] or is_recounted else "type", k)
    found |= places
    if len(sheet.columns) > 2 or found["time"]:
        told = ", ".join(
            f"column {k + 1} as the {role}" for role, k in sorted(found.items(), key=lambda one: one[1])
        )
        sheet.warn("columns", f"No header names the mid-times, so rvfit takes {told}. See --columns.")
    return found


def _errors(sheet: Sheet, places: dict[str, int], unit: str | None) -> tuple[Floats | None, str]:
    """In days, and the unit that they were in. An upper and a lower error give their mean."""
    sides = ["error"] if "error" in places else ["above", "below"]
    if not all(role in places for role in sides):
        return None, "d"
    chosen = [sheet.columns[places[role]] for role in sides]
    values = np.array([sheet.numbers(column, "error") for column in chosen])
    words = (
        [unit.lower()] if unit else re.findall(r"[a-z]+", f"{chosen[0].name} {chosen[0].unit}".lower())[1:]
    )
    found = next(
        (key for key, pattern in _UNITS.items() for word in words if re.fullmatch(pattern, word)), None
    )
    if unit and not found:
        raise InputError._unknown("unit of the times' errors (--error-unit)", unit, _DAYS)
    errors = values[0] if len(sides) == 1 else np.abs(values).mean(axis=0)
    return errors * _DAYS[found or "d"], found or "d"


def _with_scatter(sheet: Sheet, times: TimingData) -> TimingData:
    errors = np.zeros(len(times))
    for name in times.planets:
        rows = np.flatnonzero(times.planet == name)
        rows = rows[np.argsort(times.time[rows])]
        errors[rows] = columns.scatter(
            times.time[rows] - times._line(name).at(times.cycle[rows], times.secondary[rows])
        )
        if rows.size < 6 or not errors[rows[0]] > 1e-9:
            raise sheet.error(
                None, f"it has no errors, and the times of {name} cannot show them. Add a column 'err'."
            )
    sheet.warn(
        "errors_estimated",
        f"No column gives the errors, so they are taken from the scatter of neighbouring times: "
        f"{SECONDS * np.median(errors):.3g} s. Chi-square then tests nothing. See --columns.",
    )
    return times.replace(time_err=errors, warnings=[*times.warnings, sheet.notices[-1]])


def _scales(sheet: Sheet, chosen: dict[str, Column]) -> Any:
    if "scale" in chosen:
        labels, index = chosen["scale"].labels()
        return np.array([stated_scale(label) for label in labels])[index]
    time = chosen["time"]
    return stated_scale(sheet.notes.entries.get("time_scale", "")) or stated_scale(f"{time.name} {time.unit}")


def _planets(sheet: Sheet, column: Column | None) -> np.ndarray:
    """Systemic's planet 1 is b."""
    if column is not None:
        labels, index = column.labels()
        return np.array([sheet.notes.unescaped(label)[:200] if label else "" for label in labels])[index]
    noted = next((text for key, text in sheet.notes.entries.items() if key.lower() == "planet"), "b")
    is_place = noted.isdecimal() and len(noted) < 3 and 0 < int(noted) <= MAX_PLANETS
    return np.full(len(sheet), string.ascii_lowercase[int(noted)] if is_place else noted[:200])


def _secondary(sheet: Sheet, column: Column | None) -> Bools:
    if column is None:
        return np.zeros(len(sheet), dtype=bool)
    labels, index = column.labels()
    primary, secondary = _PRIMARY, _SECONDARY
    if roles.column_key(column.name) == "secondary":
        primary, secondary = "0|false|no", "1|true|yes"
    for k, label in enumerate(labels):
        if label and not re.fullmatch(f"{primary}|{secondary}", label.lower()):
            raise sheet.error(
                int(np.argmax(index == k)),
                f"the type {label[:40]!r} is not known. Write 1 for a transit and 2 for a secondary eclipse, "
                "or leave the column out with --columns ,,,,none.",
            )
    return np.array([bool(re.fullmatch(secondary, label.lower())) for label in labels])[index]


def joined(parts: Sequence[TimingData], period: Any) -> TimingData:
    """One planet's events from several files are numbered anew. Files that name no planet are told apart by period."""
    if len(parts) == 1:
        return parts[0]
    periods: dict[str, float] = {}
    names = []
    for part in parts:
        origin, own = part.provenance[0], part.planet
        if "planet" not in origin.columns and "planet" not in map(str.lower, origin.notes):
            found = part._line("b").period
            letters = (
                one
                for one in string.ascii_lowercase[1:]
                if not abs(periods.get(one, found) / found - 1) > 0.01
            )
            own = np.full(len(part), next(letters, "z"))
        for name, old in dict(zip(own.tolist(), part.planet.tolist(), strict=True)).items():
            if np.isfinite(found := part._line(old).period):
                periods.setdefault(name, found)
        names.append(own)
    star = max((part.star for part in parts), key=lambda one: (one.mass is not None, one.name is not None))
    shared = [name for name in set(np.concatenate(names).tolist()) if sum(name in own for own in names) > 1]
    planets = np.concatenate(names)
    return TimingData(
        np.concatenate([part.time for part in parts]),
        np.concatenate([part.time_err for part in parts]),
        planets,
        cycle=np.where(np.isin(planets, shared), np.nan, np.concatenate([part.cycle for part in parts])),
        secondary=np.concatenate([part.secondary for part in parts]),
        period=periods | (period if isinstance(period, dict) else {}),
        star=star,
        provenance=[origin for part in parts for origin in part.provenance],
        simulated=any(part.simulated for part in parts),
        warnings=[notice for part in parts for notice in part.warnings],
    )
