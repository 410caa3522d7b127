"""From what the user opens to a `State`. The page can name a star or send bytes, but never name a path."""

import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from rvfit._errors import InputError
from rvfit._limits import MAX_CONSOLE_ROWS, MAX_INSTRUMENTS, MAX_UPLOAD_BYTES
from rvfit.console.state import State
from rvfit.data.archives.cache import fetched_stars
from rvfit.data.bundled import bundled_files
from rvfit.data.dialects import is_binary
from rvfit.data.document import Document
from rvfit.data.readers import file_names
from rvfit.data.reading import KEYS, by_file, flag
from rvfit.data.rvdata import RVData
from rvfit.data.systemic import is_system
from rvfit.data.systemic_fit import FIRST
from rvfit.inference.base import Result
from rvfit.inference.by_hand import evaluate
from rvfit.inference.sampling.opening import fit_or_chain
from rvfit.inference.sources import HDF5, read_source, velocities_of
from rvfit.models.model import Model

_FLAGS = {flag(key): key for key in (*KEYS, "exclude", "split_at", "clip", "bin")}
DATA_KEYWORDS = (*_FLAGS.values(), "custom")


@dataclass(frozen=True)
class Opening:
    """`sources` are what `read_source` takes, and `names` what `rvfit.load` would, if it can find them."""

    sources: Any
    names: list[str] | None = None

    def state(self, options: Mapping[str, Any], model: dict[str, Any] | None = None) -> State:
        is_open = isinstance(self.sources, RVData | Model | Result)
        found = self.sources if is_open else read_source(self.sources, **options)
        if len(data := velocities_of(found)) > MAX_CONSOLE_ROWS:
            raise data._error(f"more rows than the console's limit of {MAX_CONSOLE_ROWS}. Give --bin 0.5.")
        state = State.of(_start(found, model or {}))
        if not self.names or "custom" in options:
            return state
        arguments = [*map(repr, self.names), *(f"{key}={value!r}" for key, value in options.items())]
        part = "" if isinstance(found, RVData) else ".data" if hasattr(found, "data") else ".fit.data"
        return replace(state, source=f"rvfit.load({', '.join(arguments)}){part}")


def _start(found: Any, model: dict[str, Any]) -> Any:
    """Data open with no planet, unless the flags ask for some. Systemic's fit opens at its own values."""
    if isinstance(found, Model) and not model:
        starts = {name: found.parameters[name].start for name in found.free}
        if None not in starts.values():
            return evaluate(found, starts)  # type: ignore[arg-type]
    if isinstance(found, RVData):
        model = {"search": bool(model.keys() & {"max_planets", "max_fap"}), **model}
    return fit_or_chain(found, model, None)


def given(source: Any) -> Opening:
    """By whoever started the console."""
    try:
        names = [os.fspath(name) for name in file_names(source)] if not hasattr(source, "columns") else ["-"]
    except InputError:
        names = ["-"]
    whole = [os.path.abspath(name) if os.path.exists(name) else name for name in names]  # noqa: PTH100, PTH110
    return Opening(source, None if "-" in names else whole)


def stars() -> dict[str, Opening]:
    """By the label of each in the page's list."""
    fetched = list(fetched_stars())
    found = {f"{one.star.name} ({one.archive})": Opening([one], [str(one.star.name)]) for one in fetched}
    for name, path in bundled_files().items():
        document = Document.open(path, f"{name} (bundled example)")
        is_hidden = any(one.answers_to(name) for one in fetched) or os.path.lexists(name)
        found[f"{path.stem} (simulated)"] = Opening([document], None if is_hidden else [name])
    return found


def uploaded(files: Mapping[str, bytes]) -> Opening:
    """A file that lists others stands for them all."""
    if not 0 < len(files) <= MAX_INSTRUMENTS or sum(map(len, files.values())) > MAX_UPLOAD_BYTES:
        raise InputError(f"choose up to {MAX_INSTRUMENTS} files, of {MAX_UPLOAD_BYTES // 10**6} MB in all.")
    documents = [Document.uploaded(name, files) for name in files]
    texts = [one for one in documents if not (is_binary(one) or one.content.startswith(HDF5))]
    return Opening(
        [one for one in texts if one.looks_like(FIRST)]
        or [one for one in texts if is_system(one)]
        or [one for one in documents if one.path.stem.lower() != "readme"]
        or documents
    )


def parse_flags(text: str) -> dict[str, Any]:
    """The flags that read and repair data, as they are typed at the command line."""
    try:
        words = shlex.split(text)
    except ValueError as error:
        raise InputError(f"the flags cannot be read ({error}). Close each quotation.") from None
    words = [part for word in words for part in (word.split("=", 1) if word.startswith("--") else [word])]
    found: dict[str, list[str]] = {}
    for k in range(0, len(words), 2):
        if words[k] not in _FLAGS:
            raise InputError._unknown("flag", words[k], _FLAGS)
        if k + 1 == len(words):
            raise InputError(f"{words[k]} needs a value after it.")
        found.setdefault(_FLAGS[words[k]], []).append(words[k + 1])
    options = {key: by_file(key, values) for key, values in found.items()}
    try:
        return options | {key: float(found[key][-1]) for key in found.keys() & {"clip", "bin"}}
    except ValueError:
        raise InputError("--clip and --bin each take a number.") from None
