"""Opening a file and turning its bytes into text: the one place that knows of encodings and line ends."""

import codecs
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from rvfit._errors import InputError
from rvfit._files import PathLike
from rvfit._limits import MAX_FILE_BYTES, MAX_ROWS

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_SAMPLE = 4096


@dataclass(frozen=True)
class Document:
    """A file's bytes. `name` is what messages call it, and `expected` what they say it should hold."""

    name: str
    path: Path
    content: bytes
    expected: str = "rows of time, velocity and error"

    @classmethod
    def open(cls, path: PathLike, name: str | None = None) -> Self:
        name = name or str(path)
        location = Path(path)
        try:
            if location.is_dir():
                raise InputError.at(name, None, "this is a folder. Name a file in it.")
            size = location.stat().st_size
            if size <= MAX_FILE_BYTES:
                with location.open("rb") as stream:
                    content = stream.read() if size else stream.read(MAX_FILE_BYTES + 1)  # a pipe has no size
                size = len(content)
        except FileNotFoundError:
            raise InputError.at(name, None, "no such file. Check its name and folder.") from None
        except OSError as error:
            message = f"cannot be read ({error.strerror}). Check its name and permissions."
            raise InputError.at(name, None, message) from error
        if size > MAX_FILE_BYTES:
            message = f"larger than the limit of {MAX_FILE_BYTES // 10**6} MB. Bin or split the data."
            raise InputError.at(name, None, message)
        return cls(name, location, content)

    def error(self, line: int | None, message: str) -> InputError:
        return InputError.at(self.name, line, message)

    def looks_like(self, opening: re.Pattern[str]) -> bool:
        """Whether the file begins with such text. Never an error, whatever the file is."""
        return bool(opening.match((_decode(self.content[:_SAMPLE]) or "").lstrip("\ufeff")))

    @cached_property
    def text(self) -> str:
        """The content with "\\n" line ends. Refuses a file that is empty or is not text."""
        text = _decode(self.content)
        if text is not None and "\x00" not in text and (colour := _COLOUR.search(text)):
            line = text.count("\n", 0, colour.start()) + 1
            raise self.error(line, "this holds a terminal's colour codes. Save it again without colour.")
        if text is None or _CONTROL.search(text, 0, _SAMPLE) or "\x00" in text:
            raise self.error(None, f"this is a binary file. Save it as text, with {self.expected}.")
        text = text.replace("\ufeff", "").rstrip("\x1a")
        if not text or text.isspace():
            raise self.error(None, f"the file is empty. It needs {self.expected}.")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")

    @cached_property
    def lines(self) -> list[str]:
        if self.text.count("\n") > MAX_ROWS:
            raise self.error(None, f"more lines than the limit of {MAX_ROWS}. Bin or split the data.")
        return self.text.split("\n")


def _decode(content: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None:  # UTF-16 with no mark has a zero in every other byte of a table
        even, odd = content[0:_SAMPLE:2], content[1:_SAMPLE:2]
        if odd.count(0) > 0.8 * len(odd) and not even.count(0):
            encoding = "utf-16-le"
        elif even.count(0) > 0.8 * len(even) and not odd.count(0):
            encoding = "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Every legacy code page agrees on digits and signs, so a wrong choice can only garble a label.
        return None if encoding else content.decode("cp1252", errors="replace")
