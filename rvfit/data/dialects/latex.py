"""A paper's table: a `deluxetable`, a `tabular`, or the bare rows of one."""

import re
from collections.abc import Iterator

from rvfit.data import cells
from rvfit.data.dialects import text
from rvfit.data.document import Document
from rvfit.data.sheet import Column, Sheet

_GROUP = r"\{(?:[^{}]|\{[^{}]*+\})*+\}"
_BEGIN = re.compile(rf"\\begin\{{(?:deluxetable|tabular|longtable)[*x]?\}}(?:\[\w*\]|{_GROUP})*")
_END = re.compile(r"\\enddata|\\end\{(?:deluxetable|tabular|longtable)")
_BREAK = re.compile(r"\\\\(?:\[[^\]\n]{0,20}\])?|\\startdata|\\tablehead|\\nl\b|\\cr\b")
_SECTION = re.compile(rf"\\(?:cutinhead|sidehead)({_GROUP})")
_SPAN = re.compile(rf"\\multicolumn\{{(\d{{1,2}})\}}{_GROUP}")
_DROPPED = re.compile(
    rf"\\(?:tablenotemark|tablefootmark|footnote\w*|label|[vh]space\*?|[cr]line|cmidrule(?:\(\w*\))?|noalign|phantom"
    rf"|(?:table)?caption|tabletypesize|tablewidth|tablenum|tablecolumns)(?:{_GROUP})?|\^\{{?(?:\\rm )?[a-z*]\}}?(?!\w)"
)
_LOPSIDED = re.compile(r"([\^_])\{[-+](\d{1,9}(?:\.\d{1,9})?)\}(?!\1)([\^_])\{[-+](\d{1,9}(?:\.\d{1,9})?)\}")
_WORDS = {
    "pm": "±",
    "sigma": "sigma ",
    "Delta": "d",
    "nodata": "...",
    "dots": "...",
    "ldots": "...",
    "cdots": "...",
}
_WORDS |= {"kms": "km/s", "ms": "m/s", "mps": "m/s", "alpha": "alpha"}


def read(document: Document) -> list[Sheet]:
    source = "\n".join(re.sub(r"(?<!\\)%.*", "", line) for line in document.lines)
    source, lopsided = _LOPSIDED.subn(lambda ends: f" ± {(float(ends[2]) + float(ends[4])) / 2:g}", source)
    if found := re.search(r"@\{\$?\.\$?\}", source):
        line = source.count("\n", 0, found.start()) + 1
        raise document.error(
            line, "its numbers are split at the decimal point, by @{.}. Write each in one cell."
        )
    starts = [found.end() for found in _BEGIN.finditer(source)] or [0]
    sheets = []
    for start, limit in zip(starts[:100], [*starts[1:], len(source)], strict=False):
        end = found.start() if (found := _END.search(source, start, limit)) else limit
        rows = list(_rows(source, start, end))
        if any(cells.count_numbers(row) >= 3 for _, row in rows):
            sheets.append(sheet := _sheet(document, rows))
            if lopsided:
                sheet.warn("columns", "Where an error has two sides, their mean is taken.")
            around = source[max(start - 2000, 0) : start + 2000] + source[end : min(end + 4000, limit)]
            sheet.prose.append(_plain(re.sub(r"\\(table)?caption", "", around)))
            sheet.prose += [sheet.prose[-1][k : k + 2000] for k in range(1500, len(sheet.prose[-1]), 1500)]
            if re.search(r"^\s*%+\s*simulated *= *yes", document.head, re.MULTILINE | re.IGNORECASE):
                sheet.notes.set("simulated", "yes")
    return sheets


def _plain(latex: str) -> str:
    latex = _DROPPED.sub("", latex).replace(r"\_", "_").replace("--", "-")
    latex = re.sub(r"\\([A-Za-z]+)", lambda command: _WORDS.get(command[1], ""), latex)
    latex = " ".join(re.sub(r"\\[,;:! ]|~", " ", latex).translate(str.maketrans("", "", "{}$\\")).split())
    return re.sub(
        r"^([-\u2212]) (?=\d)|(?<=\d),(?=\d{3}(?:,\d{3}|\.\d))|(?<=\d,\d{3}),(?=\d{3})", r"\1", latex
    )


def _rows(source: str, start: int, end: int) -> Iterator[tuple[int, list[str]]]:
    """The line and the plain cells of each. A heading across the table is a row of one cell."""
    line = source.count("\n", 0, start) + 1
    for row in _BREAK.split(source[start:end]):
        for part in _SECTION.split(row):
            spread = _SPAN.sub(lambda span: "\0" * (int(span[1]) - 1), part)
            found = [
                one for cell in re.split(r"(?<!\\)&", spread) for one in (cell, *[""] * cell.count("\0"))
            ]
            if any(found := [_plain(cell.replace("\0", "")) for cell in found]):
                yield line + part.partition("&")[0].count("\n"), found
            line += part.count("\n")


def _sheet(document: Document, rows: list[tuple[int, list[str]]]) -> Sheet:
    """Headings between the rows are taken to name instruments."""
    kept, sections, current = [], [], ""
    for line, row in rows:
        if len(filled := [cell for cell in row if not cells.is_missing(cell)]) == 1 and cells.is_word(
            filled[0]
        ):
            current = filled[0]
        elif filled and not all(re.fullmatch(r"\(\d+\)", cell) for cell in filled):
            kept.append((line, "\t".join(row).replace("#", "")))
            if cells.count_numbers(row) >= 3:
                sections.append(current)
    sheet = text.read(document, kept, cells.split_on("\t"), "latex")
    if len(set(sections)) > 1:
        if len(sections) != len(sheet):
            raise sheet.error(
                None, "it has headings between its rows, and some rows are not whole. Split it."
            )
        sheet.columns.append(Column.of("instrument", sections))
        sheet.warn(
            "columns",
            "The headings between its rows are taken to name instruments. If they are stars, split it.",
        )
    return sheet
