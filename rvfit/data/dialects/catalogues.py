"""Fixed-width tables of the journals and archives: the AAS's, the CDS's and IPAC's."""

import fnmatch
import re
from typing import Any

import numpy as np

from rvfit._errors import InputError
from rvfit.data.dialects import text
from rvfit.data.dialects.containers import reading_as, sheet_of
from rvfit.data.document import Document
from rvfit.data.sheet import Sheet

_DESCRIPTION = re.compile(r"^Byte-by-byte Description of(?: file)?s?:?(.*)", re.IGNORECASE)
_RULE = re.compile(r"-{10,}\s*|={10,}\s*")
_SPAN = re.compile(r" {0,6}(\d+)(?:- *(\d+))? +([AIFED])[\d.]+ ")
_KEYWORD = re.compile(r"""\\(\w+) *= *["']?(.*?)["']?\s*""")
_NUMERIC = frozenset("0123456789.-")


def _astropy(document: Document, lines: list[str], format: str, what: str) -> Any:
    from astropy.io import ascii

    with reading_as(document, what):
        return ascii.read(lines, format=format, guess=False)


def read_mrt(document: Document) -> list[Sheet]:
    """The rows follow the last rule. A ReadMe has none, and is refused."""
    lines = document.lines
    start = next((k for k, line in enumerate(lines) if _DESCRIPTION.match(line)), None)
    rules = [k for k, line in enumerate(lines) if _RULE.fullmatch(line) and any(lines[k + 1 : k + 3])]
    if start is None or not rules or rules[-1] < start:
        raise document.error(
            None, "it has no byte-by-byte description above its rows. Give another --format."
        )
    rows = [(k + 1, lines[k]) for k in range(rules[-1] + 1, len(lines)) if lines[k].strip()]
    if not rows or rows[0][1].startswith("(End)") or "File Summary:" in document.head:
        raise document.error(None, "this only describes tables. Give the data file that lies beside it.")
    sheet = _described(document, "mrt", lines[start : rules[-1]], rows)
    if authors := re.search(r"^Authors?: *([^,\n]+)", document.head, re.MULTILINE):
        title = re.search(r"^Title: *(.+)", document.head, re.MULTILINE)
        sheet.notes.set(
            "reference", f"{authors[1].strip()} et al., {title[1].strip() if title else 'a table'}"
        )
    sheet.prose += lines[:start]
    return [sheet]


def description_of(document: Document) -> list[str] | None:
    """From a ReadMe beside the file: its first line, and then the part that is about this file."""
    for name in ("ReadMe", "README", "readme", "ReadMe.txt", "readme.txt", "README.txt"):
        try:
            readme = document.beside(name)
        except InputError:
            continue  # the fault of another file is none of this one's
        if readme and len(readme.content) < 2_000_000:
            lines = readme.content.decode("utf-8-sig", "replace").splitlines()
            starts = [k for k, line in enumerate(lines) if _DESCRIPTION.match(line)]
            for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
                patterns = re.split(r"[\s,]+", lines[start].partition(":")[2].strip().lower())
                names = (
                    document.path.name.lower(),
                    f"{document.path.parent.name}/{document.path.name}".lower(),
                )
                if any(fnmatch.fnmatchcase(one, pattern[:80]) for one in names for pattern in patterns):
                    return [lines[0], *lines[start:end]]
    return None


def read_cds(document: Document) -> list[Sheet]:
    if (description := description_of(document)) is None:
        raise document.error(None, "no ReadMe beside it describes a file of this name. Put that there.")
    rows = [(k, line) for k, line in enumerate(document.lines, 1) if line.strip() and line[0] != "#"]
    sheet = _described(document, "cds", description[1:], rows)
    sheet.notes.set("reference", " ".join(description[0].split()))
    return [sheet]


def _described(document: Document, format: str, description: list[str], rows: list[tuple[int, str]]) -> Sheet:
    """`description` runs from its heading through the table of bytes to its notes."""
    rules = [k for k, line in enumerate(description) if _RULE.fullmatch(line)]
    end = rules[2] if len(rules) > 2 else len(description)
    spans = [found for line in description[:end] if (found := _SPAN.match(line))]
    # astropy would cut a number that has slipped out of its bytes, without a word.
    numeric = [(int(found[1]) - 1, int(found[2] or found[1])) for found in spans if found[3] != "A"]
    used = {k for found in spans for k in range(int(found[1]) - 1, min(int(found[2] or found[1]), 10_000))}
    edges = sorted({k for first, last in numeric for k in (first - 1, last) if k >= 0} - used)
    for number, line in rows:
        if any(line[k : k + 1] in _NUMERIC for k in edges) or "\t" in line:
            raise document.error(
                number,
                "this row does not keep to the bytes of its description. Mend it, or give --format table.",
            )
    lines = [*filter(str.strip, description[:end]), "-" * 80, *(line for _, line in rows)]
    sheet = sheet_of(document, format, _astropy(document, lines, "cds", "its description says"), {})
    sheet.prose += description[end:]
    return _numbered(sheet, rows)


def _numbered(sheet: Sheet, rows: list[tuple[int, str]]) -> Sheet:
    if len(sheet) == len(rows):
        sheet.lines = sheet.places = np.array([number for number, _ in rows])
    return sheet


def is_ipac(document: Document) -> bool:
    """Keywords, then names between bars, and rows without them."""
    lines = [line for line in document.head.split("\n")[:-1] if line.strip() and line[0] not in "\\#"][:6]
    return bool(lines) and lines[0].startswith("|") and not lines[-1].lstrip().startswith("|")


def read_ipac(document: Document) -> list[Sheet]:
    numbered = [(k, line) for k, line in enumerate(document.lines, 1) if line.strip() and line[0] != "#"]
    header = [(k, line.rstrip()) for k, line in numbered if line[0] == "|"]
    rows = [(k, line) for k, line in numbered if line[0] not in "\\|"]
    bars = [k for k, mark in enumerate(header[0][1]) if mark == "|"] if header else []
    if any(line[k : k + 1].strip() or "\t" in line for _, line in rows for k in bars):
        # The rows stray from under their names, so only spaces can tell the cells apart.
        names = [
            (k, " ".join(f'"{cell.strip()}"' for cell in line.strip("|").split("|")))
            for k, line in header[:3:2]
        ]
        sheet = text.read(document, [*names, *rows], format="ipac")
    else:
        table = _astropy(document, [line for _, line in (*header, *rows)], "ipac", "an IPAC table")
        sheet = _numbered(sheet_of(document, "ipac", table, {}), rows)
    for number, line in numbered:
        if line[0] == "\\":
            sheet.prose.append(line[1:])
            if found := _KEYWORD.fullmatch(line[:2000]):
                sheet.notes.set(found[1], found[2], number)
    return [sheet]
