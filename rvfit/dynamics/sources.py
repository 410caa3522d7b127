"""From whatever describes planets to a `System`: a file of elements, MERCURY's files, a fit, a chain or data."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from rvfit._errors import InputError, Notice, announce
from rvfit._files import PathLike
from rvfit._units import as_float
from rvfit.data.document import Document
from rvfit.data.readers import file_names
from rvfit.data.rvdata import SIMULATED, RVData
from rvfit.dynamics.mercury import read_mercury
from rvfit.inference.base import Result
from rvfit.inference.config import read_config, read_toml
from rvfit.inference.fitting import Source, loaded
from rvfit.inference.result import Fit
from rvfit.inference.sampling.opening import fit_or_chain
from rvfit.inference.sampling.samples import Samples
from rvfit.inference.sources import ELEMENTS, MERCURY
from rvfit.models.model import Model
from rvfit.models.signal import Signal
from rvfit.models.systems import stellar_mass, system_from
from rvfit.orbits.system import System

SystemSource = System | Source
_KEYS = ("name", "mstar", "rstar", "epoch", "frame", "simulated", "planets")
# What a fit doubts of its own errors, or leaves to an integration, is not repeated beside one.
_OF_THE_FIT = {
    "lopsided_errors",
    "crossing_orbits",
    "harmonic",
    "linked_periods",
    "stellar_mass_error",
    "unstable",
    "stellar_mass",
}


def load_system(
    *paths: PathLike | Iterable[PathLike], mstar: float | None = None, rstar: float | None = None
) -> System:
    """Read a TOML list of elements, or MERCURY's `big.in` with the `small.in` and `param.in` beside it.

    `mstar` and `rstar`, in solar units, take the place of the file's.
    """
    system = read_system(file_names(paths), mstar, rstar)
    announce(system.warnings)
    return system


def holds_system(source: object) -> bool:
    """Whether these are the names of files that `load_system` reads."""
    if not isinstance(source, str | os.PathLike | list | tuple) or not (names := file_names(source)):
        return False
    path = _main_file(names[0])
    if not os.path.isfile(path):  # noqa: PTH113  (Path.is_file raises on a name that is too long)
        return False
    document = Document.open(path)
    return path.suffix.lower() == ".toml" or document.looks_like(MERCURY) or document.looks_like(ELEMENTS)


def _main_file(name: PathLike) -> Path:
    return Path(name, "big.in") if os.path.isdir(name) else Path(name)  # noqa: PTH112


def read_system(names: list[PathLike], mstar: float | None, rstar: float | None) -> System:
    documents = [replace(Document.open(_main_file(name)), expected="the planets' orbits") for name in names]
    if documents and all(document.looks_like(MERCURY) for document in documents):
        system = read_mercury(documents, mstar)
    elif len(documents) == 1:
        system = _read_elements(documents[0], mstar)
    else:
        raise InputError("a system is one TOML list of elements, or MERCURY's files. Give it alone.")
    return system if rstar is None else replace(system, rstar=rstar)


def _read_elements(document: Document, mstar: float | None) -> System:
    table = read_toml(document)
    try:
        planets = table.pop("planets" if "planets" in table else "planet", None)
        if not isinstance(planets, list):
            raise InputError(
                "there is no list of planets. Begin each with [[planets]], then its mass and period."
            )
        for key in table.keys() - _KEYS:
            raise InputError._unknown("key", key, _KEYS)
        own, simulated = table.pop("mstar", None), table.pop("simulated", False)
        if own is None and mstar is None:
            raise InputError(
                "the star's mass is missing. Put mstar = ... above the planets, or give --mstar."
            )
        if not isinstance(table.get("name", ""), str) or not isinstance(simulated, bool):
            raise InputError("name must be in quotes, and simulated must be true or false.")
        table["epoch"] = as_float(table.get("epoch", 0.0), "d", "the epoch")
        return System.from_elements(
            own if mstar is None else mstar, planets, **table, warnings=(SIMULATED,) * simulated
        )
    except InputError as error:
        raise document.error(None, str(error)) from error


def open_system(
    source: SystemSource, model: dict[str, Any], progress: Callable[[str], None] | None
) -> tuple[System, Fit | Samples | None]:
    """A system in order, with all the doubts of its source; and the fit or chain that it is from."""
    if isinstance(source, Result) and isinstance(made := getattr(source, "system", None), System):
        source = made
    if isinstance(source, System) or holds_system(source):
        if others := model.keys() - {"mstar", "rstar", "seed"}:
            raise InputError(
                f"a system is not fitted, so {', '.join(sorted(others))} cannot be set. "
                + ("An integration has no relativity." if "relativity" in others else "Edit its elements.")
            )
        if not isinstance(source, System):
            return read_system(file_names(source), model.get("mstar"), model.get("rstar"))._inside_out(), None
        if model.get("mstar", source.mstar) != source.mstar:
            raise InputError("another stellar mass would change the orbits of a System. Make it anew.")
        return replace(source, rstar=model.get("rstar", source.rstar))._inside_out(), None
    if isinstance(source, Signal):
        raise InputError("a signal holds no values. Give a fit of it, or System.from_elements.")
    found = loaded(source, model)
    if isinstance(found, RVData | Model) and "mstar" not in model | _configured(model):
        stellar_mass(found if isinstance(found, RVData) else found.data)
    result = fit_or_chain(found, model, progress, timed=True)
    if isinstance(result, Fit):
        fit, system = result, result.system()
    else:
        fit, system = result.fit, system_from(result.model, list(result.representative.values()))
    doubts = [notice for notice in result.warnings if notice.kind not in _OF_THE_FIT]
    if not fit.nbody and len(fit.planets) > 1:
        message = (
            "These are Keplerian orbits, taken as edge-on and coplanar, with the least masses possible. "
            "Heavier planets evolve faster and may not last: --inclination tries them."
        )
        doubts.append(Notice("keplerian_start", message))
    return replace(system, warnings=tuple(doubts))._inside_out(), result


def _configured(model: dict[str, Any]) -> dict[str, Any]:
    return read_config(model["config"]) if model.get("config") else {}
