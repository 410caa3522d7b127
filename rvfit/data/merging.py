"""Several files become one data set, in which no two files share an instrument."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rvfit._arrays import Ints
from rvfit._errors import InputError, Notice
from rvfit.data.document import Document
from rvfit.data.rvdata import RVData

_CENTURY = 36_525.0


def merge(documents: Sequence[Document], parts: Sequence[RVData]) -> RVData:
    """Join `parts`, each of which was read from its document."""
    if len(parts) == 1:
        return parts[0]
    _refuse_repeats(documents, parts)
    _refuse_mixed_clocks(documents, parts)
    notices = [notice for part in parts for notice in part.warnings]
    masses = list(dict.fromkeys(part.star.mass for part in parts if part.star.mass))
    if len(masses) > 1:
        listed = ", ".join(f"{mass:g}" for mass in masses)
        message = (
            f"The files give different stellar masses ({listed}), so none is used. Give one with --mstar."
        )
        notices.append(Notice("stellar_mass", message))
    star = next((part.star for part in parts if part.star.name), parts[0].star)
    extras = dict.fromkeys(name for part in parts for name in part.columns)
    time, rv, rv_err = np.hstack([(part.time, part.rv, part.rv_err) for part in parts])
    return RVData(
        time,
        rv,
        rv_err,
        np.concatenate(_distinct_labels(documents, parts)),
        columns={
            name: np.concatenate([part.columns.get(name, np.full(len(part), np.nan)) for part in parts])
            for name in extras
        },
        star=replace(star, mass=masses[0] if len(masses) == 1 else None),
        provenance=[origin for part in parts for origin in part.provenance],
        simulated=any(part.simulated for part in parts),
        warnings=notices,
    )


def _refuse_repeats(documents: Sequence[Document], parts: Sequence[RVData]) -> None:
    seen: dict[bytes, Document] = {}
    for document, part in zip(documents, parts, strict=True):
        first = seen.setdefault(part.time.tobytes() + part.rv.tobytes(), document)
        if first is not document:
            raise document.error(None, f"it holds the same rows as {first.name}. Give each data set once.")


def _refuse_mixed_clocks(documents: Sequence[Document], parts: Sequence[RVData]) -> None:
    starts = sorted(
        (float(part.time.min()), document.name) for document, part in zip(documents, parts, strict=True)
    )
    for (early, name), (late, other) in pairwise(starts):
        if late - early > _CENTURY:
            message = (
                f"its times start at {early:.1f} and those of {other} at {late:.1f}, so they count from "
                "different zeros. Put the offset in its first line, as in '# JD = 2450000'."
            )
            raise InputError.at(name, None, message)


def _distinct_labels(documents: Sequence[Document], parts: Sequence[RVData]) -> list[np.ndarray]:
    """Each part's instrument per row. A name that two files use gains the file's name, or its number."""
    uses = Counter(name for part in parts for name in part.instruments)
    taken = {name for name, count in uses.items() if count == 1}
    labels = []
    for position, (document, part) in enumerate(zip(documents, parts, strict=True), 1):
        names = list(part.instruments)
        for k, name in enumerate(names):
            if uses[name] > 1:
                stem = document.path.stem
                names[k] = f"{name}_{position}" if name == stem else f"{stem}_{name}"
                while names[k] in taken:
                    names[k] += f"_{position}"
                taken.add(names[k])
        labels.append(np.array(names)[part.instrument_index])
    return labels


def averaged(data: RVData, labels: Ints) -> RVData:
    """One weighted mean for the rows of each label, which must be of one instrument. Other columns are lost."""
    _, first = np.unique(labels, return_index=True)
    if first.size == len(data):
        return data
    weight, kept = data.rv_err**-2, np.argsort(first)  # the instruments keep their order
    total = np.bincount(labels, weight)
    time, rv = (
        x[first] + np.bincount(labels, weight * (x - x[first][labels])) / total for x in (data.time, data.rv)
    )
    error = np.maximum(total**-0.5, data.rv_err.min() / 100)
    return RVData(time[kept], rv[kept], error[kept], data.instrument[first][kept], star=data.star)
