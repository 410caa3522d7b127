"""`load`: data files, a saved fit or a chain, told apart by content."""

import json
import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rvfit._errors import InputError, announce
from rvfit.data.document import Document
from rvfit.data.readers import open_sources, read_sources, read_table, with_faults
from rvfit.data.reading import KEYS, Readings, flag
from rvfit.data.repairs import binned, excluded, split
from rvfit.data.rvdata import RVData
from rvfit.data.systemic_fit import FIRST, SECOND, read_first, read_second
from rvfit.data.timed.readers import holds_times, is_saved_times, read_together, refuse_light_curves
from rvfit.data.timed.timings import TimingData

if TYPE_CHECKING:
    from rvfit.inference.result import Fit
    from rvfit.inference.sampling.samples import Samples
    from rvfit.models.model import Model
    from rvfit.models.part import Part

HDF5 = b"\x89HDF\r\n\x1a\n"
MERCURY = re.compile(r"\s*\)O\+_|(?:\s*+\).*+)*+\s*(style|algorithm)\b.*=", re.IGNORECASE)
ELEMENTS = re.compile(r"(?s:.*?)^[ \t]*(\[\[ *planets? *\]\]|planets? *= *\[)", re.MULTILINE)
REPAIRS = ("exclude", "split_at", "clip", "bin")
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{"\]])')


def load(
    *sources: Any,
    format: str | Mapping[str, str] | None = None,
    table: int | Mapping[str, int] | None = None,
    star: str | Mapping[str, str] | None = None,
    columns: Any = None,
    rv_unit: str | Mapping[str, str] | None = None,
    error_unit: str | Mapping[str, str] | None = None,
    time_offset: float | str | Mapping[str, float | str] | None = None,
    exclude: Any = None,
    split_at: Any = None,
    clip: float | None = None,
    bin: float | None = None,
    custom: "Sequence[Part]" = (),
) -> Any:
    """Read velocities as `RVData`, a saved fit as a `Fit`, a chain as `Samples`, or Systemic's fit as a `Model`.

    Files of mid-times are `TimingData`, or with velocities a `Model` of both; `load_times` has more keywords for them.

    A source is a file's name, "-" for standard input, an astropy Table or a pandas DataFrame. Several are several
    instruments. A bare name that is no file may be a fetched star, or else one of the bundled simulations.
    Whatever is guessed or doubtful is raised as an `RVFitWarning`.

    The first seven keywords override what would be guessed. Each takes one value, or values by the name of the
    file. The next four change the data, in their order here.

    Args:
        format: The dialect, such as "ipac", "hires" or "table".
        table: Which table of several in a file, from 1.
        star: Which star of several in a table.
        columns: The names, or the numbers from 1, of the time, velocity, error and instrument. None is a guess.
        rv_unit, error_unit: "km/s", "m/s", "cm/s" or "mm/s". The first is for the errors too, without the second.
        time_offset: The days to add to the times as written; or "mjd", "rjd", "btjd", "bkjd" or "years".
        exclude: A time, a (first, last) pair, an instrument, a file, "repeats" or "flagged"; a list of them; or
            such by file.
        split_at: A time from which an instrument has another offset; a list of them; or such by instrument.
        clip: Leave out rows that are this many standard deviations from a robust fit.
        bin: Average each instrument's rows over this many days.
        custom: An instance of each class of your own that a saved fit or chain used. These files hold no code,
            so without them one still opens with all its numbers, but cannot compute or draw.
    """
    options = {key: value for key, value in locals().items() if key not in ("sources", "custom")}
    return announced(read_source(sources, custom, **options))


def announced(source: Any, settled: Container[str] = ()) -> Any:
    """`source`, with its doubts raised as warnings, but for those of the `settled` kinds."""
    times = source if isinstance(source, TimingData) else getattr(source, "times", None)
    notices = dict.fromkeys([*data_of(source).warnings, *(() if times is None else times.warnings)])
    announce(one for one in notices if one.kind not in settled)
    return source


def refuse_times(source: Any) -> None:
    """For a job that only velocities can do."""
    if isinstance(source, TimingData) or getattr(getattr(source, "model", source), "times", None) is not None:
        raise InputError(
            "this works on velocities alone, and the source has mid-times. Give the velocities by themselves. "
            "Mid-times go to ttv, oc, moon, fit, sample, transits and evolve."
        )


def velocities_of(source: "RVData | TimingData | Model | Fit | Samples") -> RVData:
    refuse_times(source)
    return data_of(source)


def data_of(source: "RVData | TimingData | Model | Fit | Samples") -> RVData:
    if isinstance(source, TimingData):
        return source._alone
    return source if isinstance(source, RVData) else getattr(source, "model", source).data  # type: ignore[union-attr]


def read_source(
    given: Any, custom: "Sequence[Part]" = (), *, timed: bool = False, **options: Any
) -> "RVData | TimingData | Model | Fit | Samples":
    """`load`, which leaves the warnings to its caller. If `timed`, the first source is taken to hold mid-times."""
    options = {key: value for key, value in options.items() if value is not None}
    sources, readings = open_sources(given), Readings.among(options)
    for document in (one for one in sources if isinstance(one, Document) and not is_saved_times(one)):
        if document.looks_like(MERCURY) or document.looks_like(ELEMENTS):
            raise document.error(
                None, "this holds orbits, not velocities. Use `rvfit evolve`, or rvfit.load_system."
            )
        if document.content.startswith(HDF5) or any(map(document.looks_like, (_JSON, FIRST, SECOND))):
            if len(sources) > 1:
                raise document.error(
                    None, "a saved fit or chain cannot be joined with other files. Give it alone."
                )
            return _read_saved(document, custom, options, readings)
    refuse_light_curves(sources, readings)
    if timed or any(map(holds_times, sources)):
        return _read_timed(sources, readings, options)
    data = read_sources(sources, readings)
    readings.check_used()
    return finished(data, options)


def refuse_others(document: Document, readings: Readings) -> None:
    """Where only a file of velocities will do."""
    if document.content.startswith(HDF5) or any(
        map(document.looks_like, (_JSON, FIRST, SECOND, MERCURY, ELEMENTS))
    ):
        raise document.error(None, "this holds a saved result or orbits. Give the velocities themselves.")
    refuse_light_curves([document], readings)
    if holds_times(document):
        raise document.error(None, "this holds mid-times. Give it to `rvfit ttv` or `rvfit oc`.")


def _read_timed(
    sources: Sequence[Any], readings: Readings, options: Mapping[str, Any]
) -> "TimingData | Model":
    times, data = read_together(sources, readings, options)
    readings.check_used()
    if data is None:
        for key in options.keys() & {*REPAIRS, "rv_unit"}:
            raise InputError(
                f"{flag(key)} is for velocities, and there are none. For mid-times, see --exclude-event."
            )
        return times
    from rvfit.models.model import Model

    star = max(data.star, times.star, key=lambda one: (one.mass is not None, one.name is not None))
    return Model(finished(data.replace(star=star), options), times=times)


def finished(data: RVData, options: Mapping[str, Any]) -> RVData:
    """With the repairs that were asked for, and then checked for faults."""

    def clipped(data: RVData, sigmas: Any) -> RVData:
        from rvfit.inference.check import clipped  # the kernels load only when there is a model

        return clipped(data, sigmas)

    for key, repair in zip(REPAIRS, (excluded, split, clipped, binned), strict=True):
        data = repair(data, options[key]) if key in options else data
    return with_faults(data)


def _read_saved(
    document: Document, custom: "Sequence[Part]", options: Mapping[str, Any], readings: Readings
) -> "Model | Fit | Samples":
    is_first, is_second = document.looks_like(FIRST), document.looks_like(SECOND)
    if unusable := options.keys() - (KEYS if is_first else ("table",) if is_second else ()):
        raise document.error(
            None,
            f"a saved fit keeps its data as they were, so {flag(min(unusable))} cannot apply. "
            "Give the data files, or take the data out with `rvfit convert`.",
        )
    if document.content.startswith(HDF5):
        from rvfit.inference.sampling.chain_file import read_chain

        return read_chain(document, custom)
    if not (is_first or is_second):
        return _read_fit(document, custom)
    from rvfit.models.systemic import imported

    if is_second:
        saved = read_second(document, readings.of(document.name).table)
    else:
        saved = read_first(document, lambda member: read_table(member, readings))
    readings.check_used()
    try:
        return imported(replace(saved, data=with_faults(saved.data)))
    except InputError as error:
        raise document.error(None, str(error)) from error


def _read_fit(document: Document, custom: "Sequence[Part]") -> "Fit":
    from rvfit.inference.fit_file import decode_fit  # the kernels load only when there is a model

    advice = "Restore it from a copy, or fit the data again."
    text = document.text
    try:
        return decode_fit(json.loads(text), custom)
    except json.JSONDecodeError as error:
        raise document.error(
            error.lineno, f"this saved fit is not whole JSON ({error.msg}). {advice}"
        ) from error
    except InputError as error:
        raise document.error(None, str(error)) from error
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise document.error(
            None, f"this saved fit is damaged ({type(error).__name__}: {error}). {advice}"
        ) from error
