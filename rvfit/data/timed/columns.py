"""What the readers of mid-times and of light curves share: finding columns by name, and reading them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit.data import cells, roles
from rvfit.data.document import Document
from rvfit.data.rvdata import SIMULATED, dropped_rows
from rvfit.data.sheet import Sheet

CLOCK = r"(b|h|m|r|bt|bk|bm)?jd(tdb|utc|tt)?"
DOUBT = r"(err|errs|errors?|sig|sigma|unc|uncert|uncertainty|uncertainties|stdev|std)"
MAGNITUDE = r"(d|diff|delta|rel|[ubvrigz])?mag(nitude)?s?[ubvrigz]?|dm|vc"
FLUX = r"(rel|relative|norm|normali[sz]ed|detrended|corr|corrected)?flux(t1|n|norm)?|f|intensity|counts"
Names = Mapping[str, Sequence[str]]
"""For each role, patterns of a whole name from the most wanted down."""


def _matches(names: Sequence[str], patterns: Sequence[str], taken: Sequence[int] = ()) -> list[int]:
    """The columns with the best claim."""
    keys = {k: roles.column_key(name) for k, name in enumerate(names[:500]) if k not in taken}
    found = ([k for k, key in keys.items() if re.fullmatch(pattern, key)] for pattern in patterns)
    return next(filter(None, found), [])


def count_known(known: Names, names: Sequence[str]) -> int:
    return sum(bool(_matches(names, patterns)) for patterns in known.values())


def headers(document: Document) -> list[list[str]]:
    """The words of each line near the top of a text that could be its header."""
    lines = [line[:2000] for line in document.head.split("\n", 200)[:200]]
    found = [re.split(r"[\s,;|&\"#]+", line) for line in lines if "=" not in line]
    return [list(filter(None, names)) for names in found if cells.count_numbers(names) < 2]


def assign(sheet: Sheet, known: Names, given: Any, order: Sequence[str]) -> dict[str, int]:
    """The column of each role that the user's list, in this `order`, or its own name gives it."""
    places = roles.given_columns(sheet, given, order)
    names = ["" if column.is_empty else column.name for column in sheet.columns]
    for role, patterns in known.items():
        if role not in places and (found := _matches(names, patterns, list(places.values()))):
            places[role] = found[0]
            if len(found) > 1 and role in order[:3]:
                others = ", ".join(repr(names[k]) for k in found[1:5])
                sheet.warn(
                    "columns", f"{names[found[0]]!r} is taken as the {role}, and not {others}. See --columns."
                )
    return {role: place for role, place in places.items() if place >= 0}


def keep_usable(sheet: Sheet, usable: Bools, needs: str) -> None:
    if not usable.any():
        raise sheet.error(0, f"no usable row, here or below. Each needs {needs}.")
    if not usable.all():
        sheet.notices.append(dropped_rows(sheet.places[~usable], sheet.noun, sheet.document.name))
        sheet.keep(usable)


def origin_of(sheet: Sheet) -> dict[str, Any]:
    """The star, and the warnings so far, as keywords of the data's constructor."""
    if simulated := sheet.notes.is_set("simulated"):
        sheet.warn(SIMULATED.kind, SIMULATED.message)
        sheet.notices.insert(0, sheet.notices.pop())
    return {"star": sheet.notes.star(), "simulated": simulated, "warnings": sheet.notices}


def scatter(values: Floats) -> float:
    """The standard deviation of one value, from the differences of neighbours. Outliers and trends barely move it."""
    steps = np.diff(values)
    spread = float(np.median(np.abs(steps - np.median(steps)))) / 0.6745 if steps.size else 0.0
    return (spread or float(np.std(steps) if steps.size else 0.0)) / np.sqrt(2)
