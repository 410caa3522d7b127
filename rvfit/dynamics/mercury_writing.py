"""`write_mercury`: a system as the three files that MERCURY 6 starts from."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from rvfit._errors import InputError
from rvfit._files import PathLike, write_text
from rvfit.dynamics import mercury_settings as param
from rvfit.dynamics.mercury import FILES, NOTES, SPINS, WIDEST
from rvfit.dynamics.run import Integration, outer_limit
from rvfit.dynamics.small_bodies import common_step, limits
from rvfit.dynamics.sources import SystemSource, open_system
from rvfit.orbits.masses import AU, JUPITER, YEAR
from rvfit.orbits.starlight import SOLAR_RADIUS
from rvfit.orbits.system import Body, System

_YEARS = 1e5
_LONGEST_NAME = 25


def write_mercury(source: SystemSource, folder: PathLike, **model: Any) -> None:
    """Write `big.in`, `small.in` and `param.in` into `folder`, which is made if need be.

    `source` and other keywords are those of `evolve`. Settings that came from a `param.in` are kept; otherwise
    it asks for 100 000 years of the hybrid integrator. An unknown radius of the star is written as zero.
    """
    system = source if isinstance(source, System) and not model else open_system(source, model, None)[0]
    name = " ".join((system.name or "").split())[:100]
    about = [f") star: {name}"] * bool(name) + [") SIMULATED: made from simulated data"] * system.simulated
    style = " style (Cartesian, Asteroidal, Cometary) = Cartesian"
    texts = (
        [
            ")O+_06 Big-body initial data",
            *about,
            style,
            f" epoch (in days) = {_real(system.epoch)}",
            *_bodies(system.planets),
        ],
        [")O+_06 Small-body initial data", *about, style, *_bodies(system.small_bodies)],
        [")O+_06 Integration parameters", *about, *_settings(system)],
    )
    try:
        Path(folder).mkdir(exist_ok=True)
    except OSError as error:
        raise InputError._at(
            folder, None, f"this folder cannot be made ({error.strerror}). Choose another."
        ) from error
    for file, lines in zip(FILES, texts, strict=True):
        write_text(Path(folder, file), "\n".join(lines) + "\n")


def _real(value: float) -> str:
    return repr(float(value))


def _bodies(bodies: Sequence[Body]) -> Iterator[str]:
    for body in bodies:
        name = body.name
        if (
            not (0 < len(name) <= _LONGEST_NAME and name.isprintable())
            or {" ", "="} & set(name)
            or name[0] == ")"
        ):
            raise InputError(
                f"MERCURY cannot take the name {name!r}. "
                f"Give one of up to {_LONGEST_NAME} characters, with no space or '='."
            )
        options = {"m": body.mass * JUPITER, "ep": body.epoch} | {key: body.notes.get(key) for key in NOTES}
        line = f" {name} " + " ".join(
            f"{key}={_real(value)}" for key, value in options.items() if value is not None
        )
        if len(line) > WIDEST:
            raise InputError(f"the options of {name} do not fit MERCURY's {WIDEST} characters. Round them.")
        yield line
        for vector in (body.position, body.velocity, [body.notes.get(key, 0.0) for key in SPINS]):
            yield "  " + " ".join(map(_real, vector))


def _settings(system: System) -> Iterator[str]:
    values = {param.RADIUS: (system.rstar or 0) * SOLAR_RADIUS / AU, param.MASS: system.mstar}
    if not system.settings:
        ordered = system._inside_out()
        values |= {
            param.START: system.epoch,
            param.STOP: system.epoch + _YEARS * YEAR,
            param.INTERVAL: _YEARS * YEAR / 1000,
            param.STEP: float(f"{common_step(ordered, Integration(ordered).step):.2g}"),
            param.EJECTION: float(f"{limits(ordered).max(initial=outer_limit(ordered)):.3g}"),
        }
    for place, (label, default) in enumerate(param.LABELS_AND_DEFAULTS):
        kept = system.settings[place] if system.settings else default
        yield f" {label} = {_real(values[place]) if place in values else kept}"
