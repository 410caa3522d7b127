"""The commands for planets that pull on one another."""

from pathlib import Path
from typing import Annotated, Any

import typer

import rvfit
from rvfit._errors import InputError
from rvfit.cli.options import (
    Debug,
    Json,
    Out,
    Plot,
    Scheduler,
    Sources,
    Workers,
    file_option,
    with_model_flags,
)
from rvfit.cli.session import Output, progress, refuse_overwriting
from rvfit.data.reading import flag


@with_model_flags
def inclination(
    sources: Sources,
    reading: dict[str, Any],
    model: dict[str, Any],
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Measure the inclination and the true masses from the planets' pull on one another, or set limits."""
    output = Output(out, plot, as_json)
    source = output.open(sources, reading, model.get("config"))
    with progress() as report:
        result = rvfit.inclination(source, progress=report, **model)
    output.deliver(result)


@with_model_flags
def evolve(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE", help="A fit, a chain, data, MERCURY's big.in, or a TOML list of elements."
        ),
    ],
    reading: dict[str, Any],
    model: dict[str, Any],
    years: Annotated[
        float | None,
        typer.Option(metavar="Y", help="How long (default: five secular periods, if that is quick)."),
    ] = None,
    draws: Annotated[
        int | None, typer.Option(metavar="N", help="How many draws of a chain to test (default 20 to 100).")
    ] = None,
    ranges: Annotated[
        list[str] | None,
        typer.Option(
            "--map", metavar="NAME=LOW:HIGH[:N]", help="Give two, such as c.e=0:0.5, for a stability map."
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None, file_option("Save the result as JSON; or, as .csv, the elements over time.")
    ] = None,
    csv: Annotated[Path | None, file_option("Save the elements over time.")] = None,
    mercury: Annotated[Path | None, file_option("Write the start as MERCURY's three files.", "DIR")] = None,
    plot: Annotated[
        Path | None, file_option("Draw it, or the map if there is one: .png, .pdf or .svg.")
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Integrate a system for many orbits: its stability, chaos, resonances and secular cycles."""
    from rvfit.dynamics.mercury import FILES
    from rvfit.dynamics.sources import holds_system, open_system

    output = Output(out, None, as_json, {"_plot_map" if ranges else "plot": plot}, {"_write_csv": csv})
    grid = _ranges(ranges) if ranges else None
    source: Any
    if holds_system(sources):
        output.check()
        if reading:
            raise InputError(
                f"a system holds no velocities, so {flag(min(reading))} cannot apply. Leave it out."
            )
        source, _ = open_system(sources, model, None)
        inputs = [
            *sources,
            *(
                str(Path(one if Path(one).is_dir() else Path(one).parent, name))
                for one in sources
                for name in FILES
            ),
        ]
        output.begin(source, inputs)
    else:
        source, inputs = output.open(sources, reading, model.get("config")), sources
    if mercury:
        if mercury.is_file() or not mercury.parent.is_dir():
            raise InputError._at(mercury, None, "--mercury needs a folder, or a new name in one that exists.")
        refuse_overwriting([mercury / name for name in FILES], inputs)
        if isinstance(source, rvfit.System):  # its names may be refused, and that should not await the run
            rvfit.write_mercury(source, mercury)
            mercury = None
    with progress() as report:
        result = rvfit.evolve(
            source,
            years,
            draws=draws,
            map=grid,
            workers=workers,
            scheduler=scheduler,
            progress=report,
            **model,
        )
    try:
        if mercury:
            rvfit.write_mercury(result.system, mercury)
    finally:
        output.deliver(result)


def _ranges(texts: list[str]) -> dict[str, tuple[float, ...]]:
    ranges = {}
    for text in texts:
        name, _, ends = text.rpartition("=")
        try:
            low, high, *count = ends.split(":")
            ranges[name] = (float(low), float(high), *map(int, count))
        except ValueError:
            raise InputError(
                f"--map is {text!r}, but must be like c.e=0:0.5, or c.e=0:0.5:20 for 20 values."
            ) from None
    return ranges
