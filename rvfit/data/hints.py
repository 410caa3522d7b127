"""Signs, in what a table holds besides its chosen columns, that it is more than one series."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from rvfit.data.dates import is_julian
from rvfit.data.roles import are_codes
from rvfit.data.sheet import Column, Sheet

_GROUPING = re.compile(r"(r_.*|ref\w*|code|epoch|set|.*mode|run|fib(re|er))", re.IGNORECASE)
_NEAR = 8  # columns, among which any words may be names


def hint_at_unused(
    sheet: Sheet, places: Mapping[str, int], others: Sequence[Column], instrument: NDArray[np.str_] | None
) -> None:
    """`instrument` has each row's, or is None if the user has settled them."""
    own = f"{places['instrument'] + 1}+" if "instrument" in places else ""
    if sheet.interlude and not own and instrument is not None:
        message = f"Line {sheet.interlude} is a remark between the rows. If another instrument begins there"
        sheet.warn("columns", f"{message}, split the file or give --split-at.")
    unused, times = {column.name for column in others}, sheet.columns[places["time"]]
    for k, column in enumerate(sheet.columns):
        is_named = sheet.named and _GROUPING.fullmatch(column.name)
        if k in places.values() or column.name not in unused or not (k < _NEAR or is_named):
            continue
        values = column.numbers()
        if isinstance(values, int) or is_named:
            if instrument is not None and are_codes(column) and _parts(column, instrument):
                way = f"If it tells zero points apart, give --columns ,,,{own}{k + 1}."
                sheet.warn("columns", f"The column {column.name!r} is not used. {way}")
        elif k % 3 == 0 and k + 2 < len(sheet.columns) and _are_other_dates(values, times):
            message = f"Column {k + 1} holds other dates, and is not used. If tables stand side by side, stack them."
            sheet.warn("unused_data", message)


def _parts(column: Column, instrument: NDArray[np.str_]) -> bool:
    labels, index = column.labels()
    if {label.lower() for label in labels} <= {"true", "false", ""}:
        return False
    names, owner = np.unique(instrument, return_inverse=True)
    return np.unique(owner * len(labels) + index).size > names.size


def _are_other_dates(values: NDArray[np.float64], column: Column) -> bool:
    if isinstance(times := column.numbers(), int) or not (known := np.isfinite(values)).any():
        return False
    middle, own = float(np.median(values[known])), float(np.median(times))
    is_alike = is_julian(middle) == is_julian(own) and own > 40_000 and abs(middle - own) < 10_000
    return bool(is_alike and np.ptp((values - times)[known]) > 1 and (values[known] % 1).any())
