"""Changes to the data that the user asks for. Each leaves a notice of what it did."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit._errors import InputError, Notice
from rvfit._units import as_positive
from rvfit.data.dates import as_time
from rvfit.data.faults.outliers import flagged
from rvfit.data.faults.repeats import repeated_rows
from rvfit.data.merging import averaged
from rvfit.data.reading import EVERY, is_called
from rvfit.data.rvdata import RVData

_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_FINDERS = {"repeats": repeated_rows, "flagged": flagged}


def noted(data: RVData, message: str) -> RVData:
    return data.replace(warnings=[*data.warnings, Notice("repaired", message)])


def without(data: RVData, rows: Bools, flag: str) -> RVData:
    if rows.all():
        raise InputError(f"{flag} would leave no rows. Leave out less.")
    times = data.time[rows]
    listed = f": {', '.join(f'{time:.5f}' for time in times[:8])}{', ...' * (times.size > 8)}" * bool(
        times.size
    )
    return noted(data.select(~rows), f"{flag} left out {times.size} of {len(data)} rows{listed}.")


def _entries(given: Any) -> Iterable[tuple[str, Any]]:
    """Each value, with the file or instrument that it is for."""
    if isinstance(given, Mapping):
        return [(str(name), value) for name, values in given.items() for _, value in _entries(values)]
    items = given if isinstance(given, list) or (isinstance(given, np.ndarray) and given.ndim) else [given]
    parts = (item.rpartition("=")[::2] if isinstance(item, str) else ("", item) for item in items)
    return [(name or EVERY, value) for name, value in parts]


def _chosen(data: RVData, name: str) -> Bools:
    """The rows of an instrument or a file."""
    names = [one for one in data.instruments if name in (one, EVERY)] or [
        one for origin in data.provenance if is_called(origin.file, name) for one in origin.instruments
    ]
    return np.isin(data.instrument_index, [k for k, one in enumerate(data.instruments) if one in names])


def _owned(data: RVData, name: str, flag: str) -> Bools:
    if not (rows := _chosen(data, name)).any():
        raise InputError._unknown(f"instrument or file ({flag})", name, data.instruments)
    return rows


def excluded(data: RVData, given: Any) -> RVData:
    rows = np.zeros(len(data), bool)
    for owner, value in _entries(given):
        found = _owned(data, owner, "--exclude") & _matching(data, value)
        if not found.any() and str(value) not in _FINDERS:
            raise InputError(
                f"--exclude {value} matches no row. The times run from {data.time.min():.5f} to {data.time.max():.5f}."
            )
        rows |= found
    return without(data, rows, "--exclude")


def _moments(data: RVData, value: Any, flag: str) -> Floats:
    """The time for each row. One that is no Julian date counts as that row's file does."""
    time = as_time(value, flag)
    offsets = [origin.time_offset if origin else 0.0 for origin in map(data._origin, data.instruments)]
    return time + np.where(np.greater(offsets, 1e6) & (time < 1e6), offsets, 0)[data.instrument_index]


def _matching(data: RVData, value: Any) -> Bools:
    if str(value) in _FINDERS:
        return _FINDERS[value](data)
    if isinstance(value, str):
        if (rows := _chosen(data, value)).any() or not re.match(r"[-+.\d]", value):
            return rows if rows.any() else _owned(data, value, "--exclude")
        value = tuple(value.split("..", 1)) if ".." in value else value
    if isinstance(value, tuple) and len(value) == 2:
        first, last = (
            far if end in ("", None) else _moments(data, end, "--exclude")
            for end, far in zip(value, (-np.inf, np.inf), strict=True)
        )
        is_day = _DAY.fullmatch(str(value[1]))
        return (data.time >= first) & (data.time < last + 1 if is_day else data.time <= last)
    time, text = _moments(data, value, "--exclude"), str(value)
    if _DAY.fullmatch(text):
        return (data.time >= time) & (data.time < time + 1)
    # A time is taken to be as precise as it is written.
    written = re.fullmatch(r"-?\d+(?:\.(\d*))?", text)
    return np.abs(data.time - time) <= 0.5001 * 10.0 ** -min(len(written[1] or "") if written else 3, 8)


def split(data: RVData, given: Any) -> RVData:
    """An instrument that has rows on both sides of a time becomes two, each with its own offset and jitter."""
    cuts: list[set[float]] = [set() for _ in data.instruments]
    for owner, value in _entries(list(given) if isinstance(given, tuple) else given):
        time, rows = _moments(data, value, "--split-at"), _owned(data, owner, "--split-at")
        before, after = (
            set(data.instrument_index[rows & side].tolist()) for side in (data.time < time, data.time >= time)
        )
        if not before & after:
            raise InputError(
                f"--split-at {value}: no instrument that it names has rows on both sides of that time."
            )
        for k in before & after:
            cuts[k].add(float(time[data._rows(k)[0]]))
    labels, parts = data.instrument.astype(object), {name: [name] for name in data.instruments}
    for k, name in ((k, name) for k, name in enumerate(data.instruments) if cuts[k]):
        ends = ["pre", "post"] if len(cuts[k]) == 1 else range(1, len(cuts[k]) + 2)
        parts[name] = [f"{name}_{end}" + "_" * (f"{name}_{end}" in data.instruments) for end in ends]
        rows = data.instrument_index == k
        labels[rows] = np.array(parts[name])[np.searchsorted(sorted(cuts[k]), data.time[rows], side="right")]
    origins = [
        replace(one, instruments=tuple(p for name in one.instruments for p in parts.get(name, ())))
        for one in data.provenance
    ]
    made = ", ".join(part for name, own in parts.items() if len(own) > 1 for part in own)
    return noted(
        data.replace(instrument=labels, provenance=origins), f"--split-at made the instruments {made}."
    )


def binned(data: RVData, width: Any) -> RVData:
    """A bin begins at an instrument's first row that the last bin did not reach."""
    width = as_positive(width, "d", "--bin")
    labels, count = np.empty(len(data), np.int64), -1
    for k in range(len(data.instruments)):
        start, rows = -np.inf, data._rows(k)
        for row, time in zip(rows.tolist(), data.time[rows].tolist(), strict=True):
            if time - start >= width:
                start, count = time, count + 1
            labels[row] = count
    result = averaged(data, labels).replace(
        provenance=data.provenance,
        simulated=data.simulated,
        warnings=data.warnings,
    )
    return noted(result, f"--bin averaged {len(data)} rows into {len(result)}, in bins of {width:g} d.")
