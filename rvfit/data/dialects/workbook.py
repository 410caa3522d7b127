"""Excel's `.xlsx`: each worksheet is read as the text that it shows."""

import io
import zipfile
from collections.abc import Iterator
from datetime import date, time
from typing import Any

from rvfit._errors import InputError
from rvfit._limits import MAX_COLUMNS, MAX_ROWS
from rvfit.data import cells
from rvfit.data.dialects import text
from rvfit.data.dialects.containers import reading_as
from rvfit.data.document import Document
from rvfit.data.sheet import Sheet

_OLD = b"\xd0\xcf\x11\xe0"
MARKS = (b"PK\x03\x04", _OLD)


def read(document: Document) -> list[Sheet]:
    import openpyxl

    if document.content.startswith(_OLD):
        raise document.error(None, "this is an old or locked Office file. Save it as .xlsx or CSV.")
    with reading_as(document, "a workbook"):
        members = zipfile.ZipFile(io.BytesIO(document.content)).infolist()
        document.check_expansion(sum(member.file_size for member in members))
        if not any(member.filename.startswith("xl/") for member in members):
            raise document.error(
                None, "this is a zip archive, but not of Excel. Unpack it, or save it as .xlsx or CSV."
            )
        book = openpyxl.load_workbook(io.BytesIO(document.content), read_only=True, data_only=True)
        pages = [list(_lines(document, page)) for page in book.worksheets]
    sheets, refusals = [], []
    for lines in filter(None, pages):
        try:
            # A table that was pasted in may lie in the first column alone.
            sheets.append(
                text.read(document, lines, cells.split_on("\t") if _is_wide(lines) else None, "xlsx")
            )
        except InputError as error:
            if any(cells.count_numbers(line.split()) >= 3 for _, line in lines[:100]):
                raise
            refusals.append(error)  # a page of remarks
    if refusals and not sheets:
        raise refusals[0]
    return sheets


def _is_wide(lines: list[tuple[int, str]]) -> bool:
    return any("\t" in line.strip() for _, line in lines[:100])


def _lines(document: Document, page: Any) -> Iterator[tuple[int, str]]:
    page.reset_dimensions()
    for number, row in enumerate(page.iter_rows(values_only=True), 1):
        if number > MAX_ROWS or len(row) > MAX_COLUMNS:
            raise document.error(
                None, f"more than the limit of {MAX_ROWS} rows or {MAX_COLUMNS} columns. Split it."
            )
        if any(cell is not None for cell in row):
            yield number, "\t".join(map(_shown, row))


def _shown(cell: object) -> str:
    if isinstance(cell, date | time):
        return cell.isoformat()
    return "" if cell is None else " ".join(str(cell).split())
