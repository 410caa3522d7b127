"""The result of `survey`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from rvfit._errors import InputError, Notice
from rvfit._files import PathLike
from rvfit.inference.aliases import NEARLY_AS_GOOD
from rvfit.inference.base import Result, preamble
from rvfit.inference.result import Fit
from rvfit.inference.search import NO_ROOM
from rvfit.inference.sources import read_source

if TYPE_CHECKING:
    from astropy.table import Table
    from matplotlib.figure import Figure

    from rvfit.views.page import Page

MEASURED = ("period", "K", "e", "msini", "a")


@dataclass(frozen=True, slots=True)
class SurveyPlanet:
    """The main numbers of a `Planet`. `alias` is a rival period that is not ruled out."""

    name: str
    period: float
    K: float
    e: float
    msini: float | None
    a: float | None
    errors: Mapping[str, float | None]
    fap: float | None
    activity: bool
    alias: float | None

    @classmethod
    def _of(cls, entry: Mapping[str, Any]) -> Self:
        close = (one["period"] for one in entry["aliases"] if one["delta_log_likelihood"] > NEARLY_AS_GOOD)
        return cls(
            **{key: entry[key] for key in ("name", *MEASURED, "fap")},
            errors={key: entry["errors"][key] for key in MEASURED},
            activity=bool(entry["activity"]),
            alias=next(close, None),
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class SurveyStar:
    """Its fit is saved as `stem`.json, unless there is a `failure`. `reused` says that an earlier run made it.

    `warnings` are the fit's. `data_warnings` are those among them that concern the data, and not the planets.
    """

    name: str
    stem: str
    source: str
    simulated: bool
    failure: str | None = None
    reused: bool = False
    n_obs: int | None = None
    baseline: float | None = None
    mstar: float | None = None
    rms: float | None = None
    planets: tuple[SurveyPlanet, ...] = ()
    warnings: tuple[Notice, ...] = ()
    credit: str | None = None

    @classmethod
    def _of(cls, stem: str, source: str, record: Mapping[str, Any], *, reused: bool) -> Self:
        """From a saved fit."""
        data = record["data"]
        papers = (origin["notes"].get("reference") for origin in data["provenance"])
        is_short = record["stop_reason"] == NO_ROOM and not record["planets"]
        unsearched = (Notice("not_searched", "The points are too few to search for a planet."),) * is_short
        return cls(
            name=record["star"] or stem,
            stem=stem,
            source=source,
            reused=reused,
            baseline=max(data["time"]) - min(data["time"]),
            planets=tuple(map(SurveyPlanet._of, record["planets"])),
            warnings=tuple(Notice(**one) for one in record["warnings"] if one["kind"] != "simulated")
            + unsearched,
            credit="; ".join(dict.fromkeys(filter(None, papers))) or None,
            **{key: record[key] for key in ("simulated", "n_obs", "mstar", "rms")},
        )

    @property
    def data_warnings(self) -> tuple[Notice, ...]:
        return tuple(one for one in self.warnings if one.file or one.kind in _OF_THE_DATA)


_OF_THE_DATA = {"units", "time_offset", "duplicates", "outlier", "dropped_rows", "repaired", "stellar_mass"}


@dataclass(frozen=True, eq=False, repr=False)
class Survey(Result):
    """The `stars` whose fits are in `folder`, in order of name."""

    folder: Path
    stars: tuple[SurveyStar, ...]
    warnings: tuple[Notice, ...]

    @property
    def simulated(self) -> bool:
        return any(star.simulated for star in self.stars)

    def load(self, star: str) -> Fit:
        """The whole fit of the star that has this name or stem."""
        by_name = {one.name: one for one in reversed(self.stars)} | {one.stem: one for one in self.stars}
        if star not in by_name:
            raise InputError._unknown("star", star, list(by_name)[:200])
        if (found := by_name[star]).failure is not None:
            raise InputError(f"{star} has no fit: {found.failure}")
        return read_source(self.folder / f"{found.stem}.json")  # type: ignore[return-value]

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit survey --json` prints."""
        stars = [
            asdict(star)
            | {"planets": list(map(asdict, star.planets))}
            | {"warnings": [one.to_dict() for one in star.warnings]}
            for star in self.stars
        ]
        return preamble("survey", self.simulated, self.warnings) | {
            "folder": str(self.folder),
            "stars": stars,
        }

    def table(self) -> "Table":
        """What `summary.ecsv` holds: a row for each planet, and one for each star that has none."""
        from rvfit.views.survey_files import summary_table

        return summary_table(self)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Each planet's minimum mass against its period. `path` saves it."""
        from rvfit.views.survey_figure import draw_survey

        return draw_survey(self, path)

    def _write(self) -> None:
        from rvfit.views.survey_files import write_survey

        write_survey(self)

    def _page(self) -> "Page":
        from rvfit.views.survey_table import survey_page

        return survey_page(self)
