"""The commands that get, check and convert data."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import rvfit
from rvfit._errors import InputError
from rvfit.cli.options import Debug, Json, Out, Plot, Sources, file_option, option, with_data_flags
from rvfit.cli.session import Output, print_json, print_warnings, progress, refuse_overwriting
from rvfit.data.rvdata import RVData
from rvfit.data.systemic_fit import SETS
from rvfit.data.writing import member_paths, output_format, table_text, write
from rvfit.inference.check import Check
from rvfit.inference.sources import read_source, velocities_of
from rvfit.views.page import printable, simulation_banner

_To = Annotated[
    str | None,
    option("NAME", "`ecsv`, `csv`, `radvel`, `vels` or `sys` (default: as the name ends)."),
]


@with_data_flags
def check(
    sources: Sources,
    reading: dict[str, Any],
    quick: Annotated[bool, typer.Option("--quick", help="Leave out the checks that need a fit.")] = False,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Say how data were understood, and look for wrong units, shifted times, repeats and outliers."""
    output = Output(out, plot, as_json)
    output.deliver(rvfit.check(output.open(sources, reading), quick=quick))


@with_data_flags
def convert(
    sources: Sources,
    reading: dict[str, Any],
    out: Annotated[Path | None, file_option("Where to write; by default the table is printed.")] = None,
    to: _To = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Write any data that rvfit reads as ECSV, CSV, RadVel's table, or Systemic's .vels or .sys."""
    format = output_format(out or "table.csv", to)
    if out is None and (as_json or format == "sys"):
        raise InputError(f"{'--json' if as_json else '--to sys'} needs a file to write. Give --out.")
    result = rvfit.check(velocities_of(read_source(sources, **reading)), quick=True)
    written = _write(result.data, out, format, sources) if out else []
    if banner := simulation_banner(result.data):
        print(banner, file=sys.stdout if out and not as_json else sys.stderr)
    if as_json:
        print_json(result.to_dict() | {"written": written})
    elif out:
        print(printable(f"Wrote {len(result.data)} velocities, in days and m/s, to {', '.join(written)}"))
    else:
        print(table_text(result.data, format), end="")
    print_warnings(result.warnings)


def _write(data: RVData, out: Path, format: str, sources: list[str]) -> list[str]:
    paths = [*member_paths(data, out) * (format == "sys"), out]
    refuse_overwriting(paths, [*sources, *(origin.file for origin in data.provenance)])
    write(data, out, format)
    if len(data.instruments) > {"vels": 1, "sys": SETS}.get(format, len(data.instruments)):
        way = f"it takes {SETS} at most" if format == "sys" else "for that, write a .sys file"
        print(f"Warning: Systemic will not tell these instruments apart: {way}.", file=sys.stderr)
    return list(map(str, paths))


def fetch(
    name: Annotated[list[str], typer.Argument(metavar="NAME", help="The star, such as HD 70642 or 51 Peg.")],
    archive: Annotated[
        str | None,
        option("NAME", "`systemic`, `nasa`, `dace` or `vizier` (default: the first that has it)."),
    ] = None,
    catalogue: Annotated[
        str | None, typer.Option(metavar="TABLE", help="A table of VizieR, such as J/ApJ/654/625/veloc.")
    ] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Ask again, even for what is in the cache.")
    ] = False,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="How long to wait for a server.")] = 30,
    out: Annotated[Path | None, file_option("Also write the data: .ecsv, .csv, .txt, .vels or .sys.")] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Download a real star's velocities. Its bare name is then a SOURCE for every command."""
    format = out and output_format(out, None)
    with progress() as report:
        data = rvfit.fetch(
            " ".join(name), archive, catalogue=catalogue, refresh=refresh, timeout=timeout, progress=report
        )
    if out and format:
        _write(data, out, format, [])
    Output(None, None, as_json).deliver(Check(data, False, data.warnings))
    if not as_json:
        print(f"\nFit it with: rvfit fit {shlex.quote(' '.join(name))}")
