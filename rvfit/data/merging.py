"""Several files become one data set, in which no two files share an instrument."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from rvfit._arrays import Floats, Ints
from rvfit._errors import InputError, Notice
from rvfit.data.clocks import UNKNOWN
from rvfit.data.names import star_key
from rvfit.data.reading import mend
from rvfit.data.rvdata import RVData


def merge(parts: Sequence[RVData]) -> RVData:
    """Join `parts`, each of which was read from a source of its own."""
    if len(parts) == 1:
        return parts[0]
    _refuse_repeats(parts)
    notices = [
        *(notice for part in parts for notice in part.warnings),
        *_clock_doubts(parts),
        *_star_doubts(parts),
    ]
    masses = {part.star.mass for part in parts} - {None}
    star = max((part.star for part in parts), key=lambda one: (one.mass is not None, one.name is not None))
    star = replace(star, name=next((part.star.name for part in parts if part.star.name), None))
    extras = dict.fromkeys(name for part in parts for name in part.columns)
    time, rv, rv_err = np.hstack([(part.time, part.rv, part.rv_err) for part in parts])
    parts = list(_distinct(parts))
    return RVData(
        time,
        rv,
        rv_err,
        np.concatenate([part.instrument for part in parts]),
        columns={
            name: np.concatenate([part.columns.get(name, np.full(len(part), np.nan)) for part in parts])
            for name in extras
        },
        star=star if len(masses) < 2 else replace(star, mass=None, mass_error=None),
        provenance=[origin for part in parts for origin in part.provenance],
        simulated=any(part.simulated for part in parts),
        warnings=notices,
    )


def _file(part: RVData) -> str:
    return part.provenance[0].file


def _refuse_repeats(parts: Sequence[RVData]) -> None:
    seen: dict[bytes, RVData] = {}
    for part in parts:
        if (first := seen.setdefault(part.time.tobytes() + part.rv.tobytes(), part)) is not part:
            raise part._error(f"it holds the same rows as {_file(first)}. Give each data set once.")


def _clock_doubts(parts: Sequence[RVData]) -> Iterator[Notice]:
    """Times from an unknown zero cannot join dates."""
    origins = [origin for part in parts for origin in part.provenance if origin.time_convention]
    undated = [origin for origin in origins if origin.time_convention == UNKNOWN]
    if dated := next((origin for origin in origins if undated and origin not in undated), None):
        way = mend("--time-offset", undated[0].file, 2450000)
        message = (
            f"its times and those of {dated.file} count from different zeros. Give its own, as in {way}."
        )
        raise InputError._at(undated[0].file, None, message)
    if guessed := [
        origin for origin in undated[1:] if "guessed" in (origin.basis["time"], undated[0].basis["time"])
    ]:
        message = f"Its times are taken to count from the same zero as those of {undated[0].file}. See --time-offset."
        yield from (Notice("time_offset", message, origin.file) for origin in guessed)
    barycentric = [one for one in origins if (one.time_convention or "").startswith(("BJD", "HJD"))]
    for origin in origins if barycentric else ():
        if origin.time_convention == "calendar date (UTC)" or (
            origin.time_offset % 1 and origin not in barycentric
        ):
            message = f"Its times seem not to be barycentric, as those of {barycentric[0].file} are: 9 minutes at most."
            yield Notice("time_scale", message, origin.file)


def _star_doubts(parts: Sequence[RVData]) -> Iterator[Notice]:
    if len(masses := list(dict.fromkeys(part.star.mass for part in parts if part.star.mass))) > 1:
        listed = ", ".join(f"{mass:g}" for mass in masses)
        message = (
            f"The files give different stellar masses ({listed}), so none is used. Give one with --mstar."
        )
        yield Notice("stellar_mass", message)
    if len(names := {star_key(part.star.name): part.star.name for part in parts if part.star.name}) > 1:
        yield Notice(
            "star_names", f"The files are taken as one star's, but call it {' and '.join(names.values())}."
        )


def _distinct(parts: Sequence[RVData]) -> Iterator[RVData]:
    """An instrument's name that two files use gains the file's name, or its number."""
    uses = Counter(name for part in parts for name in part.instruments)
    taken = {name for name, count in uses.items() if count == 1}
    for position, part in enumerate(parts, 1):
        names, stem = {name: name for name in part.instruments}, PurePath(_file(part)).stem
        for name in (name for name in part.instruments if uses[name] > 1):
            names[name] = f"{name}_{position}" if name == stem else f"{stem}_{name}"
            while names[name] in taken:
                names[name] += f"_{position}"
            taken.add(names[name])
        yield part.replace(
            instrument=np.array(list(names.values()))[part.instrument_index],
            provenance=[
                replace(one, instruments=tuple(map(names.__getitem__, one.instruments)))
                for one in part.provenance
            ],
        )


def averaged(data: RVData, labels: Ints) -> RVData:
    """One weighted mean for the rows of each label, which must be of one instrument. Other columns get plain means."""
    _, first = np.unique(labels, return_index=True)
    if first.size == len(data):
        return data
    weight, kept = data.rv_err**-2, np.argsort(first)  # the instruments keep their order
    total = np.bincount(labels, weight)
    time, rv = (
        x[first] + np.bincount(labels, weight * (x - x[first][labels])) / total for x in (data.time, data.rv)
    )
    error = np.maximum(total**-0.5, data.rv_err.min() / 100)

    def mean(values: Floats) -> Floats:
        known = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            return (np.bincount(labels, np.where(known, values, 0)) / np.bincount(labels, known))[kept]

    columns = {name: mean(values) for name, values in data.columns.items()}
    return RVData(
        time[kept], rv[kept], error[kept], data.instrument[first][kept], columns=columns, star=data.star
    )
