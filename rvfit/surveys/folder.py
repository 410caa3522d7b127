"""The folder that a survey fills. Each file in it says what it was made from, so there is no other state to lose."""

import json
from pathlib import Path
from typing import Any

from rvfit._errors import InputError
from rvfit._files import clear_drafts
from rvfit.data.names import star_key

SUMMARY, INDEX = "summary.ecsv", "index.html"
MARK, FORMAT = "survey", "rvfit-survey"
"""The key of a saved result that says what it was made from; and what the summary and the index call themselves."""
_HEAD = b'{\n "format": "rvfit-'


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
        record = json.loads(content := path.read_bytes())
    except FileNotFoundError:
        return {}
    except (ValueError, RecursionError):
        return {} if _HEAD.startswith(content[: len(_HEAD)].rstrip(b"\0")) else None
    except OSError:
        return None
    return record if isinstance(record, dict) and isinstance(record.get(MARK), dict) else None


def fitted_stems(folder: Path) -> tuple[list[str], dict[str, str]]:
    """Of the last run's stars, each once; and why each other entry is none of them."""
    from astropy.table import Table

    try:
        table = Table.read(folder / SUMMARY, format="ascii.ecsv")
        rows = dict.fromkeys(zip(*(table[key].tolist() for key in ("star", "n_obs", "fit")), strict=True))
    except (OSError, ValueError, LookupError) as error:
        raise InputError._at(
            folder, None, "this holds no finished survey. Make one with `rvfit survey`."
        ) from error
    stems, others = dict[str, str](), dict[str, str]()
    for star, _, file in sorted(rows, key=lambda row: -(row[1] or 0)):
        if not file:
            others[star] = "the survey could not fit it."
        elif stems.setdefault(star_key(star) or star, stem := Path(file).stem) != stem:
            others[stem] = "its star is counted by another file. Join them with `rvfit convert`."
    return sorted(stems.values(), key=str.casefold), others
