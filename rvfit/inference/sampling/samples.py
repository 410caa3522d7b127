"""A posterior, and its summary."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats, frozen
from rvfit._errors import Notice
from rvfit._files import PathLike
from rvfit._units import as_count
from rvfit.inference.aliases import close_rivals, listed
from rvfit.inference.base import Result, heading, jsonable
from rvfit.inference.derived import COUPLED
from rvfit.inference.draws import Interval, named_draws
from rvfit.inference.dynamical.accuracy import integration_error
from rvfit.inference.dynamical.doubts import inaccuracy
from rvfit.inference.planets import QUANTITIES, Planet
from rvfit.inference.result import Fit
from rvfit.inference.sampling.convergence import MAX_RHAT, Diagnosis, diagnose
from rvfit.inference.sampling.run import Chain
from rvfit.models.model import Model
from rvfit.models.nbody import LOWEST
from rvfit.models.priors import Isotropic, LogUniform, Prior, Uniform
from rvfit.orbits.starlight import ZONES, habitable_zone

if TYPE_CHECKING:
    from astropy.table import Table
    from matplotlib.figure import Figure

    from rvfit.views.page import Page

LIMIT = 95
"""The percentile of an upper limit."""
_NONZERO = 2.45  # errors from zero, below which a positive quantity is consistent with it
# What a fit says of its own errors does not apply to a posterior.
_OF_THE_FIT = {
    "lopsided_errors",
    "few_points",
    "at_bound",
    "undetermined",
    "not_converged",
    "alias",
    "long_period",
    "integration_error",
    "mass_unmeasured",
}


def by_walker(fit: Fit, values: Floats) -> dict[str, Floats]:
    """`named_draws` for values (n_draws, n_walkers, n_all), each as (n_walkers, n_draws)."""
    flat = np.ascontiguousarray(values.transpose(1, 0, 2)).reshape(-1, values.shape[2])
    return {name: column.reshape(values.shape[1], -1) for name, column in named_draws(fit, flat).items()}


def worst(diagnoses: Mapping[str, Diagnosis]) -> Diagnosis:
    return Diagnosis(min(one.ess for one in diagnoses.values()), max(one.rhat for one in diagnoses.values()))


@dataclass(frozen=True, eq=False, repr=False)
class Samples(Result):
    """Draws from the posterior of `model`, which is that of `fit` with a prior on every free parameter.

    `draws`, `intervals` and `upper_limits` go by names such as "b.K", "b.msini" and "HIRES.jitter".
    """

    fit: Fit
    model: Model
    target_ess: int
    prior_only: bool
    _chain: Chain

    @cached_property
    def draws(self) -> Mapping[str, Floats]:
        """Each (n_walkers, n_draws). Angles and periodic times are unwrapped, so an angle may pass 0 or 360."""
        return by_walker(self.fit, self._chain.values)

    @property
    def log_posterior(self) -> Floats:
        return frozen(self._chain.log_posterior.T)

    @cached_property
    def intervals(self) -> Mapping[str, Interval]:
        return {name: Interval._of(draws) for name, draws in self.draws.items()}

    @cached_property
    def upper_limits(self) -> Mapping[str, float]:
        """The 95th percentile of each e, and each K with its mass, that is consistent with zero."""
        names = []
        for planet in self.fit.planets:
            for key, others in (("K", ["msini", "mass"]), ("e", [])):
                found = self.intervals.get(f"{planet.name}.{key}")
                if found and found.median < _NONZERO * (found.median - found.lower):
                    names += [f"{planet.name}.{one}" for one in (key, *others)]
        return {name: float(np.percentile(self.draws[name], LIMIT)) for name in names if name in self.draws}

    @property
    def priors(self) -> Mapping[str, Prior]:
        return {name: p.prior for name, p in self.model.parameters.items() if p.prior}

    @cached_property
    def _diagnoses(self) -> Mapping[str, Diagnosis]:
        return {name: diagnose(self.draws[name]) for name in self.model.free}

    @property
    def min_ess(self) -> float:
        """The least effective sample size of a free parameter, in its bulk or its tails."""
        return worst(self._diagnoses).ess

    @property
    def max_rhat(self) -> float:
        return worst(self._diagnoses).rhat

    @property
    def converged(self) -> bool:
        return self.min_ess >= self.target_ess and self.max_rhat <= MAX_RHAT

    @cached_property
    def representative(self) -> Mapping[str, float]:
        """One real draw: of the likelier half, the nearest to the medians. Medians alone need not fit the data."""
        distance = np.zeros(self.log_posterior.shape)
        for name in self.model.free:
            distance += (
                (self.draws[name] - self.intervals[name].median) / (self.intervals[name].error or 1.0)
            ) ** 2
        distance[self.log_posterior < np.median(self.log_posterior)] = np.inf
        walker, draw = np.unravel_index(distance.argmin(), distance.shape)
        return dict(zip(self.model.parameters, self._chain.values[draw, walker].tolist(), strict=True))

    def values(self, count: int | None = None) -> Floats:
        """Rows of the free parameters, in the order of `model.free`: all, or `count` picked at random."""
        flat = self._chain.values.reshape(-1, len(self.model.parameters))[:, self.model._evaluator.free]
        if count is None:
            return flat
        return flat[
            np.random.default_rng(self.fit.seed).permutation(len(flat))[: as_count(count, "count", 1, 2**62)]
        ]

    def predict(
        self, time: ArrayLike | None = None, instrument: str | None = None, count: int = 500
    ) -> Floats:
        """Model velocities (count, n_times) of `count` draws; see `Fit.predict`."""
        return self.model.predict(self.values(count), time, instrument)

    def _zones(self, planet: str) -> dict[str, float] | None:
        flux = self.draws.get(f"{planet}.insolation")
        zones = None if flux is None else habitable_zone(flux, self.fit.data.star.teff)
        return None if zones is None else {zone: float(np.mean(zones == zone)) for zone in ZONES}

    @cached_property
    def warnings(self) -> tuple[Notice, ...]:
        inherited = [notice for notice in self.fit.warnings if notice.kind not in _OF_THE_FIT]
        return (*self._unconverged(), *inherited, *self._doubts())

    def _unconverged(self) -> Iterator[Notice]:
        if not self.converged:
            slowest = sorted(self._diagnoses, key=lambda name: self._diagnoses[name].ess)[:3]
            yield Notice(
                "not_converged",
                f"The chain has NOT converged: {self.min_ess:.0f} of {self.target_ess} effective samples, and R-hat "
                f"{self.max_rhat:.3f} where {MAX_RHAT} is wanted. Do not quote these intervals. The slowest are "
                f"{', '.join(slowest)}: give them priors, or run on with a higher --max-steps.",
            )

    def _doubts(self) -> Iterator[Notice]:
        if self.prior_only:
            yield Notice(
                "prior_only",
                "The likelihood is switched off: these are the priors, and say nothing of the data.",
            )
            return
        if self.fit.nbody and len(self.fit.data):
            yield from inaccuracy(integration_error(self.model, self._chain.values[-1, :16]))
        for planet in self.fit.planets:
            if close := close_rivals(planet):
                yield Notice(
                    "alias",
                    f"The chain covers only one peak of the period of {planet.name}, at {planet.period:.6g} d. It has "
                    f"rival peaks at {listed(close)}, which the intervals do not allow for.",
                )
            if (
                planet.errors["period"]
                and (planet.fap or 0) > 0.05
                and f"{planet.name}.K" not in self.upper_limits
            ):
                yield Notice(
                    "not_significant",
                    f"{planet.name} may be noise (false-alarm probability {planet.fap:.2g}). Its K looks firm only "
                    "because the chain is held to the best of many peaks.",
                )
        if pressed := [name for name in self.model.free if self._presses(name)]:
            yield Notice(
                "prior_limited",
                f"The posterior of {', '.join(pressed)} reaches the edge of its default prior, so its interval depends "
                "on that edge. Give a prior that you can defend.",
            )

    def _presses(self, name: str) -> bool:
        """Whether a default prior cuts the posterior off, at an edge that is not a physical one."""
        prior, given = self.priors[name], self.fit.model.parameters[name]
        if not given.prior and isinstance(prior, Isotropic) and given.bounds and given.bounds[0] == LOWEST:
            return bool(np.mean(self.draws[name] < 1.2 * LOWEST) > 0.02)
        if given.prior or not isinstance(prior, Uniform | LogUniform) or given.unit == "deg":
            return False
        scale = np.log if isinstance(prior, LogUniform) else np.asarray
        place = (scale(self.draws[name]) - scale(prior.lower)) / (scale(prior.upper) - scale(prior.lower))
        lower, upper = given.bounds or (-np.inf, np.inf)
        edges = [place < 0.05] * (prior.lower > lower) + [place > 0.95] * (prior.upper < upper)
        return any(near.mean() > 0.02 for near in edges)

    def _entry(self, name: str) -> dict[str, Any] | None:
        if name in self.intervals:
            return asdict(self.intervals[name]) | {"upper_limit": self.upper_limits.get(name)}
        value = self.fit.values.get(name)
        return (
            None if value is None else {"median": value, "lower": value, "upper": value, "upper_limit": None}
        )

    def _coupled_entry(self, planet: Planet, key: str) -> dict[str, Any] | None:
        shared = f"{self.model._system[0].name}.{key}"
        return self._entry(f"{planet.name}.{key}") or self._entry(shared)

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit sample --json` prints."""
        planets = [
            {
                "name": p.name,
                **{key: self._entry(f"{p.name}.{key}") for key in QUANTITIES},
                **{key: self._coupled_entry(p, key) for key in COUPLED if key in p.errors},
                "habitable_zone": self._zones(p.name),
            }
            for p in self.fit.planets
        ]
        parameters = {
            name: (self._entry(name) or {})
            | self._diagnoses[name]._asdict()
            | {"unit": self.model.parameters[name].unit, "prior": {"kind": prior._kind, **asdict(prior)}}
            | {"default_prior": self.fit.model.parameters[name].prior is None}
            for name, prior in self.priors.items()
        }
        planets_inclination = self.fit.nbody and self._entry(f"{self.model._system[0].name}.inclination")
        walkers, draws = self.log_posterior.shape
        run = {"n_walkers": walkers, "n_draws": draws, "n_steps": self._chain.progress.steps}
        return jsonable(
            heading("samples", self.fit, self.warnings)
            | {
                key: getattr(self, key)
                for key in ("converged", "min_ess", "max_rhat", "target_ess", "prior_only")
            }
            | run
            | {"n_stranded": self._chain.progress.stranded, "epoch": self.fit.epoch, "planets": planets}
            | ({"inclination": planets_inclination} if planets_inclination else {})
            | {"parameters": parameters, "representative": self.representative}
            | {
                "conventions": self.fit._conventions
                | {"errors": "the median, and the 16th and 84th percentiles"}
            }
        )

    def save(self, path: PathLike) -> None:
        """Write the chain as netCDF, which `rvfit.load` and ArviZ open. A name in .json gets the summary alone."""
        from rvfit.inference.sampling.chain_file import write_chain

        if Path(path).suffix.lower() == ".json":
            super().save(path)
        else:
            write_chain(self, path)

    def table(self) -> "Table":
        """As `Fit.table`, with medians as the values, and the `lower` and `upper` ends and any `upper_limit`."""
        from rvfit.views.exports import numbers_table

        return numbers_table(self)

    def save_table(self, path: PathLike) -> None:
        """Write `table` as .csv or .ecsv, or the printed tables as .tex."""
        from rvfit.views.exports import write_table

        write_table(self, path)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The model's 68% and 95% bands over the data, and a fold per planet. `path` saves it."""
        from rvfit.views.band_figure import draw_band
        from rvfit.views.ttv_figure import draw_timed_fit

        return draw_band(self, path) if self.fit.times is None else draw_timed_fit(self, path)

    def corner(self, path: PathLike | None = None, names: list[str] | None = None) -> "Figure":
        """Each pair of quantities; by default the P, K, e and omega of each planet. `path` saves it."""
        from rvfit.views.chain_figures import draw_corner

        return draw_corner(self, path, names)

    def trace(self, path: PathLike | None = None, names: list[str] | None = None) -> "Figure":
        """The walkers step by step; by default in every free parameter. `path` saves it."""
        from rvfit.views.chain_figures import draw_trace

        return draw_trace(self, path, names)

    def _page(self) -> "Page":
        from rvfit.views.samples_table import samples_page

        return samples_page(self)
