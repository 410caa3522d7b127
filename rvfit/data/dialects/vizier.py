"""What VizieR's pages save: tab-separated values, or text in fixed columns."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rvfit.data.dialects import text
from rvfit.data.document import Document
from rvfit.data.notes import Notes
from rvfit.data.sheet import Column, Sheet

_Lines = list[tuple[int, str]]
_DETAIL = re.compile(r"#?\s*(\S+)(?:\s+\((\S*)\))?\s+\([A-Za-z]\d[\d.]*\)\s*(.*)")
_RULE = re.compile(r"#?-[- |]*")


def read(document: Document) -> list[Sheet]:
    numbered = list(enumerate(document.lines, 1))
    if found := re.search(
        r"^#(?:INFO\s+Error=|\*\*\*\*)(.*)|^#.*(truncated result.*)", document.text, re.MULTILINE
    ):
        cause = (found[1] or found[2] or "").strip()[:200]
        raise document.error(
            None, f"this is not a whole table, since the server said: {cause}. Get it again."
        )
    starts = [k for k, (_, line) in enumerate(numbered) if line.startswith("#Table")] or [0]
    parts = [numbered[start:end] for start, end in pairwise([*starts, len(numbered)])]
    parts = [part for part in parts if any(line.strip() and line[0] != "#" for _, line in part)]
    is_fixed = "#---details of columns" in document.head.lower()
    sheets = [(_fixed if is_fixed else _separated)(document, part) for part in parts]
    for sheet in sheets:
        if title := re.search(r"^#Title:\s*(.+)", document.head, re.MULTILINE):
            sheet.notes.set("reference", title[1])
        sheet.notes.set("archive", "VizieR")
    return sheets


def _separated(document: Document, lines: _Lines) -> Sheet:
    sheet = text.read(document, lines, format="vizier")
    described = (line.split("\t") for _, line in lines if line.startswith("#Column\t"))
    about = {cells[1]: " ".join(cells[3:4]) for cells in described}
    sheet.columns = [replace(column, about=about.get(column.name, "")) for column in sheet.columns]
    return sheet


def _fixed(document: Document, lines: _Lines) -> Sheet:
    """The names above the rows are wrapped, so they are taken from the details. The dashes give the widths."""
    rules = [k for k, (_, line) in enumerate(lines) if _RULE.fullmatch(line)]
    if len(rules) < 2:
        raise document.error(
            lines[0][0], "its column names are not between two rules of dashes. Get it again."
        )
    details = [found for _, line in lines[: rules[0]] if (found := _DETAIL.fullmatch(line[:1000]))]
    starts = [found.start() for found in re.finditer(r"#?-+", lines[rules[1]][1])]
    if len(details) != len(starts):
        message = (
            f"{len(starts)} columns, but details of {len(details)}. Save it again as tab-separated values."
        )
        raise document.error(lines[rules[1]][0], message)
    end = rules[2] if len(rules) > 2 else len(lines)
    rows = [(number, line) for number, line in lines[rules[1] + 1 : end] if line.strip() and line[0] != "#"]
    for number, line in rows:
        if "\t" in line or any(line[start - 1 : start].strip(" |") for start in starts[1:]):
            raise document.error(
                number, "this row does not keep to the dashes above it. Mend it, or get it again."
            )
    columns = [
        Column.of(found[1], [line[start:stop].strip(" |") for _, line in rows], found[2] or "", found[3])
        for found, (start, stop) in zip(details, pairwise([*starts, None]), strict=True)
    ]
    notes, comments = (
        Notes(document),
        [(number, line[1:].strip()) for number, line in lines if line[:1] == "#"],
    )
    for number, comment in comments:
        notes.add(number, comment, leading=True)
    places = np.array([number for number, _ in rows])
    return Sheet(document, "vizier", columns, notes, places, prose=[comment for _, comment in comments])
