"""The kinds of file that hold a table. Each reader gives `Sheet`s, and a new dialect is one more entry here."""

import re
from collections.abc import Callable
from typing import NamedTuple

from rvfit._errors import InputError
from rvfit._units import as_count
from rvfit.data.cells import number
from rvfit.data.dialects import catalogues, containers, latex, pipelines, text, vizier, workbook
from rvfit.data.document import Document
from rvfit.data.reading import Reading
from rvfit.data.roles import layout_of
from rvfit.data.sheet import Sheet


class _Dialect(NamedTuple):
    recognises: Callable[[Document], object]
    read: Callable[[Document], list[Sheet]]


def _says(pattern: str) -> Callable[[Document], object]:
    return lambda document: re.search(pattern, document.head, re.MULTILINE | re.IGNORECASE)


_XML = re.compile(r"\s*<(?s:.*?)VOTABLE\b", re.IGNORECASE)
# Tried in order. Binary formats go first, since asking for a binary document's text is an error.
_DIALECTS = {
    "fits": _Dialect(lambda document: document.content.startswith(b"SIMPLE  ="), containers.read_fits),
    "xlsx": _Dialect(lambda document: document.content.startswith(workbook.MARKS), workbook.read),
    "votable": _Dialect(lambda document: document.looks_like(_XML), containers.read_votable),
    "ecsv": _Dialect(_says(r"\A\s*# *%ECSV"), containers.read_ecsv),
    "vizier": _Dialect(_says(r"^#(---Details of Columns:|Column\t|RESOURCE=)"), vizier.read),
    "mrt": _Dialect(_says(r"^Byte-by-byte Description"), catalogues.read_mrt),
    "ipac": _Dialect(catalogues.is_ipac, catalogues.read_ipac),
    "latex": _Dialect(_says(r"^[^%#\n]*(\\startdata|\\begin\{(tabular|longtable)|&.*\\\\)"), latex.read),
    "cds": _Dialect(catalogues.description_of, catalogues.read_cds),
    "table": _Dialect(lambda _: True, lambda document: [text.read(document)]),
}
FORMATS = (*_DIALECTS, *pipelines.NAMES)


def is_binary(document: Document) -> bool:
    return any(_DIALECTS[name].recognises(document) for name in ("fits", "xlsx"))


def read_sheet(document: Document, reading: Reading) -> Sheet:
    asked = None if reading.format is None else str(reading.format).lower()
    if asked is not None and asked not in FORMATS:
        raise InputError._unknown("format (--format)", reading.format, FORMATS)
    name = asked or next(name for name, dialect in _DIALECTS.items() if dialect.recognises(document))
    sheets = _DIALECTS.get(name, _DIALECTS["table"]).read(document)
    sheet = _chosen(document, sheets, reading.table)
    return sheet if document.layout else pipelines.adapted(sheet, asked)


def table_number(document: Document, count: int, wanted: object) -> int:
    """From zero, for the user's number."""
    value = number(wanted) if isinstance(wanted, str) else wanted
    whole = int(value) if isinstance(value, float) and value.is_integer() else value or wanted
    return as_count(whole, f"{document.name}: --table", 1, count) - 1


def _chosen(document: Document, sheets: list[Sheet], wanted: object) -> Sheet:
    """The first of those that look most like what is wanted."""
    if not sheets:
        raise document.error(
            None, f"it holds no table. Give one whose rows have {layout_of(document).needs}."
        )
    if wanted is not None:
        return sheets[table_number(document, len(sheets), wanted)]
    merits = [
        layout_of(document).count([column.name for column in sheet.columns]) if len(sheet) else -1
        for sheet in sheets
    ]
    first, *others = (k for k, merit in enumerate(merits) if merit == max(merits))
    if others:
        listed = ", ".join(str(k + 1) for k in others[:10])
        sheets[first].warn(
            "unused_data", f"Table {first + 1} is read, and not {listed}. Choose with --table."
        )
    return sheets[first]
