"""What a file says of itself above its rows: `# key = value`, or the keywords of its format."""

import json
import re
from urllib.parse import unquote

from rvfit._errors import InputError
from rvfit.data.cells import number
from rvfit.data.document import Document
from rvfit.data.star import KEYWORDS, Star

STAR_KEYS = {"Mass": "mass"} | {flag: key for flag, key in KEYWORDS.items() if key != "mass"}
"""The field of `Star` that each key sets."""
ACTIVE = ("JD", "value_units", "columns", "label", "escaped", "simulated", "Name", "star_notes", *STAR_KEYS)
"""The keys that change how a file is read."""

_NOTE = re.compile(r"([A-Za-z_]\w{0,40}) *= *(.*)")
_DESCRIPTIVE = ("reference", "bibcode", "archive", "instrument", "telescope", "observatory")
_SPELLING = {key.lower(): key for key in (*ACTIVE, *_DESCRIPTIVE)} | {
    "star_id": "Name",
    "instrume": "instrument",
    "telescop": "telescope",
    "observatory_site": "observatory",
}


def comment_text(line: str) -> str | None:
    """What a comment line says, less the quotes and empty cells that a spreadsheet adds; else None."""
    text = line.lstrip(' \t"')
    return text.lstrip("#").strip().rstrip(',;\t" ') if text.startswith("#") else None


class Notes:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._lines: dict[str, int | None] = {}
        self.entries: dict[str, str] = {}

    def set(self, key: str, value: object, line: int | None = None) -> None:
        key = _SPELLING.get(key.lower(), key)
        self.entries[key], self._lines[key] = str(value).strip(), line

    def add(self, line: int, comment: str, *, leading: bool) -> None:
        """Take note of a comment, if it is one."""
        if not (match := _NOTE.fullmatch(re.sub(r"(?<![\t;,])[\t;,]*+=[\t;,]*", "=", comment, count=1))):
            return
        key, value = _SPELLING.get(match[1].lower(), match[1]), match[2].strip()
        if key in ("JD", "value_units") and self.entries.get(key, value if leading else "") != value:
            raise self._document.error(
                line, f"'{key}' can be set only once, above the rows. Move it there, or split the file."
            )
        if leading:
            self.set(key, value, line)

    def error(self, key: str, fault: str) -> InputError:
        return self._document.error(self._lines[key], f"{key} is {self.entries[key][:40]!r}, {fault}")

    def number(self, key: str, *, above: float = -1e8) -> float | None:
        if key not in self.entries:
            return None
        value = number(self.entries[key])
        if value is None or not above < value < 1e8:
            raise self.error(key, "which is not a usable number. Mend or remove it.")
        return value

    def is_set(self, key: str) -> bool:
        return self.entries.get(key, "no").lower() not in ("no", "false", "0")

    def unescaped(self, name: str) -> str:
        """A name as it was before `writing` made it safe, if this file says that it did."""
        return name if not self.is_set("escaped") else "" if name == "%" else unquote(name)

    def star(self) -> Star:
        """A mass that cannot be read is an error. Other properties may be someone's remarks, such as `teff = NA`."""
        values = {field: number(self.entries.get(key, "")) for key, field in STAR_KEYS.items()}
        name = self.entries.get("Name")
        try:
            notes = {key: str(text) for key, text in json.loads(self.entries.get("star_notes", "{}")).items()}
        except (ValueError, AttributeError, RecursionError):
            raise self.error("star_notes", "which is not a JSON object. Mend or remove it.") from None
        values["mass"] = self.number("Mass", above=0.0)
        try:
            return Star(name and self.unescaped(name), notes=notes, **values)
        except InputError as error:
            raise self._document.error(None, str(error)) from error
