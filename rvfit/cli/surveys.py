"""The commands of a survey."""

from pathlib import Path
from typing import Annotated, Any

import typer

import rvfit
from rvfit._errors import ComputationError, InputError
from rvfit.cli.options import (
    Altitude,
    Debug,
    Declination,
    Json,
    Out,
    Plot,
    RightAscension,
    Scheduler,
    Site,
    Sources,
    Start,
    Workers,
    file_option,
    option,
    with_model_flags,
)
from rvfit.cli.session import Output, progress
from rvfit.data.reading import flag
from rvfit.surveys.folder import INDEX, SUMMARY, saved_record


@with_model_flags
def survey(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="PATH", help="Folders, files of one star each, or tables of many stars."),
    ],
    reading: dict[str, Any],
    model: dict[str, Any],
    out: Annotated[Path, file_option("The folder for each star's fit, summary.ecsv and index.html.", "DIR")],
    workers: Workers = None,
    scheduler: Scheduler = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Find and fit the planets of every star. A rerun does only what is missing or changed."""
    output = Output(None, plot, as_json)
    if plot is None or plot.parent.resolve() != out.resolve() or out.is_dir():
        output.check()
    with progress() as report:
        result = rvfit.survey(
            sources, out=out, workers=workers, scheduler=scheduler, progress=report, **reading, **model
        )
    output.begin(result, [])
    output.deliver(result)
    if all(star.failure for star in result.stars):
        raise ComputationError("no star could be fitted.")


def _numbers(text: str | None, name: str) -> list[float] | None:
    try:
        return None if text is None else [float(one) for one in text.split(",")]
    except ValueError:
        raise InputError(
            f"{name} is {text!r}, but must be numbers with commas between, such as 1,10,100."
        ) from None


@with_model_flags
def limits(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="SOURCE", help="Data files or a saved fit; or the folder of a survey."),
    ],
    reading: dict[str, Any],
    model: dict[str, Any],
    injections: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Default 1000, and 0 is the analytic estimate alone. In a survey, 200 a star."
        ),
    ] = None,
    eccentric: Annotated[
        bool, typer.Option("--eccentric", help="Inject eccentric orbits, not round ones.")
    ] = False,
    period_edges: Annotated[
        str | None, typer.Option(metavar="D,D,...", help="Of a survey's boxes, in days.")
    ] = None,
    mass_edges: Annotated[
        str | None, typer.Option(metavar="M,M,...", help="The same, in Jupiter masses.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """What could have been missed: detection limits by injection. For a survey's folder, occurrence rates."""
    output = Output(out, plot, as_json)
    own: dict[str, Any] = {"eccentric": eccentric, "workers": workers, "scheduler": scheduler}
    own |= {} if injections is None else {"injections": injections}
    edges: dict[str, Any] = {
        "period_edges": _numbers(period_edges, "--period-edges"),
        "mass_edges": _numbers(mass_edges, "--mass-edges"),
    }
    if len(sources) == 1 and Path(sources[0]).is_dir():
        for key in sorted((reading | model).keys() - {"seed"}):
            raise InputError(
                f"a survey's stars are fitted already, so {flag(key)} cannot apply. Give it to `rvfit survey`."
            )
        output.check()
        if out and out.is_file() and (saved_record(out) or out.name in (SUMMARY, INDEX)):
            raise InputError._at(out, None, "this is one of a survey's own files. Write to another name.")
        with progress() as report:
            rates = rvfit.occurrence(sources[0], progress=report, **own, **edges, **model)
        output.begin(rates, [])
        return output.deliver(rates)
    if any(edges.values()):
        raise InputError("boxes are for occurrence rates. Give the folder that `rvfit survey` wrote.")
    source = output.open(sources, reading, model.get("config"))
    with progress() as report:
        result = rvfit.limits(source, progress=report, **own, **model)
    return output.deliver(result)


@with_model_flags
def plan(
    sources: Sources,
    reading: dict[str, Any],
    model: dict[str, Any],
    start: Start = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="T", help="The same (default: 180 days later).")
    ] = None,
    goal: Annotated[
        str | None,
        option(
            "NAME", "`alias`, `candidate`, `K`, `e`, `period` or `transit`. By default an alias, or else K."
        ),
    ] = None,
    planet: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose (default: the least well known).")
    ] = None,
    count: Annotated[int, typer.Option(metavar="N", help="How many observations, one to a night.")] = 5,
    site: Site = None,
    ra: RightAscension = None,
    dec: Declination = None,
    min_altitude: Altitude = 30.0,
    instrument: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of the new points (default: the latest).")
    ] = None,
    error: Annotated[
        float | None, typer.Option(metavar="M/S", help="Their error, before any jitter.")
    ] = None,
    candidate: Annotated[
        float | None, typer.Option(metavar="DAYS", help="The period of a planet to confirm.")
    ] = None,
    out: Annotated[Path | None, file_option("Save the plan: as .csv, or else JSON.")] = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """When to observe next: rank the observable times by what they would teach."""
    own = dict(locals())
    keys = (
        "start",
        "end",
        "goal",
        "planet",
        "count",
        "site",
        "ra",
        "dec",
        "min_altitude",
        "instrument",
        "error",
        "candidate",
    )
    output = Output(out, plot, as_json)
    source = output.open(sources, reading, model.get("config"))
    with progress() as report:
        result = rvfit.plan(source, progress=report, **{key: own[key] for key in keys}, **model)
    output.deliver(result)
