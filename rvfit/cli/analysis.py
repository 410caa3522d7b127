"""The commands that find and fit planets."""

from typing import Annotated, Any

import typer

import rvfit
from rvfit.cli.options import Debug, Json, Out, Permute, Plot, Sources, Trials, option, with_model_flags
from rvfit.cli.session import Output, progress


@with_model_flags
def fit(
    sources: Sources,
    reading: dict[str, Any],
    model: dict[str, Any],
    drop: Annotated[
        list[str] | None, option("PLANET", "Take this planet out, and fit the rest again.", "Model")
    ] = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Find the planets in velocities, and fit their orbits.

    A saved fit is shown as it is. With a model flag it is fitted again, starting from its planets.
    """
    output = Output(out, plot, as_json)
    source = output.open(sources, reading, model.get("config"), saves="fit")
    from rvfit.inference.fitting import as_fit

    with progress() as report:
        if drop and isinstance(saved := getattr(source, "fit", source), rvfit.Fit):
            result = rvfit.fit(saved._less(drop), **model, progress=report)
        else:
            result = as_fit(source, model, report, timed=True)
            result = result.without(*drop) if drop else result
    output.deliver(result)


@with_model_flags
def periodogram(
    sources: Sources,
    reading: dict[str, Any],
    model: dict[str, Any],
    peaks: Annotated[int, typer.Option(metavar="N", help="How many peaks to list.")] = 10,
    oversample: Annotated[float, typer.Option(metavar="N", help="Grid points across a peak.")] = 10,
    trials: Trials = None,
    permute: Permute = False,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """List the strongest periods in velocities, or in the residuals of a fit.

    With --period or --planets, those planets are fitted and taken out first.
    """
    output = Output(out, plot, as_json)
    source = output.open(sources, reading, model.get("config"))
    result = rvfit.periodogram(
        source, peaks=peaks, oversample=oversample, trials=trials, permute=permute, **model
    )
    output.deliver(result)
