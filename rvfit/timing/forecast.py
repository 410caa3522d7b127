"""A list of predicted transits and eclipses."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rvfit._errors import Notice
from rvfit._files import PathLike
from rvfit.inference.base import Result, heading, jsonable
from rvfit.inference.result import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page

TIME_SCALES = {
    "utc": "Times are on the data's own scale, and dates take that as UTC. Barycentric times differ from it "
    "by up to 10 minutes: see --time-scale.",
    "bjd-tdb": "Times are BJD_TDB, as the data's are said to be. "
    "Dates are the UTC at which the light reaches the Earth.",
}


@dataclass(frozen=True, kw_only=True)
class Event:
    """A "transit" or a secondary "eclipse". Days, on the data's time scale; None is what cannot be known.

    `cycle` counts from the fit's own conjunction. `error` is one standard deviation, or half the range from
    `lower` to `upper`. `probability` is that of an orbit tilted at random, and holds for all of a planet's
    events together. `duration` is for a central crossing, and `depth` is a fraction of the star's light.
    The altitudes, in degrees, are those at the middle, if a site was given.
    """

    planet: str
    kind: str
    cycle: int
    time: float
    utc: str | None = None
    error: float | None
    lower: float | None
    upper: float | None
    probability: float | None
    duration: float | None
    depth: float | None
    altitude: float | None = None
    sun_altitude: float | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Transits(Result):
    """The `transits` and `eclipses` from `start` to `end`, in order of time.

    With a `site` (latitude, longitude), `n_unobservable` more were left out for daylight or the horizon.
    """

    fit: Fit
    from_chain: bool
    start: float
    end: float
    time_scale: str
    site: tuple[float, float] | None
    n_unobservable: int
    transits: tuple[Event, ...]
    eclipses: tuple[Event, ...]
    warnings: tuple[Notice, ...]

    @property
    def events(self) -> list[Event]:
        """Both kinds together."""
        return sorted([*self.transits, *self.eclipses], key=lambda event: event.time)

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit transits --json` prints."""
        keys = ("start", "end", "time_scale", "from_chain", "site", "n_unobservable")
        return jsonable(
            heading("transits", self.fit, self.warnings)
            | {key: getattr(self, key) for key in keys}
            | {key: [asdict(event) for event in getattr(self, key)] for key in ("transits", "eclipses")}
            | {
                "conventions": {
                    "time": TIME_SCALES[self.time_scale],
                    "units": "days and degrees; fractions for probability and depth",
                }
            }
        )

    def save(self, path: PathLike) -> None:
        """Write a table if the name ends in .csv, an iCalendar file for .ics, and else JSON."""
        {".csv": self._write_csv, ".ics": self._write_calendar}.get(Path(path).suffix.lower(), super().save)(
            path
        )

    def _write_csv(self, path: PathLike) -> None:
        from rvfit.views.transit_files import write_csv

        write_csv(self, path)

    def _write_calendar(self, path: PathLike) -> None:
        from rvfit.views.transit_files import write_calendar

        write_calendar(self, path)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """How the error of each planet's events grows, against their duration. `path` saves it."""
        from rvfit.views.transit_figure import draw_transits

        return draw_transits(self, path)

    def _page(self) -> "Page":
        from rvfit.views.transit_table import transits_page

        return transits_page(self)
