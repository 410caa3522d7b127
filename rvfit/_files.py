"""Writing files so that an interruption never leaves half of one."""

import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rvfit._errors import InputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Refuse a destination that cannot work, before any time is spent on what goes into it."""
    target = Path(path)
    if target.is_dir():
        raise InputError._at(path, None, "this is a folder. Give a file name.")
    if target.exists() and not target.is_file():
        raise InputError._at(path, None, "this is a device or a pipe. Give the name of an ordinary file.")
    if not target.parent.is_dir():
        raise InputError._at(path, None, f"there is no folder {target.parent}. Make it, or choose another.")


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A stream whose bytes take the place of `path` only once all of them are on disk."""
    check_writable(path)
    target = Path(path).resolve()
    draft = target.with_name(f".rvfit-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        cause = error.strerror or error
        raise InputError._at(path, None, f"cannot be written ({cause}). Choose another place.") from error
    finally:
        if draft.exists():
            draft.unlink()


def check_version(found: int, known: int) -> None:
    if found > known:
        raise InputError(f"it has format version {found}, and this rvfit reads up to {known}. Upgrade rvfit.")


def clear_drafts(folder: Path) -> None:
    """Remove what a killed run was writing. A draft that is new may be a live run's."""
    for draft in folder.glob(".rvfit-*.tmp"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > 1:
                draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode("utf-8", errors="replace"))
