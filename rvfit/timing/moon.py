"""`moon`: the size and mass of a moon, or their limits, from the timing of its planet."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError, Notice
from rvfit._files import PathLike
from rvfit._units import as_positive
from rvfit.data.dates import SECONDS
from rvfit.data.timed.readers import as_times
from rvfit.data.timed.timings import TimingData
from rvfit.inference.base import Result, preamble
from rvfit.orbits import satellites
from rvfit.orbits.masses import AU, EARTH, JUPITER, semi_major_axis
from rvfit.orbits.occultation import EARTH_RADIUS, JUPITER_RADIUS
from rvfit.orbits.starlight import SOLAR_RADIUS
from rvfit.timing.moon_transit import KM, moon_transit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page

MODELS = {"template": "barycentre", "centroid": "photocentre"}
"""The model that suits each way of measuring a mid-time."""
_DETECTED = 4.5  # in ln L: 3 sigma
_LIMIT = 0.95


@dataclass(frozen=True)
class MoonSize:
    """The ratios are to the planet's. `radius` and `mass` are in the Earth's."""

    radius_ratio: float
    mass_ratio: float
    radius: float | None
    mass: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Moon(Result):
    """What a peak-to-peak timing `amplitude`, in seconds, says of a moon that is `distance` from its planet.

    Lengths are in km. `barycentre` and `photocentre` are the two models' moons, or with `is_limit` the largest;
    None means that the model cannot shift the times so far. `model` names the one that suits the measurement.
    """

    amplitude: float
    is_limit: bool
    model: str | None
    barycentre: MoonSize | None
    photocentre: MoonSize | None
    period: float
    mstar: float
    mplanet: float
    rstar: float | None
    rplanet: float | None
    density_ratio: float
    distance: float
    moon_period: float
    speed: float
    hill_radius: float
    hill_stable_radius: float
    roche_rigid: float | None
    roche_fluid: float | None
    times: TimingData | None
    warnings: tuple[Notice, ...]
    _drawn: dict[str, Any]

    @property
    def simulated(self) -> bool:
        return self.times is not None and self.times.simulated

    @property
    def size(self) -> MoonSize | None:
        """By the `model` that suits."""
        return getattr(self, self.model) if self.model else None

    def _transit(self) -> dict[str, Any]:
        """The keywords of `moon_transit`."""
        size = self.size or self.photocentre or self.barycentre
        ratio = self._drawn.get("radius_ratio") or (size.radius_ratio if size else None)
        if self.rstar is None or self.rplanet is None or ratio is None:
            need = (
                "the moon's size: give --radius-ratio"
                if ratio is None
                else "both radii: give --rstar and --rplanet"
            )
            raise InputError(f"a light curve needs {need}.")
        own = {
            key: getattr(self, key) for key in ("period", "mstar", "mplanet", "rstar", "rplanet", "distance")
        }
        return own | self._drawn | {"radius_ratio": ratio, "mass_ratio": self.density_ratio * ratio**3}

    def light_curve(self) -> tuple[Floats, Floats]:
        """(days from the barycentre's transit, flux) of a simulated transit of the planet and this moon."""
        keywords = self._transit()
        radius = (keywords["rstar"] + JUPITER_RADIUS * keywords["rplanet"]) * SOLAR_RADIUS * KM
        time = np.linspace(-1.2, 1.2, 1201) * min(
            (radius + self.distance) / self.speed / SECONDS, self.period / 5
        )
        return time, moon_transit(time, **keywords)

    def save_light_curve(self, path: PathLike) -> None:
        """Write `light_curve` as CSV."""
        from rvfit.views.moon_table import write_curve

        write_curve(self, path)

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit moon --json` prints."""
        own = {key: value for key, value in vars(self).items() if key not in ("times", "warnings", "_drawn")}
        own |= {name: getattr(self, name) and asdict(getattr(self, name)) for name in MODELS.values()}
        return preamble("moon", self.simulated, self.warnings) | own

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The simulated `light_curve`, and the pair's paths over the star. `path` saves it."""
        from rvfit.views.moon_figure import draw_moon

        return draw_moon(self, path)

    def _page(self) -> "Page":
        from rvfit.views.moon_table import moon_page

        return moon_page(self)


def moon(
    source: Any = None,
    *,
    mplanet: float,
    mstar: float | None = None,
    period: float | None = None,
    amplitude: float | None = None,
    limit: bool = False,
    measured: str | None = None,
    rplanet: float | None = None,
    rstar: float | None = None,
    density_ratio: float = 1.0,
    distance: float | None = None,
    planet: str | None = None,
    **drawn: float,
) -> Moon:
    """The moon that would shift a planet's transits by `amplitude`, or by the scatter of the mid-times in `source`.

    Args:
        mplanet, rplanet, mstar, rstar: In Jupiter's and the Sun's masses and radii.
        period: The planet's, in days, where there is no source.
        amplitude: From the earliest time to the latest, in seconds. With `limit`, it is an upper limit.
        measured: "template" for times from a fitted transit, as nearly all are; "centroid" for the mean time of
            the hidden light. The two can differ tenfold in mass, and without this both are given.
        density_ratio: The moon's density over the planet's.
        distance: From the planet, in km; by default a third of the Hill radius, the farthest that lasts.
        planet: Whose times, if the source has several.
        drawn: For the light curve: `radius_ratio`, `phase`, `limb_darkening`, `impact` and `tilt` of `moon_transit`.
    """
    if measured is not None and measured not in MODELS:
        raise InputError._unknown("way of measuring (--measured)", measured, MODELS)
    for key in drawn.keys() - {"radius_ratio", "phase", "limb_darkening", "impact", "tilt"}:
        raise InputError(f"moon() has no keyword {key!r}.")
    if (source is None) == (amplitude is None):
        raise InputError("give either a file of mid-times, or --amplitude in seconds with --period.")
    times, notices = None, list[Notice]()
    if source is not None:
        from rvfit.timing.residuals import Residuals

        residuals = Residuals.of(as_times(source), planet)
        times, period = residuals.times, period or residuals.line.period
        (amplitude, limit), mstar, rstar = (
            _amplitude(residuals),
            mstar or times.star.mass,
            rstar or times.star.radius,
        )
        notices += times.warnings
    if mstar is None or period is None:
        raise InputError(
            f"a moon needs the {'stellar mass (--mstar)' if mstar is None else 'period (--period)'}."
        )
    period, mstar = as_positive(period, "d", "--period"), as_positive(mstar, "solMass", "--mstar")
    mplanet, density = (
        as_positive(mplanet, "jupiterMass", "--mplanet"),
        as_positive(density_ratio, "", "--density-ratio"),
    )
    if not 1e-12 < (ratio := mplanet * JUPITER / mstar) < 0.2 or not 0.01 <= density <= 100:
        raise InputError(
            "--mplanet must be under a fifth of the star, in Jupiter masses, and --density-ratio from 0.01 to 100."
        )
    rplanet = None if rplanet is None else as_positive(rplanet, "jupiterRad", "--rplanet")
    radius = rplanet and rplanet * JUPITER_RADIUS * SOLAR_RADIUS * KM
    a = float(semi_major_axis(period, mplanet, mstar)) * AU * KM
    hill, speed = a * satellites.hill_radius(ratio), 2 * math.pi * a / (period * SECONDS)
    distance = hill / 3 if distance is None else as_positive(distance, "km", "--distance")
    shift = (amplitude := as_positive(amplitude, "s", "--amplitude")) * speed / (2 * distance)

    def sized(size: float | None) -> MoonSize | None:
        if size is None:
            return None
        earths = rplanet and size * rplanet * JUPITER_RADIUS / EARTH_RADIUS
        return MoonSize(size, density * size**3, earths, density * size**3 * mplanet * JUPITER / EARTH)

    found: dict[str, Any] = {
        "amplitude": amplitude,
        "is_limit": bool(limit),
        "model": MODELS.get(str(measured)),
        "barycentre": sized(satellites.barycentre_size(shift, density)),
        "photocentre": sized(satellites.photocentre_size(shift, density)),
        "period": period,
        "mstar": mstar,
        "mplanet": mplanet,
        "rstar": None if rstar is None else as_positive(rstar, "solRad", "--rstar"),
        "rplanet": rplanet,
        "density_ratio": density,
        "distance": distance,
        "moon_period": period * math.sqrt((distance / a) ** 3 * (1 + ratio) / ratio),
        "speed": speed,
        "hill_radius": hill,
        "hill_stable_radius": a * satellites.hill_stable_radius(ratio),
        "roche_rigid": radius and radius * satellites.roche_radius(density),
        "roche_fluid": radius and radius * satellites.roche_radius(density, fluid=True),
    }
    return Moon(**found, times=times, warnings=(*notices, *_doubts(found, a)), _drawn=drawn)


def _amplitude(residuals: Any) -> tuple[float, bool]:
    """(peak to peak, whether it is a limit). A moon goes round many times an orbit, so it shows only as scatter."""
    series = residuals.series
    terms = np.vstack(
        [np.eye(len(series.instruments))[:, series.instrument_index], series.time - series.time.mean()]
    )
    if len(series) < len(terms) + 3:
        raise series._error(
            "a limit on a moon needs at least five mid-times. Give more, or give --amplitude."
        )
    scatters = np.linspace(0, 1, 2001) ** 2 * 12 * (np.std(series.rv) + series.rv_err.min())
    scores = np.empty(scatters.size)
    for k, scatter in enumerate(scatters.tolist()):
        weight = 1 / (series.rv_err**2 + scatter**2)
        matrix, vector = (terms * weight) @ terms.T, terms @ (weight * series.rv)
        chi2 = weight @ series.rv**2 - vector @ np.linalg.solve(matrix, vector)
        scores[k] = 0.5 * (np.log(weight).sum() - chi2 - np.linalg.slogdet(matrix)[1])
    if scores.max() - scores[0] > _DETECTED:
        return math.sqrt(8) * float(scatters[scores.argmax()]), False
    mass = np.cumsum(np.exp(scores - scores.max()) * np.gradient(scatters))
    return math.sqrt(8) * float(np.interp(_LIMIT * mass[-1], mass, scatters)), True


def _doubts(found: dict[str, Any], a: float) -> Iterator[Notice]:
    distance, hill = found["distance"], found["hill_radius"]
    if found["model"] is None:
        yield Notice(
            "how_measured",
            "How were the times measured? Give --measured template if a transit was fitted to each, as `rvfit midtime` "
            "and nearly all papers do, or --measured centroid. Only one of the two models applies.",
        )
    for name in (one for one in MODELS.values() if found[one] is None and found["model"] in (None, one)):
        end = "so it sets no limit" if found["is_limit"] else "so this is no moon's doing"
        yield Notice(
            "no_solution", f"No moon at that distance shifts the times so far in the {name} model, {end}."
        )
    if not found["is_limit"]:
        yield Notice(
            "other_causes",
            "Other planets, starspots and errors that are too small all move mid-times. "
            "Timing alone does not show a moon.",
        )
    if distance > 1.0001 * hill / 3:
        fate = (
            "may escape"
            if distance > found["hill_stable_radius"]
            else "is bound, but past the usual limit of 1/3"
        )
        yield Notice("beyond_hill", f"At {distance / hill:.2g} Hill radii a moon {fate}.")
    if found["roche_fluid"] and distance < found["roche_fluid"]:
        which = "even a rigid moon" if distance < found["roche_rigid"] else "a fluid moon"
        yield Notice("within_roche", f"At {distance:.0f} km, tides would break up {which}.")
    crossing = 2 * (found["rstar"] or found["mstar"]) * SOLAR_RADIUS * KM / found["speed"] / SECONDS
    if found["moon_period"] < 4 * crossing:
        yield Notice(
            "quick_moon",
            f"The moon goes round in {found['moon_period'] / crossing:.2g} times the length of a "
            "transit. Both models take "
            "it to stand still, so they overstate its shift, and the sizes here are too small.",
        )
