"""`occurrence`: how many planets a survey's stars have, given those that it could have missed."""

import itertools
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rvfit._arrays import Floats, frozen
from rvfit._errors import InputError, Notice, RVFitError
from rvfit._files import PathLike, write_text
from rvfit._limits import MAX_TRIALS
from rvfit._units import as_count, as_floats, as_seed
from rvfit._version import __version__
from rvfit.inference.base import Result, jsonable, preamble
from rvfit.inference.fit_file import decode_fit, record_text
from rvfit.inference.fitting import fit
from rvfit.inference.result import Fit
from rvfit.inference.search import AT_LIMIT, NO_SEARCH
from rvfit.orbits.masses import EARTH, JUPITER
from rvfit.parallel.executor import Executor, Lost
from rvfit.surveys.detection.completeness import STEPS, cells
from rvfit.surveys.detection.injection import Rules
from rvfit.surveys.detection.limits import FEWEST_INJECTIONS, MASSES, measure
from rvfit.surveys.folder import MARK, fitted_stems, prepare, saved_record
from rvfit.surveys.roster import reason_of
from rvfit.surveys.summary import Survey

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page

_PERIOD_EDGES = 1, 10, 100, 1000, 10_000
_MASS_EDGES = tuple(mass * EARTH / JUPITER for mass in (3, 10, 30, 100, 300, 1000, 4000))
_PERIODS = 1e-3, 1e7
_BLIND = 0.1  # the completeness below which a rate is mostly extrapolation


