"""From folders, files and tables of many stars to each star's velocities, one at a time."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from rvfit._errors import InputError, Notice, RVFitError
from rvfit._limits import MAX_STARS
from rvfit.data import dialects
from rvfit.data.dialects.containers import is_table, sheet_in_memory
from rvfit.data.dialects.pipelines import adapted
from rvfit.data.document import STANDARD_INPUT, Document
from rvfit.data.interpretation import each_star, interpret
from rvfit.data.readers import open_source, read_sources
from rvfit.data.reading import Readings
from rvfit.data.rvdata import RVData
from rvfit.data.sheet import Sheet
from rvfit.data.systemic import is_system, read_listing
from rvfit.inference.sources import refuse_others

_NOT_VELOCITIES = re.compile(
    r"[.~].*|.*~|(readme|licen[cs]e)(\..*)?|.*\.(md|rst|html?|pdf|png|jpe?g|svg|py|ipynb|sh|json|toml|ya?ml|nc|tds|log|bak)",
    re.IGNORECASE | re.DOTALL,
)
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # by Windows
_LONGEST = 150  # bytes


class Entry(NamedTuple):
    """`stem` names its files. `data` is the reason, where it cannot be read."""

    stem: str
    source: str
    data: RVData | str


class Roster:
    """`count` grows as tables of several stars are met."""

    def __init__(self, sources: list[Any], reading: Mapping[str, Any], out: Path) -> None:
        self._reading, self._stems, self._out = reading, set[str](), out
        self.notices: list[Notice] = []
        found = [one for source in sources for one in self._expanded(source)]
        paths = {os.path.realpath(one): one for one in found if isinstance(one, str)}
        members = {member for one in paths.values() for member in _members(one)}
        self._items = [one for real, one in paths.items() if real not in members]
        # This order decides which get the plain names.
        self._items.sort(key=lambda one: not one.lower().endswith(".sys"))
        self._items += [one for one in found if not isinstance(one, str)]
        self.count = len(self._items)
        self._refuse_too_many()
        if not self.count:
            raise InputError("there is no file of velocities in these folders. Name one that holds them.")

    def _refuse_too_many(self) -> None:
        if self.count > MAX_STARS:
            raise InputError(f"{self.count} stars are more than the limit of {MAX_STARS}. Split the survey.")

    def _expanded(self, source: Any) -> list[Any]:
        if isinstance(source, RVData) or is_table(source):
            return [source]
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                f"a {type(source).__name__} is no folder, file, table or RVData. Give one of those."
            )
        if not os.path.isdir(source):  # noqa: PTH112
            if source != STANDARD_INPUT and not os.path.lexists(source):
                # A slip of the pen stops the survey, unless it is a fetched or bundled star.
                open_source(source)
            return [os.fspath(source)]
        if self._out.exists() and self._out.samefile(source):
            raise InputError._at(source, None, "this holds the data. Give --out another folder.")
        try:
            inside = sorted(one for one in Path(source).iterdir() if not _NOT_VELOCITIES.fullmatch(one.name))
        except OSError as error:
            raise InputError._at(source, None, f"cannot be listed ({error.strerror}). Check it.") from error
        if folders := [one.name for one in inside if one.is_dir() and one.resolve() != self._out.resolve()]:
            message = (
                f"Folders within it are not read: {', '.join(folders[:5])}{', ...' * (len(folders) > 5)}."
            )
            self.notices.append(Notice("unused_data", f"{message} Name those too.", os.fspath(source)))
        return [str(one) for one in inside if one.is_file() or not one.exists()]

    def __iter__(self) -> Iterator[Entry]:
        for k, item in enumerate(self._items, 1):
            if isinstance(item, RVData):
                yield Entry(self._stem(item.star.name or f"star{k}"), "", item)
                continue
            source = item if isinstance(item, str) else ""
            stem = Path(source.removesuffix(".gz")).stem or f"table{k}"
            try:
                stars = self._stars(item)
            except Exception as error:
                yield Entry(self._stem(stem), source, reason_of(error))
                continue
            self.count += len(stars) - 1
            self._refuse_too_many()
            for name, read in stars.items():
                try:
                    data: RVData | str = read()
                except Exception as error:
                    data = reason_of(error)
                yield Entry(self._stem(stem if len(stars) == 1 else name), source, data)

    def _stars(self, item: Any) -> dict[str, Callable[[], RVData]]:
        readings = Readings.among(self._reading)
        source = open_source(item) if isinstance(item, str) else item
        if isinstance(source, Document):
            refuse_others(source, readings)
        if is_table(source):
            sheet: Sheet = adapted(sheet_in_memory(source), None)
        elif isinstance(source, Document) and (dialects.is_binary(source) or not is_system(source)):
            sheet = dialects.read_sheet(source, readings.of(source.name))
        else:
            return {"": lambda: read_sources([source], readings)}
        reading = readings.of(sheet.document.name)
        return (reading.star is None and each_star(sheet, reading)) or {"": lambda: interpret(sheet, reading)}

    def _stem(self, name: str) -> str:
        """A file's name on any system, and unlike every other even where case counts for nothing."""
        safe = "".join(c if c.isalnum() or c in "+-_. " else "_" for c in unicodedata.normalize("NFC", name))
        safe = safe.encode()[:_LONGEST].decode(errors="ignore").strip(". ") or "_"
        stem = safe = "_" * bool(_RESERVED.match(safe)) + safe
        for copy in range(2, len(self._stems) + 3):
            if stem.casefold() not in self._stems:
                break
            stem = f"{safe}_{copy}"
        self._stems.add(stem.casefold())
        return stem


def reason_of(error: Exception) -> str:
    """Whatever goes wrong with one star must not end a night's run."""
    if isinstance(error, RVFitError):
        return str(error)
    return f"the computation failed ({type(error).__name__}: {error}). Try `rvfit fit --debug` on this star."


def _members(path: str) -> list[str]:
    """The files that a `.sys` file names, which are no stars by themselves."""
    if path.lower().endswith(".sys"):
        with suppress(InputError):
            listing = read_listing(Document.open(path))
            return [
                os.path.realpath(Path(path).parent / name.replace("\0", ""))
                for name in listing.files.values()
            ]
    return []
