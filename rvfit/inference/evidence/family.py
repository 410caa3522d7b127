"""Models that differ only in their number of planets, with one set of proper priors."""

import math
from dataclasses import replace

import numpy as np

from rvfit._arrays import Floats
from rvfit.core.posterior import log_prior
from rvfit.inference.objective import MAX_E
from rvfit.inference.result import Fit
from rvfit.inference.sampling.defaults import with_default_priors
from rvfit.models.evaluator import Block
from rvfit.models.model import Model
from rvfit.models.parameter import Parameter
from rvfit.models.priors import Beta, LogUniform, ModifiedJeffreys, Prior, Uniform

_KIPPING = Beta(0.867, 3.03)  # the eccentricities of known planets (Kipping 2013)
_KNEE = 1.0  # m/s


def with_planets(model: Model, names: list[str]) -> Model:
    """Only these of its planets."""
    return model._without({str(signal.name) for signal, _ in model._evaluator.planets} - set(names))


def with_proper_priors(model: Model, null: Fit) -> Model:
    """`null` is the fit with no planet. A default that knew of a planet would rig the evidence."""
    others = with_default_priors(null).parameters
    speed = float(f"{max(10 * np.ptp(null.residuals), 10 * _KNEE):.1g}")
    settings = dict(model._settings)
    for name in model.free:
        given, key = model.parameters[name], name.rpartition(".")[2]
        lower, upper = given.bounds or (-math.inf, math.inf)
        prior: Prior | None
        if given.prior:
            continue
        if (
            given.unit == "m/s"
            and lower == 0
            and (name not in others or key in ("jitter", "nightly", "amplitude"))
        ):
            prior = ModifiedJeffreys(_KNEE, upper if math.isfinite(upper) else speed)
        elif name in others:
            prior = others[name].prior
        elif key == "period":
            shortest, longest = null.period_range
            prior = LogUniform(
                lower if lower > 1e-6 else min(shortest, upper / 2),
                upper if upper < math.inf else max(longest, 2 * lower),
            )
        elif key == "e":
            prior, upper = _KIPPING, min(upper, max(MAX_E, lower + 1e-6))
        elif key == "K":
            prior = LogUniform(lower, upper if math.isfinite(upper) else max(speed, 10 * lower))
        else:
            turn = 360 if given.unit == "deg" else model.parameters[name.replace(key, "period")].start or 1.0
            middle = 180 if given.unit == "deg" else given.start or model.epoch
            first = (
                lower if math.isfinite(lower) else upper - turn if math.isfinite(upper) else middle - turn / 2
            )
            prior = Uniform(first, min(upper, first + turn))
        settings[name] = Parameter(prior=prior, bounds=(lower, upper))
    return model.replace(parameters=settings)


def quantiles(parameter: Parameter) -> tuple[Floats, Floats]:
    """A table of its prior: the share below each of many values, and those values."""
    assert parameter.prior and parameter.bounds  # noqa: PT018
    prior, (lower, upper) = parameter.prior, parameter.bounds
    if not math.isfinite(upper - lower):
        width = 9 * prior._density().precision ** -0.5
        middle = min(max(prior._centre(), lower), upper)
        lower, upper = max(lower, middle - width), min(upper, middle + width)
    steps = np.unique(
        np.concatenate(
            [np.linspace(0, 1, 2001), np.geomspace(1e-12, 1, 6001), 1 - np.geomspace(1e-9, 1, 500)]
        )
    )
    values = lower + (upper - lower) * steps
    shares = np.array([prior._mass(lower, min(value, upper)) for value in values.tolist()])
    return shares / shares[-1], values


class Priors:
    """Of some parameters, the fixed ones included."""

    def __init__(self, parameters: tuple[Parameter, ...], densities: Floats) -> None:
        self.parameters, self._densities = parameters, np.ascontiguousarray(densities)
        self.free = np.array([one.fixed is None for one in parameters], dtype=bool)
        self._tables = [
            quantiles(one) if one.fixed is None else (np.array([0.0]), np.array([one.fixed]))
            for one in parameters
        ]
        self.is_turn = np.array(
            [one.unit == "deg" and type(one.prior) is Uniform for one in parameters], dtype=bool
        )
        self.is_turn &= self._densities[:, 1] - self._densities[:, 0] == 360

    def log_density(self, values: Floats) -> Floats:
        return log_prior(np.ascontiguousarray(values), self._densities)

    def each(self, k: int, values: Floats) -> Floats:
        """The log-density of one parameter alone."""
        return log_prior(np.ascontiguousarray(values[:, None]), self._densities[k : k + 1])

    def at(self, shares: Floats) -> Floats:
        """The values that have these shares of their priors below them."""
        return np.column_stack(
            [np.interp(share, *table) for share, table in zip(shares.T, self._tables, strict=True)]
        )

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return self.at(rng.random((count, len(self.parameters))))

    def wrapped(self, values: Floats) -> Floats:
        first = self._densities[self.is_turn, 0]
        values[:, self.is_turn] = (values[:, self.is_turn] - first) % 360 + first
        return values

    def is_like(self, other: "Priors") -> bool:
        def plain(one: Parameter) -> Parameter:
            return replace(one, name=one.name.rpartition(".")[2], start=None)

        return list(map(plain, self.parameters)) == list(map(plain, other.parameters))


class Family:
    """A set of values is `rest`, all of the model with no planet, and `orbits` (n_sets, n_planets, 5)."""

    def __init__(self, model: Model, names: list[str]) -> None:
        whole, self.model, self.names = model._evaluator, model, names
        self.null = with_planets(model, [])._evaluator
        blocks: dict[str, Block] = {str(block.signal.name): block for block in whole.planets}
        self.signals = [blocks[name].signal for name in names]
        self.planets = [
            Priors(whole.parameters[blocks[name].where], whole.priors[blocks[name].where]) for name in names
        ]
        self.rest = Priors(self.null.parameters, self.null.priors)

    def twins(self, k: int) -> list[int]:
        """The planets up to `k` that have its priors, and so could trade places with it."""
        return [j for j in range(k + 1) if self.planets[j].is_like(self.planets[k])]

    def log_likelihoods(self, rest: Floats, orbits: Floats, absent: list[int]) -> Floats:
        """A column with all the planets, and then one without each of those `absent`."""
        null = self.null
        parts = [one.rv_batch(null.t, orbits[:, k]) for k, one in enumerate(self.signals[: orbits.shape[1]])]
        left = null.residuals(rest) - sum(parts)
        rows = np.stack([left, *(left + parts[k] for k in absent)], axis=1)
        scores = null.score(rows.reshape(-1, null.t.size), np.repeat(rest, 1 + len(absent), axis=0))
        return scores.reshape(len(rest), -1)
