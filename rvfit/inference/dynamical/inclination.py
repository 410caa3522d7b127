"""`inclination`: what the planets' pull on one another says of their tilt, and so of their true masses."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rvfit._errors import InputError, Notice
from rvfit._files import PathLike
from rvfit.inference.assembly import solution_of
from rvfit.inference.base import Result, heading, jsonable
from rvfit.inference.dynamical.accuracy import refined
from rvfit.inference.dynamical.doubts import blurred_inclination
from rvfit.inference.dynamical.profile import FULL, MEASUREMENT, Profile, walk
from rvfit.inference.dynamical.soundness import is_chaotic
from rvfit.inference.fitting import Source, as_fit, opened
from rvfit.inference.result import Fit
from rvfit.inference.solver import Solution
from rvfit.models.nbody import EDGE_ON, with_inclination
from rvfit.models.parameter import Parameter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page

# What a fit says of its own inclination, or at it, does not apply to the profile.
_OF_THE_FIT = {
    "inclination_assumed",
    "inclination_unmeasured",
    "stellar_mass_error",
    "unstable",
    "excess_scatter",
    "lopsided_errors",
}


@dataclass(frozen=True)
class InclinationStep:
    """The best coplanar fit at one `inclination`, with its ln L less that of the best that can last.

    `masses` are in Jupiter masses. `chi2` is from the quoted errors alone, and `chi2_with_jitter` from the whole
    noise model. `stable` says that there was no close encounter or ejection in the profile's `stability_years`.
    """

    inclination: float
    delta_log_likelihood: float
    masses: tuple[float, ...]
    stable: bool
    log_likelihood: float
    chi2: float
    chi2_with_jitter: float


@dataclass(frozen=True, eq=False, repr=False)
class InclinationProfile(Result):
    """In degrees, for the N-body `planets` of `fit`. Velocities cannot tell i from 180 - i.

    If `kind` is "measurement", `lower` to `upper` is the 68% interval about `best`. Otherwise it is "lower limit",
    "upper limit" or "unconstrained": `best` is None, and so is each 95% limit that the data do not set.
    `limit_from_stability` says that `lower` is where the planets grow too heavy to last. Falls of ln L were divided
    by `scale` first, which exceeds one where the scatter exceeds a noise that was not fitted.
    """

    fit: Fit
    planets: tuple[str, ...]
    kind: str
    best: float | None
    lower: float | None
    upper: float | None
    limit_from_stability: bool
    edge_on_sigma: float | None
    scale: float
    stability_years: float
    profile: tuple[InclinationStep, ...]
    warnings: tuple[Notice, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit inclination --json` prints."""
        own = {key: value for key, value in vars(self).items() if key not in ("fit", "warnings")}
        own["profile"] = [asdict(step) for step in self.profile]
        return jsonable(
            heading("inclination", self.fit, self.warnings) | {"mstar": self.fit.data.star.mass} | own
        )

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The profile, above the masses. `path` saves it."""
        from rvfit.views.inclination_figure import draw_inclination

        return draw_inclination(self, path)

    def _page(self) -> "Page":
        from rvfit.views.inclination_table import inclination_page

        return inclination_page(self)


def inclination(
    source: Source, *, progress: Callable[[str], None] | None = None, **model: Any
) -> InclinationProfile:
    """The profile likelihood over the inclination that the planets share: all else is refitted at each.

    Data, or a Keplerian fit, get an N-body fit first; other keywords go to `fit`.
    """
    if model.get("inclination") is not None or model.get("coplanar") is False or model.get("nbody") is False:
        raise InputError(
            "the profile is over one inclination for all. Leave out --inclination and --non-coplanar."
        )
    source, report = opened(source, model), progress or (lambda _: None)
    ready = isinstance(source, Fit) and source.inclination is not None and not model
    fit = as_fit(source, {} if ready else model | {"nbody": True, "coplanar": True}, progress)
    if not fit.nbody or len(fit.model._system[0]._members) < 2:
        raise fit.data._error(
            "an inclination shows only in the pull of planets on one another, and there are not two here. "
            "Give known ones with --period."
        )
    whole_range = {"inclination": Parameter(bounds=(min(FULL.inclinations), EDGE_ON))}
    free, solution = with_inclination(fit.model, None, _settings=whole_range), solution_of(fit)
    start = {f"{free._system[0].name}.inclination": EDGE_ON - abs(EDGE_ON - (fit.inclination or EDGE_ON))}
    while True:
        profile = walk(
            solution.solver.of(free).solve(solution.orbits, solution.known | start, (math.inf, 0)),
            FULL,
            report,
        )
        likely = [
            one.point.values
            for one, fall in zip(profile.solutions[: profile.possible], profile.falls, strict=False)
            if fall < 20
        ]
        finer = refined(free, np.array(likely))
        if finer._system[0]._refinement == free._system[0]._refinement or is_chaotic(profile.best):
            break
        free = finer

    reading, top = profile.reading, profile.solutions[0]
    edge_on = (
        math.sqrt(2 * max(profile.falls[0], 0))
        if profile.inclinations[0] == EDGE_ON and not profile.is_rough
        else None
    )
    steps = (
        _step(one, profile.best, bool(lasts))
        for one, lasts in zip(profile.solutions, profile.survival.stable, strict=True)
    )
    return InclinationProfile(
        fit,
        tuple(str(planet.name) for planet in top.objective.model._system[0]._members),
        *reading,
        limit_from_stability=reading.lower in profile.inclinations[profile.possible :],
        edge_on_sigma=edge_on,
        scale=profile.excess,
        stability_years=profile.survival.years,
        profile=tuple(steps),
        warnings=(*(one for one in fit.warnings if one.kind not in _OF_THE_FIT), *_doubts(fit, profile)),
    )


def _step(solution: Solution, best: Solution, stable: bool) -> InclinationStep:
    system, where = solution.objective.model._system
    values, _, residuals = solution.point
    return InclinationStep(
        inclination=float(values[where.stop - 1]),
        delta_log_likelihood=solution.score - best.score,
        masses=tuple(system._batch(values[None, where]).bodies()[0][0].tolist()),
        stable=stable,
        log_likelihood=solution.log_likelihood,
        chi2=float(np.sum((residuals / solution.solver.data.rv_err) ** 2)),
        chi2_with_jitter=float(np.sum(solution.whitener.whiten(residuals) ** 2)),
    )


def _doubts(fit: Fit, profile: Profile) -> Iterator[Notice]:
    if profile.reading.kind != MEASUREMENT:
        gives = (
            "no limit" if profile.reading.lower is None and profile.reading.upper is None else "only a limit"
        )
        yield Notice(
            "limit_only", f"The data give {gives}: the inclination is not measured, nor the true masses."
        )
    else:
        yield from blurred_inclination(fit.data.star, profile.reading.best or EDGE_ON)
    if profile.is_rough:
        yield Notice(
            "rough_profile",
            "The profile has jumps, where the refits lost their optimum or the motion is chaotic. "
            "No limit is read from those. Try --circular, or priors that keep e low.",
        )
    if profile.excess > 1.2:
        yield Notice(
            "excess_scatter",
            f"Chi-square is {profile.excess:.1f} for each degree of freedom, so the falls of ln L were divided by "
            "that before they were read. Fitting a jitter is sounder.",
        )
    if not profile.survival.stable.any():
        yield Notice(
            "unstable",
            f"At every inclination the best orbits break up within {profile.survival.years:g} years, so they are "
            "not the true ones, and neither need this profile be.",
        )
