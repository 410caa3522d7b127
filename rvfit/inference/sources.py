"""`load`: data files, a saved fit or a chain, told apart by content."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rvfit._errors import InputError, announce
from rvfit._files import PathLike
from rvfit._limits import MAX_INSTRUMENTS
from rvfit.data.archives.cache import Fetched
from rvfit.data.dialects.containers import is_table
from rvfit.data.document import Document
from rvfit.data.readers import open_source, read_sources, read_table, with_faults
from rvfit.data.reading import KEYS, Readings, flag
from rvfit.data.repairs import binned, excluded, split
from rvfit.data.rvdata import RVData
from rvfit.data.systemic_fit import FIRST, SECOND, read_first, read_second

if TYPE_CHECKING:
    from rvfit.inference.result import Fit
    from rvfit.inference.sampling.samples import Samples
    from rvfit.models.model import Model
    from rvfit.models.part import Part

HDF5 = b"\x89HDF\r\n\x1a\n"
MERCURY = re.compile(r"\s*\)O\+_|(?:\s*+\).*+)*+\s*(style|algorithm)\b.*=", re.IGNORECASE)
ELEMENTS = re.compile(r"(?s:.*?)^[ \t]*(\[\[ *planets? *\]\]|planets? *= *\[)", re.MULTILINE)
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
    source = read_source(sources, custom, **options)
    announce(data_of(source).warnings)
    return source


def data_of(source: "RVData | Model | Fit | Samples") -> RVData:
    return source if isinstance(source, RVData) else getattr(source, "model", source).data  # type: ignore[union-attr]


def read_source(
    given: Any, custom: "Sequence[Part]" = (), **options: Any
) -> "RVData | Model | Fit | Samples":
    """`load`, which leaves the warnings to its caller."""
    options = {key: value for key, value in options.items() if value is not None}
    names = _flattened(given)
    if not 0 < len(names) <= MAX_INSTRUMENTS:
        raise InputError(f"{len(names)} files were given. Give from 1 to {MAX_INSTRUMENTS}.")
    sources = [name if _is_open(name) else open_source(name) for name in names]
    readings = Readings(**{key: options.get(key) for key in KEYS})
    for document in (one for one in sources if isinstance(one, Document)):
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
    data = read_sources(sources, readings)
    readings.check_used()
    return with_faults(_repaired(data, options))


def _repaired(data: RVData, options: Mapping[str, Any]) -> RVData:
    def clipped(data: RVData, sigmas: Any) -> RVData:
        from rvfit.inference.check import clipped  # the kernels load only when there is a model

        return clipped(data, sigmas)

    for key, repair in (("exclude", excluded), ("split_at", split), ("clip", clipped), ("bin", binned)):
        data = repair(data, options[key]) if key in options else data
    return data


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


def _is_open(source: Any) -> bool:
    return is_table(source) or isinstance(source, Document | Fetched)


def _flattened(given: Any) -> list[Any]:
    if _is_open(given):
        return [given]
    is_nested = isinstance(given, list | tuple)
    return [one for item in given for one in _flattened(item)] if is_nested else file_names(given)


def file_names(paths: Any) -> list[PathLike]:
    if isinstance(paths, str | os.PathLike):
        return [paths]
    if not isinstance(paths, Iterable) or isinstance(paths, bytes):
        raise InputError(f"{paths!r} is not a file name. For arrays, use rvfit.RVData(time, rv, rv_err).")
    return [name for item in paths for name in file_names(item)]


def _read_fit(document: Document, custom: "Sequence[Part]") -> "Fit":
    from rvfit.inference.result import decode_fit  # the kernels load only when there is a model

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
