"""What rvfit raises, and what it warns of."""

import difflib
import inspect
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self


class RVFitError(Exception):
    """Base of every error that rvfit raises on purpose."""


class InputError(RVFitError, ValueError):
    """A file, argument or setting cannot be used. The message gives the cause and the way out."""

    @classmethod
    def _at(cls, file: object, line: int | None, message: str) -> Self:
        """An error that begins with the file, and the line where there is one."""
        return cls(f"{file}: {message}" if line is None else f"{file}, line {line}: {message}")

    @classmethod
    def _unknown(cls, what: str, name: object, known: Iterable[str]) -> Self:
        """An error for a name that is not among `known`, which it lists."""
        choices = list(known)
        close = difflib.get_close_matches(str(name), choices, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        return cls(f"unknown {what} {name!r}.{hint} Known: {', '.join(choices) or 'none'}.")


class ComputationError(RVFitError, RuntimeError):
    """The input was sound, but no result could be computed from it."""


class DownloadError(RVFitError):
    """An archive could not be reached, or gave a reply that cannot be used."""


class RVFitWarning(UserWarning):
    """The Python warning category of a `Notice`."""


@dataclass(frozen=True)
class Notice:
    """A warning that travels with the data or result it concerns. `kind` is a stable keyword."""

    kind: str
    message: str
    file: str | None = None

    def __str__(self) -> str:
        return self.message if self.file is None else f"{self.file}: {self.message}"

    def to_dict(self) -> dict[str, str]:
        entry = {"kind": self.kind, "message": self.message}
        return entry if self.file is None else {**entry, "file": self.file}


def announce(notices: Iterable[Notice]) -> None:
    """Raise notices as Python warnings, blamed on the nearest caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "rvfit":
        frame, level = frame.f_back, level + 1
    for notice in notices:
        warnings.warn(str(notice), RVFitWarning, stacklevel=level)
