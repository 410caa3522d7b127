"""What the user says of how to read the files, for all of them or for one."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import PurePath
from typing import Any

from rvfit._errors import InputError

EVERY = "*"


@dataclass(frozen=True)
class Reading:
    """For one file. None leaves a thing to the file, or to a guess."""

    format: str | None = None
    table: Any = None
    star: str | None = None
    columns: Sequence[str | int | None] | str | None = None
    rv_unit: str | None = None
    error_unit: str | None = None
    time_offset: Any = None


KEYS = tuple(one.name for one in fields(Reading))


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def by_file(key: str, value: Any) -> Any:
    """The keyword of `load` for the texts that a flag was given, each of which may be FILE=VALUE."""
    if key not in KEYS:
        return value
    return {file or EVERY: text for file, _, text in (one.rpartition("=") for one in value)}


def mend(option: str, file: str | None, value: object) -> str:
    """A flag for one file or instrument, as it would be typed."""
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    return f"{option} {shlex.quote(text if file is None else f'{PurePath(file).name}={text}')}"


def is_called(file: str, key: object) -> bool:
    """A file answers to its path, its name and its stem."""
    path = PurePath(file)
    return str(key).lower() in (file.lower(), path.name.lower(), path.stem.lower())


class Readings:
    """Each option is one value, or values by file, among which "*" stands for the rest."""

    def __init__(self, **options: Any) -> None:
        self.options: dict[str, Mapping[Any, Any]] = {
            key: value if isinstance(value, Mapping) else {EVERY: value}
            for key, value in options.items()
            if value is not None
        }
        self._files: list[str] = []

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> "Readings":
        return cls(**{key: options.get(key) for key in KEYS})

    def of(self, file: str) -> Reading:
        self._files.append(file)
        return Reading(
            **{
                key: next(
                    (value for name, value in values.items() if is_called(file, name)), values.get(EVERY)
                )
                for key, values in self.options.items()
            }
        )

    def check_used(self) -> None:
        for key, values in self.options.items():
            for name in values.keys() - {EVERY}:
                if not any(is_called(file, name) for file in self._files):
                    raise InputError._unknown(
                        f"file ({flag(key)})", name, (PurePath(f).name for f in self._files)
                    )
