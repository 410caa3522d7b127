"""Tables of delimited text, with or without a header: `.vels`, `.rdb`, CSV and their like."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from rvfit._limits import MAX_COLUMNS
from rvfit.data import cells
from rvfit.data.document import Document
from rvfit.data.notes import Notes, comment_text
from rvfit.data.roles import is_instrument, layout_of
from rvfit.data.sheet import TEXT, Column, Sheet

_SAMPLE = 60  # lines in which the separator and the header are looked for
_CHUNK = 100_000  # cells that are Python strings at any one time
_RULE = re.compile(r"(?=.*?[-=]{2})[-=+|:\s,;]*+")
_TYPES = re.compile(r"(?:[\s,;\"]*+\d*[NS]\b){3}.*")
_CONTINUES = re.compile(r"[(\[].*|[-\u2212\u2013]|-?2[\d,.]{6,}|(k?m|cm)/s")
_COMMENT = re.compile(rf"(?<=\s)(?!{cells.SPREADSHEET_ERROR.pattern})#(?!\d)", re.IGNORECASE)
_LISTED = re.compile(r"(?:col(?:umn)?\.? ?)?\(?(\d{1,3})[):. =-]+([A-Za-z].{0,200})", re.IGNORECASE)
_OPEN = re.compile(r"[(\[][^)\]]*$")
_REMARK = re.compile(r"\W*(notes?|references?|table|only a portion)\b", re.IGNORECASE)


def read(
    document: Document,
    numbered: Iterable[tuple[int, str]] | None = None,
    split: cells.Splitter | None = None,
    format: str = "table",
) -> Sheet:
    """From the document's lines, or from `numbered` ones that another dialect has made of it."""
    table = _Table(document, enumerate(document.lines, 1) if numbered is None else numbered, split)
    sheet = table.sheet()
    sheet.format = sheet.format if format == "table" else format
    return sheet


