"""Tables that astropy reads or holds: FITS, VOTable, ECSV, a `Table`, and a pandas `DataFrame`."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rvfit._errors import InputError
from rvfit._limits import MAX_COLUMNS, MAX_ROWS
from rvfit.data.dates import from_calendar
from rvfit.data.document import Document
from rvfit.data.notes import Notes
from rvfit.data.sheet import Column, Sheet

_FITS_KEYS = {"OBJECT": "Name", "INSTRUME": "instrument", "TELESCOP": "telescope", "REFERENC": "reference"}
_OUTSIDE = re.compile(rb"<!ENTITY|<(\w+:)?STREAM[^>]{0,2000}\bhref", re.IGNORECASE)
_SIZES = re.compile(rb"""\b(nrows|arraysize) *= *["']([\dx*]{1,60})""")
_SINGLE = 2_000_000  # a time above this needs more digits than single precision has


@contextmanager
def reading_as(document: Document, what: str) -> Iterator[None]:
    """Whatever another package raises on a damaged file becomes a refusal."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise document.error(
            None, f"this cannot be read as {what} ({cause}). Get it again, or give another --format."
        ) from error


def read_fits(document: Document) -> list[Sheet]:
    from astropy.io import fits
    from astropy.table import Table

    sheets = []
    with reading_as(document, "FITS"), fits.open(io.BytesIO(document.content), memmap=False) as units:
        for count, unit in enumerate(units):
            if not 0 <= unit.size <= len(document.content) or count > len(document.content) // 2880:
                raise document.error(None, "this FITS file is cut short or damaged. Get it again.")
            if isinstance(unit, fits.BinTableHDU | fits.TableHDU):
                _check_size(document, unit.header["NAXIS2"], unit.header["TFIELDS"])
                table, headers = Table.read(unit, unit_parse_strict="silent"), (units[0].header, unit.header)
                for k, column in enumerate(list(table.itercols()), 1):
                    column.description = str(
                        unit.header.get(f"TCOMM{k}") or unit.header.comments[f"TTYPE{k}"]
                    )
                    if column.shape[1:] == (2,) and (f"TRPOS{k}" in unit.header or "TIMESYS" in unit.header):
                        table[column.name] = np.sum(column, axis=1)  # astropy writes a Time in two parts
                notes = {new: one[old] for one in headers for old, new in _FITS_KEYS.items() if one.get(old)}
                sheets.append(sheet_of(document, "fits", table, notes | _simulated(*headers)))
    return sheets


def _simulated(*headers: Any) -> dict[str, str]:
    return {"simulated": "yes"} if any(one.get("SIMULATED") in (True, "yes") for one in headers) else {}


def read_votable(document: Document) -> list[Sheet]:
    from astropy.io import votable

    content = re.sub(r"\A\s*<\?xml[^>]*>", "", document.text).encode("utf-8", "replace")
    if _OUTSIDE.search(content):
        raise document.error(None, "this VOTable refers to other files or defines entities. Save it whole.")
    for _, size in _SIZES.findall(content):
        if np.prod([float(part) for part in re.findall(rb"\d+", size)]) > max(len(content), 10_000):
            raise document.error(None, "this VOTable claims more than it can hold. Get it again.")
    with reading_as(document, "a VOTable"):
        whole = votable.parse(
            io.BytesIO(b'<?xml version="1.0" encoding="utf-8"?>' + content), verify="ignore"
        )
        infos = [(info.name or "", info.value or "") for info in whole.iter_info()]
        if fault := server_fault(infos):
            raise document.error(
                None, f"this is not a whole table, since the server said: {fault} Get it again."
            )
        described = next((one.description for one in whole.resources if one.description), "")
        notes = {key: value for key, value in infos if key.lower() == "simulated"}
        notes |= {"reference": " ".join(described.split())[:300]} if described else {}
        return [
            sheet_of(document, "votable", table.to_table(use_names_over_ids=True), notes)
            for table in whole.iter_tables()
        ]


def server_fault(infos: list[tuple[str, str]]) -> str | None:
    """What the `INFO` lines of a service's reply say went wrong."""
    errors = [value for name, value in infos if name == "Error" and value.strip()]
    if errors or ("QUERY_STATUS", "ERROR") in infos:
        return f"{errors[0][:200].rstrip('.') if errors else 'the query failed'}."
    if any(value == "OVERFLOW" or (name == "Warning" and "truncated" in value) for name, value in infos):
        return "the rows stop at a limit."
    return None


