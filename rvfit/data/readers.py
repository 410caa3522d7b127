"""From what the user names to `RVData`."""

import os
from collections.abc import Sequence
from typing import Any

from rvfit._files import PathLike
from rvfit.data import dialects
from rvfit.data.archives.cache import Fetched, find_fetched
from rvfit.data.bundled import bundled_fallback
from rvfit.data.dialects.containers import sheet_in_memory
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
