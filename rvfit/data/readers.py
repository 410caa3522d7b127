"""From what the user names to `RVData`."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

from rvfit._errors import InputError
from rvfit._files import PathLike
from rvfit._limits import MAX_INSTRUMENTS
from rvfit.data import dialects
from rvfit.data.archives.cache import Fetched, find_fetched
from rvfit.data.bundled import bundled_fallback
from rvfit.data.dialects.containers import is_table, sheet_in_memory
from rvfit.data.dialects.pipelines import adapted
from rvfit.data.document import STANDARD_INPUT, Document
from rvfit.data.faults import all_warnings
from rvfit.data.interpretation import interpret
from rvfit.data.merging import merge
from rvfit.data.reading import Readings
from rvfit.data.rvdata import RVData
from rvfit.data.systemic import is_system, placeholder_mass, read_system


def open_source(path: PathLike) -> Document | Fetched:
    """A bare name that is no file here may be a fetched star, or else a bundled simulation."""
    if path != STANDARD_INPUT and not os.path.lexists(path):
        if fetched := find_fetched(str(path)):
            return fetched
        if bundled := bundled_fallback(path):
            return Document.open(bundled, f"{path} (bundled example)")
    return Document.open(path)


def open_sources(given: Any) -> list[Any]:
    """From one source or lists of them, what `read_sources` takes."""
    names = _flattened(given)
    if not 0 < len(names) <= MAX_INSTRUMENTS:
        raise InputError(f"{len(names)} files were given. Give from 1 to {MAX_INSTRUMENTS}.")
    return [name if _is_open(name) else open_source(name) for name in names]


def _is_open(source: Any) -> bool:
    return is_table(source) or isinstance(source, Document | Fetched)


def _flattened(given: Any) -> list[Any]:
    if _is_open(given):
        return [given]
    is_nested = isinstance(given, list | tuple)
    return [one for item in given for one in _flattened(item)] if is_nested else file_names(given)


def file_names(paths: Any) -> list[PathLike]:
    if isinstance(paths, str | os.PathLike):
        return [paths]
    if not isinstance(paths, Iterable) or isinstance(paths, bytes):
        raise InputError(f"{paths!r} is not a file name. For arrays, use rvfit.RVData(time, rv, rv_err).")
    return [name for item in paths for name in file_names(item)]


def read_table(document: Document, readings: Readings | None = None) -> RVData:
    reading = (readings or Readings()).of(document.name)
    return interpret(dialects.read_sheet(document, reading), reading)


def with_faults(data: RVData) -> RVData:
    found = (*all_warnings(data), *placeholder_mass(data))
    return data if found == data.warnings else data.replace(warnings=found)


def read_sources(sources: Sequence[Any], readings: Readings) -> RVData:
    """Each is what `open_source` gives, or a table in memory."""

    def read(document: Document) -> RVData:
        return read_table(document, readings)

    def part(source: Any) -> RVData:
        if isinstance(source, Fetched):
            return source.described(merge([read(document) for document in source.documents()]))
        if not isinstance(source, Document):
            sheet = sheet_in_memory(source)
            reading = readings.of(sheet.document.name)
            return interpret(adapted(sheet, None), reading)
        return (
            read_system(source, read)
            if not dialects.is_binary(source) and is_system(source)
            else read(source)
        )

    return merge([part(source) for source in sources])
