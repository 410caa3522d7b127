"""What `orbit` returns."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit._errors import InputError, Notice
from rvfit._files import PathLike
from rvfit._limits import MAX_EPHEMERIS
from rvfit._units import as_finite
from rvfit.data.astrometry.observatories import GEOCENTRE
from rvfit.data.astrometry.positions import Astrometry
from rvfit.data.astrometry.solar_system import FIRST, LAST
from rvfit.data.dates import as_time
from rvfit.inference.base import Result, preamble
from rvfit.minorplanets.circular import CircularOrbit
from rvfit.minorplanets.correction import Track
from rvfit.minorplanets.elements import OrbitElements
from rvfit.minorplanets.ephemeris import SkyPosition, sky_positions
from rvfit.orbits.conic import Conic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page


@dataclass(frozen=True, repr=False, eq=False)
class Orbit(Result, OrbitElements):
    """The elements at `epoch` (TDB) are those of the first of the `solutions`, or None if they are not determined.

    The `method` that began the fit is "gauss" or "herget"; or it is "circular", with only `circular` orbits to show.
    `residuals` and `position_errors` are (n, 2) arcseconds east and north, for the rows of `data`. Those errors are
    "given", from the "scatter" or "assumed", as `error_basis` says.
    """

    data: Astrometry
    epoch: float
    method: str
    nbody: bool
    solutions: tuple[OrbitElements, ...]
    circular: tuple[CircularOrbit, ...]
    used: Bools
    residuals: Floats | None
    position_errors: Floats | None
    error_basis: str | None
    warnings: tuple[Notice, ...]
    ephemeris: tuple[SkyPosition, ...] = ()
    site: str | None = None
    _tracks: tuple[Track, ...] = field(default=())

    def conic(self, solution: int = 0) -> Conic:
        """The osculating orbit, for the kit in `rvfit.orbits`."""
        track = self._known()[solution]
        return Conic.from_state(track.carried(track.values[None], np.array([self.epoch]))[0, 0], self.epoch)

    def predict(self, time: Any, site: str | None = None) -> tuple[SkyPosition, ...]:
        """At Julian or ISO dates in UTC, from an MPC code, "latitude,longitude" or else the Earth's centre."""
        given = getattr(time, "utc", time)
        times = (
            as_finite(given, "d", "time")
            if hasattr(given, "shape")
            else np.array([as_time(one, "time") for one in np.atleast_1d(np.array(given, object))])
        )
        if not 0 < times.size <= MAX_EPHEMERIS or times.min() < FIRST or times.max() > LAST:
            raise InputError(
                f"an ephemeris has up to {MAX_EPHEMERIS} dates, from 1800 to 2200. Change --from, --to or --step."
            )
        times = times.ravel()
        return sky_positions(
            self._known(), times, self.data._observatories.geocentric(site or GEOCENTRE, times)
        )

    def _known(self) -> tuple[Track, ...]:
        if not self._tracks:
            raise InputError("these positions give no orbit. Observe on another night.")
        return self._tracks

    def to_dict(self) -> dict[str, Any]:
        data, blank = self.data, [[None, None]] * len(self.data)
        columns = [one.tolist() for one in (data.lines, data.time, data.site, data.ra, data.dec, self.used)]
        pairs = [blank if one is None else one.tolist() for one in (self.residuals, self.position_errors)]
        keys = (
            "line",
            "time",
            "site",
            "ra",
            "dec",
            "used",
            "ra_residual",
            "dec_residual",
            "ra_error",
            "dec_error",
        )
        return preamble("orbit", self.simulated, self.warnings) | {
            "name": data.name,
            "n_obs": len(data),
            "n_used": int(self.used.sum()),
            **{key: getattr(self, key) for key in ("method", "nbody", "epoch")},
            **self._record(),
            "error_basis": self.error_basis,
            "solutions": [one._record() for one in self.solutions],
            "circular": [asdict(one) for one in self.circular],
            "observations": [
                dict(zip(keys, (*row, *miss, *error), strict=True))
                for *row, miss, error in zip(*columns, *pairs, strict=True)
            ],
            "site": self.site,
            "ephemeris": [asdict(one) for one in self.ephemeris],
        }

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The path on the sky, the orbits from above, and the residuals."""
        from rvfit.views.orbit_figure import draw_orbit

        return draw_orbit(self, path)

    def _page(self) -> "Page":
        from rvfit.views.orbit_table import orbit_page

        return orbit_page(self)
