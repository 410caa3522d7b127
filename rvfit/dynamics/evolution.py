"""What a long integration found."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import Notice
from rvfit._files import PathLike
from rvfit.dynamics.ensembles import StabilityMap, Survival
from rvfit.dynamics.resonances import Angle, Resonance
from rvfit.dynamics.run import SURVIVING
from rvfit.dynamics.secular import Secular
from rvfit.inference.base import Result, heading, jsonable
from rvfit.inference.result import Fit
from rvfit.orbits.system import Body, System

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page

CONVENTIONS = {
    "elements": "osculating Jacobi elements in the invariable plane",
    "angles": "degrees; varpi is the planet's own longitude of periastron, and lambda its mean longitude",
    "time": "Julian years from the epoch",
}


@dataclass(frozen=True)
class EvolvedBody:
    """The ranges of a body's elements: a in au, and i in degrees from the invariable plane.

    `e_period` is the strongest cycle of e, in years. `fate` is None, or the outcome that the body met.
    """

    name: str
    mass: float
    a_min: float
    a_max: float
    e_min: float
    e_max: float
    i_min: float
    i_max: float
    e_period: float | None
    fate: str | None


def evolved(body: Body, orbit: list[Floats], period: float | None, fate: str | None) -> EvolvedBody:
    """From its a, e and i over time."""
    a, e, i = orbit
    bound = np.where(e < 1, a, np.nan)
    ends = [float(end.reduce(values)) for values in (bound, e, i) for end in (np.fmin, np.fmax)]
    return EvolvedBody(body.name, body.mass, *ends, period, fate)  # type: ignore[call-arg, arg-type]


@dataclass(frozen=True)
class Neighbours:
    """A planet and the next one out. `closest_approach` is in au, and `spacing` in mutual Hill radii.

    With `hill_ratio` above 1 the two alone could never meet. With `amd_ratio` below 1 the system's
    angular-momentum deficit is too small to make their orbits cross. Neither is needed for them to last.
    `apsides` is the angle between their periastra.
    """

    planets: tuple[str, str]
    closest_approach: float
    spacing: float | None
    hill_ratio: float | None
    amd_ratio: float | None
    apsides: Angle

    @property
    def hill_stable(self) -> bool | None:
        return None if self.hill_ratio is None else self.hill_ratio > 1

    @property
    def amd_stable(self) -> bool | None:
        return None if self.amd_ratio is None else self.amd_ratio < 1


@dataclass(frozen=True, eq=False)
class History:
    """Elements at each of `years`, with a column for each planet from the inside out.

    `separation` has a column for each pair of neighbours: their least distance in au within half an inner orbit.
    """

    years: Floats
    a: Floats
    e: Floats
    inclination: Floats
    node: Floats
    varpi: Floats
    mean_longitude: Floats
    separation: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Evolution(Result):
    """`outcome` is "regular" or "chaotic" if the system lasted, and else "encounter", "ejection" or "collision".

    `years` is how long it was followed, with a first `step` in days. `energy_error` is the greatest relative one.
    `secular_period` is the strongest cycle of an eccentricity, in years. `amd` is the angular-momentum deficit as a
    share of the angular momentum of circular orbits. `fit` is None if the source was a system.
    """

    system: System
    fit: Fit | None
    outcome: str
    years: float
    step: float
    energy_error: float
    megno: float | None
    secular_period: float | None
    amd: float | None
    planets: tuple[EvolvedBody, ...]
    small_bodies: tuple[EvolvedBody, ...]
    pairs: tuple[Neighbours, ...]
    resonances: tuple[Resonance, ...]
    secular: Secular | None
    history: History
    draws: Survival | None
    map: StabilityMap | None
    warnings: tuple[Notice, ...]

    @property
    def stable(self) -> bool:
        """Whether it lasted for `years`. A chaotic system may."""
        return self.outcome in SURVIVING

    @property
    def lyapunov_time(self) -> float | None:
        """Roughly, in years, from the growth of MEGNO; for a chaotic system alone."""
        return self.years / (2 * self.megno) if self.outcome == "chaotic" and self.megno else None

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit evolve --json` prints."""
        scalars = "outcome stable years step energy_error megno lyapunov_time secular_period amd"
        return jsonable(
            heading("evolution", self.system, self.warnings)
            | _picked(self, scalars)
            | _picked(self.system, "mstar epoch")
            | {
                "planets": [asdict(body) for body in self.planets],
                "small_bodies": [asdict(body) for body in self.small_bodies],
                "pairs": [
                    _picked(
                        pair, "planets closest_approach spacing hill_ratio hill_stable amd_ratio amd_stable"
                    )
                    | {"apsides": _angle(pair.apsides)}
                    for pair in self.pairs
                ],
                "resonances": [
                    _picked(one, "planets ratio offset super_period librates")
                    | {"angles": [*map(_angle, one.angles)]}
                    for one in self.resonances
                ],
                "secular": self.secular and self.secular._entries(),
                "draws": self.draws
                and _picked(self.draws, "n_draws years stable_fraction interval counts energy_error"),
                "map": self.map
                and _picked(self.map, "x_name y_name x y years outcomes megno lifetimes energy_error"),
                "initial_elements": self.system.elements(),
                "conventions": CONVENTIONS,
            }
        )

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The elements, angles and closest approaches over time, with linear theory over them. `path` saves it."""
        from rvfit.views.evolution_figure import draw_evolution

        return draw_evolution(self, path)

    def save(self, path: PathLike) -> None:
        """Write `to_dict` as JSON; or, to a name in .csv, the `history` and the resonant angles."""
        (self._write_csv if Path(path).suffix.lower() == ".csv" else super().save)(path)

    def _plot_map(self, path: PathLike) -> None:
        if self.map:
            self.map.plot(path)

    def _write_csv(self, path: PathLike) -> None:
        from rvfit.views.evolution_file import write_history

        write_history(self, path)

    def _page(self) -> "Page":
        from rvfit.views.evolution_table import evolution_page

        return evolution_page(self)


def _picked(owner: object, keys: str) -> dict[str, Any]:
    return {key: getattr(owner, key) for key in keys.split()}


def _angle(angle: Angle) -> dict[str, Any]:
    return _picked(angle, "name librates centre amplitude period")
