"""A result as sentences, tables and warnings, which can be shown in a terminal or a notebook."""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape
from pathlib import PureWindowsPath
from typing import Protocol

from rvfit._errors import Notice
from rvfit.data.rvdata import RVData
from rvfit.data.timed.lightcurve import LightCurve
from rvfit.data.timed.timings import TimingData
from rvfit.views.palette import ALERT

_GAP = "   "
_NUMERIC = re.compile(r"((?:< )?\S*\d\S*)( [±(].*)?")


def printable(text: str) -> str:
    """`text` with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def brief(notice: Notice) -> str:
    """Without the folder of its file."""
    return str(replace(notice, file=notice.file and PureWindowsPath(notice.file).name))


class Simulable(Protocol):
    @property
    def simulated(self) -> bool: ...


class Credited(Simulable, Protocol):
    @property
    def warnings(self) -> tuple[Notice, ...]: ...


Observations = RVData | TimingData | LightCurve


def simulation_banner(data: Credited) -> str | None:
    if not data.simulated:
        return None
    files = [notice.file for notice in data.warnings if notice.kind == "simulated" and notice.file]
    return printable(f"SIMULATED DATA, not observations{': ' * bool(files)}{', '.join(files)}")


@dataclass(frozen=True)
class Table:
    """The first row is the heading. The first `labels` columns name the rows; the rest hold numbers."""

    rows: Sequence[Sequence[str]]
    labels: int = 1

    def lines(self, width: int) -> Iterator[str]:
        """Columns that do not fit go on below. No number is ever cut short."""
        columns = [[printable(cell) for cell in column] for column in zip(*self.rows, strict=True)]
        padded = [_aligned(column, label=k < self.labels) for k, column in enumerate(columns)]
        stub, groups = padded[: self.labels], [list[list[str]]()]
        for column in padded[self.labels :]:
            if groups[-1] and len(_GAP.join(c[0] for c in (*stub, *groups[-1], column))) > width:
                groups.append([])
            groups[-1].append(column)
        for group in groups:
            yield from [""] * (group is not groups[0])
            for row, cells in zip(self.rows, zip(*stub, *group, strict=True), strict=True):
                if "".join(cells[self.labels :]).strip() or not any(row[self.labels :]):
                    yield _GAP.join(cells).rstrip()

    def parts(self, most: int) -> Iterator["Table"]:
        """With at most this many columns of numbers each, so that they fit on paper."""
        count = len(self.rows[0]) - self.labels
        step = math.ceil(count / math.ceil(count / most)) if count else 1
        for first in range(self.labels, self.labels + max(count, 1), step):
            yield Table([[*row[: self.labels], *row[first : first + step]] for row in self.rows], self.labels)

    def html(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            sides = ["left"] * self.labels + ["right"] * (len(cells) - self.labels)
            items = (
                f'<{tag} style="text-align:{side};white-space:pre">{escape(cell)}</{tag}>'
                for side, cell in zip(sides, cells, strict=True)
            )
            return f"<tr>{''.join(items)}</tr>"

        body = "".join(row(cells, "td") for cells in self.rows[1:])
        return f"<table><thead>{row(self.rows[0], 'th')}</thead><tbody>{body}</tbody></table>"


def _aligned(column: list[str], *, label: bool) -> list[str]:
    """Cells of one width, with the ± signs one below the other."""
    if not label:
        tail = max((len(cell) - cell.index(" ") for cell in column[1:] if " ± " in cell), default=0)
        numbers = [_NUMERIC.fullmatch(cell) for cell in column]
        column = [
            one[1] + (one[2] or "").ljust(tail) if one else cell + " " * tail * (not k and " " not in cell)
            for k, (cell, one) in enumerate(zip(column, numbers, strict=True))
        ]
    width = max(map(len, column))
    return [cell.ljust(width) if label else cell.rjust(width) for cell in column]


@dataclass(frozen=True)
class Page:
    banner: str | None
    title: str
    blocks: Sequence[Table | Sequence[str]]
    """Tables, and groups of sentences."""
    warnings: Sequence[Notice]

    def text(self, width: int = 100, *, banner: bool = True) -> str:
        def wrapped(sentence: str) -> list[str]:
            return textwrap.wrap(
                printable(sentence),
                width,
                subsequent_indent="  ",
                break_long_words=False,
                break_on_hyphens=False,
            )

        lines = [self.banner] if self.banner and banner else []
        lines += wrapped(self.title)
        for block in filter(None, (*self.blocks, self._warning_lines())):
            lines += [
                "",
                *(
                    block.lines(width)
                    if isinstance(block, Table)
                    else (line for one in block for line in wrapped(one))
                ),
            ]
        return "\n".join(lines)

    def html(self) -> str:
        def paragraph(sentences: Sequence[str], style: str = "") -> str:
            return f'<p style="{style}">{"<br>".join(map(escape, sentences))}</p>' if any(sentences) else ""

        parts = [paragraph([self.banner or ""], f"color:{ALERT};font-weight:bold")]
        parts.append(paragraph([self.title], "font-weight:bold"))
        parts += [block.html() if isinstance(block, Table) else paragraph(block) for block in self.blocks]
        parts.append(paragraph(self._warning_lines(), "border-left:3px solid #E69F00;padding-left:0.6em"))
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _warning_lines(self) -> list[str]:
        return [f"Warning: {notice}" for notice in self.warnings if notice.kind != "simulated"]


def subject(data: Observations) -> str:
    """What to call the data in a title: the star, or else the first file."""
    if data.star.name:
        return data.star.name
    return data.provenance[0].file.replace("\\", "/").rpartition("/")[2] if data.provenance else "Data"
