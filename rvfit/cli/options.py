"""The arguments and flags that commands share."""

import contextlib
import functools
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import rvfit
from rvfit._errors import InputError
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

# The keyword of `rvfit.fit`, then the flag's type, its name, the name of its value, and its help.
_MODEL_FLAGS: tuple[tuple[str, Any, str, str | None, str], ...] = (
    ("planets", int, "--planets", "N", "Fit exactly N planets. By default a search decides."),
    ("periods", list[float], "--period", "DAYS", "Fit a planet near this period. Repeat it for several."),
    ("search", bool, "--search", None, "Look for more planets than those given."),
    ("max_planets", int, "--max-planets", "N", "Stop searching at N planets (default 10)."),
    (
        "max_fap",
        float,
        "--max-fap",
        "P",
        "Accept planets up to this false-alarm probability (default 0.001).",
    ),
    ("circular", bool, "--circular", None, "Fix every eccentricity at zero."),
    (
        "trend",
        int,
        "--trend",
        "0|1|2",
        "Fit a linear (1) or quadratic (2) trend, or none (0). A search decides.",
    ),
    ("jitter", bool, "--no-jitter", None, "Use the quoted errors alone: classical chi-square."),
    (
        "noise",
        str,
        "--noise",
        "NAME",
        "jitter (the default), chi-square, student-t, nightly, moving-average, matern32, "
        "oscillator, rotation or quasi-periodic.",
    ),
    (
        "separate_amplitudes",
        bool,
        "--separate-amplitudes",
        None,
        "One for each instrument, in a Gaussian process.",
    ),
    ("decorrelate", list[str], "--decorrelate", "COLUMN", "Fit a velocity in proportion to this index."),
    ("epoch", float, "--epoch", "JD", "The time of M0 (default: the first observation)."),
    ("min_period", float, "--min-period", "DAYS", "The shortest period (default 0.5)."),
    ("max_period", float, "--max-period", "DAYS", "The longest (default: three times the span of the data)."),
    ("config", Path, "--config", "FILE.toml", "Fixed values, bounds and priors. Flags take precedence."),
    ("seed", int, "--seed", "N", "For whatever is drawn at random (default 0)."),
)
_NBODY_FLAGS: tuple[tuple[str, Any, str, str | None, str], ...] = (
    ("nbody", bool, "--nbody", None, "Let the planets pull on one another, for their true masses."),
    (
        "inclination",
        float,
        "--inclination",
        "DEG",
        "Fix the inclination; 90 is edge-on. By default it is fitted.",
    ),
    ("coplanar", bool, "--non-coplanar", None, "Give each planet an inclination and a node of its own."),
    ("relativity", bool, "--relativity", None, "Add the relativistic advance of periastron."),
)
_NEGATED = ("jitter", "coplanar")
_STAR_FLAGS = tuple(
    entry
    for keyword, unit, text in (
        ("mstar", "M_SUN", "The stellar mass, for m sin i, a and N-body fits."),
        ("rstar", "R_SUN", "Its radius, for transits and insolation."),
        ("teff", "KELVIN", "Its temperature, for insolation and the habitable zone."),
        ("luminosity", "L_SUN", "Its luminosity, in place of the radius and temperature."),
    )
    for entry in (
        (keyword, float, f"--{keyword}", unit, text),
        (f"{keyword}_error", float, f"--{keyword}-error", unit, "The error of that."),
    )
)

_READING_FLAGS = tuple(
    (keyword, list[str], f"--{keyword.replace('_', '-')}", value, text)
    for keyword, value, text in (
        ("columns", "T,RV,ERR[,INST]", "The names or numbers of the columns. One left empty is guessed."),
        ("rv_unit", "UNIT", "m/s, km/s, cm/s or mm/s, for velocities and errors."),
        ("error_unit", "UNIT", "The unit of the errors, if it differs."),
        ("time_offset", "DAYS", "Add this to the times as written; or mjd, rjd, btjd, bkjd or years."),
        ("star", "NAME", "Which star, of a table of several."),
        ("table", "N", "Which table, of a file of several."),
        ("format", "NAME", "The dialect, such as table, ipac, cds or hires."),
    )
)
_REPAIR_FLAGS: tuple[tuple[str, Any, str, str | None, str], ...] = (
    (
        "exclude",
        list[str],
        "--exclude",
        "WHAT",
        "Leave out a TIME, FROM..TO, an instrument, a file, repeats or flagged.",
    ),
    ("split_at", list[str], "--split-at", "[NAME=]TIME", "Give an instrument another offset from then on."),
    ("clip", float, "--clip", "SIGMAS", "Leave out rows this far from a robust fit."),
    ("bin", float, "--bin", "DAYS", "Average each instrument's rows over this long."),
)

