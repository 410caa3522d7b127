"""The fits that the Systemic Console saved: version 2, which holds its data, and version 1, which names a `.sys`."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PureWindowsPath

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit._errors import InputError, Notice
from rvfit._limits import MAX_PLANETS
from rvfit.data.cells import number, numbers
from rvfit.data.dates import is_julian
from rvfit.data.dialects import table_number
from rvfit.data.document import Document
from rvfit.data.rvdata import Provenance, RVData, dropped_rows, usable_rows
from rvfit.data.star import Star
from rvfit.data.systemic import named_file, read_system, unused_timings

SECOND = re.compile(r"\s*@Kernel\b", re.IGNORECASE)
FIRST = re.compile(r"(?s:.*?)^[ \t]*(# *InitialEpoch:|OverallRVOffset\b)", re.MULTILINE | re.IGNORECASE)
SETS = 10
"""Of `terms`, the first ten are offsets and the next ten noise. Then come the slope and the curvature."""

_ELEMENTS = ("period", "mass", "meananomaly", "eccentricity", "longofpericenter", "inclination", "node")
_OPTIMISED, _JACOBI = 4, 1024
_TERMS = 2 * SETS + 2


@dataclass(frozen=True)
class SystemicFit:
    """`elements` has a row for each planet: period, mass, M0, e, varpi, inclination and node.

    `sets` gives the place among the `terms` of each instrument. The two `free` say what was being optimised.
    """

    data: RVData
    epoch: float
    elements: Floats
    terms: Floats
    free_elements: Bools
    free_terms: Bools
    sets: dict[str, int]
    is_jacobi: bool
    is_integrated: bool


def read_first(document: Document, read: Callable[[Document], RVData]) -> SystemicFit:
    planets: list[list[float]] = []
    scalars: dict[str, float] = {}
    parent: tuple[int | None, str] = None, document.path.with_suffix(".sys").name
    for line, text in enumerate(document.lines, 1):
        key, value = [*text.strip(" \t#").split(None, 1), "", ""][:2]
        is_offset = key.startswith('"') and number(value) is not None
        key = key.strip('":').lower()
        if key == "parent":
            parent = line, PureWindowsPath(value.strip('" ')).name
        elif key == "initialepoch" or (
            (is_offset or key in (*_ELEMENTS, "overallrvoffset", "trend")) and text.strip()[0] != "#"
        ):
            if (found := number(value)) is None or not np.isfinite(found):
                raise document.error(line, f"{value[:40]!r} is not a number. Mend it.")
            if key == "period":
                planets.append([0.0] * len(_ELEMENTS))
            if key in _ELEMENTS and planets:
                planets[-1][_ELEMENTS.index(key)] = found
            else:
                scalars[key] = found
    data = read_system(named_file(document, *parent), read)
    elements = np.reshape(planets, (-1, len(_ELEMENTS))) + np.array([0, 0, 0, 0, 0, 90, 0])
    terms = np.zeros(_TERMS)
    for k, origin in enumerate(map(data._origin, data.instruments[:SETS])):
        own = scalars.get(PureWindowsPath(origin.file).name.lower(), 0.0) if origin else 0.0
        terms[k] = scalars.get("overallrvoffset", 0.0) + own
    terms[2 * SETS] = scalars.get("trend", 0.0)
    return _checked(
        document,
        SystemicFit(
            data.replace(provenance=[Provenance(document.name, "systemic-fit"), *data.provenance]),
            scalars.get("initialepoch", float(data.time.min())),
            elements,
            terms,
            np.ones(elements.shape, bool),
            (np.arange(_TERMS) < SETS) | (terms != 0),
            {name: min(k, SETS - 1) for k, name in enumerate(data.instruments)},
            is_jacobi=True,
            is_integrated=False,
        ),
    )


class _Block:
    """One `@Kernel`: its `$` notes, and under each key the line and the words of each entry."""

    def __init__(self, document: Document, first: int) -> None:
        self.document = document
        self.notes: dict[str, str] = {}
        self.entries: dict[str, list[tuple[int, list[str]]]] = {}
        words: list[str] = []
        for line, text in enumerate(document.lines[first:], first + 1):
            key, equals, value = (part.strip() for part in text.partition("="))
            if key.lower() == "@end":
                return
            if key.startswith("$"):
                self.notes[key[1:]] = value
            elif equals:
                self.entries.setdefault(key.lower(), []).append((line, words := value.split()))
            else:
                words += text.split()
        raise document.error(None, "this saved fit has no @End, so it is cut short. Restore it from a copy.")

    def _numbers(self, key: str, line: int, words: list[str]) -> Floats:
        if isinstance(values := numbers([word.replace("-nan", "nan") for word in words]), int):
            raise self.document.error(line, f"{words[values][:40]!r} under {key} is not a number. Mend it.")
        return values

    def vector(self, key: str, size: int, default: float | None = None) -> Floats:
        if not (found := self.entries.get(key.lower())):
            if default is None:
                raise self.document.error(None, f"this saved fit has no {key}. Restore it from a copy.")
            return np.full(size, default)
        values = self._numbers(key, *found[0])[:size]
        if values.size < size or not np.isfinite(values).all():
            raise self.document.error(
                found[0][0], f"{key} needs {size} finite number{'s' * (size > 1)}. Mend it."
            )
        return values

    def matrices(self, key: str, least_width: int) -> list[tuple[int, Floats]]:
        """Each has its count of rows first. Their width grew from one release to the next."""
        found = []
        for line, words in self.entries.get(key.lower(), []):
            count, values = np.split(self._numbers(key, line, words), [1])
            if (
                not (count.size and 1 <= count[0] <= values.size / least_width)
                or values.size % count[0]
                or count[0] % 1
            ):
                raise self.document.error(
                    line, f"the rows of {key} are not whole. Restore the file from a copy."
                )
            found.append((line, values.reshape(int(count[0]), -1)))
        return found


def read_second(document: Document, wanted: object) -> SystemicFit:
    """`wanted` is the number of the block, if there are several."""
    starts = [k + 1 for k, text in enumerate(document.lines) if SECOND.match(text)]
    block = _Block(document, starts[0 if wanted is None else table_number(document, len(starts), wanted)])
    notices = []
    if wanted is None and len(starts) > 1:
        message = f"The first of its {len(starts)} fits is read. Choose with --table."
        notices.append(Notice("unused_data", message, document.name))
    data, sets = _embedded(block, notices)
    width = len(_ELEMENTS)
    if not (found := block.matrices("Elements", width)):
        raise document.error(None, "this saved fit has no Elements. Restore it from a copy.")
    elements = found[0][1][1:, :width]
    flags = [one[1:, :width] for _, one in block.matrices("PlFlags", width) if len(one) == len(elements) + 1]
    return _checked(
        document,
        SystemicFit(
            data,
            float(block.vector("Epoch", 1)[0]),
            elements,
            block.vector("Params", _TERMS, 0.0),
            _has_bit(flags[0] if flags else np.full(elements.shape, _OPTIMISED), _OPTIMISED),
            _has_bit(block.vector("ParFlags", _TERMS, -1.0), _OPTIMISED)
            & ("parflags" in block.entries or np.arange(_TERMS) < SETS),
            sets,
            is_jacobi=bool(_has_bit(block.vector("System_Flags", 1, 0.0), _JACOBI)[0]),
            is_integrated=bool(block.vector("IntMethod", 1, 0.0)[0]),
        ),
    )


def _has_bit(flags: Floats, bit: int) -> Bools:
    return np.floor(np.nan_to_num(flags, posinf=0, neginf=0) / bit) % 2 == 1


def _embedded(block: _Block, notices: list[Notice]) -> tuple[RVData, dict[str, int]]:
    document, rows, sets = block.document, [], dict[str, int]()
    for k, (line, table) in enumerate(block.matrices("Data", 7)[:SETS]):
        is_velocity, is_usable = table[:, 6] == 0, usable_rows(*table.T[:3])
        if not is_velocity.all():
            notices.append(unused_timings(document))
        if (is_velocity & ~is_usable).any():
            notices.append(
                dropped_rows(line + 1 + np.flatnonzero(is_velocity & ~is_usable), "line", document.name)
            )
        if (keep := is_velocity & is_usable).any():
            name = PureWindowsPath(block.notes.get(f"DataFileName{k}", "")).stem[:200]
            sets[name if name and name not in sets else f"set{k + 1}"] = k
            rows.append(table[keep, :3])
    if not rows:
        raise document.error(None, "this saved fit holds no velocities. Give its .sys file instead.")
    time, rv, rv_err = np.concatenate(rows).T
    convention = "JD" if is_julian(float(time[0])) else None
    origin = Provenance(document.name, "systemic-fit", block.notes, tuple(sets), time_convention=convention)
    notes = {key: text for key, text in block.notes.items() if key in ("RA", "Dec", "Teff")}
    mass = float(block.vector("Mstar", 1)[0])
    try:
        return RVData(
            time,
            rv,
            rv_err,
            np.repeat(list(sets), [len(one) for one in rows]),
            star=Star(block.notes.get("Name"), mass, notes),
            provenance=[origin],
            simulated=block.notes.get("simulated") == "yes",
            warnings=list(dict.fromkeys(notices)),
        ), sets
    except InputError as error:
        raise document.error(None, str(error)) from error


def _checked(document: Document, fit: SystemicFit) -> SystemicFit:
    if len(fit.elements) > MAX_PLANETS:
        raise document.error(None, f"more planets than the limit of {MAX_PLANETS}. Remove some.")
    for k, row in enumerate(fit.elements, 1):
        if not (np.abs(row).max() < 1e9 and row[0] > 0 and row[1] >= 0 and 0 <= row[3] < 1):
            raise document.error(
                None, f"planet {k} needs a period above zero, a mass, and e from 0 to below 1. Mend it."
            )
    return fit
