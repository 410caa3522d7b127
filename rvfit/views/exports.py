"""A fit's or a posterior's numbers, for other programs: an astropy Table, CSV, ECSV and LaTeX."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from rvfit._errors import InputError
from rvfit._files import PathLike, write_text
from rvfit._version import __version__
from rvfit.inference.result import Fit
from rvfit.inference.sampling.samples import Samples
from rvfit.views.csv_file import write_rows
from rvfit.views.fit_table import is_fixed
from rvfit.views.latex import latex_tables
from rvfit.views.numbers import unit_of
from rvfit.views.page import printable, subject

_FORMATS = {".tex": "latex", ".csv": "csv", ".ecsv": "ecsv"}
_ASTROPY = {"M_Jup": "jupiterMass", "Earth's": ""}


def fit_of(result: Fit | Samples) -> Fit:
    return result if isinstance(result, Fit) else result.fit


def _rows(result: Fit | Samples) -> Iterator[dict[str, Any]]:
    fit = fit_of(result)
    found = {
        f"{planet.name}.{key}": (getattr(planet, key), error, unit_of(key))
        for planet in fit.planets
        for key, error in (*planet.errors.items(), *[("fap", None)] * (result is fit))
        if getattr(planet, key) is not None
    }
    for name, parameter in fit.model.parameters.items():
        found.setdefault(name, (fit.values[name], fit.errors[name], parameter.unit))
    for name, (value, error, unit) in found.items():
        numbers = {"value": value, "error": error}
        if isinstance(result, Samples):
            if not ((drawn := result.intervals.get(name)) or is_fixed(fit, name)):
                continue
            numbers = {"value": drawn.median if drawn else value}
            numbers |= {key: getattr(drawn, key, None) for key in ("error", "lower", "upper")}
            numbers["upper_limit"] = result.upper_limits.get(name)
        yield {
            "name": printable(name),
            **numbers,
            "unit": _ASTROPY.get(unit, unit),
            "fixed": is_fixed(fit, name),
        }


def _about(result: Fit | Samples) -> dict[str, Any]:
    fit = fit_of(result)
    return {
        "star": subject(fit.data),
        "epoch": fit.epoch,
        "converged": bool(result.converged),
        "simulated": fit.simulated,
    }


def numbers_table(result: Fit | Samples) -> Any:
    from astropy.table import Table

    rows, fit = list(_rows(result)), fit_of(result)
    columns = {
        key: [row[key] for row in rows]
        if key in ("name", "unit", "fixed")
        else np.ma.masked_invalid(np.array([row[key] for row in rows], dtype=float))
        for key in rows[0]
    }
    meta = _about(result) | {key: fit._conventions[key] for key in ("omega", "M0")}
    meta |= {"warnings": [str(notice) for notice in result.warnings], "rvfit_version": __version__}
    return Table(columns, meta=meta)


def write_table(result: Fit | Samples, path: PathLike, format: str | None = None) -> None:
    if (format := format or _FORMATS.get(Path(path).suffix.lower())) is None:
        raise InputError._at(path, None, "a table's format comes from its ending. Use .tex, .csv or .ecsv.")
    if format == "csv":
        rows = [row | _about(result) for row in _rows(result)]
        write_rows(path, [rows[0], *(row.values() for row in rows)])
    elif format == "ecsv":
        numbers_table(result).write(stream := io.StringIO(), format="ascii.ecsv")
        write_text(path, stream.getvalue().replace("\r\n", "\n"))
    else:
        write_text(path, latex_tables(result._page()))
