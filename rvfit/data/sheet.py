"""A table as a dialect found it, before any meaning is given to its columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rvfit._arrays import Floats, Ints
from rvfit._errors import InputError, Notice
from rvfit.data import cells
from rvfit.data.document import Document
from rvfit.data.notes import Notes

_HOUR = re.compile(r"\d\d?:\d\d(:[\d.]+)?")
TEXT = np.dtypes.StringDType()


@dataclass(frozen=True)
class Column:
    """`values` are floats, or else `TEXT`. `unit` and `about` are as the file has them, apart from the `name`."""

    name: str
    values: NDArray[Any]
    unit: str = ""
    about: str = ""

    @classmethod
    def of(cls, name: str, texts: Sequence[str], unit: str = "", about: str = "") -> Self:
        return cls(name, np.array(texts, dtype=TEXT), unit, about)

    @property
    def is_text(self) -> bool:
        return self.values.dtype == TEXT

    @property
    def is_empty(self) -> bool:
        if not self.is_text:
            return bool(np.isnan(self.values).all())
        return all(map(cells.is_missing, self.values))

    @property
    def holds_hours(self) -> bool:
        return self.is_text and any(_HOUR.fullmatch(cell) for cell in self.values[:20])

    def numbers(self) -> Floats | int:
        """With NaN for what is missing; or the row of the first word."""
        return cells.numbers(self.values.tolist()) if self.is_text else self.values

    def labels(self) -> tuple[list[str], Ints]:
        """The distinct cells as text, and each row's place among them."""
        distinct, index = np.unique(self.values, return_inverse=True)
        if self.is_text:
            return distinct.tolist(), index
        return ["" if np.isnan(value) else f"{value:.15g}" for value in distinct], index


@dataclass
class Sheet:
    """`lines` has the line of each row, if that is known. `prose` is the other text around the rows.

    Without `named`, the columns' names tell no roles. `heading` is then the line of any text above them.
    `interlude` is that of a comment between the rows which could be a name.
    """

    document: Document
    format: str
    columns: list[Column]
    notes: Notes
    lines: Ints | None = None
    named: bool = True
    prose: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    heading: int | None = None
    interlude: int | None = None
    places: Ints = field(init=False)

    def __post_init__(self) -> None:
        size = self.columns[0].values.size if self.columns else 0
        self.places = np.arange(1, size + 1) if self.lines is None else self.lines

    def __len__(self) -> int:
        return self.places.size

    @property
    def noun(self) -> str:
        """What `places` counts."""
        return "row" if self.lines is None else "line"

    def warn(self, kind: str, message: str) -> None:
        self.notices.append(Notice(kind, message, self.document.name))

    def error(self, row: int | None, message: str) -> InputError:
        where = "" if row is None else f", {self.noun} {self.places[row]}"
        return InputError._at(f"{self.document.name}{where}", None, message)

    def word_error(self, row: int, column: Column, role: str) -> InputError:
        way = "Mend it" + ", or start the line with #" * (self.lines is not None)
        return self.error(row, f"{column.values[row][:40]!r} in the {role} column is not a number. {way}.")

    def numbers(self, column: Column, role: str) -> Floats:
        if isinstance(values := column.numbers(), int):
            raise self.word_error(values, column, role)
        return values

    def keep(self, rows: NDArray[Any]) -> None:
        self.columns = [replace(column, values=column.values[rows]) for column in self.columns]
        self.places = self.places[rows]
