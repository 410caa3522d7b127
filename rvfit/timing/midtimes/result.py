"""The result of `midtime`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from rvfit._arrays import Floats
from rvfit._errors import Notice
from rvfit._files import PathLike
from rvfit.data.timed.lightcurve import LightCurve
from rvfit.data.timed.readers import SAVED_TIMES
from rvfit.data.timed.timings import TimingData
from rvfit.inference.base import Result, jsonable, preamble
from rvfit.timing.midtimes.group import Group

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page


@dataclass(frozen=True)
class MidTime:
    """Times and durations are in days. `depth` is the share of the light that is lost at the middle.

    `duration`, from first contact to last, and `flat_duration`, from second to third, are shared by the events that
    look alike. `white_error` is what `error` would be without correlated noise. `model` is "transit" or "discs",
    and `trend` the degree of the baseline.
    """

    time: float
    error: float
    depth: float
    duration: float
    depth_error: float
    duration_error: float
    flat_duration: float
    white_error: float
    planet: str
    cycle: int | None
    secondary: bool
    model: str
    trend: int


class Fitted(NamedTuple):
    """A group at its best `values`, and the place of each of its events among the result's."""

    group: Group
    values: Floats
    places: list[int]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MidTimes(Result):
    """The `events` of a light `curve`, in order of time. `times` has them for `oc`, `ttv` and `moon`.

    `exposure` is the seconds over which the model was averaged.
    """

    curve: LightCurve
    events: tuple[MidTime, ...]
    times: TimingData
    exposure: float
    time_scale: str | None
    warnings: tuple[Notice, ...]
    _fitted: tuple[Fitted, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit midtime --json` prints."""
        about = {"star": self.curve.star.name, "n_obs": len(self.curve), "time_scale": self.time_scale}
        events = {"exposure": self.exposure, "events": [asdict(event) for event in self.events]}
        return jsonable(preamble(SAVED_TIMES, self.curve.simulated, self.warnings) | about | events)

    def save(self, path: PathLike) -> None:
        """Write JSON for a name in .json, Systemic's format for .tds, and else CSV. `load_times` reads them all."""
        from rvfit.views.midtime_table import write_midtimes

        super().save(path) if Path(path).suffix.lower() == ".json" else write_midtimes(self, path)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The light curve with the events marked, and each kind of event folded, with its model. `path` saves it."""
        from rvfit.views.midtime_figure import draw_midtimes

        return draw_midtimes(self, path)

    def _page(self) -> "Page":
        from rvfit.views.midtime_table import midtime_page

        return midtime_page(self)
