"""The result of `ttv`."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rvfit._errors import Notice
from rvfit._files import PathLike
from rvfit.inference.base import Result, jsonable
from rvfit.inference.fit_file import encode_fit, write_record
from rvfit.inference.planets import Planet
from rvfit.inference.result import Fit
from rvfit.orbits.masses import JUPITER
from rvfit.timing.unseen.limits import MassLimit
from rvfit.timing.unseen.solutions import Perturber

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page


@dataclass(frozen=True)
class Prediction:
    """A transit to come, in the time scale of the data. `cycle` goes on from theirs."""

    planet: str
    cycle: int
    time: float
    error: float | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TTV(Result):
    """A `fit` of mid-times, and its `predictions` of transits.

    For a lone planet, `fap` is the false-alarm probability of the strongest wave in its times, `perturbers` are the
    unseen planets that would make it, and `limits` those that are ruled out.
    """

    fit: Fit
    predictions: tuple[Prediction, ...]
    warnings: tuple[Notice, ...]
    fap: float | None = None
    perturbers: tuple[Perturber, ...] = ()
    limits: tuple[MassLimit, ...] = ()

    @property
    def chi2(self) -> float:
        return self.fit.chi2

    @property
    def planets(self) -> tuple[Planet, ...]:
        return self.fit.planets

    def _own(self) -> dict[str, Any]:
        fit, times = self.fit, self.fit.model._timed.times
        planets = fit.to_dict()["planets"]
        for entry in planets:
            if "mass" not in entry:  # a planet that transits is edge-on
                key = "msini" if entry["name"] in times.planets else "mass"
                entry["mass"], entry["errors"]["mass"] = entry.get(key), entry["errors"].get(key)
            entry["mass_ratio"] = entry["mass"] and entry["mass"] * JUPITER / (fit.data.star.mass or np.nan)
            entry["mean_period"] = (
                times._line(entry["name"]).period if entry["name"] in times.planets else None
            )
        lists = {
            key: [asdict(one) for one in getattr(self, key)]
            for key in ("predictions", "perturbers", "limits")
        }
        return jsonable(
            {
                "planets": planets,
                "fap": self.fap,
                **lists,
                "warnings": [notice.to_dict() for notice in self.warnings],
            }
        )

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit ttv --json` prints: the keys of a fit, and more."""
        return self.fit.to_dict() | self._own()

    def save(self, path: PathLike) -> None:
        """Write `to_dict` with the data and the model. `rvfit.load` opens it as the `Fit`."""
        own = {key: value for key, value in self._own().items() if key != "planets"}
        write_record(path, encode_fit(self.fit) | own)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Each planet's O-C with the model, any velocities, and any perturbers and limits. `path` saves it."""
        from rvfit.views.ttv_figure import draw_ttv

        return draw_ttv(self, path)

    def _page(self) -> "Page":
        from rvfit.views.ttv_table import ttv_page

        return ttv_page(self)
