"""Cutting lines of text into cells, and reading a cell as a number."""

import contextlib
import csv
import re
from collections.abc import Callable, Sequence

import numpy as np

from rvfit._arrays import Floats

Splitter = Callable[[str], list[str]]

_MISSING = frozenset(
    {
        "",
        "nan",
        "na",
        "n/a",
        "null",
        "none",
        "undefined",
        "\\nodata",
        "-",
        "--",
        "---",
        "...",
        "…",
        "—",
        "?",
    }
)
SPREADSHEET_ERROR = re.compile(r"#(n/a|div/0!|value!|ref!|num!|name\?|null!)", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?|[+-]?(inf|infinity|nan)", re.IGNORECASE)
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", ",": ".", "d": "e", "D": "e"})
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-"})
_GROUPED = re.compile(r"[+-]?\d{1,3}([ \xa0\u2009\u202f]\d{3})+([.,]\d*)?")
_THOUSANDS = re.compile(r"[+-]?\d{1,3}(,\d{3})+\.\d+")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_LONGEST_NUMBER = 400
_DATE = re.compile(
    r"\d{4}[-/]\d\d?[-/]\d\d?(?:[T ]\d\d?:.{2,30})?|\d\d?[-/.]\d\d?[-/.]\d\d\d\d.{0,30}", re.IGNORECASE
)
_INSIDE = re.compile(r"(?<=\d{4}[-/]\d\d[-/]\d\d) (?=\d\d?:\d\d)")
PLUS_MINUS = re.compile(r" ?(?:±|\+/-|\+or-) ?")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or (cell[0] == "#" and bool(SPREADSHEET_ERROR.fullmatch(cell)))


def number(cell: str) -> float | None:
    """The cell's value, or None. Takes decimal commas, grouped thousands, D exponents and typeset minus signs."""
    signed = cell.translate(_SIGNS)
    if "," in cell and _THOUSANDS.fullmatch(signed):
        return float(signed.replace(",", ""))
    if len(cell) > _LONGEST_NUMBER or not (_NUMBER.fullmatch(signed) or _GROUPED.fullmatch(signed)):
        return None
    return float("".join(cell.translate(_PLAIN).split()))


def numbers(cells: Sequence[str]) -> Floats | int:
    """A column as floats, with NaN for missing cells; or the position of the first cell that is a word."""
    if "_" not in "".join(cells):  # float() would take 1_000
        with contextlib.suppress(ValueError):
            return np.fromiter(map(float, cells), np.float64, len(cells))
    values = np.full(len(cells), np.nan)
    for position, cell in enumerate(cells):
        if not is_missing(cell):
            if (value := number(cell)) is None:
                return position
            values[position] = value
    return values


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell))


def is_word(cell: str) -> bool:
    return not (count_numbers([cell]) or is_missing(cell))


def count_numbers(cells: Sequence[str]) -> int:
    """Among the first hundred. A date is one, and a value with its error two."""
    return sum(
        number(part) is not None or is_date(part)
        for cell in cells[:100]
        for part in PLUS_MINUS.split(cell, 1)
    )


def split_on_space(line: str) -> list[str]:
    """A date keeps its time of day, and a value its error."""
    if ":" in line:
        line = _INSIDE.sub("T", line)
    if "±" in line or "+/-" in line or "+or-" in line:
        line = PLUS_MINUS.sub("±", " ".join(line.split()))
    if '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def split_on(delimiter: str) -> Splitter:
    def split(line: str) -> list[str]:
        cells = line.split(delimiter)
        if '"' in line:
            with contextlib.suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        return list(map(str.strip, cells))

    return split


def split_all(split: Splitter, lines: Sequence[str], width: int) -> list[str] | None:
    """The cells of all the lines in one go, which is far quicker; or None unless each has `width` plain ones."""
    gap = next(mark for mark in " \t;,|" if len(split(f"a{mark}b")) == 2)
    text = f"{gap}\0{gap}".join(lines)
    flat = [] if '"' in text else split(text)
    if len(flat) + 1 != (width + 1) * len(lines) or set(flat[width :: width + 1]) - {"\0"}:
        return None
    del flat[width :: width + 1]
    return flat


def choose_splitter(sample: Sequence[str]) -> Splitter:
    """The separator under which most of these lines hold three numbers; failing that, two."""

    def merit(split: Splitter) -> tuple[int, int, int]:
        rows = [(count_numbers(cells), len(cells)) for cells in map(split, sample)]
        widths = {width for found, width in rows if found >= 3}
        # Tabs that only align the columns give rows of many widths; tabs that separate them give one.
        return sum(found >= 3 for found, _ in rows), sum(found >= 2 for found, _ in rows), -len(widths)

    return max([split_on(";"), split_on("\t"), split_on_space, split_on(","), split_on("|")], key=merit)
