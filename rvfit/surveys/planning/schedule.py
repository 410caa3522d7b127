"""The result of `plan`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from rvfit._arrays import Floats
from rvfit._errors import Notice
from rvfit._files import PathLike
from rvfit.inference.base import Result, heading, jsonable
from rvfit.inference.result import Fit
from rvfit.surveys.planning.shortfall import Shortfall

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page


@dataclass(frozen=True)
class Visit:
    """A time to observe, as a Julian date in UTC. `score` is the share that it would remove of the variance, or of the
    bound on a wrong choice, and `doubt` is what is then left.
    `altitude` is in degrees, if a site was given."""

    time: float
    utc: str | None
    altitude: float | None
    score: float
    doubt: float | None


class Curve(NamedTuple):
    """The velocities that a hypothesis predicts at the planned times, with their spread."""

    label: str
    mean: Floats
    spread: Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Schedule(Result):
    """The `observations` that together best serve a `goal`, in the order chosen; and the `ranking` of each night's
    best time, were it the only one.

    `doubt` is the present one: for "alias" and "candidate" the chance of choosing wrongly, and else the error of that
    quantity of the `planet`. `periods` are those to be told apart. `error` is that of a new point, jitter included.
    """

    fit: Fit
    goal: str
    planet: str | None
    periods: tuple[float, ...]
    start: float
    end: float
    site: tuple[float, float] | None
    instrument: str
    error: float
    doubt: float
    observations: tuple[Visit, ...]
    ranking: tuple[Visit, ...]
    candidate: Shortfall | None
    warnings: tuple[Notice, ...]
    _curves: tuple[Curve, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit plan --json` prints."""
        keys = ("goal", "planet", "periods", "start", "end", "site", "instrument", "error", "doubt")
        return jsonable(
            heading("plan", self.fit, self.warnings)
            | {key: getattr(self, key) for key in keys}
            | {"candidate": self.candidate and asdict(self.candidate)}
            | {key: [asdict(one) for one in getattr(self, key)] for key in ("observations", "ranking")}
        )

    def save(self, path: PathLike) -> None:
        """Write the observations and the ranking as a table if the name ends in .csv, and else JSON."""
        from rvfit.views.schedule_table import write_schedule

        write_schedule(self, path) if Path(path).suffix.lower() == ".csv" else super().save(path)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Each night's score with the chosen times, and what is predicted for those. `path` saves it."""
        from rvfit.views.schedule_figure import draw_schedule

        return draw_schedule(self, path)

    def _page(self) -> "Page":
        from rvfit.views.schedule_table import schedule_page

        return schedule_page(self)
