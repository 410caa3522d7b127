"""Prior densities. Each is normalised, and is on the parameter as it is reported, in its unit."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit._units import as_float
from rvfit.core.posterior import log_prior


class Density(NamedTuple):
    """c + a ln(x + shift) + b ln(1 - x) - precision (x - mean)^2 / 2 + sine ln sin(x deg), within limits."""

    lower: float = -math.inf
    upper: float = math.inf
    c: float = 0.0
    a: float = 0.0
    shift: float = 0.0
    b: float = 0.0
    mean: float = 0.0
    precision: float = 0.0
    sine: float = 0.0

    def slope_and_curvature(self, x: float) -> tuple[float, float]:
        """The derivative of the log-density, and minus the second derivative where that is positive."""
        slope, curvature = -self.precision * (x - self.mean), self.precision
        if self.a:
            slope, curvature = slope + self.a / (x + self.shift), curvature + self.a / (x + self.shift) ** 2
        if self.b:
            slope, curvature = slope - self.b / (1 - x), curvature + self.b / (1 - x) ** 2
        if self.sine:
            radian = math.pi / 180
            slope += self.sine * radian / math.tan(x * radian)
            curvature += self.sine * (radian / math.sin(x * radian)) ** 2
        return slope, max(curvature, 0.0)


@dataclass(frozen=True)
class Prior:
    """The base of the built-in priors. Their numbers may be astropy quantities."""

    _kind: ClassVar[str]
    _rule: ClassVar[str]

    def __post_init__(self) -> None:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        if any(hasattr(value, "unit") or hasattr(value, "jd1") for value in given.values()):
            return  # checked once a parameter supplies the unit
        for name, value in given.items():
            object.__setattr__(self, name, as_float(value, "", f"{name} of the {self._kind} prior"))
        if not self._is_proper():
            raise InputError(f"{self!r} is no proper prior: it needs {self._rule}.")

    def log_density(self, x: ArrayLike) -> Floats:
        values = np.array(x, dtype=float)
        return log_prior(values.reshape(-1, 1), np.array([self._density()])).reshape(values.shape)[()]

    def _in_unit(self, unit: str, what: str) -> Self:
        converted = {field.name: as_float(getattr(self, field.name), unit, what) for field in fields(self)}
        return replace(self, **converted)

    def _mass(self, lower: float, upper: float) -> float:
        """The probability between two points of the support."""
        return self._primitive(upper) - self._primitive(lower)

    def _is_proper(self) -> bool:
        raise NotImplementedError

    def _density(self) -> Density:
        raise NotImplementedError

    def _primitive(self, x: float) -> float:
        raise NotImplementedError

    def _centre(self) -> float:
        """A typical value, from which a fit can start."""
        raise NotImplementedError


@dataclass(frozen=True)
class Uniform(Prior):
    """Flat between `lower` and `upper`."""

    lower: float
    upper: float
    _kind, _rule = "uniform", "lower < upper"

    def _is_proper(self) -> bool:
        return self.lower < self.upper

    def _density(self) -> Density:
        return Density(self.lower, self.upper, -math.log(self.upper - self.lower))

    def _primitive(self, x: float) -> float:
        return (x - self.lower) / (self.upper - self.lower)

    def _centre(self) -> float:
        return 0.5 * (self.lower + self.upper)


@dataclass(frozen=True)
class LogUniform(Prior):
    """Proportional to 1 / x between `lower` and `upper`."""

    lower: float
    upper: float
    _kind, _rule = "log-uniform", "0 < lower < upper"

    def _is_proper(self) -> bool:
        return 0 < self.lower < self.upper

    def _density(self) -> Density:
        return Density(self.lower, self.upper, -math.log(math.log(self.upper / self.lower)), a=-1.0)

    def _primitive(self, x: float) -> float:
        return math.log(x) / math.log(self.upper / self.lower)

    def _centre(self) -> float:
        return math.sqrt(self.lower * self.upper)


@dataclass(frozen=True)
class ModifiedJeffreys(Prior):
    """Proportional to 1 / (x + knee) between zero and `upper`."""

    knee: float
    upper: float
    _kind, _rule = "modified-jeffreys", "knee > 0 and upper > 0"

    def _is_proper(self) -> bool:
        return self.knee > 0 and self.upper > 0

    def _density(self) -> Density:
        return Density(0.0, self.upper, -math.log(math.log1p(self.upper / self.knee)), -1.0, self.knee)

    def _primitive(self, x: float) -> float:
        return math.log1p(x / self.knee) / math.log1p(self.upper / self.knee)

    def _centre(self) -> float:
        return math.sqrt(self.knee * (self.knee + self.upper)) - self.knee


@dataclass(frozen=True)
class Normal(Prior):
    """Gaussian."""

    mean: float
    sigma: float
    _kind, _rule = "normal", "sigma > 0"

    def _is_proper(self) -> bool:
        return self.sigma > 1e-150

    def _density(self) -> Density:
        return Density(
            c=-math.log(self.sigma * math.sqrt(2 * math.pi)), mean=self.mean, precision=self.sigma**-2
        )

    def _primitive(self, x: float) -> float:
        return 0.5 * math.erfc((self.mean - x) / (self.sigma * math.sqrt(2)))

    def _centre(self) -> float:
        return self.mean


@dataclass(frozen=True)
class Beta(Prior):
    """Proportional to x^(a - 1) (1 - x)^(b - 1) between 0 and 1."""

    a: float
    b: float
    _kind, _rule = "beta", "a > 0 and b > 0"

    def _is_proper(self) -> bool:
        return self.a > 0 and self.b > 0

    def _density(self) -> Density:
        c = math.lgamma(self.a + self.b) - math.lgamma(self.a) - math.lgamma(self.b)
        return Density(0.0, 1.0, c, a=self.a - 1, b=self.b - 1)

    def _primitive(self, x: float) -> float:
        from scipy.special import betainc

        return float(betainc(self.a, self.b, x))

    def _centre(self) -> float:
        return self.a / (self.a + self.b)


@dataclass(frozen=True)
class Rayleigh(Prior):
    """Proportional to x exp(-x^2 / 2 scale^2) above zero."""

    scale: float
    _kind, _rule = "rayleigh", "scale > 0"

    def _is_proper(self) -> bool:
        return self.scale > 1e-150

    def _density(self) -> Density:
        return Density(0.0, c=-2 * math.log(self.scale), a=1.0, precision=self.scale**-2)

    def _primitive(self, x: float) -> float:
        return -math.exp(-0.5 * (x / self.scale) ** 2)

    def _centre(self) -> float:
        return self.scale


@dataclass(frozen=True)
class Isotropic(Prior):
    """Proportional to sin x between 0 and 180 degrees: the inclination of an orbit that may face any way."""

    _kind, _rule = "isotropic", ""

    def _is_proper(self) -> bool:
        return True

    def _density(self) -> Density:
        return Density(0.0, 180.0, math.log(math.pi / 360), sine=1.0)

    def _primitive(self, x: float) -> float:
        return -0.5 * math.cos(math.radians(x))

    def _centre(self) -> float:
        return 90.0


PRIORS: dict[str, Any] = {
    prior._kind: prior for prior in (Uniform, LogUniform, ModifiedJeffreys, Normal, Beta, Rayleigh, Isotropic)
}
