"""The arguments that commands share, and the means to give a command a group of flags."""

import contextlib
import functools
import inspect
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import rvfit
from rvfit._errors import InputError
from rvfit.cli import tables
from rvfit.data.reading import by_file

_OUTPUT = "Output"

Sources = Annotated[
    list[str],
    typer.Argument(
        metavar="SOURCE", help="Data files (- is standard input), a fetched star, or a saved fit."
    ),
]
Out = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Save the result as JSON.", rich_help_panel=_OUTPUT)
]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw it, as .png, .pdf or .svg.", rich_help_panel=_OUTPUT)
]
Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON object and nothing else.", rich_help_panel=_OUTPUT)
]
Debug = Annotated[
    bool, typer.Option("--debug", help="Show the traceback of an error.", rich_help_panel=_OUTPUT)
]
Trials = Annotated[
    int | None, typer.Option(metavar="N", help="Also count false alarms in N sets of made-up noise.")
]
Permute = Annotated[
    bool, typer.Option("--permute", help="Make that noise by shuffling the residuals (default 1000 sets).")
]
Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Processes to use (default: all, for long work).", rich_help_panel="In parallel"
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Send the work to this Dask scheduler.", rich_help_panel="In parallel"
    ),
]
Site = Annotated[
    str | None,
    typer.Option(metavar="LAT,LON", help="Keep what is up at night there; or a name, such as la-silla."),
]
RightAscension = Annotated[
    str | None, typer.Option(metavar="DEG", help="The star's right ascension, or hh:mm:ss.")
]
Declination = Annotated[str | None, typer.Option(metavar="DEG", help="Its declination.")]
Altitude = Annotated[float, typer.Option(metavar="DEG", help="The lowest useful altitude.")]
Start = Annotated[
    str | None, typer.Option("--from", metavar="T", help="A Julian or ISO date (default: now).")
]


def by_planet(texts: list[str] | None, flag: str, unit: str) -> float | dict[str, float] | None:
    """One number, or NAME=NUMBER for each planet."""
    if not texts:
        return None
    try:
        numbers = {name.strip(): float(value) for name, _, value in (text.rpartition("=") for text in texts)}
    except ValueError:
        numbers = {}
    if len(numbers) < len(texts) or ("" in numbers and len(numbers) > 1):
        raise InputError(f"{flag} takes {unit}: one number, or one for each planet as in b=1.1.")
    return numbers.get("", numbers)


def option(value: str | None, text: str, panel: str | None = None, *name: str) -> Any:
    """A shell completes the value to the words that `text` has in backquotes."""
    words = re.findall(r"`([\w/-]+)`", text)
    return typer.Option(
        *name,
        metavar=value,
        help=text,
        rich_help_panel=panel,
        autocompletion=(lambda: words) if words else None,
    )


def file_option(text: str, value: str = "FILE") -> Any:
    return option(value, text, _OUTPUT)


def _flags(panel: str, table: Sequence[tuple[str, Any, str, str | None, str]]) -> list[inspect.Parameter]:
    return [
        inspect.Parameter(
            keyword,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[kind | None, option(value, text, panel, flag)],
        )
        for keyword, kind, flag, value, text in table
    ]


def _gathered(
    command: Callable[..., None],
    name: str,
    flags: list[inspect.Parameter],
    convert: Callable[[str, Any], Any],
) -> Callable[..., None]:
    """`command` with these flags, of which it gets those that were used as the dictionary `name`."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {flag.name: arguments.pop(flag.name) for flag in flags}
        used = (
            key for key, value in given.items() if value is not None and value is not False and value != []
        )
        command(**{name: {key: convert(key, given[key]) for key in used}}, **arguments)

    source, *own = (p for p in inspect.signature(command).parameters.values() if p.name != name)
    own = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in own]
    parameters = [source, *flags, *own] if name == "model" else [source, *own, *flags]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper


def with_data_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags that read and repair data. It gets `reading`, keywords for `rvfit.load`."""
    flags = _flags("Reading (FILE=VALUE is for one file)", tables.READING) + _flags("Repairs", tables.REPAIR)
    return _gathered(command, "reading", flags, by_file)


def with_model_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give it those, and the model flags. It also gets `model`, keywords for `rvfit.fit`."""
    flags = _flags("Model", tables.MODEL) + _flags("N-body (each implies the first)", tables.NBODY)
    flags += _flags("Star", tables.STAR)
    command = _gathered(command, "model", flags, _unless_negated)
    return with_data_flags(
        with_narrow(command) if "plot" in inspect.signature(command).parameters else command
    )


def with_timing_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags that read mid-times, if it lacks them. It gets `timing`, for `rvfit.load_times`."""
    present = inspect.signature(command).parameters
    flags = _flags(
        "Mid-times", [one for one in (*tables.SCALE, *tables.EVENT, *tables.TABLE) if one[0] not in present]
    )

    def convert(key: str, value: Any) -> Any:
        return by_planet(value, "--event-period", "days") if key == "event_period" else by_file(key, value)

    return _gathered(command, "timing", flags, convert)


def with_companion_flags(command: Callable[..., None]) -> Callable[..., None]:
    """It gets `model`, keywords for `rvfit.oc`."""
    return _gathered(with_narrow(command), "model", _flags("Model", tables.COMPANION), _unless_negated)


def with_curve_flags(command: Callable[..., None]) -> Callable[..., None]:
    """It gets `reading`, from the flags that read a light curve."""
    return _gathered(
        with_narrow(command),
        "reading",
        _flags("Reading", (*tables.CURVE, *tables.TABLE, *tables.SCALE)),
        by_file,
    )


def with_position_flags(command: Callable[..., None]) -> Callable[..., None]:
    """It gets `reading`, from the flags that read positions on the sky."""
    return _gathered(
        with_narrow(command), "reading", _flags("Reading", (*tables.POSITION, *tables.TABLE)), by_file
    )


def _unless_negated(key: str, value: Any) -> Any:
    return key not in tables.NEGATED and value


def with_narrow(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def wrapper(narrow: dict[str, Any], **arguments: Any) -> None:
        with rvfit.narrow_figures() if narrow else contextlib.nullcontext():
            command(**arguments)

    flags = _flags(_OUTPUT, [("narrow", bool, "--narrow", None, "Draw for one column of a journal.")])
    return _gathered(wrapper, "narrow", flags, lambda _, value: value)
