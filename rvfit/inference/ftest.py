"""Is it real? The tests of a candidate planet, and of each planet already in a fit."""

import math
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rvfit._errors import Notice
from rvfit._files import PathLike
from rvfit._units import as_positive
from rvfit.inference.assembly import solution_of
from rvfit.inference.base import Result, heading, jsonable
from rvfit.inference.empirical import EmpiricalFAP, Trials
from rvfit.inference.fitting import Source, as_fit, fit, resumed
from rvfit.inference.moves import Moves
from rvfit.inference.planets import Planet
from rvfit.inference.projection import PeriodRange
from rvfit.inference.proposals import same_peak
from rvfit.inference.result import Fit
from rvfit.inference.significance import peak_power
from rvfit.inference.solver import FINE, Solution
from rvfit.models.keplerian import Keplerian
from rvfit.models.parameter import Parameter
from rvfit.models.signal import Signal, planets_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page

CREDIBLE, MARGINAL = 0.02, 0.05
_ROUNDING = 1e-20  # (m/s)^2


@dataclass(frozen=True)
class PlanetTest:
    """One planet against the best fit without it. Each `delta` is the value with the planet less that without.

    The chi-squares and both F-tests use the weights of the fit without the planet, and know nothing of the
    search for its period. `fap` does, and `verdict` rests on it: "credible" below 2%, "marginal" up to 5%,
    and else "not significant". ln L, AIC and BIC come from fits that each have their own jitter.
    """

    name: str
    period: float
    K: float
    e: float
    n_parameters: int
    chi2_without: float
    chi2_with: float
    delta_chi2: float
    delta_log_likelihood: float
    delta_aic: float
    delta_bic: float
    f_variance: float
    p_variance: float
    f_nested: float
    p_nested: float
    fap: float
    verdict: str
    empirical_fap: EmpiricalFAP | None


