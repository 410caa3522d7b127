"""The result of `oc`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats
from rvfit._errors import Notice
from rvfit._files import PathLike
from rvfit._units import as_floats
from rvfit.data.dates import SECONDS
from rvfit.data.timed.timings import TimingData
from rvfit.inference.base import Result, jsonable, preamble
from rvfit.inference.periodogram import Peak, Periodogram
from rvfit.inference.planets import Alias
from rvfit.inference.solver import Solution
from rvfit.timing.residuals import Residuals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page


@dataclass(frozen=True)
class EphemerisFit:
    """The event of cycle E is at t0 + period E + quadratic E^2, in days. `period_derivative` is in days a day.

    A secondary eclipse is `secondary_lag` days later. `jitter` is the scatter beyond the errors, in seconds, which
    `errors` allow for and `chi2` does not. Secondary eclipses beside primary ones have their own.
    """

    t0: float
    period: float
    quadratic: float | None
    period_derivative: float | None
    secondary_lag: float | None
    jitter: float | None
    secondary_jitter: float | None
    chi2: float
    log_likelihood: float
    errors: Mapping[str, float | None]


@dataclass(frozen=True)
class Companion:
    """A body whose pull moves the eclipsing system to and fro. `amplitude` is that system's a sin i / c, in seconds,
    and `omega` is its own. `msini` is in Jupiter masses, `a` in au, and `mass_function` in solar masses."""

    name: str
    period: float
    amplitude: float
    e: float
    omega: float
    t_periastron: float
    mass_function: float
    msini: float | None
    a: float | None
    fap: float
    aliases: tuple[Alias, ...]
    errors: Mapping[str, float | None]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OC(Result):
    """`linear` and `quadratic` are the ephemerides fitted alone; `ephemeris` is the one adopted, fitted together with
    the `companions`. `quadratic_fap` is the chance that noise bends the times as much."""

    linear: EphemerisFit
    quadratic: EphemerisFit | None
    quadratic_fap: float | None
    ephemeris: EphemerisFit
    companions: tuple[Companion, ...]
    stop_reason: str
    warnings: tuple[Notice, ...]
    _residuals: Residuals
    _spectrum: Periodogram | None
    _solution: Solution

    @property
    def times(self) -> TimingData:
        return self._residuals.times

    @property
    def peaks(self) -> tuple[Peak, ...]:
        """Of the periodogram of the O-C from a straight line."""
        return self._spectrum.peaks if self._spectrum else ()

    @property
    def o_minus_c(self) -> Floats:
        """Each time less the `linear` ephemeris, in days."""
        times, line = self.times, self.linear
        return (
            times.time - line.t0 - line.period * times.cycle - (line.secondary_lag or 0.0) * times.secondary
        )

    @property
    def residuals(self) -> Floats:
        """Each time less the whole model, in days."""
        return self._solution.point.residuals / SECONDS

    def predict(self, cycle: ArrayLike) -> Floats:
        """The whole model's times of these cycles."""
        solution, time = self._solution, self._residuals.line.at(as_floats(cycle, "", "cycle"))
        model = solution.objective.model
        first = min(model.data.instruments)
        return time + np.asarray(model.predict(solution.known, time, first)) / SECONDS

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit oc --json` prints."""
        fits = {
            key: getattr(self, key) and asdict(getattr(self, key))
            for key in ("linear", "quadratic", "ephemeris")
        }
        times = self.times
        columns = (
            times.cycle.astype(int),
            times.time,
            times.time_err,
            times.secondary,
            self.o_minus_c,
            self.residuals,
        )
        keys = ("cycle", "time", "error", "secondary", "o_minus_c", "residual")
        return jsonable(
            preamble("oc", times.simulated, self.warnings)
            | {"star": times.star.name, "n_obs": len(times), "mstar": times.star.mass, **fits}
            | {"quadratic_fap": self.quadratic_fap, "companions": [asdict(one) for one in self.companions]}
            | {
                "peaks": [
                    {key: getattr(one, key) for key in ("period", "power", "fap")} for one in self.peaks
                ]
            }
            | {"stop_reason": self.stop_reason}
            | {"events": [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]}
        )

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The O-C diagram with the model, what that leaves, and the periodogram. `path` saves it."""
        from rvfit.views.oc_figure import draw_oc

        return draw_oc(self, path)

    def _page(self) -> "Page":
        from rvfit.views.oc_table import oc_page

        return oc_page(self)