@dataclass(frozen=True)
class Rate:
    """Planets for each star, between two periods (days) and two minimum masses (Jupiter's).

    `completeness` is the mean chance of finding one there. `rate`, `lower` and `upper` are the 50th, 16th and 84th
    percentiles, and are None where none was found. `upper_limit` is the 95th.
    """

    min_period: float
    max_period: float
    min_msini: float
    max_msini: float
    n_planets: int
    completeness: float
    rate: float | None
    lower: float | None
    upper: float | None
    upper_limit: float | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Occurrence(Result):
    """The `rates` among `n_stars`. `map` is their mean completeness, with a row for each of the `periods` and a column
    for each of `msini`. `planets` has the period and minimum mass of each that is counted, and `left_out` the reason
    for each star that is not."""

    n_stars: int
    injections: int
    rates: tuple[Rate, ...]
    periods: Floats
    msini: Floats
    map: Floats
    planets: Floats
    left_out: dict[str, str]
    warnings: tuple[Notice, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit limits --json` prints for a survey."""
        keys = ("n_stars", "injections", "left_out", "planets", "periods", "msini")
        return jsonable(
            preamble("occurrence", self.simulated, self.warnings)
            | {"rates": [asdict(one) for one in self.rates]}
            | {key: getattr(self, key) for key in keys}
            | {"map": self.map.round(3)}
        )

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The mean completeness, the planets, and the rate in each box. `path` saves it."""
        from rvfit.views.limits_figure import draw_occurrence

        return draw_occurrence(self, path)

    def _page(self) -> "Page":
        from rvfit.views.limits_table import occurrence_page

        return occurrence_page(self)


class _Task(NamedTuple):
    record: dict[str, Any]
    settings: dict[str, Any]


@dataclass
class _Tally:
    """Sums over stars. The maps are added in thousandths, so that their order cannot matter."""

    periods: Floats = field(default_factory=lambda: cells(*_PERIODS))
    total: Any = field(
        default_factory=lambda: np.zeros((cells(*_PERIODS).size, cells(*MASSES).size), np.int64)
    )
    planets: list[tuple[float, float]] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    stars: int = 0
    active: int = 0
    long: int = 0
    hosts: int = 0
    unfinished: int = 0
    placeholders: int = 0
    simulated: bool = False

    def add(self, record: dict[str, Any], found: dict[str, Any]) -> None:
        rows = np.rint(STEPS * np.log10(np.array(found["periods"]) / self.periods[0])).astype(int)
        # A longer period is too rough to put in a box.
        span = max(record["data"]["time"]) - min(record["data"]["time"])
        inside = (rows >= 0) & (rows < self.periods.size) & (np.array(found["periods"]) <= span)
        self.total[rows[inside]] += np.rint(1000 * np.array(found["map"])[inside]).astype(np.int64)
        # A planet that was asked for by its period counts only if a blind search would have taken it.
        real = [one for one in record["planets"] if not one["activity"] and one["fap"] < found["max_fap"]]
        self.planets += (counted := [(one["period"], one["msini"]) for one in real if one["period"] <= span])
        self.long, self.hosts = self.long + len(real) - len(counted), self.hosts + bool(counted)
        self.unfinished += record["stop_reason"].startswith(AT_LIMIT)
        self.active += sum(bool(one["activity"]) for one in record["planets"])
        self.placeholders += any(one["kind"] == "stellar_mass" for one in record["warnings"])
        self.stars, self.simulated = self.stars + 1, self.simulated or record["simulated"]


def occurrence(
    source: Survey | PathLike,
    *,
    injections: int = 200,
    eccentric: bool = False,
    period_edges: Sequence[float] | None = None,
    mass_edges: Sequence[float] | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[str], None] | None = None,
) -> Occurrence:
    """Occurrence rates from a `Survey`, or its folder. Each star's `limits` are kept there, in `limits/`.

    Args:
        injections, eccentric: As for `limits`, of each star.
        period_edges, mass_edges: Of the boxes, in days and Jupiter masses. By default the periods go by decades from
            1 d, and the masses by half decades from 3 to 4000 Earth masses.
        workers, scheduler: As for `survey`.
    """
    settings = {"injections": as_count(injections, "--injections", FEWEST_INJECTIONS, MAX_TRIALS)}
    settings |= {"eccentric": bool(eccentric), "seed": as_seed(seed)}
    edges = (
        _edges(_PERIOD_EDGES if period_edges is None else period_edges, "d", "--period-edges", _PERIODS),
        _edges(_MASS_EDGES if mass_edges is None else mass_edges, "jupiterMass", "--mass-edges", MASSES),
    )
    executor, say = Executor(workers, scheduler), progress or (lambda _: None)
    folder = source.folder if isinstance(source, Survey) else Path(source)
    (stems, others), tally, sent = fitted_stems(folder), _Tally(), dict[int, tuple[str, dict[str, Any]]]()
    prepare(folder / "limits")

    def left() -> int:
        return len(stems) - tally.stars - len(tally.left_out)

    def tasks() -> Iterator[_Task]:
        count = 0
        for stem in stems:
            if not (saved := saved_record(folder / f"{stem}.json")):
                tally.left_out[stem] = "its fit is missing or changed. Run the survey again."
            elif saved["stop_reason"] == NO_SEARCH:
                tally.left_out[stem] = "it was not searched. Run the survey without --planets and --period."
            elif saved["mstar"] is None:
                tally.left_out[stem] = (
                    "it has no stellar mass. Give the survey one, in its file or by --mstar."
                )
            else:
                own = settings | saved[MARK] | {"rvfit_version": __version__}
                if (earlier := saved_record(folder / "limits" / f"{stem}.json")) and earlier[MARK] == own:
                    tally.add(saved, earlier)
                else:
                    sent[count], count = (stem, saved), count + 1
                    yield _Task(saved, own)

    for k, result in executor.as_done(_limits_of, tasks(), left, say):
        stem, saved = sent.pop(k)
        if isinstance(result, Lost | RVFitError):
            tally.left_out[stem] = result.reason if isinstance(result, Lost) else str(result)
        else:
            write_text(folder / "limits" / f"{stem}.json", result)
            tally.add(saved, json.loads(result))
        say(f"Injecting planets into {len(stems)} stars: {1 - left() / len(stems):.0%}")
    if not tally.stars:
        reason = next(iter(tally.left_out.values()), "none has a fit.")
        raise InputError._at(folder, None, f"no star can be counted. For one, {reason}")
    tally.left_out = others | tally.left_out
    return _combined(tally, edges, settings["injections"])


def _edges(given: Any, unit: str, flag: str, reach: tuple[float, float]) -> Floats:
    edges = np.atleast_1d(as_floats(given, unit, flag))
    if (
        edges.ndim != 1
        or not 1 < edges.size <= 50
        or not np.all(np.diff([reach[0] * 0.999, *edges, reach[1] * 1.001]) > 0)
    ):
        raise InputError(
            f"{flag} must be from 2 to 50 rising numbers, between {reach[0]:g} and {reach[1]:g}."
        )
    return edges


def _limits_of(task: _Task) -> str | RVFitError:
    own = task.settings
    seed = int(own["fingerprint"][:15], 16) ^ own["seed"]  # so that the stars' errors average out
    try:
        bare, rules = _without_planets(decode_fit(task.record, ())), Rules.among(own)
        found = measure(
            bare, rules, own["injections"], Executor(1), lambda _: None, seed, eccentric=own["eccentric"]
        )
    except Exception as error:
        return RVFitError(reason_of(error))
    return record_text(found.to_dict() | {MARK: own})


def _without_planets(whole: Fit) -> Fit:
    """The star as it would be with none, since a host is not blind to its own planet.

    The residuals get back the share of the noise that the orbits took.
    """
    if not (names := {planet.name for planet in whole.planets}):
        return whole
    model, spare = whole.model, max(whole.n_obs - len(whole.model.free), 1)
    taken = sum(key.rpartition(".")[0] in names for key in model.free)
    others = sum(part for name, part in whole.components().items() if name not in names)
    data = whole.data.replace(rv=others + whole.residuals * np.sqrt(1 + taken / spare))
    bare = model._without(names).replace(data=data)
    found = fit(bare, min_period=whole.period_range[0], max_period=whole.period_range[1], seed=whole.seed)
    return replace(found, stop_reason=whole.stop_reason)


def _shares(middles: Floats, low: float, high: float) -> Floats:
    """How much of a range, in the log, lies in each cell."""
    edges = np.clip(np.log10(middles)[:, None] + np.array([-0.5, 0.5]) / STEPS, np.log10(low), np.log10(high))
    return np.diff(edges)[:, 0] / np.log10(high / low)


def _combined(tally: _Tally, edges: tuple[Floats, Floats], injections: int) -> Occurrence:
    """Within a box, planets are taken to be spread evenly in ln P and ln m. Their count is Poisson's, under Jeffreys's
    prior."""
    from scipy.special import gammaincinv

    mean, masses = tally.total / (1000 * tally.stars), cells(*MASSES)
    planets, rates = np.array(sorted(tally.planets)).reshape(-1, 2), []
    for periods, sizes in itertools.product(*(itertools.pairwise(one.tolist()) for one in edges)):
        low, high = np.transpose([periods, sizes])
        count = int(((low <= planets) & (planets < high)).all(axis=1).sum())
        share = float(_shares(tally.periods, *periods) @ mean @ _shares(masses, *sizes))
        found = gammaincinv(count + 0.5, [0.5, 0.158655, 0.841345, 0.95]) / (tally.stars * share or np.nan)
        rates.append(
            Rate(*periods, *sizes, count, share, *jsonable(found * [*[1 if count else np.nan] * 3, 1]))
        )
    first, last = np.flatnonzero(mean.any(axis=1))[[0, -1]] if mean.any() else (0, len(mean))
    return Occurrence(
        n_stars=tally.stars,
        injections=injections,
        rates=tuple(rates),
        periods=frozen(tally.periods[first : last + 1]),
        msini=frozen(masses),
        map=frozen(mean[first : last + 1]),
        planets=frozen(planets),
        left_out=dict(sorted(tally.left_out.items())),
        warnings=tuple(_doubts(tally, rates)),
    )


def _doubts(tally: _Tally, rates: list[Rate]) -> Iterator[Notice]:
    if tally.simulated:
        yield Notice("simulated", "SIMULATED DATA, not observations, for some or all of the stars.")
    by_reason: dict[str, list[str]] = {}
    for stem, reason in sorted(tally.left_out.items()):
        by_reason.setdefault(reason, []).append(stem)
    for reason, stems in list(by_reason.items())[:10]:
        more = f" and {len(stems) - 3} more" * (len(stems) > 3)
        yield Notice("stars_left_out", f"Not counted, {', '.join(stems[:3])}{more}: {reason}")
    if tally.placeholders:
        yield Notice(
            "stellar_mass",
            f"For {tally.placeholders} of the stars, the mass is a placeholder of 1 solar mass.",
        )
    if tally.long:
        yield Notice(
            "long_period", f"Orbits longer than their star's data are not counted: {tally.long} of them."
        )
    if tally.active:
        yield Notice(
            "activity", f"Signals that may be the stars' own are not counted: {tally.active} of them."
        )
    if any(one.n_planets and one.completeness < _BLIND for one in rates):
        yield Notice(
            "low_completeness",
            f"Where the completeness is below {_BLIND:.0%}, a rate rests on one corner of its box, and may be far off.",
        )
    if tally.unfinished:
        yield Notice(
            "search_unfinished",
            f"The search of {tally.unfinished} of the stars stopped at --max-planets, so the rates may be too low.",
        )
    if tally.hosts >= max(2 * tally.stars / 3, 3):
        yield Notice(
            "chosen_stars",
            "Most of these stars have planets. If that is why they were chosen, the rates say nothing of other stars.",
        )
