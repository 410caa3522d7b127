"""The result of a fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats
from rvfit._errors import InputError, Notice
from rvfit._files import PathLike
from rvfit._units import as_floats
from rvfit._version import __version__
from rvfit.data.rvdata import RVData
from rvfit.data.star import KEYWORDS
from rvfit.data.timed.timings import TimingData
from rvfit.inference.base import Result, jsonable
from rvfit.inference.derived import COUPLED
from rvfit.inference.planets import Instrument, Planet
from rvfit.models.coding import class_name
from rvfit.models.model import Model
from rvfit.models.systems import system_from
from rvfit.orbits.system import System

if TYPE_CHECKING:
    from astropy.table import Table
    from matplotlib.figure import Figure

    from rvfit.views.page import Page

FORMAT, FORMAT_VERSION = "rvfit-fit", 1
CONVENTIONS: dict[str, Any] = {
    "velocity": "offset + sum K [cos(nu + omega) + e cos(omega)], positive receding",
    "omega": "the star's argument of periastron; the planet's is 180 degrees away",
    "M0": "the mean anomaly at the epoch",
    "errors": "one standard deviation from the unscaled covariance; stellar values with no error are exact",
    "units": {
        "time": "d",
        "velocity": "m/s",
        "angle": "deg",
        "msini": "jupiterMass",
        "a": "au",
        "mstar": "solMass",
        "insolation": "the Earth's, averaged over the orbit",
        "t_equilibrium": "K, for no albedo",
    },
}
_COUPLED_CONVENTIONS = {
    "velocity": "the star's about the barycentre, plus the offset; positive receding",
    "elements": "osculating Jacobi elements at the epoch; K sets the mass by the mass function",
    "units": {**CONVENTIONS["units"], "mass": "jupiterMass"},
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """The most likely values of a model, with their errors and the reasons to doubt them.

    `values` and `errors` have every parameter by name. `covariance` follows the order of `model.free`, and
    `residuals` that of the data. `period_range` is what a search, and each false-alarm probability, covers.
    `integration_error` is that of an N-body fit's velocities in m/s, against an integration 10 000 times finer.
    A fit of mid-times has their `timing_residuals` in days, and an N-body one its `timing_error` in seconds.
    """

    model: Model
    values: Mapping[str, float]
    errors: Mapping[str, float | None]
    covariance: Floats
    residuals: Floats
    log_likelihood: float
    planets: tuple[Planet, ...]
    instruments: tuple[Instrument, ...]
    converged: bool
    stop_reason: str
    period_range: tuple[float, float]
    seed: int
    warnings: tuple[Notice, ...]
    integration_error: float | None = None
    timing_residuals: Floats | None = None
    timing_error: float | None = None
    rvfit_version: str = field(default=__version__)
    _refused: tuple[float, float] | None = None
    """The period and false-alarm probability of the signal at which a search stopped."""

    @property
    def data(self) -> RVData:
        return self.model.data

    @property
    def times(self) -> TimingData | None:
        return self.model.times

    @property
    def _late(self) -> Floats:
        return np.empty(0) if self.timing_residuals is None else self.timing_residuals

    @property
    def _timing_chi2(self) -> float:
        return 0.0 if self.times is None else float(np.sum((self._late / self.times.time_err) ** 2))

    @property
    def epoch(self) -> float:
        return self.model.epoch

    @property
    def simulated(self) -> bool:
        return self.data.simulated

    @property
    def n_obs(self) -> int:
        """Velocities and mid-times."""
        return self.model._dates.size

    @property
    def chi2(self) -> float:
        """Not reduced, and from the quoted errors alone."""
        return float(np.sum((self.residuals / self.data.rv_err) ** 2)) + self._timing_chi2

    @property
    def rms(self) -> float:
        """Of the velocities' residuals, unweighted. NaN if there are none."""
        return float(np.sqrt(np.mean(self.residuals**2))) if len(self.data) else math.nan

    @property
    def nbody(self) -> bool:
        """Whether the planets pull on one another."""
        return self.model._evaluator.system is not None

    @property
    def inclination(self) -> float | None:
        """In degrees: the one that the planets of a coplanar N-body fit share."""
        return self.values.get(f"{self.model._system[0].name}.inclination") if self.nbody else None

    @property
    def _vector(self) -> Floats:
        """Every value, in the model's order."""
        return np.array([self.values[name] for name in self.model._evaluator.names])

    @property
    def _conventions(self) -> dict[str, Any]:
        return CONVENTIONS | _COUPLED_CONVENTIONS if self.nbody else CONVENTIONS

    def without(self, *planets: str) -> "Fit":
        """Fitted again with the planets of these names taken out. The others keep their names."""
        from rvfit.inference.fitting import fit  # which builds on this module

        return fit(self._less(planets))

    def _less(self, planets: Sequence[str]) -> "Fit":
        """A start for a fit, and no result."""
        known = [planet.name for planet in self.planets]
        for name in planets:
            if name not in known:
                raise InputError._unknown("planet (--drop)", name, known)
        if self.times is not None and (timed := set(planets) & set(self.times.planets)):
            raise InputError(
                f"{min(timed)} has mid-times. Read them again with --exclude-event {min(timed)}."
            )
        kept = tuple(planet for planet in self.planets if planet.name not in planets)
        return replace(self, model=self.model._without(planets), planets=kept)

    def system(self) -> System:
        """The star and its planets at the epoch. A Keplerian planet is taken to be in the plane of the others, or
        edge-on, and its elements to be Jacobi's."""
        return system_from(self.model, self._vector)

    def to_rebound(self) -> Any:
        """`system` as a `rebound.Simulation`; see `System.to_rebound`."""
        return self.system().to_rebound()

    def transit_times(self, start: float, end: float) -> dict[str, Floats]:
        """Of an N-body fit's planets, by name; see `Model.transit_times`. `rvfit.transits` gives errors too."""
        return self.model.transit_times(self.values, start, end)

    def predict(self, time: ArrayLike | None = None, instrument: str | None = None) -> Floats:
        """Model velocities at the data, or at `time`. There an offset is added only for a named `instrument`."""
        return self.model.predict(self.values, time, instrument)

    def components(self, time: ArrayLike | None = None) -> dict[str, Floats]:
        """The terms of `predict`, by the name of each signal."""
        return self.model.components(self.values, time)

    def predict_noise(self, time: ArrayLike | None = None) -> Floats | None:
        """What correlated noise makes of the `residuals`, at the data or at `time`. It is no part of `predict`.

        It is None for independent noise; and at `time`, for any but a Gaussian process.
        """
        evaluator, times = self.model._evaluator, None if time is None else as_floats(time, "d", "time")
        found = evaluator.likelihood._predicted(
            self.residuals, self.data, self._vector[evaluator.noise], None if times is None else times.ravel()
        )
        return found if found is None or times is None else found.reshape(times.shape)

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit fit --json` prints."""
        parameters = {
            name: {
                "value": self.values[name],
                "error": self.errors[name],
                "unit": p.unit,
                "fixed": p.fixed is not None,
            }
            for name, p in self.model.parameters.items()
        }
        scalars = (
            "rvfit_version",
            "simulated",
            "n_obs",
            "epoch",
            "chi2",
            "log_likelihood",
            "rms",
            "converged",
        )
        return jsonable(
            {
                "format": FORMAT,
                "version": FORMAT_VERSION,
                **{name: getattr(self, name) for name in scalars},
                "star": self.data.star.name,
                **{flag: getattr(self.data.star, key) for flag, key in KEYWORDS.items()},
                "noise": self.model.likelihood._kind or class_name(self.model.likelihood),
                "instruments": [asdict(instrument) for instrument in self.instruments],
                "planets": [_entry(planet) for planet in self.planets],
                **self._coupling(),
                **self._timing(),
                "parameters": parameters,
                "stop_reason": self.stop_reason,
                "period_range": self.period_range,
                "seed": self.seed,
                "conventions": self._conventions,
                "warnings": [notice.to_dict() for notice in self.warnings],
            }
        )

    def _timing(self) -> dict[str, Any]:
        if self.times is None:
            return {}
        noise = self.model.timing_noise
        return {
            "timing": {
                "n_obs": len(self.times),
                "chi2": self._timing_chi2,
                "rms": float(np.sqrt(np.mean(self._late**2))),
                "noise": noise._kind or class_name(noise),
                "integration_error": self.timing_error,
            }
        }

    def _coupling(self) -> dict[str, Any]:
        if not self.nbody:
            return {}
        system, _ = self.model._system
        return {
            "inclination": self.inclination,
            "inclination_error": self.errors.get(f"{system.name}.inclination"),
            "inclination_assumed": system._assumed,
            "coplanar": system.coplanar,
            "relativity": system.relativity,
            "integration_error": self.integration_error,
        }

    def save(self, path: PathLike) -> None:
        """Write JSON that holds the result, the data and the model. `rvfit.load` opens it."""
        from rvfit.inference.fit_file import encode_fit, write_record

        write_record(path, encode_fit(self))

    def table(self) -> "Table":
        """Every quantity, a row each: `name`, `value`, `error`, `unit` and whether it is `fixed`."""
        from rvfit.views.exports import numbers_table

        return numbers_table(self)

    def save_table(self, path: PathLike) -> None:
        """Write `table` as .csv or .ecsv, or the printed tables as .tex."""
        from rvfit.views.exports import write_table

        write_table(self, path)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The velocities and residuals, a phase fold per planet, and the residual periodogram.

        A fit of mid-times has an O-C diagram for each planet. With `path`, the figure is also saved as PNG, PDF or SVG.
        """
        from rvfit.views.fit_figure import draw_fit
        from rvfit.views.ttv_figure import draw_timed_fit

        return draw_fit(self, path) if self.times is None else draw_timed_fit(self, path)

    def _page(self) -> "Page":
        from rvfit.views.fit_table import fit_page
        from rvfit.views.ttv_table import timed_page

        return fit_page(self) if self.times is None else timed_page(self)


def _entry(planet: Planet) -> dict[str, Any]:
    return {key: value for key, value in asdict(planet).items() if key not in COUPLED or key in planet.errors}
