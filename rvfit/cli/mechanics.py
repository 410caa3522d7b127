"""The commands for asteroids, comets and the three-body problem."""

from typing import Annotated, Any

import typer

import rvfit
from rvfit._errors import InputError
from rvfit.cli.options import Debug, Json, Out, Plot, option, with_narrow, with_position_flags
from rvfit.cli.session import Output, progress, refuse_overwriting
from rvfit.data.cells import number

_AHEAD, _PATHS = "Ephemeris (each implies the first)", "Paths of a third body"


@with_position_flags
def orbit(
    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="The MPC's 80-column records, or a table of time (UTC), RA and Dec (J2000)."
        ),
    ],
    reading: dict[str, Any],
    site: Annotated[
        str | None, option("CODE", "An MPC code or LAT,LON: for rows with none, and for the ephemeris.")
    ] = None,
    error: Annotated[
        float | None, option("ARCSEC", "Of positions that have none (default: each site's scatter).")
    ] = None,
    nbody: Annotated[
        bool | None,
        option(
            None, "Whether the planets pull (default: if the positions show it).", None, "--nbody/--two-body"
        ),
    ] = None,
    keep_outliers: Annotated[bool, option(None, "Use every position.", None, "--keep-outliers")] = False,
    epoch: Annotated[str | None, option("T", "Of the elements (default: the middle of the arc).")] = None,
    ephemeris: Annotated[
        bool, option(None, "Predict positions, with their errors.", _AHEAD, "--ephemeris")
    ] = False,
    start: Annotated[
        str | None, option("T", "A Julian or ISO date (default: today).", _AHEAD, "--from")
    ] = None,
    end: Annotated[str | None, option("T", "The last (default: 30 steps later).", _AHEAD, "--to")] = None,
    step: Annotated[float | None, option("DAYS", "Between them (default 1).", _AHEAD)] = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """The orbit of an asteroid or a comet, from its positions on the sky."""
    from rvfit.data.astrometry.readers import astrometry_from

    (output := Output(out, plot, as_json)).check()
    data = astrometry_from(source, reading | {"site": site})
    output.begin(data, [source, str(reading.get("observatories", ""))])
    dates: dict[str, Any] = {"ephemeris": ephemeris, "start": start, "end": end, "step": step, "site": site}
    with progress() as report:
        result = rvfit.orbit(
            data, error=error, nbody=nbody, keep_outliers=keep_outliers, epoch=epoch, progress=report, **dates
        )
    output.deliver(result)


def _share(text: str | None, flag: str) -> float | None:
    if text is None:
        return None
    above, slash, below = text.partition("/")
    if (value := number(above)) is None or not (divisor := number(below) if slash else 1.0):
        raise InputError(f"{flag} is {text!r}. Give a number, or a fraction such as 1/81.3.")
    return value / divisor


@with_narrow
def lagrange(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SOURCE]", help="A saved fit, data or a file of orbits, in place of the masses."
        ),
    ] = None,
    *,
    mass_ratio: Annotated[
        str | None, option("Q", "The small mass over the large one, as 0.0123 or 1/81.3.")
    ] = None,
    mu: Annotated[str | None, option("MU", "Or the small mass over their sum.", None, "--mu")] = None,
    period: Annotated[float | None, option("DAYS", "That of the two masses.")] = None,
    planet: Annotated[str | None, option("NAME", "Of the source (default: the heaviest).")] = None,
    mstar: Annotated[float | None, option("M_SUN", "The mass of its star.")] = None,
    particle: Annotated[
        str | None, option("X,Y[,VX,VY]", "Follow one from here, in the turning frame.", _PATHS)
    ] = None,
    orbits: Annotated[float, option("N", "For so many orbits of the masses.", _PATHS)] = 20,
    periodic: Annotated[
        float | None, option("X", "Find symmetric periodic orbits that cross near here.", _PATHS)
    ] = None,
    jacobi: Annotated[float | None, option("C", "Their Jacobi constant.", _PATHS)] = None,
    hill: Annotated[
        str | None, option("M", "Hill's lunar orbit, for a synodic month of M years.", _PATHS)
    ] = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """The five Lagrange points of two masses or of a fitted planet, and orbits near them."""
    (output := Output(out, plot, as_json)).check()
    refuse_overwriting([out, plot], sources or [])
    start = particle and [number(one.strip()) for one in particle.split(",")]
    with progress() as report:
        result = rvfit.lagrange(
            (number(sources[0]) or sources) if sources else None,
            mass_ratio=_share(mass_ratio, "--mass-ratio"),
            mu=_share(mu, "--mu"),
            planet=planet,
            period=period,
            particle=start,
            orbits=orbits,
            periodic=periodic,
            jacobi=jacobi,
            hill=_share(hill, "--hill"),
            progress=report,
            **({} if mstar is None else {"mstar": mstar}),
        )
    output.begin(result, [])
    output.deliver(result)