@dataclass(frozen=True, eq=False, repr=False)
class FTest(Result):
    """The test of a `candidate`, and of the `planets` of `fit`. `fit_with_candidate` has them all.

    The candidate's `f_variance`, `p_variance`, `f_nested`, `p_nested`, `fap` and `verdict` are repeated here.
    """

    fit: Fit
    fit_with_candidate: Fit
    candidate: PlanetTest
    planets: tuple[PlanetTest, ...]
    warnings: tuple[Notice, ...]

    @property
    def f_variance(self) -> float:
        return self.candidate.f_variance

    @property
    def p_variance(self) -> float:
        return self.candidate.p_variance

    @property
    def f_nested(self) -> float:
        return self.candidate.f_nested

    @property
    def p_nested(self) -> float:
        return self.candidate.p_nested

    @property
    def fap(self) -> float:
        return self.candidate.fap

    @property
    def verdict(self) -> str:
        return self.candidate.verdict

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit ftest --json` prints."""
        record = asdict(self.candidate)
        candidate = {key: record.pop(key) for key in ("name", "period", "K", "e")}
        return jsonable(
            heading("ftest", self.fit, self.warnings)
            | {"candidate": candidate, **record, "period_range": self.fit.period_range}
            | {"planets": [asdict(planet) for planet in self.planets]}
        )

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The candidate's phase fold, above the periodogram that it stands in. `path` saves it."""
        from rvfit.views.ftest_figure import draw_ftest

        return draw_ftest(self, path)

    def _page(self) -> "Page":
        from rvfit.views.ftest_table import ftest_page

        return ftest_page(self)


def ftest(
    source: Source,
    *,
    candidate: float | None = None,
    circular_candidate: bool = False,
    trials: int | None = None,
    permute: bool = False,
    progress: Callable[[str], None] | None = None,
    **model: Any,
) -> FTest:
    """Test one more planet, and each that the fit has. Data are fitted first; other keywords go to `fit`.

    Args:
        candidate: Its period in days; by default the best peak of the residuals. If the fit has a planet
            there, that planet is the candidate.
        circular_candidate: Fix its eccentricity at zero.
        trials: Also count how many of this many sets of noise give a higher peak.
        permute: Make that noise by shuffling the residuals, and not from a Gaussian; 1000 trials by default.
        progress: Called with a sentence at each stage of the work.
    """
    asked = Trials.of(trials, permute)
    period = (
        None if candidate is None else as_positive(candidate, "d", "the candidate's period (--candidate)")
    )
    base = as_fit(source, model, progress)
    circular = bool(circular_candidate or model.get("circular"))
    twin, notices = _planet_as_candidate(base, period, circular)
    signal: Signal = Keplerian()
    settings = {}
    if twin:
        (signal,) = (one for one in planets_of(base.model.signals) if one.name == twin.name)
        settings = {
            key: one for key, one in resumed(base)._settings.items() if key.rpartition(".")[0] == twin.name
        }
        base = base.without(twin.name)
    null = solution_of(base)
    changes: dict[str, Any] = {} if twin else {"period": period or _best_period(null)}
    if circular:
        changes["e"] = Parameter(fixed=0.0)
        settings.pop(f"{signal.name}.e", None)
    signal = signal._changed(_settings={**signal._settings, **changes})
    extended = fit(base, signals=signal, parameters=settings, progress=progress)

    full = solution_of(extended)
    test = _test(null, full, extended.planets[-1], asked, base.seed)
    moves = Moves(null.solver, len(base.planets), trends=False)
    planets = tuple(
        _test(moves.drop(null, k).polished(), null, planet, asked, base.seed)
        for k, planet in enumerate(base.planets)
    )
    notices += [notice for notice in base.warnings if notice.kind != "stellar_mass"]
    notices += _candidate_doubts(extended, test) + ([] if period or twin else _passed_over(base, test))
    return FTest(base, extended, test, planets, tuple(notices))


def _planet_as_candidate(
    base: Fit, period: float | None, circular: bool
) -> tuple[Planet | None, list[Notice]]:
    """The fit's own planet at `period`, or its last one if there is no room for another."""
    if not base.data.baseline:
        raise base.data._error("all the times are the same, so no orbit can be tested. Check the columns.")
    for planet in base.planets:
        if period and same_peak(planet.period, period, base.data.baseline / 2):
            message = f"The fit had a planet at {planet.period:.6g} d. It is tested as the candidate."
            return planet, [Notice("candidate_in_fit", message)]
    if (free := len(base.model.free) + (3 if circular else 5)) < base.n_obs:
        return None, []
    if base.planets and not period:
        message = "The points are too few for one more planet, so the fit's last is tested as the candidate."
        return base.planets[-1], [Notice("candidate_in_fit", message)]
    advice = "Use fewer planets" if circular else "Use --circular-candidate or fewer planets"
    message = f"a candidate cannot be tested on {base.n_obs} points with {free} free parameters."
    raise base.data._error(f"{message} {advice}, or give more data.")


def _best_period(null: Solution) -> float:
    projection = null.solver.judging().adopt(null).projection()
    start, step, count = null.solver.periods.grid(projection.baseline, 10)
    return 1 / float(projection.peaks(projection.scan(start, step, count), start, step, 1)[0][0])


def _passed_over(base: Fit, test: PlanetTest) -> list[Notice]:
    """The search also tries eccentric orbits, and moves the other planets, so it can meet what is no high peak."""
    period, fap = base._refused or (test.period, 1.0)
    if fap > min(MARGINAL, test.fap / 2) or same_peak(period, test.period, base.data.baseline / 2):
        return []
    message = (
        f"The search stopped at a stronger signal, at {period:.5g} d (false-alarm probability {fap:.2g}), which is "
        f"not the highest peak. Test that with --candidate {period:.5g}."
    )
    return [Notice("stronger_candidate", message)]


def _candidate_doubts(extended: Fit, test: PlanetTest) -> list[Notice]:
    """The orbit of a mere noise peak is always ill-determined, so its warnings would say nothing."""
    kinds = {"period_moved"}
    if test.fap <= MARGINAL:
        kinds |= {"alias", "calendar_period", "harmonic", "linked_periods", "correlated_noise", "long_period"}
    named = re.compile(rf"(?<!\d )\b{re.escape(test.name)}\b")  # not the d of days
    notices = [
        notice for notice in extended.warnings if notice.kind in kinds and named.search(notice.message)
    ]
    notices += [notice for notice in extended.warnings if notice.kind == "not_converged"]
    if not extended.period_range[0] <= test.period <= extended.period_range[1]:
        message = (
            "The candidate lies outside the periods that its false-alarm probability covers. "
            "Widen them with --min-period or --max-period."
        )
        notices.append(Notice("outside_range", message))
    if not extended.model.likelihood._is_gaussian:
        message = (
            "The F-tests assume Gaussian noise, and this fit's is not. Go by the false-alarm probability."
        )
        notices.append(Notice("not_gaussian", message))
    return notices


def _test(null: Solution, full: Solution, planet: Planet, trials: Trials, seed: int) -> PlanetTest:
    from scipy.special import fdtr, fdtrc

    objective, count = full.objective, null.point.residuals.size
    noise = null.point.values[null.objective.size :]
    held = objective.holding(list(range(objective.size, objective.free.size)))
    point, _ = held.maximise(np.concatenate([full.point.values[: objective.size], noise]), *FINE)
    whitener = null.whitener
    bare, with_ = (float(np.sum(whitener.whiten(one.residuals) ** 2)) for one in (null.point, point))

    extra, gain = null.dof - full.dof, full.log_likelihood - null.log_likelihood
    variance = float((np.var(null.point.residuals) + _ROUNDING) / (np.var(point.residuals) + _ROUNDING))
    nested = (
        max(bare - with_, 0.0) / extra / max(with_ / full.dof, 1e-300) if extra and full.dof else math.nan
    )
    fap = 1.0 if planet.fap is None else planet.fap
    return PlanetTest(
        name=planet.name,
        period=planet.period,
        K=planet.K,
        e=planet.e,
        n_parameters=extra,
        chi2_without=bare,
        chi2_with=with_,
        delta_chi2=with_ - bare,
        delta_log_likelihood=gain,
        delta_aic=2 * extra - 2 * gain,
        delta_bic=extra * math.log(count) - 2 * gain,
        f_variance=variance,
        p_variance=2 * float(min(tail(count - 1, count - 1, variance) for tail in (fdtr, fdtrc))),
        f_nested=nested,
        p_nested=float(fdtrc(extra, full.dof, nested)),
        fap=fap,
        verdict="credible" if fap < CREDIBLE else "marginal" if fap <= MARGINAL else "not significant",
        empirical_fap=_empirical(null, planet.period, full.solver.searched(planet.name), trials, seed)
        if trials.count
        else None,
    )


def _empirical(
    null: Solution, period: float, periods: PeriodRange, trials: Trials, seed: int
) -> EmpiricalFAP | None:
    judged = null.solver.judging().adopt(null)
    projection, solver = judged.projection(), judged.solver
    power = peak_power(projection, period, periods)
    return trials.probabilities([power], projection, periods, solver.data.instrument_index, seed)[0]
