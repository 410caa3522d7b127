"""What is wrong with an orbit, or with the positions that should have given one."""

from collections.abc import Iterator, Sequence

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import Notice
from rvfit.data.astrometry.positions import Astrometry
from rvfit.data.nights import unbroken
from rvfit.data.rvdata import first_few
from rvfit.minorplanets.correction import Track
from rvfit.minorplanets.elements import OrbitElements, element_draws
from rvfit.minorplanets.ephemeris import elongations
from rvfit.minorplanets.sightings import Sightings, off_great_circle
from rvfit.minorplanets.weighing import USUAL, Weighed
from rvfit.orbits.masses import YEAR

_OPPOSITION, _STRAIGHT, _SHORT = 120.0, 5.0, 3.0  # degrees; errors; days


def _rough(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else f"{value:.2g}"


def of_circles(sightings: Sightings, count: int) -> Iterator[Notice]:
    yield Notice(
        "circular",
        "These distances hold for a circle. An asteroid's eccentricity puts them out by several percent, and a "
        "comet's by far more."
        if count
        else "No circular orbit joins the first and the last position.",
    )
    if (angle := float(elongations(sightings.observer, sightings.direction).max())) > _OPPOSITION:
        yield Notice(
            "opposition",
            f"The body is {angle:.0f} degrees from the Sun. This near opposition a circle's distance is often out by "
            "10 to 50%, or has no root but the Earth's own orbit.",
        )


def undetermined(sightings: Sightings, error: float) -> Notice:
    days, bend, count = float(np.ptp(sightings.time)), off_great_circle(sightings), len(sightings)
    if count < 3:
        return Notice("short_arc", "Two positions give no orbit. Observe on a third night.")
    if count == 3 and bend < _STRAIGHT * error and days > _SHORT:
        return Notice(
            "great_circle",
            f"The three positions are within {_rough(bend)} arcseconds of a great circle, and the distance comes from "
            f"that bend. With errors of {_rough(error)}, the orbit is not determined. Add a fourth, some weeks on.",
        )
    return Notice(
        "short_arc",
        f"An arc of {_rough(days)} d, which bends by {_rough(bend)} arcseconds, is too short to determine the orbit. "
        "Observe again, some nights or weeks on.",
    )


def of_weights(data: Astrometry, weighed: Weighed) -> Iterator[Notice]:
    if lines := data.lines[~weighed.used].tolist():
        listed = first_few(sorted(lines), 12)
        where = ("line" if data.file else "row") + "s" * (len(lines) > 1)
        yield Notice(
            "outlier",
            f"Left out, as far from the orbit: {where} {listed}. --keep-outliers keeps them.",
            data.file,
        )
    if weighed.basis == "assumed":
        yield Notice(
            "assumed_errors",
            f"So few nights cannot show their errors, so {USUAL:g} arcsecond is assumed. --error gives another.",
        )
    if weighed.inflation > 1:
        yield Notice(
            "errors_scaled",
            f"The given errors are multiplied by {_rough(weighed.inflation)}, to match the residuals.",
        )
    if weighed.is_poor:
        yield Notice(
            "poor_fit",
            f"Residuals of {_rough(weighed.track.rms)} arcseconds are large. Check the times (UTC), the sites, the "
            "equinox (J2000), and that all are of one body. If they follow a pattern in --plot, the errors are too "
            "small.",
        )
    if not weighed.track.converged:
        yield Notice("not_converged", "The correction had not settled, so a somewhat better orbit may exist.")


def of_solutions(solutions: Sequence[OrbitElements], lopsided: bool) -> Iterator[Notice]:
    if len(solutions) > 1:
        yield Notice(
            "several_solutions",
            f"{len(solutions)} orbits fit. The first fits best or is of the commonest kind, but any may be true. "
            "One more night will tell.",
        )
    if solutions[0].a is None:
        yield Notice(
            "near_parabolic",
            "The orbit may be bound or not, so it has no a, M or period. Use q and the time of perihelion.",
        )
    elif lopsided:
        yield Notice("lopsided_errors", "The errors are far from Gaussian. Take them as a rough guide.")


def is_sparse(time: Floats, days: float = 30.0) -> bool:
    """Whether these are three nights or fewer, of which two are that far apart."""
    return bool(unbroken(time)[-1] < 3 and np.diff(time).max() > days)


def of_gaps(sightings: Sightings) -> Iterator[Notice]:
    """The nearer to the Sun that the lines of sight pass, the sooner a body could go half round."""
    angles = np.radians(np.minimum(elongations(sightings.observer, sightings.direction), 90))
    if is_sparse(sightings.time, 0.4 * YEAR * float(np.sin(angles).max()) ** 1.5):
        yield Notice(
            "long_gap",
            "Between these nights the body could have gone half round the Sun or more. Such orbits may be missed, "
            "so this may not be the true one. Add a night close to one of them.",
        )


def of_planets(track: Track, pulled: Track, elements: OrbitElements, epoch: float) -> Iterator[Notice]:
    """Where a conic fits as well, but its elements are not those that the planets' pull would give."""
    with np.errstate(all="ignore"):
        if not np.isfinite(pulled.carried(pulled.values[None], np.array([epoch]))).all():
            return
    own, other = (element_draws(one, one.values[None], epoch) for one in (track, pulled))
    shifts = {
        key: abs(float(own[key][0] - other[key][0])) / error
        for key in ("a", "q", "e", "i")
        if (error := elements.errors[key])
    }
    if shifts and shifts[worst := max(shifts, key=shifts.__getitem__)] > 1:
        yield Notice(
            "planets_pull",
            f"The planets' pull, which is left out, would move {worst} by {_rough(shifts[worst])} times its error. "
            "--nbody includes it.",
        )