class _Table:
    """One reading: comments become notes, the lines above the rows a header, and the rows columns."""

    def __init__(
        self, document: Document, numbered: Iterable[tuple[int, str]], split: cells.Splitter | None
    ) -> None:
        self.document, self.notes = document, Notes(document)
        self.layout = layout_of(document)
        self.comments: list[str] = []
        self.later: dict[int, str] = {}
        self.numbers: list[int] = []
        self.lines: list[str] = []
        self._sort(numbered)
        self.split = split or cells.choose_splitter([line[:5000] for line in self.lines[:_SAMPLE]])
        self.by_space = self.split is cells.split_on_space

    def _sort(self, numbered: Iterable[tuple[int, str]]) -> None:
        """Into comments and other lines. Blank ones are dropped."""
        leading = True
        for number, line in numbered:
            if "#" in line:
                if (comment := comment_text(line)) is not None and not cells.SPREADSHEET_ERROR.match(
                    f"#{comment}"
                ):
                    self.notes.add(number, comment, leading=leading)
                    if leading:
                        self.comments.append(comment)
                    elif len(self.later) < _SAMPLE and not cells.count_numbers(
                        re.split(r"[\s,;]+", comment[:200])
                    ):
                        self.later[number] = comment
                    continue
                line = _COMMENT.split(line, maxsplit=1)[0] if '"' not in line else line
            if line.strip(' \t,;"|`\xa0\f') and not (leading and line.lower().startswith("sep=")):
                self.numbers.append(number)
                self.lines.append(line)
                leading = (
                    leading and cells.count_numbers(re.split(r"[\s,;|\"]+", line[:5000])) < self.layout.fewest
                )

    def sheet(self) -> Sheet:
        self._drop_repeated_header(self._extent()[0])
        first, last = self._extent()
        if first == last:
            hint = " Its rows begin with #." * any(
                cells.count_numbers(c.split()) > 2 for c in self.comments[-5:]
            )
            raise self.document.error(
                None, f"no usable row. Each needs {self.layout.needs}, as numbers.{hint}"
            )
        sample = [self.split(line) for line in self.lines[first : min(first + _SAMPLE, last)]]
        usual = Counter(map(len, sample)).most_common(1)[0][0]
        filled = max(len(_trimmed(row)) for row in sample if len(row) == usual)
        if filled > MAX_COLUMNS:
            message = f"more columns than the limit of {MAX_COLUMNS}. Keep those that you need."
            raise self.document.error(self.numbers[first], message)
        names, below = self._header(self.lines[:first], filled, usual)
        names = names or self._listed_names(filled)
        if len(names) + 1 == filled and [row[0] for row in sample[:3]] == ["1", "2", "3"]:
            names = ["", *names]  # R numbers its rows, under no name
        if names and self.by_space and usual < len(names) and max(map(len, sample)) < len(names):
            message = f"{usual} cells under {len(names)} column names. Give each column a name of one word."
            raise self.document.error(self.numbers[first], message)
        values = self._cut(first, last, max(len(names) or min(usual, MAX_COLUMNS), self.layout.fewest), names)
        if names:
            units = self._units(below, len(names))
            columns = [Column(*parts) for parts in zip(names, values, units, strict=False)]
        else:
            columns = self._unknown([one for one in values if one.any()], first)
        sheet = Sheet(
            self.document,
            "lbl" if any(map(_TYPES.fullmatch, below)) else "rdb" if _is_rdb(names, below) else "table",
            [part for column in columns for part in _without_error(column)],
            self.notes,
            np.array(self.numbers[first:last]),
            bool(names),
            [*self.comments, *self.lines[:first], *self.lines[last:], *self.later.values()],
        )
        if len(sheet.columns) < (fewest := self.layout.fewest):
            message = f"fewer than {('one', 'two', 'three')[fewest - 1]} columns. Each row needs {self.layout.needs}."
            raise self.document.error(self.numbers[first], message)
        sheet.heading = self.numbers[first - 1] if first and not names else None
        named = (
            line for line, text in self.later.items() if re.fullmatch(r"[A-Z][\w-]*( [\w-]+){0,2}:?", text)
        )
        sheet.interlude = next((line for line in named if line < self.numbers[last - 1]), None)
        return sheet

    def _drop_repeated_header(self, first: int) -> None:
        """Files that were joined end to end each bring theirs."""
        if first and not (above := set(self.lines[:first])).isdisjoint(self.lines[first:]):
            kept = [k for k, line in enumerate(self.lines) if k < first or line not in above]
            self.lines, self.numbers = [self.lines[k] for k in kept], [self.numbers[k] for k in kept]

    def _listed_names(self, width: int) -> list[str]:
        """From comments that give a column each, as in '# 2 RV (m/s)'."""
        found = {int(one[1]): one[2] for one in map(_LISTED.fullmatch, self.comments) if one}
        names = [found.get(k + 1, "") for k in range(width)]
        return names if all(names) and self.layout.count(names) > 1 else []

    def _unknown(self, values: list[np.ndarray], first: int) -> list[Column]:
        """Words above the columns name them even if none is known, so that the user can choose by them."""
        words = list(filter(None, _joined(self.split(self.lines[first - 1])))) if first else []
        if len(words) != len(values) or not all(
            cells.is_word(word) and any(map(str.isalpha, word)) for word in words
        ):
            words = [f"column{k + 1}" for k in range(len(values))]
        return [Column(*pair) for pair in zip(words, values, strict=True)]

    def _extent(self) -> tuple[int, int]:
        """Where the rows begin and end, between titles, names, units and rules, and any closing remarks."""
        first, last, has_names = 0, len(self.lines), False
        for line in self.lines[: 10 * _SAMPLE]:
            row = self.split(line)
            is_header = cells.count_numbers(row) < 2 and self.layout.count(_joined(row)) > 1
            if not (is_header or _is_prose(row, below_names=has_names)):
                break
            first, has_names = first + 1, has_names or is_header
        for k in range(last - 1, max(first, last - _SAMPLE), -1):
            if _REMARK.match(self.lines[k]) or _RULE.fullmatch(self.lines[k]):
                last = k
            elif self._is_row(self.split(self.lines[k]), self.split(self.lines[first])):
                break
        return first, last

    @staticmethod
    def _is_row(row: list[str], first: list[str]) -> bool:
        """One with many words is still no remark if it is made like the first."""
        is_alike = (len(row), cells.count_numbers(row)) == (len(first), cells.count_numbers(first))
        return is_alike or not _is_prose(row, below_names=False)

    def _header(self, above: list[str], filled: int, usual: int) -> tuple[list[str], list[str]]:
        """The names of the columns, and the lines between them and the rows. They may be behind a '#'."""
        splitters = (
            self.split,
            cells.split_on("\t"),
            _split_on_gaps,
            cells.split_on_space,
            *map(cells.split_on, ",;"),
        )
        misfit: tuple[list[str], list[str]] = [], []
        remarks = [line for line in self.comments[-5:] if not re.match(r"\w+ *=", line)]
        for lines, is_plain in ((above[-_SAMPLE:], True), (remarks, False)):
            for k in reversed(range(len(lines))):
                options = [_trimmed(_joined(split(lines[k]))) for split in splitters]
                options = [names for names in options if len(names) > 1 and self.layout.count(names) > 1]
                if len(whole := self.split(lines[k])) == usual and options[:1] == [_trimmed(whole)]:
                    options[0] += [""] * (filled - len(options[0]))  # the last columns have no names
                for names in options:
                    if filled <= len(names) <= usual or len(names := _as_dated(names)) == usual:
                        return names, [one for one in lines[k + 1 :] if is_plain or not _is_sentence(one)]
                if options and len(options[0]) > 2 and is_plain and not misfit[0]:
                    misfit = options[0][:MAX_COLUMNS], lines[k + 1 :]
            if misfit[0]:
                break
        return misfit

    def _units(self, below: list[str], width: int) -> list[str]:
        for line in below[:3]:
            if not (_RULE.fullmatch(line) or _TYPES.fullmatch(line)):
                for row in (self.split(line), re.findall(r"[(\[][^()\[\]]*[)\]]|\S+", line)):
                    if len(_trimmed(row)) <= width <= len(row) or (
                        row and not self.by_space and len(row) > 1
                    ):
                        return [*row, *[""] * width]
        return [""] * width

    def _cut(self, first: int, last: int, width: int, names: Sequence[str]) -> list[np.ndarray]:
        named_last = self.by_space and bool(names) and is_instrument(names[-1])
        blocks, step = [], max(_CHUNK // width, 1)
        for start in range(first, last, step):
            lines = self.lines[start : min(start + step, last)]
            if flat := cells.split_all(self.split, lines, width):
                blocks.append(np.array(flat, dtype=TEXT).reshape(-1, width))
                continue
            rows = list(map(self.split, lines))
            for k, row in enumerate(rows):
                if len(row) != width:
                    rows[k] = self._fitted(row, width, self.numbers[start + k], named_last=named_last)
            blocks.append(np.array(rows, dtype=TEXT))
        return list(np.concatenate(blocks).T)

    def _fitted(self, row: list[str], width: int, line: int, *, named_last: bool) -> list[str]:
        if named_last and len(row) > width:
            row[width - 1 :] = [" ".join(row[width - 1 :])]
        if any(row[width:]):
            message = (
                f"{len(row)} cells where the table has {width} columns. Mend the line, or start it with #."
            )
            raise self.document.error(line, message)
        if self.by_space and len(row) < width and not (width == 3 and cells.count_numbers(row) == 3):
            word = next((cell for cell in row[:3] if cells.is_word(cell)), None)
            if word and ((len(row) < 3 and width == 3) or not cells.count_numbers(row)):
                where = "" if self.document.layout else f"in the {self.layout.roles[row.index(word)]} column "
                message = f"{where}is not a number. Mend it, or start the line with #."
                raise self.document.error(line, f"{word[:40]!r} {message}")
            row = []  # nothing tells which value is absent, so none of the row can be used
        return row[:width] + [""] * (width - len(row))


def _is_sentence(comment: str) -> bool:
    """And so neither units nor a rule."""
    return bool(re.search("[a-z]{2}", comment, re.IGNORECASE)) and not re.search(
        r"/ ?s|s\W*-1|\bk?mp?s\b", comment, re.IGNORECASE
    )


def _split_on_gaps(line: str) -> list[str]:
    return re.split(r"\s\s+", line.strip())


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((k + 1 for k, cell in enumerate(row) if cell), default=0)]


