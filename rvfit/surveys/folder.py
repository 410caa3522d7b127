"""The folder that a survey fills. Each file in it says what it was made from, so there is no other state to lose."""

import json
from pathlib import Path
from typing import Any

from rvfit._errors import InputError
from rvfit._files import clear_drafts

SUMMARY, INDEX = "summary.ecsv", "index.html"
MARK, FORMAT = "survey", "rvfit-survey"
"""The key of a saved result that says what it was made from; and what the summary and the index call themselves."""


def prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError._at(
            folder, None, f"no folder can be made here ({error.strerror}). Change --out."
        ) from error
    for path in (folder / SUMMARY, folder / INDEX):
        if path.is_file() and path.stat().st_size and FORMAT.encode() not in path.read_bytes():
            raise InputError._at(
                path, None, "this is in the way, and no survey wrote it. Give --out another folder."
            )
    clear_drafts(folder)


def saved_record(path: Path) -> dict[str, Any] | None:
    """What a survey saved there. It is empty if the file is missing or damaged, and None if it is someone else's."""
    try:
        record = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError, RecursionError):
        return {}
    except OSError:
        return None
    return record if isinstance(record, dict) and isinstance(record.get(MARK), dict) else None


def fitted_stems(folder: Path) -> list[str]:
    """Of the stars that the last run has fits for."""
    from astropy.table import Table

    try:
        files = Table.read(folder / SUMMARY, format="ascii.ecsv", include_names=["fit"])["fit"].tolist()
    except (OSError, ValueError, LookupError) as error:
        raise InputError._at(
            folder, None, "this holds no finished survey. Make one with `rvfit survey`."
        ) from error
    return [Path(name).name.removesuffix(".json") for name in dict.fromkeys(files) if name]