def read_ecsv(document: Document) -> list[Sheet]:
    from astropy.io import ascii

    with reading_as(document, "ECSV"):
        table = ascii.read(document.lines, format="ecsv", guess=False)
        return [sheet_of(document, "ecsv", table, table.meta)]


def is_table(source: object) -> bool:
    """An astropy Table or a pandas DataFrame. Neither package is imported to tell."""
    return hasattr(source, "colnames") or (hasattr(source, "columns") and hasattr(source, "iloc"))


def sheet_in_memory(source: Any) -> Sheet:
    document = Document(f"the {type(source).__name__}", Path("rv"), b"")
    with reading_as(document, "a table"):
        if hasattr(source, "colnames"):
            return sheet_of(document, "astropy", source, source.meta)
        if source.index.name is not None or source.index.dtype.kind == "M":
            source = source.rename_axis(source.index.name or "date").reset_index(allow_duplicates=True)
        _check_size(document, *source.shape)
        columns = [_from_series(str(name), series) for name, series in source.items()]
        sheet = Sheet(document, "pandas", columns, _notes(document, source.attrs))
    sheet.named = not all(isinstance(name, int) for name in source.columns)
    return sheet


def _from_series(name: str, series: Any) -> Column:
    if series.dtype.kind == "M":
        moments = (series if series.dt.tz is None else series.dt.tz_convert(None)).to_numpy()
        return Column(name, from_calendar(moments))
    if series.dtype.kind in "iufb":
        return Column(name, series.to_numpy(dtype=float, na_value=np.nan))
    return Column.of(name, [str(cell).strip() for cell in series.astype(object).where(series.notna(), "")])


def _check_size(document: Document, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS:
        raise document.error(
            None, f"more than the limit of {MAX_ROWS} rows or {MAX_COLUMNS} columns. Split it."
        )


def _notes(document: Document, entries: Mapping[Any, Any]) -> Notes:
    notes = Notes(document)
    for key, value in entries.items():
        if isinstance(value, str | int | float):
            notes.set(str(key), value)
    return notes


def sheet_of(document: Document, format: str, table: Any, notes: Mapping[Any, Any]) -> Sheet:
    """Of an astropy Table. Columns of arrays are left out, unless the table is one row of them."""
    _check_size(document, len(table), len(table.colnames))
    given = {name: table[name] for name in table.colnames}
    if len(table) == 1 and (
        size := max((one.shape[1] for one in given.values() if one.ndim == 2), default=0)
    ):
        given = {name: one.reshape(size) for name, one in given.items() if one.shape == (1, size)}
    columns = [_column(name, one) for name, one in given.items() if getattr(one, "ndim", 0) == 1]
    sheet = Sheet(document, format, [column for column in columns if column], _notes(document, notes))
    sheet.prose += [text for text in table.meta.get("comments") or () if isinstance(text, str)]
    for name, one in given.items():
        if (
            getattr(one, "dtype", None) in ("<f4", ">f4")
            and "jd" in name.lower()
            and np.any(np.asarray(one) > _SINGLE)
        ):
            sheet.warn("time_offset", f"{name!r} is stored in single precision, so it is rounded to 6 hours.")
    return sheet


def _column(name: str, given: Any) -> Column | None:
    if hasattr(given, "jd1"):
        return Column(
            name, np.ma.filled(np.ma.array(getattr(given.jd, "unmasked", given.jd), mask=given.mask), np.nan)
        )
    if not hasattr(given, "dtype"):
        return None
    unit, about = str(getattr(given, "unit", None) or ""), str(given.info.description or "")
    values = np.asarray(getattr(given, "unmasked", given))
    absent = (
        np.broadcast_to(getattr(given, "mask", False), values.shape[:1]) if values.dtype.kind != "V" else None
    )
    if absent is None or values.dtype.kind == "c":
        return None
    if values.dtype.kind == "M":
        return Column(name, from_calendar(values))
    if values.dtype.kind in "iufb":
        return Column(name, np.where(absent, np.nan, values.astype(float)), unit, about)
    texts = (
        cell.decode("utf-8", "replace") if isinstance(cell, bytes) else str(cell) for cell in values.tolist()
    )
    return Column.of(
        name, ["" if gone else text.strip() for text, gone in zip(texts, absent, strict=True)], unit, about
    )