_SCALE_FLAGS: tuple[tuple[str, Any, str, str | None, str], ...] = (
    (
        "time_scale",
        str,
        "--time-scale",
        "NAME",
        "utc, hjd-utc, bjd-utc or bjd-tdb, in place of what the file says.",
    ),
    ("ra", str, "--ra", "DEG", "The star's right ascension, or hh:mm:ss. With it, times become BJD_TDB."),
    ("dec", str, "--dec", "DEG", "Its declination."),
)
_EVENT_FLAGS: tuple[tuple[str, Any, str, str | None, str], ...] = (
    (
        "event_period",
        list[str],
        "--event-period",
        "[NAME=]DAYS",
        "The period that numbers events which have no epoch.",
    ),
    (
        "exclude_event",
        list[str],
        "--exclude-event",
        "WHAT",
        "Leave out the event at this time, or this planet.",
    ),
    ("columns", list[str], "--columns", "T,ERR[,EPOCH,PLANET,TYPE]", "The names or numbers of the columns."),
    ("error_unit", list[str], "--error-unit", "UNIT", "d, h, min or s."),
)
_CURVE_FLAGS: tuple[tuple[str, Any, str, str | None, str], ...] = (
    ("columns", list[str], "--columns", "T,FLUX[,ERR]", "The names or numbers of the columns."),
    ("magnitudes", bool, "--magnitudes", None, "The values are magnitudes."),
    ("flux", bool, "--flux", None, "They are fluxes."),
)
_POSITION_FLAGS: tuple[tuple[str, Any, str, str | None, str], ...] = (
    (
        "body",
        list[str],
        "--body",
        "NAME",
        "Which one, if the file has several. Repeat it for one with two names.",
    ),
    ("observatories", Path, "--observatories", "FILE", "More observatory codes, listed as the MPC does."),
    ("columns", list[str], "--columns", "T,RA,DEC[,ERR,SITE]", "The names or numbers of a table's columns."),
)
_TABLE_FLAGS = tuple(one for one in _READING_FLAGS if one[0] in ("time_offset", "table", "format"))
_COMPANION_FLAGS: tuple[tuple[str, Any, str, str | None, str], ...] = (
    ("mstar", float, "--mstar", "M_SUN", "The mass of all that eclipses: both stars of a binary together."),
    ("mstar_error", float, "--mstar-error", "M_SUN", "The error of that."),
    (
        "trend",
        int,
        "--trend",
        "1|2",
        "A linear or a quadratic ephemeris beside the companions. The data decide.",
    ),
    ("planets", int, "--planets", "N", "Fit exactly N companions. By default a search decides."),
    ("periods", list[float], "--period", "DAYS", "Fit a companion near this period. Repeat it for several."),
    ("max_planets", int, "--max-planets", "N", "Stop searching at N companions (default 3)."),
    ("noise", str, "--noise", "NAME", "jitter (the default), chi-square or student-t."),
    ("min_period", float, "--min-period", "DAYS", "The shortest period (default: four orbits)."),
    *(one for one in _MODEL_FLAGS if one[0] in ("max_fap", "circular", "jitter", "max_period", "seed")),
)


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


def file_option(text: str, value: str = "FILE") -> Any:
    return typer.Option(metavar=value, help=text, rich_help_panel=_OUTPUT)


def _flags(panel: str, table: Sequence[tuple[str, Any, str, str | None, str]]) -> list[inspect.Parameter]:
    return [
        inspect.Parameter(
            keyword,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                kind | None, typer.Option(flag, metavar=value, help=text, rich_help_panel=panel)
            ],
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
    flags = _flags("Reading (FILE=VALUE is for one file)", _READING_FLAGS) + _flags("Repairs", _REPAIR_FLAGS)
    return _gathered(command, "reading", flags, by_file)


def with_model_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give it those, and the model flags. It also gets `model`, keywords for `rvfit.fit`."""
    flags = _flags("Model", _MODEL_FLAGS) + _flags("N-body (each implies the first)", _NBODY_FLAGS)
    flags += _flags("Star", _STAR_FLAGS)
    command = _gathered(command, "model", flags, _unless_negated)
    return with_data_flags(
        with_narrow(command) if "plot" in inspect.signature(command).parameters else command
    )


def with_timing_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags that read mid-times, if it lacks them. It gets `timing`, for `rvfit.load_times`."""
    present = inspect.signature(command).parameters
    flags = _flags(
        "Mid-times", [one for one in (*_SCALE_FLAGS, *_EVENT_FLAGS, *_TABLE_FLAGS) if one[0] not in present]
    )

    def convert(key: str, value: Any) -> Any:
        return by_planet(value, "--event-period", "days") if key == "event_period" else by_file(key, value)

    return _gathered(command, "timing", flags, convert)


def with_companion_flags(command: Callable[..., None]) -> Callable[..., None]:
    """It gets `model`, keywords for `rvfit.oc`."""
    return _gathered(with_narrow(command), "model", _flags("Model", _COMPANION_FLAGS), _unless_negated)


def with_curve_flags(command: Callable[..., None]) -> Callable[..., None]:
    """It gets `reading`, from the flags that read a light curve."""
    return _gathered(
        with_narrow(command),
        "reading",
        _flags("Reading", (*_CURVE_FLAGS, *_TABLE_FLAGS, *_SCALE_FLAGS)),
        by_file,
    )


def with_position_flags(command: Callable[..., None]) -> Callable[..., None]:
    """It gets `reading`, from the flags that read positions on the sky."""
    return _gathered(
        with_narrow(command), "reading", _flags("Reading", (*_POSITION_FLAGS, *_TABLE_FLAGS)), by_file
    )


def _unless_negated(key: str, value: Any) -> Any:
    return key not in _NEGATED and value


def with_narrow(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def wrapper(narrow: dict[str, Any], **arguments: Any) -> None:
        with rvfit.narrow_figures() if narrow else contextlib.nullcontext():
            command(**arguments)

    flags = _flags(_OUTPUT, [("narrow", bool, "--narrow", None, "Draw for one column of a journal.")])
    return _gathered(wrapper, "narrow", flags, lambda _, value: value)
