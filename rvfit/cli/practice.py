"""The commands that hand out simulated data."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import rvfit
from rvfit._errors import InputError
from rvfit._files import check_writable, replacing, write_text
from rvfit._units import as_positive
from rvfit.cli.options import Debug, Json
from rvfit.cli.session import print_json, refuse_overwriting, terminal_width
from rvfit.data.astrometry.mpc import read_records
from rvfit.data.bundled import bundled_files
from rvfit.data.cells import number
from rvfit.data.document import Document
from rvfit.data.readers import read_table
from rvfit.data.rvdata import SIMULATED, RVData, encode_data
from rvfit.data.timed.lightcurve import LightCurve
from rvfit.data.timed.readers import holds_times, light_curve_from, times_from
from rvfit.data.timed.timings import TimingData
from rvfit.data.writing import table_text
from rvfit.inference.sources import read_source, velocities_of
from rvfit.orbits.masses import semi_amplitude
from rvfit.views.page import Page, Table, printable

_PLANET_KEYS = ("period", "K", "msini", "e", "omega", "M0", "t_conjunction")


def example(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="NAME", help="Data sets to copy, or 'all'.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to copy them to.")] = Path(),
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """List the bundled simulated data sets, or copy some into a folder."""
    files = {path.stem: Document.open(path) for path in bundled_files(every=True).values()}
    wanted = (
        list(files)
        if names == ["all"]
        else [re.sub(r" |\.(vels|csv|obs)$", "", name) for name in names or []]
    )
    by_lower = {name.lower(): document for name, document in files.items()}
    for name in wanted:
        if name.lower() not in by_lower:
            raise InputError._unknown("example", name, files)
    copies = {out / by_lower[name.lower()].path.name: by_lower[name.lower()].content for name in wanted}
    for target, content in copies.items():
        check_writable(target)
        if target.exists() and target.read_bytes() != content:
            raise InputError._at(
                target, None, "a different file has this name. Move it, or give --out another folder."
            )
    for target, content in copies.items():
        with replacing(target) as stream:
            stream.write(content)

    entries = [_describe(document) for document in files.values()]
    if as_json:
        print_json({"examples": entries, "copied": list(map(str, copies)), "warnings": [SIMULATED.to_dict()]})
    elif copies:
        print(printable(f"SIMULATED DATA, not observations, copied to: {', '.join(map(str, copies))}"))
    else:
        rows = [[entry["file"], entry["about"], str(entry["n_obs"])] for entry in entries]
        hint = ["Fit one with 'rvfit fit HD70642.vels', or copy it here with 'rvfit example HD70642'."]
        hint.append(
            "The times are for 'rvfit ttv' and 'rvfit oc', the light curve for 'rvfit midtime', and the positions "
            "for 'rvfit orbit'."
        )
        title = "SIMULATED data sets: published orbits, with made-up dates and noise"
        print(
            Page(None, title, [Table([["file", "system", "points"], *rows], labels=2), hint], []).text(
                terminal_width()
            )
        )


def _describe(document: Document) -> dict[str, Any]:
    if document.path.suffix == ".obs":
        rows, notes, _ = read_records(document)
        return {"file": document.path.name, "star": None, "n_obs": len(rows), "about": notes.entries["about"]}
    data: RVData | TimingData | LightCurve
    if document.path.suffix == ".vels":
        data = read_table(document)
    else:
        data = (times_from if holds_times(document) else light_curve_from)(document.path, {})
    return {
        "file": document.path.name,
        "star": data.star.name,
        "n_obs": len(data),
        "about": data.provenance[0].notes["about"],
    }


def simulate(
    planets: Annotated[
        list[str] | None,
        typer.Option(
            "--planet",
            metavar="ELEMENTS",
            help="As period=100,K=20,e=0.1,omega=30,M0=0. Repeat it for several. "
            "msini may replace K, and t_conjunction M0.",
        ),
    ] = None,
    n_obs: Annotated[int, typer.Option(metavar="N", help="How many observations.")] = 60,
    baseline: Annotated[float, typer.Option(metavar="DAYS", help="The time they span.")] = 1500,
    start: Annotated[float, typer.Option("--from", metavar="JD", help="The first night.")] = 2460000,
    error: Annotated[float, typer.Option(metavar="M/S", help="The typical quoted error.")] = 2,
    jitter: Annotated[float, typer.Option(metavar="M/S", help="Noise beyond the quoted errors.")] = 0,
    instruments: Annotated[int, typer.Option(metavar="N", help="How many take turns.")] = 1,
    times: Annotated[
        str | None, typer.Option(metavar="FILE", help="Use this file's dates, errors and instruments.")
    ] = None,
    epoch: Annotated[
        float | None, typer.Option(metavar="JD", help="The time of M0 (default: the first date).")
    ] = None,
    mstar: Annotated[float | None, typer.Option(metavar="M_SUN", help="The stellar mass.")] = None,
    name: Annotated[str | None, typer.Option("--name", metavar="TEXT", help="The star's name.")] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="For the dates and the noise.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the table here instead of printing it.")
    ] = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Make up velocities of planets that you describe, on dates with nights and seasons."""
    orbits = [_elements(text, mstar) for text in planets or []]
    pattern = None if times is None else read_source(times)
    pattern = None if pattern is None else velocities_of(pattern)
    refuse_overwriting(
        [out], [times or "", *(origin.file for origin in (pattern.provenance if pattern else ()))]
    )
    data = rvfit.simulate(
        [rvfit.Keplerian(None, **orbit) for orbit in orbits],
        n_obs=n_obs,
        baseline=baseline,
        start=start,
        error=error,
        jitter=jitter,
        instruments=instruments,
        times=pattern,
        epoch=epoch,
        mstar=mstar,
        name=name,
        seed=seed,
    )
    if out:
        write_text(out, table_text(data))
        print(
            printable(f"SIMULATED DATA: {len(data)} velocities written to {out}"),
            file=sys.stderr if as_json else sys.stdout,
        )
    if as_json:
        print_json({"n_obs": len(data), **encode_data(data)})
    elif not out:
        print(table_text(data), end="")


def _elements(text: str, mstar: float | None) -> dict[str, float]:
    elements: dict[str, float] = {}
    for item in text.split(","):
        key, _, written = (part.strip() for part in item.partition("="))
        key = "period" if key == "P" else key
        if key not in _PLANET_KEYS:
            raise InputError._unknown("element in --planet:", key, _PLANET_KEYS)
        if (value := number(written)) is None or key in elements:
            raise InputError(f"--planet {text}: {key} needs one number. Write it as period=100,K=20.")
        elements[key] = value
    if "period" not in elements or ("K" in elements) == ("msini" in elements):
        raise InputError(
            f"--planet {text}: give the period, and either K or msini. Write it as period=100,K=20."
        )
    if "msini" in elements:
        if mstar is None or not 0 <= elements.get("e", 0) < 1:
            raise InputError(
                f"--planet {text}: msini needs the stellar mass and 0 <= e < 1. Add --mstar, or give K."
            )
        period, mass = (
            as_positive(elements["period"], "d", "period"),
            as_positive(elements.pop("msini"), "", "msini"),
        )
        elements["K"] = float(
            semi_amplitude(period, mass, elements.get("e", 0), as_positive(mstar, "", "--mstar"))
        )
    return elements
