"""Opening a file and turning its bytes into text: the one place that knows of encodings and line ends."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import NamedTuple, Self

from rvfit._errors import InputError
from rvfit._files import PathLike
from rvfit._limits import ANY_EXPANSION_BYTES, MAX_EXPANSION, MAX_FILE_BYTES, MAX_LINE, MAX_ROWS

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_SAMPLE = 4096
_OTHER_PACKINGS = (b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
STANDARD_INPUT = "-"


class Layout(NamedTuple):
    """What a table should hold: its leading `roles`, and the `fewest` numbers in a row.

    `count` tells how many roles some names speak of, and `needs` completes "Each row needs ...".
    """

    roles: tuple[str, ...]
    fewest: int
    count: Callable[[Sequence[str]], int]
    needs: str


@dataclass(frozen=True)
class Document:
    """A file's bytes. `name` is what messages call it, and `expected` what they say it should hold.

    A file that was uploaded has `companions`: those that came with it, which are the only ones that it can name.
    """

    name: str
    path: Path
    content: bytes
    expected: str = "rows of time, velocity and error"
    companions: Mapping[str, bytes] | None = None
    layout: Layout | None = None
    """Of its table, if that is not one of velocities."""

    @classmethod
    def open(cls, path: PathLike, name: str | None = None) -> Self:
        """Read a file, or standard input for "-", and undo gzip."""
        piped = path == STANDARD_INPUT
        name, location = name or ("standard input" if piped else str(path)), Path("stdin" if piped else path)
        try:
            if piped:
                size = len(content := sys.stdin.buffer.read(MAX_FILE_BYTES + 1))
            elif location.is_dir():
                raise InputError._at(name, None, "this is a folder. Name a file in it.")
            elif (size := location.stat().st_size) <= MAX_FILE_BYTES:
                with location.open("rb") as stream:
                    content = stream.read() if size else stream.read(MAX_FILE_BYTES + 1)  # a pipe has no size
                size = len(content)
        except FileNotFoundError:
            raise InputError._at(name, None, "no such file. Check its name and folder.") from None
        except OSError as error:
            message = f"cannot be read ({error.strerror}). Check its name and permissions."
            raise InputError._at(name, None, message) from error
        if size > MAX_FILE_BYTES:
            message = f"larger than the limit of {MAX_FILE_BYTES // 10**6} MB. Bin or split the data."
            raise InputError._at(name, None, message)
        return cls(name, location, content)._unpacked()

    @classmethod
    def uploaded(cls, name: str, files: Mapping[str, bytes]) -> Self:
        return cls(name, Path(PureWindowsPath(name).name), files[name], companions=files)._unpacked()

    def beside(self, name: str, *, anywhere: bool = False) -> "Document | None":
        """Another file in the same folder; with `anywhere`, also one in the working directory."""
        if self.companions is not None:
            own = PureWindowsPath(name).name
            return Document.uploaded(own, self.companions) if own in self.companions else None
        paths = (self.path.parent / name, *[Path(name)] * anywhere)
        # Path.is_file would raise on a name that is too long.
        return next((Document.open(path) for path in paths if os.path.isfile(path)), None)  # noqa: PTH113

    def _unpacked(self) -> Self:
        if self.content.startswith(_OTHER_PACKINGS):
            raise self.error(None, "this is compressed, but not by gzip. Unpack it first.")
        if not self.content.startswith(b"\x1f\x8b"):
            return self
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(self.content)).read(self._room + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise self.error(None, f"this gzip file is damaged ({error}). Get it again.") from error
        self.check_expansion(len(content))
        path = self.path.with_suffix("") if self.path.suffix.lower() == ".gz" else self.path
        return replace(self, path=path, content=content)

    @property
    def _room(self) -> int:
        return min(max(MAX_EXPANSION * len(self.content), ANY_EXPANSION_BYTES), MAX_FILE_BYTES)

    def check_expansion(self, size: int) -> None:
        if size > self._room:
            raise self.error(
                None,
                f"it unpacks to more than its limit of {self._room // 10**6} MB. Unpack it, or split the data.",
            )

    def error(self, line: int | None, message: str) -> InputError:
        return InputError._at(self.name, line, message)

    def looks_like(self, opening: re.Pattern[str]) -> bool:
        """Whether the file begins with such text. Never an error, whatever the file is."""
        return bool(opening.match((_decode(self.content[:_SAMPLE]) or "").lstrip("\ufeff\xef\xbb\xbf")))

    @cached_property
    def text(self) -> str:
        """The content with "\\n" line ends. Refuses a file that is empty or is not text."""
        if max(self.content.count(b"\n"), self.content.count(b"\r")) > MAX_ROWS:
            raise self.error(None, f"more lines than the limit of {MAX_ROWS}. Bin or split the data.")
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
        lines = self.text.split("\n")
        if len(longest := max(lines, key=len)) > MAX_LINE:
            message = f"longer than the limit of {MAX_LINE} characters. Check that this is the right file."
            raise self.error(lines.index(longest) + 1, message)
        return lines

    @cached_property
    def head(self) -> str:
        """Enough of the text to tell its dialect by."""
        return self.text[:100_000]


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
