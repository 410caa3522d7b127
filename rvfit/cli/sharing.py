"""The commands that end in a browser."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import rvfit
from rvfit._errors import InputError
from rvfit.cli.options import Debug, Json, Sources, file_option, with_model_flags
from rvfit.cli.session import Output, progress
from rvfit.views.page import printable


@with_model_flags
def report(
    sources: Sources,
    reading: dict[str, Any],
    model: dict[str, Any],
    out: Annotated[Path | None, file_option("The page to write.", "FILE.html")] = None,
    latex: Annotated[Path | None, file_option("Write the tables as LaTeX.")] = None,
    csv: Annotated[Path | None, file_option("Write every number as CSV.")] = None,
    ecsv: Annotated[Path | None, file_option("The same as ECSV.")] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Write one self-contained web page about a fit or a chain, or its tables for a paper."""
    from rvfit.views.report.report import checked_name, tables_only

    if not (written := [str(path) for path in (out, latex, csv, ecsv) if path]):
        raise InputError("a report needs a file. Give --out report.html, or --latex, --csv or --ecsv.")
    output = Output(out, None, as_json, files={"_write_latex": latex, "_write_csv": csv, "_write_ecsv": ecsv})
    if out:
        checked_name(out)
    source = output.open(sources, reading, model.get("config"))
    with progress() as say:
        result = rvfit.report(source, progress=say, **model) if out else tables_only(source, model, say)
    output.deliver(result)
    print(printable(f"Wrote {', '.join(written)}"), file=sys.stderr if as_json else sys.stdout)


@with_model_flags
def console(
    sources: Annotated[
        list[str] | None, typer.Argument(metavar="[SOURCE]", help="Data files, a star, or a saved fit.")
    ] = None,
    *,
    reading: dict[str, Any],
    model: dict[str, Any],
    port: Annotated[int | None, typer.Option(metavar="N", help="By default any that is free.")] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Listen here. Whoever can reach it can use the console.")
    ] = "127.0.0.1",
    origin: Annotated[
        list[str] | None, typer.Option(metavar="HOST:PORT", help="Another name that browsers reach it by.")
    ] = None,
    debug: Debug = False,
) -> None:
    """Fit by hand in a browser: click a peak, drag an orbit, and watch the residuals fall."""
    served = rvfit.open_console(
        sources or None,
        port=port,
        host=host,
        origins=origin or (),
        browser=not no_browser,
        **reading,
        **model,
    )
    print(f"The console is at {served.url}\nCtrl-C stops it.", flush=True)
    served.wait()
