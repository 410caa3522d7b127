"""`survey`: the blind fit of every star."""

import hashlib
import inspect
import json
import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rvfit._errors import InputError, Notice, RVFitError
from rvfit._files import PathLike, write_text
from rvfit._version import __version__
from rvfit.data.names import star_key
from rvfit.data.reading import KEYS
from rvfit.data.rvdata import RVData
from rvfit.inference.config import configured
from rvfit.inference.fit_file import encode_fit, record_text
from rvfit.inference.fitting import fit, rehearse
from rvfit.inference.sources import REPAIRS, finished
from rvfit.parallel.executor import Executor, Lost
from rvfit.surveys.detection.injection import Rules
from rvfit.surveys.folder import MARK, prepare, saved_record
from rvfit.surveys.roster import Entry, Roster, reason_of
from rvfit.surveys.summary import Survey, SurveyStar


class _Task(NamedTuple):
    data: RVData
    repairs: Mapping[str, Any]
    options: Mapping[str, Any]
    mark: Mapping[str, Any]


def survey(
    *sources: Any,
    out: PathLike,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[str], None] | None = None,
    **keywords: Any,
) -> Survey:
    """Fit every star in the sources: folders, files, tables of many stars, or `RVData`.

    The folder `out` gets each star's saved fit, `summary.ecsv` and `index.html`. A star that cannot be read or fitted
    is listed with its reason. One whose data and settings are those of the fit already there is not fitted again.
    Other keywords go to `load` and `fit`, for every star.

    Args:
        workers: How many processes; by default, all the processors once the work proves long enough.
        scheduler: In their place, a Dask scheduler's address, or a `distributed.Client`.
        progress: Called with a sentence at each stage of the work.
    """
    executor, say, folder = Executor(workers, scheduler), progress or (lambda _: None), Path(out)
    reading, repairs, options = _sorted(keywords)
    given = [one for source in sources for one in (source if isinstance(source, list | tuple) else [source])]
    roster = Roster(given, reading, folder)
    prepare(folder)
    settings = _described((__version__, repairs, options))
    rules = Rules.among(options)._asdict()
    stars: list[SurveyStar] = []
    sent: dict[int, Entry] = {}

    def note(star: SurveyStar) -> None:
        stars.append(star)
        say(f"{len(stars)} of {roster.count} stars: {len(stars) / roster.count:.0%}")

    def tasks() -> Iterator[_Task]:
        count = 0
        for entry in roster:
            earlier = saved_record(path := folder / f"{entry.stem}.json")
            if earlier is None:
                note(_failed(entry, f"{path} is in the way, and no survey wrote it. Move it."))
            elif isinstance(entry.data, str):
                note(_failed(entry, entry.data))
            elif earlier.get(MARK) == (mark := rules | {"fingerprint": _fingerprint(entry.data, settings)}):
                note(SurveyStar._of(entry.stem, entry.source, earlier, reused=True))
            else:
                sent[count], count = entry, count + 1
                yield _Task(entry.data, repairs, options, mark)

    for k, result in executor.as_done(_fitted, tasks(), lambda: roster.count - len(stars), say):
        path = folder / f"{(entry := sent.pop(k)).stem}.json"
        if isinstance(result, Lost | RVFitError):
            note(_failed(entry, result.reason if isinstance(result, Lost) else str(result)))
        else:
            write_text(path, result)
            note(SurveyStar._of(entry.stem, entry.source, json.loads(result), reused=False))

    say("Writing the summary")
    stars.sort(key=lambda star: star.stem.casefold())
    found = Survey(folder, tuple(stars), (*roster.notices, *_doubts(folder, stars)))
    found._write()
    return found


def _sorted(keywords: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
    """Those for reading, for repairs and for `fit`. What no star could be fitted with is refused now."""
    known = (*KEYS, *REPAIRS, *list(inspect.signature(fit).parameters)[1:-1])
    for key in keywords.keys() - set(known):
        raise InputError._unknown("keyword", key, known)
    reading, repairs = (
        {key: keywords[key] for key in group if keywords.get(key) is not None} for group in (KEYS, REPAIRS)
    )
    options = configured({key: one for key, one in keywords.items() if key not in (*KEYS, *REPAIRS)})
    options.pop("planet_probability", None)
    rehearse(options)
    return reading, repairs, options


def _described(thing: Any) -> str:
    """The same in every run. A user's own signal or likelihood is known by its class and its settings."""

    def plain(one: Any) -> Any:
        if hasattr(one, "unit") and hasattr(one, "value"):
            return [one.value, str(one.unit)]
        if hasattr(one, "tolist"):
            return one.tolist()
        return [type(one).__qualname__, getattr(one, "__dict__", None) or str(one)]

    return json.dumps(json.loads(json.dumps(thing, default=plain), parse_int=float), sort_keys=True)


def _fingerprint(data: RVData, settings: str) -> str:
    """Of all that a fit depends on, which the place of its file is not."""
    about = (
        data.instruments,
        list(data.columns),
        data.star,
        data.simulated,
        [one.kind for one in data.warnings],
    )
    notes = [one.notes for one in data.provenance]
    digest = hashlib.sha256(_described((settings, about, notes)).encode())
    for column in (data.time, data.rv, data.rv_err, data.instrument_index, *data.columns.values()):
        digest.update(column.tobytes())
    return digest.hexdigest()[:32]


def _fitted(task: _Task) -> str | RVFitError:
    try:
        result = fit(finished(task.data, task.repairs), **task.options)
        return record_text(encode_fit(result) | {MARK: task.mark})
    except Exception as error:
        return RVFitError(reason_of(error))


def _failed(entry: Entry, reason: str) -> SurveyStar:
    data = None if isinstance(entry.data, str) else entry.data
    return SurveyStar(
        name=(data.star.name if data else None) or entry.stem,
        stem=entry.stem,
        source=entry.source,
        simulated=bool(data and data.simulated),
        failure=reason,
    )


def _doubts(folder: Path, stars: list[SurveyStar]) -> Iterator[Notice]:
    if count := sum(star.simulated for star in stars):
        yield Notice("simulated", f"SIMULATED DATA, not observations, for {count} of the {len(stars)} stars.")
    if count := sum(star.failure is not None for star in stars):
        yield Notice(
            "stars_failed", f"{count} of the {len(stars)} stars have no fit. The summary gives each reason."
        )
    counts = Counter(keys := [star_key(star.name) or star.name for star in stars])
    if twice := [star.stem for star, key in zip(stars, keys, strict=True) if counts[key] > 1]:
        listed = ", ".join(twice[:6]) + ", ..." * (len(twice) > 6)
        yield Notice(
            "repeated_stars",
            f"These share their star with another, and were fitted apart: {listed}. Join them with `rvfit convert`.",
        )
    current = {f"{star.stem}.json" for star in stars if star.failure is None}
    if stale := sorted(name for name in os.listdir(folder) if name.endswith(".json") and name not in current):  # noqa: PTH208
        listed = ", ".join(stale[:5]) + ", ..." * (len(stale) > 5)
        yield Notice(
            "stale_fits", f"These files are from earlier runs, and are not in the summary: {listed}."
        )
