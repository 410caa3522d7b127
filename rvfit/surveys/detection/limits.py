"""`limits`: what the search would have found in one star's velocities."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats, frozen
from rvfit._errors import InputError, Notice
from rvfit._files import PathLike
from rvfit._limits import MAX_PLANETS, MAX_TRIALS
from rvfit._units import as_count, as_floats
from rvfit.inference.base import Result, heading, jsonable
from rvfit.inference.config import configured
from rvfit.inference.fitting import Source, as_fit
from rvfit.inference.result import Fit
from rvfit.inference.search import AT_LIMIT, NO_SEARCH
from rvfit.orbits.masses import minimum_mass, semi_amplitude
from rvfit.parallel.executor import Executor
from rvfit.surveys.detection.completeness import Completeness, cells, completeness
from rvfit.surveys.detection.injection import Rules, drawn_orbits, recoveries
from rvfit.surveys.detection.threshold import Threshold, is_taken

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page

FEWEST_INJECTIONS = 50
MASSES, _AMPLITUDES = (1e-4, 100.0), (0.01, 1e4)  # of a map, in Jupiter masses or else m/s
_BATCH = 10
_ROOM = 8  # points that the search needs for one more planet


@dataclass(frozen=True)
class Injection:
    """A planet that was added to the velocities, and whether the search `recovered` it."""

    period: float
    K: float
    e: float
    msini: float | None
    recovered: bool


@dataclass(frozen=True)
class DetectionLimit:
    """At this period, half of the planets of `K50` (m/s) or `msini50` (Jupiter masses) are found, and nine in ten of
    `K90`. None means that no size reaches that share. `K_analytic` is the quick estimate of `K50`."""

    period: float
    K50: float | None
    K50_error: float | None
    K90: float | None
    K_analytic: float | None
    msini50: float | None
    msini90: float | None
    msini_analytic: float | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Limits(Result):
    """What a search for one more planet than `fit` has would find: the `limits` at each of the `periods`.

    `map` is the share found, with a row for each period and a column for each of `msini`; or of `K`, where the
    stellar mass is not known. Without `injections` there is no map, and only the analytic estimate.
    """

    fit: Fit
    max_fap: float
    eccentric: bool
    injections: tuple[Injection, ...]
    limits: tuple[DetectionLimit, ...]
    periods: Floats
    msini: Floats | None
    K: Floats | None
    map: Floats | None
    warnings: tuple[Notice, ...]

    def completeness(
        self, period: ArrayLike, msini: ArrayLike | None = None, *, K: ArrayLike | None = None
    ) -> Floats:
        """The chance of finding a planet of this minimum mass, or this K. It is zero beyond the periods searched, and
        on a known planet's peak. Elsewhere it is the map's, which averages over a gap as narrow as that at a year.
        """
        from scipy.interpolate import RegularGridInterpolator

        period, mstar = as_floats(period, "d", "period"), self.fit.data.star.mass
        if self.map is None:
            raise InputError("the analytic estimate has no map. Give some injections.")
        if (msini is None) == (K is None) or (mstar is None and K is None):
            raise InputError(
                "give either msini or K." if mstar else "the stellar mass is unknown, so give K alone."
            )
        size = as_floats(K, "m/s", "K") if msini is None else as_floats(msini, "jupiterMass", "msini")
        size = minimum_mass(period, size, 0.0, mstar) if msini is None and mstar else size
        axes: Any = self.periods, self.K if self.msini is None else self.msini
        places = [
            np.log(np.clip(one, axis[0], axis[-1])) for one, axis in zip((period, size), axes, strict=True)
        ]
        found = RegularGridInterpolator([np.log(axis) for axis in axes], self.map)(tuple(places))
        is_searched = (self.fit.period_range[0] <= period) & (period <= self.fit.period_range[1])
        return np.where(is_searched & ~is_taken(self.fit, period), found, 0.0)[()]

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit limits --json` prints."""
        own = {key: getattr(self, key) for key in ("max_fap", "eccentric", "periods", "msini", "K")}
        return jsonable(
            heading("limits", self.fit, self.warnings)
            | {
                "mstar": self.fit.data.star.mass,
                **own,
                "map": None if self.map is None else self.map.round(3),
            }
            | {key: [asdict(one) for one in getattr(self, key)] for key in ("limits", "injections")}
        )

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The map with its 50% line, the analytic estimate, the injections and the known planets. `path` saves it."""
        from rvfit.views.limits_figure import draw_limits

        return draw_limits(self, path)

    def _page(self) -> "Page":
        from rvfit.views.limits_table import limits_page

        return limits_page(self)


def limits(
    source: Source,
    *,
    injections: int = 1000,
    eccentric: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Callable[[str], None] | None = None,
    **model: Any,
) -> Limits:
    """Add planets to the velocities one at a time, and see which of them the search finds.

    Data are fitted first; other keywords go to `fit`, and set the search. For a whole survey, see `occurrence`.

    Args:
        injections: How many planets. With 0 there is only the analytic estimate, which takes no time.
        eccentric: Draw each e as known planets have them (Kipping 2013). By default the orbits are round.
        workers, scheduler: As for `survey`.
        progress: Called with a sentence at each stage of the work.
    """
    count = (
        0 if injections == 0 else as_count(injections, "--injections (or 0)", FEWEST_INJECTIONS, MAX_TRIALS)
    )
    executor, rules = Executor(workers, scheduler), Rules.among(configured(model))
    fit = as_fit(source, model, progress)
    return measure(
        fit, rules, count, executor, progress or (lambda _: None), fit.seed, eccentric=bool(eccentric)
    )


def measure(
    fit: Fit,
    rules: Rules,
    count: int,
    executor: Executor,
    say: Callable[[str], None],
    seed: int,
    *,
    eccentric: bool,
) -> Limits:
    if fit.nbody:
        raise InputError("each injection would need an N-body search. Give the Keplerian fit.")
    if len(fit.model.free) + _ROOM > fit.n_obs or not fit.data.baseline or len(fit.planets) == MAX_PLANETS:
        raise fit.data._error(
            "the points are too few for the search to find another planet, so nothing is ruled out."
        )
    threshold, mstar = Threshold(fit, rules.max_fap), fit.data.star.mass
    orbits, found = np.empty((0, 5)), np.empty(0, dtype=bool)
    if count:
        orbits = drawn_orbits(threshold, count, seed, eccentric=eccentric)
        batches, work = (
            np.array_split(orbits, math.ceil(count / _BATCH)),
            functools.partial(recoveries, fit, rules),
        )
        found = np.concatenate(executor.map(work, batches, len(batches), f"Injecting {count} planets", say))
    rounded = orbits.copy()  # the map is by mass, so each gets the K of a round orbit with its mass
    rounded[:, 1] *= np.sqrt(1 - orbits[:, 2] ** 2)
    chances = completeness(threshold, rounded, found)
    periods, sizes = chances.periods, frozen(cells(*(MASSES if mstar else _AMPLITUDES)))
    amplitudes = (
        semi_amplitude(periods[:, None], sizes, 0.0, mstar) if mstar else np.tile(sizes, (periods.size, 1))
    )
    masses = (
        minimum_mass(orbits[:, 0], orbits[:, 1], orbits[:, 2], mstar).tolist() if mstar else [None] * count
    )
    lines = tuple(_lines(chances, mstar, measured=bool(count)))
    return Limits(
        fit=fit,
        max_fap=rules.max_fap,
        eccentric=eccentric,
        injections=tuple(map(Injection, *orbits.T[:3].tolist(), masses, found.tolist())),
        limits=lines,
        periods=frozen(periods),
        msini=sizes if mstar else None,
        K=None if mstar else sizes,
        map=frozen(chances.at(amplitudes)) if count else None,
        warnings=(*fit.warnings, *_doubts(fit)),
    )


def _lines(chances: Completeness, mstar: float | None, *, measured: bool) -> Iterator[DetectionLimit]:
    half, most = (chances.level(share) if measured else np.nan * chances.periods for share in (0.5, 0.9))
    amplitudes = np.array([half, most, chances.typical])
    masses = minimum_mass(chances.periods, amplitudes, 0.0, mstar or np.nan)
    for row in np.vstack([chances.periods, half, half * chances.errors, *amplitudes[1:], *masses]).T:
        yield DetectionLimit(*jsonable(row))


def _doubts(fit: Fit) -> Iterator[Notice]:
    if fit.stop_reason.startswith((NO_SEARCH, AT_LIMIT)):
        yield Notice(
            "search_unfinished",
            "This fit did not look for every planet. Any that it left in the velocities pass for noise, and make the "
            "limits weaker. Add --search.",
        )
