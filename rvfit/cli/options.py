"""The arguments and flags that commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

_OUTPUT = "Output"

Sources = Annotated[
    list[str],
    typer.Argument(metavar="SOURCE", help="Data files (one per instrument), a .sys file, or a saved fit."),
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
    ("noise", str, "--noise", "NAME", "jitter (the default), chi-square or student-t."),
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


def file_option(text: str, value: str = "FILE") -> Any:
    return typer.Option(metavar=value, help=text, rich_help_panel=_OUTPUT)


def with_model_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the model flags. It gets those that were used as `model`, keywords for `rvfit.fit`."""
    flags = [
        inspect.Parameter(
            keyword,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                kind | None, typer.Option(flag, metavar=value, help=text, rich_help_panel=panel)
            ],
        )
        for panel, table in (
            ("Model", _MODEL_FLAGS),
            ("N-body (each implies the first)", _NBODY_FLAGS),
            ("Star", _STAR_FLAGS),
        )
        for keyword, kind, flag, value, text in table
    ]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {flag.name: arguments.pop(flag.name) for flag in flags}
        model = {
            key: value
            for key, value in given.items()
            if value is not None and value is not False and value != []
        }
        command(model=model | {key: False for key in _NEGATED if key in model}, **arguments)

    source, *own = (p for p in inspect.signature(command).parameters.values() if p.name != "model")
    parameters = [source, *flags, *(p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in own)]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper
