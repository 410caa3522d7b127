"""Everything that a program can rely on, a line each. `python tests/surface.py` adds what is new to surface.txt.

A line that is there is promised for good, so none is ever changed or taken out.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import shlex
import tempfile
from pathlib import Path

import typer

import rvfit
from rvfit.cli.app import app, run

RECORD = Path(__file__).with_name("surface.txt")
COMMANDS = """
example HD70642
simulate --planet period=30,K=20,e=0.2 --n-obs 30 --baseline 200 --mstar 1 --out one.vels
check one.vels
convert one.vels --out one.ecsv
fit one.vels --teff 5700 --rstar 1 --out fit.json
fit GJ876.vels --period 30.1 --period 61 --inclination 60 --out pair.json
periodogram fit.json --trials 100
ftest fit.json --trials 100
compare one.vels --max-planets 1 --particles 100
bootstrap fit.json --trials 50
sample fit.json --ess 100 --out chain.nc
transits chain.nc --from 2023-10-01 --to 2023-12-01
plan fit.json --from 2023-10-01 --to 2023-11-01 --candidate 7
inclination pair.json
evolve pair.json --years 20 --map b.e=0:0.1:2 --map c.e=0:0.1:2
evolve chain.nc --years 20 --draws 10
report fit.json --out report.html
survey one.vels HD70642.vels --out fits
limits fit.json --injections 50
limits fits --injections 50
midtime WASP6_flux.csv --out times.csv
oc DDCrB_times.csv
ttv Kepler9_times.csv --from 2027-01-01
moon --period 365 --mstar 1 --mplanet 0.003 --amplitude 1400 --measured centroid --rstar 1 --rplanet 0.1
orbit Vesta.obs --nbody --from 2027-06-01
orbit two.txt
lagrange --mu 0.5 --particle 0.1,0.1 --orbits 1 --periodic 1.37 --jacobi 3.3 --hill 0.08
"""
_BY_NAME = {
    "parameters",
    "priors",
    "representative",
    "notes",
    "conventions",
    "masses",
}  # whose keys are the user's


def _arguments(name, function):
    for place, one in enumerate(
        p for p in inspect.signature(function).parameters.values() if p.name != "self"
    ):
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            yield f"{name}({'*' * (1 + (one.kind == one.VAR_KEYWORD))})"
        else:
            position = "" if one.kind == one.KEYWORD_ONLY else f"{place}: "
            yield f"{name}({position}{one.name}{'' if one.default is one.empty else f'={one.default!r}'})"


def _is_made_by_users(kind):
    """A result's constructor is no promise: results gain fields."""
    own = (rvfit.Prior, rvfit.Parameter, rvfit.Star, rvfit.Body, rvfit.System, rvfit.orbits.Conic)
    return issubclass(kind, own) or not (
        dataclasses.is_dataclass(kind) or issubclass(kind, Exception | tuple | rvfit.Console)
    )


def python_lines():
    for prefix, module in (("", rvfit), ("orbits.", rvfit.orbits)):
        for name in module.__all__:
            found, name = getattr(module, name), prefix + name
            yield name
            if inspect.isfunction(found) or (inspect.isclass(found) and _is_made_by_users(found)):
                yield from _arguments(name, found)
            if inspect.isclass(found):
                ours = [one for one in found.__mro__ if one.__module__.startswith("rvfit")]
                yield from (
                    f"{name} < {one.__name__}"
                    for one in found.__mro__[1:]
                    if one.__name__ in (*rvfit.__all__, "ValueError")
                )
                for key in {
                    key
                    for one in ours
                    for key in (*vars(one), *inspect.get_annotations(one))
                    if key[0] != "_"
                }:
                    yield f"{name}.{key}"
                    if inspect.isfunction(member := getattr(found, key, None)) or inspect.ismethod(member):
                        yield from _arguments(f"{name}.{key}", member)
                if isinstance(declared := getattr(found, "parameters", None), dict):
                    yield from (f"{name}[{key}]" for key in declared)


def flag_lines():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"rvfit {name}"
        for one in command.params:
            value = "" if getattr(one, "is_flag", False) else " VALUE"
            yield from (
                f"rvfit {name} {flag}{value}" for flag in (*one.opts, *one.secondary_opts) if flag[0] == "-"
            )


def _keys(path, value, by_name=False):
    if isinstance(value, dict):
        for key, inner in value.items():
            own = f"{path}.{'*' if by_name else key}"
            yield own
            yield from _keys(own, inner, key in _BY_NAME) if not own.endswith("priors.*") else ()
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(path, inner)


def json_lines(*, figures=False):
    drawing = {line.split()[1] for line in flag_lines() if figures and " --plot " in line}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("two.txt").write_text("jd ra dec\n2460004.75 100 20\n2460009.75 100.5 20.1\n")
        for line in COMMANDS.strip().splitlines():
            with contextlib.redirect_stdout(io.StringIO()) as out:
                plot = ["--plot", "figure.png"] * (line.split()[0] in drawing)
                assert run([*shlex.split(line), *plot, "--json"]) == 0, line
            record = json.loads(out.getvalue())
            assert {"warnings"} <= record.keys(), line
            yield from _keys(f"json {line.split()[0]}", record)


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    lines = sorted({*recorded(), *python_lines(), *flag_lines(), *json_lines()})
    RECORD.write_text("\n".join([*lines, ""]), encoding="utf-8", newline="\n")
