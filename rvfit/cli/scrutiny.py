"""The commands that put a fit to the test."""

from typing import Annotated, Any

import typer

import rvfit
from rvfit.cli.options import (
    Debug,
    Json,
    Out,
    Permute,
    Plot,
    Scheduler,
    Sources,
    Trials,
    Workers,
    option,
    with_model_flags,
)
from rvfit.cli.session import Output, progress


@with_model_flags
def ftest(
    sources: Sources,
    reading: dict[str, Any],
    model: dict[str, Any],
    candidate: Annotated[
        float | None,
        typer.Option(metavar="DAYS", help="Its period (default: the best peak of the residuals)."),
    ] = None,
    circular_candidate: Annotated[
        bool, typer.Option("--circular-candidate", help="Fix its eccentricity at zero.")
    ] = False,
    trials: Trials = None,
    permute: Permute = False,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Test whether one more planet is real, and each that the fit has."""
    output = Output(out, plot, as_json)
    source = output.open(sources, reading, model.get("config"))
    with progress() as report:
        result = rvfit.ftest(
            source,
            candidate=candidate,
            circular_candidate=circular_candidate,
            trials=trials,
            permute=permute,
            progress=report,
            **model,
        )
    output.deliver(result)


@with_model_flags
def bootstrap(
    sources: Sources,
    reading: dict[str, Any],
    model: dict[str, Any],
    trials: Annotated[int, typer.Option(metavar="N", help="How many resamples to refit.")] = 500,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Get errors by resampling, and leave out nights to find those that a planet hangs on."""
    output = Output(out, plot, as_json)
    source = output.open(sources, reading, model.get("config"))
    with progress() as report:
        result = rvfit.bootstrap(
            source, trials=trials, workers=workers, scheduler=scheduler, progress=report, **model
        )
    output.deliver(result)


@with_model_flags
def compare(
    sources: Sources,
    reading: dict[str, Any],
    model: dict[str, Any],
    method: Annotated[str, option("NAME", "`annealing`, or `nested` as a check.")] = "annealing",
    particles: Annotated[
        int | None, typer.Option(metavar="N", help="The size of each run (default 300; 1000 if nested).")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Weigh each number of planets, up to --max-planets (default 3), by its Bayesian evidence."""
    output = Output(out, plot, as_json)
    source = output.open(sources, reading, model.get("config"))
    with progress() as report:
        result = rvfit.compare(
            source,
            method=method,
            particles=particles,
            workers=workers,
            scheduler=scheduler,
            progress=report,
            **model,
        )
    output.deliver(result)
