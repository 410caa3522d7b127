"""Tables as CSV, in which text stays text."""

import csv
import io
from collections.abc import Iterable

from rvfit._files import PathLike, write_text
from rvfit.views.page import printable


def write_rows(path: PathLike, rows: Iterable[Iterable[object]]) -> None:
    stream = io.StringIO()
    csv.writer(stream).writerows(map(_cell, row) for row in rows)
    write_text(path, stream.getvalue())


def _cell(value: object) -> object:
    """A spreadsheet runs text that starts like a formula. An apostrophe keeps it text."""
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
