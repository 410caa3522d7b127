"""Many integrations, of which only the outcome is kept: draws from a posterior, and maps over two elements."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rvfit._arrays import Floats, frozen
from rvfit._errors import InputError
from rvfit._files import PathLike
from rvfit._limits import MAX_MAP_SIDE
from rvfit._units import as_count, as_float
from rvfit.dynamics.duration import affordable, check_cost
from rvfit.dynamics.run import OUTCOMES, SURVIVING, Integration, Run
from rvfit.inference.sampling.samples import Samples
from rvfit.models.systems import system_from
from rvfit.orbits.system import ELEMENT_UNITS, System
from rvfit.parallel.executor import Executor

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIDE = 15
_FEWEST_DRAWS, _MOST_DRAWS = 20, 100
_BUDGET = 6e7  # steps of one planet, for all the runs together


@dataclass(frozen=True)
class Survival:
    """The `counts` of each outcome among draws from a posterior, integrated for `years` each."""

    years: float
    counts: Mapping[str, int]
    energy_error: float

    @property
    def n_draws(self) -> int:
        return sum(self.counts.values())

    @property
    def stable_fraction(self) -> float:
        """Of the draws that last, regular or chaotic."""
        return sum(self.counts[outcome] for outcome in SURVIVING) / self.n_draws

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 68% interval of that fraction."""
        n, share = self.n_draws, self.stable_fraction
        half = math.sqrt(n * share * (1 - share) + 0.25)
        return (n * share + 0.5 - half) / (n + 1), (n * share + 0.5 + half) / (n + 1)


@dataclass(frozen=True, eq=False)
class StabilityMap:
    """Integrations of `years` each, with two Jacobi elements of `system` varied and all else as it is.

    `outcomes`, `megno` and `lifetimes` (years) have a row for each of `y` and a column for each of `x`.
    """

    system: System
    x_name: str
    y_name: str
    x: Floats
    y: Floats
    years: float
    outcomes: NDArray[np.str_]
    megno: Floats
    lifetimes: Floats
    energy_error: float

    def _repr_png_(self) -> bytes:
        from rvfit.views.style import as_png

        return as_png(self.plot)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """MEGNO where the system lasts, and its lifetime where it does not. `path` saves it."""
        from rvfit.views.map_figure import draw_map

        return draw_map(self, path)


class Sweep(NamedTuple):
    planet: str
    element: str
    values: Floats

    @property
    def name(self) -> str:
        return f"{self.planet}.{self.element}"


def sweeps(ranges: Mapping[str, Sequence[Any]]) -> list[Sweep]:
    """From {"b.e": (low, high)} or (low, high, count), for two elements."""
    if not isinstance(ranges, Mapping) or len(ranges) != 2:
        raise InputError(
            "a map needs two different elements, such as --map c.period=1500:1800 --map c.e=0:0.5."
        )
    found = []
    for name, given in ranges.items():
        planet, _, element = str(name).rpartition(".")
        if element not in ELEMENT_UNITS.keys() - {"varpi"}:
            raise InputError._unknown(
                "element (--map)", element, [key for key in ELEMENT_UNITS if key != "varpi"]
            )
        if not isinstance(given, tuple | list) or len(given) not in (2, 3):
            raise InputError(f"the range of {name} must be (low, high) or (low, high, count).")
        low, high = (as_float(end, ELEMENT_UNITS[element], f"the range of {name}") for end in given[:2])
        if not low < high:
            raise InputError(f"the range of {name} is from {low:g} to {high:g}. Give the lower end first.")
        count = as_count(given[2] if len(given) > 2 else _SIDE, f"the count of {name}", 2, MAX_MAP_SIDE)
        found.append(Sweep(planet, element, frozen(np.linspace(low, high, count))))
    if found[0].planet == found[1].planet and {one.element for one in found} == {"a", "period"}:
        raise InputError("a planet's period follows from its a. Map one of them.")
    return found


def varied(system: System, axes: Sequence[Sweep]) -> list[System]:
    """The system at each point of a map, row by row."""
    planets, systems = {planet["name"]: planet for planet in system.elements()}, []
    for name in {axis.planet for axis in axes} - planets.keys():
        raise InputError._unknown("planet (--map)", name, planets)
    for y, x in itertools.product(axes[1].values.tolist(), axes[0].values.tolist()):
        for axis, value in zip(axes, (x, y), strict=True):
            planets[axis.planet][axis.element] = value
            if axis.element == "a":
                planets[axis.planet].pop("period", None)
        made = System.from_elements(system.mstar, planets.values())
        systems.append(replace(system, planets=made.planets, small_bodies=())._inside_out())
    return systems


def drawn(chain: Samples, count: int | None, steps: float) -> list[System]:
    """By default as many as can be afforded, at `steps` of one planet for each."""
    rows = chain.values(count or int(np.clip(_BUDGET / steps, _FEWEST_DRAWS, _MOST_DRAWS)))
    return [system_from(chain.model, row)._inside_out() for row in chain.model._evaluator.fill(rows)]


class Ensemble:
    """Systems to integrate for `years`; or, if that was not `asked` for, for as much of it as can be afforded."""

    def __init__(
        self, systems: Sequence[System], years: float, seed: int, executor: Executor, *, asked: bool
    ) -> None:
        self._systems, self._seed, self._executor = systems, seed, executor
        costs = np.array([Integration(system, seed).steps(1.0) for system in systems])
        # The costliest are mostly the wildest, and those end soon.
        yearly = float(np.minimum(costs, 4 * np.median(costs)).sum()) * len(systems[0].planets)
        self.years = years if asked else affordable(years, yearly, _BUDGET)
        check_cost(self.years, yearly)

    def _runs(self, what: str, progress: Callable[[str], None]) -> list[Run]:
        run, count = functools.partial(_run, self._seed, self.years), len(self._systems)
        return self._executor.map(run, self._systems, count, f"Integrating {count} {what}", progress)

    def survival(self, progress: Callable[[str], None]) -> Survival:
        runs = self._runs("draws", progress)
        counts = {outcome: sum(run.outcome == outcome for run in runs) for outcome in OUTCOMES}
        return Survival(self.years, counts, _worst_error(runs))

    def map(self, system: System, axes: Sequence[Sweep], progress: Callable[[str], None]) -> StabilityMap:
        runs, (x, y) = self._runs("systems for the map", progress), axes
        outcomes, megno, lifetimes = (
            np.reshape([getattr(run, key) for run in runs], (y.values.size, -1))
            for key in ("outcome", "megno", "years")
        )
        megno[~np.isin(outcomes, SURVIVING)] = np.nan
        return StabilityMap(
            system,
            x.name,
            y.name,
            x.values,
            y.values,
            self.years,
            outcomes,
            megno,
            lifetimes,
            _worst_error(runs),
        )


def _run(seed: int, years: float, system: System) -> Run:
    return Integration(system, seed).run(years)


def _worst_error(runs: Sequence[Run]) -> float:
    """Among those that last."""
    return max((run.energy_error for run in runs if run.outcome in SURVIVING), default=0.0)