def _joined(row: Sequence[str]) -> list[str]:
    """A unit or an offset that a space cut off goes back to its name."""
    names: list[str] = []
    for cell in row[: 2 * MAX_COLUMNS]:
        if names and (_OPEN.search(names[-1][-30:]) or _CONTINUES.fullmatch(cell)):
            names[-1] += f" {cell}"
        else:
            names.append(cell)
    return names


def _as_dated(names: list[str]) -> list[str]:
    """A date and its time of day are one cell, but may have two names."""
    pairs = [
        k
        for k in range(1, len(names))
        if re.fullmatch(r"date (time|ut|utc)", f"{names[k - 1]} {names[k]}".lower())
    ]
    return [name for k, name in enumerate(names) if k not in pairs]


def _is_prose(row: Sequence[str], *, below_names: bool) -> bool:
    """Whether a row is a title, units or a rule, and not a damaged measurement."""
    found = cells.count_numbers([cell for cell in row if not re.fullmatch(r"[-(\[]+2[\d,.]{6,}[)\]]?", cell)])
    if found == 0 or below_names:
        return found == 0
    return cells.is_word(row[0]) and found < sum(map(cells.is_word, row[:100])) + (len(row) < 3)


def _is_rdb(names: list[str], below: list[str]) -> bool:
    return any(map(_RULE.fullmatch, below)) and any(name.lower().startswith("vrad") for name in names)


def _without_error(column: Column) -> list[Column]:
    """A column of values with their errors, as two."""
    if not any(cells.count_numbers([cell]) == 2 for cell in column.values[:20]):
        return [column]
    parts = [(*cells.PLUS_MINUS.split(cell, 1), "")[:2] for cell in column.values.tolist()]
    value, error = np.array(parts, dtype=TEXT).T
    return [replace(column, values=value), replace(column, name=f"e_{column.name}", values=error)]
