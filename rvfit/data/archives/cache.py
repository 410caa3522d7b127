"""Fetched stars: where they are kept, and how one is found again by its name."""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from rvfit._errors import InputError, Notice
from rvfit._files import write_text
from rvfit.data.document import Document
from rvfit.data.names import star_key
from rvfit.data.rvdata import RVData
from rvfit.data.star import Star

_VERSION = 1


def cache_folder() -> Path:
    if chosen := os.environ.get("RVFIT_CACHE"):
        return Path(chosen).expanduser()
    import platformdirs

    return Path(platformdirs.user_cache_dir("rvfit"))


def safe_name(text: str) -> str:
    """A name for one file, whatever the text. Two texts never share one."""
    if re.fullmatch(r"[A-Za-z0-9][\w.+()-]{0,80}(?<!\.)", text, re.ASCII):
        return text
    digest = hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()
    return f"x{re.sub(r'[^A-Za-z0-9]', '', text)[:40]}-{digest[:12]}"


def made_folder(name: str) -> Path:
    folder = cache_folder() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError._at(
            folder, None, f"the cache cannot be made ({error.strerror}). Set RVFIT_CACHE."
        ) from error
    return folder


@dataclass(frozen=True)
class Fetched:
    """One star from one `archive`. `files` are in that archive's folder of the cache, and `credit` names it."""

    archive: str
    credit: str
    star: Star
    files: list[str]
    aliases: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    def documents(self) -> Iterator[Document]:
        for name in self.files:
            if not (path := cache_folder() / safe_name(self.archive) / safe_name(name)).is_file():
                raise InputError._at(
                    path, None, "it is gone from the cache. Run `rvfit fetch` again, with --refresh."
                )
            yield Document.open(path)

    def described(self, data: RVData) -> RVData:
        """The data of its files, with its star and its credit."""
        origins = [replace(one, notes={**one.notes, "archive": self.credit}) for one in data.provenance]
        kept = [notice for notice in data.warnings if notice.kind != "star_names"]
        return data.replace(star=self.star, provenance=origins, warnings=[*kept, *self.notices])

    def answers_to(self, name: str) -> bool:
        """A bare name, which may end in `.vels` or `.sys`."""
        key = star_key(re.sub(r"\.(vels|sys)$", "", name))
        is_bare = bool(key) and "/" not in name and os.sep not in name
        return is_bare and key in map(star_key, [self.star.name or "", *self.aliases])

    def remember(self) -> None:
        name = safe_name(f"{star_key(self.star.name or '')}-{self.archive}")
        write_text(
            made_folder("stars") / f"{name}.json", json.dumps({"version": _VERSION, **asdict(self)}, indent=1)
        )


def fetched_stars() -> Iterator[Fetched]:
    """The latest first."""
    for path in sorted((cache_folder() / "stars").glob("*.json"), key=lambda one: -one.stat().st_mtime_ns):
        try:
            record = json.loads(path.read_bytes())
            if record.pop("version") <= _VERSION:
                star, notices = Star(**record["star"]), [Notice(**one) for one in record["notices"]]
                yield Fetched(
                    **record
                    | {"star": star, "notices": notices, "aliases": list(map(str, record["aliases"]))}
                )
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            continue  # a damaged entry is as none, and the next fetch replaces it


def find_fetched(name: str) -> Fetched | None:
    return next((one for one in fetched_stars() if one.answers_to(name)), None)
