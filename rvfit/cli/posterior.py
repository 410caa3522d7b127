"""The commands that sample a posterior, and predict from it."""

from pathlib import Path
from typing import Annotated, Any

import typer

import rvfit
from rvfit.cli.options import (
    Altitude,
    Debug,
    Declination,
    Json,
    Plot,
    RightAscension,
    Site,
    Sources,
    Start,
    by_planet,
    file_option,
    option,
    with_model_flags,
)
from rvfit.cli.session import Output, progress


@with_model_flags
def sample(
    sources: Sources,
    reading: dict[str, Any],
    model: dict[str, Any],
    ess: Annotated[
        int | None, typer.Option(metavar="N", help="The effective sample size to reach (default 1000).")
    ] = None,
    max_steps: Annotated[
        int | None, typer.Option(metavar="N", help="Give up after N steps (default 50 000).")
    ] = None,
    prior_only: Annotated[bool, typer.Option("--prior-only", help="Switch the likelihood off.")] = False,
    out: Annotated[
        Path | None,
        file_option("Keep the chain here as netCDF, and resume it. A .json name gets the summary."),
    ] = None,
    plot: Plot = None,
    corner: Annotated[Path | None, file_option("Draw a corner plot.")] = None,
    trace: Annotated[Path | None, file_option("Draw the walkers' traces.")] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Sample the posterior with emcee, until it has converged.

    A saved chain is shown as it is. With --ess or --max-steps it is continued, and --out saves that.
    """
    output = Output(out, plot, as_json, {"corner": corner, "trace": trace})
    source = output.open(sources, reading, model.get("config"), saves="samples")
    checkpoint = out if out and out.suffix.lower() != ".json" else None
    if isinstance(source, rvfit.Samples) and not (model or ess or max_steps or prior_only):
        output.deliver(source)
        return
    options: dict[str, Any] = {"max_steps": max_steps, "prior_only": prior_only} | (
        {} if ess is None else {"ess": ess}
    )
    with progress() as report:
        result = rvfit.sample(source, checkpoint=checkpoint, progress=report, **options, **model)
    output.deliver(result, saved=checkpoint is not None)


@with_model_flags
def transits(
    sources: Sources,
    reading: dict[str, Any],
    model: dict[str, Any],
    start: Start = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="T", help="The same (default: a year later).")
    ] = None,
    rplanet: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME=]R_JUP", help="A planet's radius. Repeat it for several."),
    ] = None,
    site: Site = None,
    ra: RightAscension = None,
    dec: Declination = None,
    min_altitude: Altitude = 0.0,
    time_scale: Annotated[str, option("NAME", "The data's times: `utc` or `bjd-tdb`.")] = "utc",
    out: Annotated[Path | None, file_option("Save the list: as .csv, .ics, or else JSON.")] = None,
    csv: Annotated[Path | None, file_option("Save it as a table.")] = None,
    ics: Annotated[Path | None, file_option("Save it as an iCalendar file.")] = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Predict transits and secondary eclipses, from data, a fit or a chain."""
    output = Output(out, plot, as_json, files={"_write_csv": csv, "_write_calendar": ics})
    source = output.open(sources, reading, model.get("config"))
    sky: dict[str, Any] = {
        "site": site,
        "ra": ra,
        "dec": dec,
        "min_altitude": min_altitude,
        "time_scale": time_scale,
    }
    with progress() as report:
        result = rvfit.transits(
            source,
            start,
            end,
            rplanet=by_planet(rplanet, "--rplanet", "Jupiter radii"),
            progress=report,
            **sky,
            **model,
        )
    output.deliver(result)
