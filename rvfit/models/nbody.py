"""Planets that pull on one another."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit._limits import MAX_ORBITS
from rvfit.data.rvdata import RVData
from rvfit.models.integration import ACCURACY, SHARP, Batch
from rvfit.models.keplerian import Keplerian
from rvfit.models.parameter import Parameter, Setting, as_changes, resolve
from rvfit.models.signal import Signal, as_signals

if TYPE_CHECKING:
    from rvfit.models.model import Model

LOWEST = 5.0
"""In degrees: where a free inclination stops, unless it has bounds or a prior. One orbit in 260 lies below."""
EDGE_ON = 90.0
TILTS = ("inclination", "node")

_INCLINATION = Parameter(unit="deg", start=EDGE_ON, bounds=(0.01, 179.99))
_NODE = Parameter(unit="deg", start=0.0)
_BERTH = 1.2  # Hill radii that trials keep, so that one which passes is sure to pass with any other steps
_NUDGE = 2e-6  # of a turn, or of a value: the reach of a difference


class NBody(Signal):
    """`planets`, each a `Keplerian`, under their mutual gravity. It needs the star's mass in the data.

    Their five elements become osculating Jacobi elements at the epoch. K then sets a planet's true mass, by the
    mass function and its inclination. `inclination` is a start, prior or `Parameter` for the one that they
    share. If they are not `coplanar`, each has its own `inclination` and `node`, the first's node being zero.
    `relativity` adds the relativistic advance of periastron. In a model with mid-times the orbits are edge-on unless
    that is set, and a planet may have a `t_conjunction`, which is that of its osculating ellipse.

    Velocities are good to 1 cm/s. They are NaN beyond a close encounter or an ejection, where ln L is -inf.
    """

    name, _kind = "nbody", "nbody"
    parameters = {"inclination": _INCLINATION}
    _mstar = 0.0
    _refinement = 0  # of the fixed step, as the fit found it needful
    _hasty, _inner = False, math.inf
    _step: float | None = None  # in days, for mid-times, as the fit found it good enough
    _assumed = False  # whether the inclination is fixed only because the fit could not measure it

    def __init__(
        self,
        planets: Signal | Iterable[Signal],
        *,
        coplanar: bool = True,
        relativity: bool = False,
        name: str | None = None,
        **settings: Setting,
    ) -> None:
        self._members, self.coplanar, self.relativity = as_signals(planets), bool(coplanar), bool(relativity)
        if not self._members or any(type(planet) is not Keplerian for planet in self._members):
            raise InputError("an NBody needs planets, each a Keplerian. Add other signals to it with +.")
        super().__init__(name, **settings)

    def __repr__(self) -> str:
        options = {"coplanar": self.coplanar, "relativity": self.relativity, **self._settings}
        return (
            f"NBody({list(self._members)}, {', '.join(f'{key}={value!r}' for key, value in options.items())})"
        )

    def rv_batch(self, t: Floats, values: Floats) -> Floats:
        return self._at_finite(t, self._batch(values, t).velocities)

    def derivatives(self, t: Floats, values: Floats) -> Floats:
        slopes = self._slopes(lambda trials: self._velocities(t, trials, SHARP), values, t)
        return np.nan_to_num(slopes)

    def _velocities(
        self, t: Floats, values: Floats, accuracy: float = ACCURACY, radii: float = 1.0
    ) -> Floats:
        refinement = self._refinement if self._hasty else None
        return self._batch(values, radii=radii).velocities(t, accuracy, refinement, self._inner)

    def _subtract(self, t: Floats, values: Floats, out: Floats) -> None:
        out -= self._velocities(t, values, radii=_BERTH if self._hasty else 1.0)

    def _parts(self, t: Floats, values: Floats) -> dict[str, Floats]:
        shares = self._at_finite(t, self._batch(values, t).shares)
        return {str(planet.name): shares[:, k] for k, planet in enumerate(self._members)}

    def _crossings(
        self, values: Floats, first: float, last: float, *, on_sky: bool, behind: bool = False
    ) -> Floats:
        return self._batch(values, np.array([first, last])).crossings(
            first, last, on_sky=on_sky, behind=behind
        )

    def _hastened(self) -> Self:
        periods = [planet._resolved[0].start or math.inf for planet in self._members]
        return self._changed(_hasty=True, _inner=min(periods))

    @staticmethod
    def _at_finite(t: Floats, compute: Callable[[Floats], Floats]) -> Floats:
        finite = np.isfinite(t)
        if finite.all():
            return compute(np.ascontiguousarray(t, dtype=float))
        return np.where(finite, compute(np.where(finite, t, 0.0)), np.nan)

    def _batch(self, values: Floats, t: Floats | None = None, radii: float = 1.0) -> Batch:
        """Times `t` that a user asks for are refused if they are out of reach. A mere trial gets NaN."""
        if not self._mstar:
            raise InputError(
                "an NBody computes only within a Model, which gives it the star. Use Model.predict."
            )
        size = 5 * len(self._members)
        if t is not None and len(values):
            self._check_reach(float(values[:, :size:5].min()), t)
        elements = values[:, :size]
        if any(planet._timed for planet in self._planets):
            elements = np.hstack(
                [one._elements(values[:, 5 * k : 5 * k + 5]) for k, one in enumerate(self._members)]
            )
        return Batch(self._mstar, elements, self._tilts(values), relativity=self.relativity, radii=radii)

    @property
    def _planets(self) -> tuple[Keplerian, ...]:
        return cast(tuple[Keplerian, ...], self._members)

    @staticmethod
    def _check_reach(period: float, t: Floats) -> None:
        if (orbits := float(np.abs(t).max(initial=0, where=np.isfinite(t))) / period) > MAX_ORBITS:
            raise InputError(
                f"the planet at {period:g} d makes {orbits:.3g} orbits from the epoch, more than the limit of "
                f"{MAX_ORBITS} for an N-body model. Check the times and the epoch, or keep that planet Keplerian."
            )

    def _tilts(self, values: Floats) -> Floats:
        """Each planet's inclination and node (n_sets, 2 n)."""
        count = len(self._members)
        if not self.coplanar:
            return np.ascontiguousarray(values[:, 5 * count :])
        tilts = np.zeros((len(values), 2 * count))
        tilts[:, ::2] = values[:, -1:]
        return tilts

    def _tilt_names(self, k: int) -> dict[str, str]:
        """The parameters that orient planet `k`."""
        if self.coplanar:
            return {"inclination": f"{self.name}.inclination"}
        return {key: f"{self._members[k].name}.{key}" for key in TILTS}

    def _slopes(self, function: Callable[[Floats], Floats], values: Floats, t: Floats) -> Floats:
        """Derivatives by each value of a `function` of a batch, which depends on the motion out to times `t`.

        The differences are taken in e (cos omega, sin omega) and the mean longitude, in which a round orbit is
        nothing special. Fixed tilts get zero.
        """
        size, span = 5 * len(self._members), float(np.abs(t).max())
        period, K, e, omega, M0 = values[:size].reshape(-1, 5).T
        cos, sin = np.cos(np.radians(omega)), np.sin(np.radians(omega))
        # In a timed planet, a time of conjunction stands in for M0.
        angular = np.array([not planet._timed for planet in self._planets])
        centre = np.concatenate(
            [np.column_stack([period, K, e * cos, e * sin, angular * omega + M0]).ravel(), values[size:]]
        )
        turn = np.where(angular, 360, period)
        scales = np.column_stack([period / (1 + span / period), K + 1, 1 - e, 1 - e, turn * (1 - e)]).ravel()
        moving = [k for k, p in enumerate(self._resolved) if k < size or p.fixed is None]
        steps = np.diag(_NUDGE * np.concatenate([scales, np.full(values.size - size, 90.0)]))[moving]
        steps = centre + steps - centre  # a Julian date rounds its step
        # One-sided, which halves the cost; but a tilt often sits where the motion is symmetric in it.
        trials = centre + np.concatenate([steps, np.zeros((1, values.size)), -steps[size:]])
        along, across = trials[:, 2:size:5].copy(), trials[:, 3:size:5].copy()
        trials[:, 2:size:5], trials[:, 3:size:5] = (
            np.hypot(along, across),
            np.degrees(np.arctan2(across, along)),
        )
        trials[:, 4:size:5] -= angular * trials[:, 3:size:5]
        above, below = np.split(function(trials), [len(steps)])
        below = np.concatenate([np.repeat(below[:1], size, axis=0), below[1:]])
        slopes = np.zeros((values.size, above.shape[1]))
        slopes[moving] = (above - below) / (steps.sum(axis=1) * np.where(np.array(moving) < size, 1, 2))[
            :, None
        ]
        by_along, by_across = slopes[2:size:5].copy(), slopes[3:size:5].copy()
        slopes[2:size:5] = cos[:, None] * by_along + sin[:, None] * by_across
        slopes[3:size:5] = np.radians(e)[:, None] * (cos[:, None] * by_across - sin[:, None] * by_along)
        slopes[3:size:5] += angular[:, None] * slopes[4:size:5]
        return slopes

    def _bind(self, data: RVData, epoch: float, settings: Mapping[str, Setting]) -> Self:
        if data.star.mass is None:
            raise InputError(
                "an N-body model needs the stellar mass. Give it with --mstar (mstar= in Python)."
            )
        planets = tuple(
            planet._changed(_coupled=True, _with_times=self._with_times)._bind(data, epoch, settings)
            for planet in self._members
        )
        resolved = [parameter for planet in planets for parameter in planet._resolved]
        for parameter in resolved:
            if parameter.name.endswith(".t_conjunction") and not self._with_times:
                raise InputError(
                    f"{parameter.name} cannot be set in an N-body model, whose conjunctions are not periodic. "
                    "Leave it out, or fit without --nbody."
                )
            if parameter.name.endswith(".period") and parameter.start:
                self._check_reach(parameter.start, data.time - epoch)
        for k, owner in enumerate([self.name] if self.coplanar else [planet.name for planet in planets]):
            name = f"{owner}.inclination"
            layers = self._layers("inclination", name, settings)
            changes = [as_changes(layer, name, "deg") for layer in layers]
            if not any(one.prior or one.bounds or one.fixed is not None for one in changes):
                # A system and its mirror image look alike, and one planet alone says nothing of its tilt.
                start = next((one.start for one in changes[::-1] if one.start is not None), EDGE_ON)
                highest = 180 - LOWEST if k or start > EDGE_ON else EDGE_ON
                is_known = len(planets) == 1 or self._with_times  # planets that transit are edge-on
                layers.append(Parameter(bounds=(LOWEST, highest), fixed=start if is_known else None))
            resolved.append(resolve(_INCLINATION, name, layers))
            if not self.coplanar:
                layers = self._layers("node", name := f"{owner}.node", settings)
                resolved.append(resolve(_NODE, name, layers or [Parameter(fixed=None if k else 0.0)]))
        return self._changed(_members=planets, _resolved=tuple(resolved), _mstar=data.star.mass)

    def _options(self) -> dict[str, Any]:
        return {
            "coplanar": self.coplanar,
            "relativity": self.relativity,
            "refinement": self._refinement,
            "inclination_assumed": self._assumed,
            **({} if self._step is None else {"timing_step": self._step}),
        }

    @classmethod
    def _restored(
        cls, planets: list[Signal], name: str, options: Mapping[str, Any], settings: Mapping[str, Setting]
    ) -> Self:
        """The inverse of `_options`."""
        signal = cls(
            planets, coplanar=options["coplanar"], relativity=options["relativity"], name=name, **settings
        )
        step = options.get("timing_step")
        return signal._changed(
            _step=None if step is None else max(float(step), 1e-4),
            _refinement=max(int(options["refinement"]), 0),
            _assumed=bool(options["inclination_assumed"]),
        )


def system_of(signals: Iterable[Signal]) -> NBody | None:
    return next((signal for signal in signals if isinstance(signal, NBody)), None)


def with_system(model: "Model", **changes: Any) -> "Model":
    """`model` with these attributes of its `NBody` changed."""
    system = system_of(model.signals)
    return model.replace(signals=[one._changed(**changes) if one is system else one for one in model.signals])


def with_inclination(model: "Model", fixed: float | None, **changes: Any) -> "Model":
    """The same, with one inclination, `fixed` or else free, in the place of all that was set for the tilts."""
    bare = model.replace(parameters=_untilted(model))
    settings = {} if fixed is None else {"inclination": Parameter(fixed=fixed)}
    return with_system(bare, **{"_settings": settings, "_assumed": False} | changes)


def without_system(model: "Model") -> "Model":
    """The same planets as ellipses."""
    signals = [one for signal in model.signals for one in signal._members or (signal,)]
    return model.replace(signals=signals, parameters=_untilted(model))


def _untilted(model: "Model") -> dict[str, Setting]:
    system, _ = model._system
    owners = ("*", system.name, *(planet.name for planet in system._members))
    dropped = {f"{owner}.{key}" for owner in owners for key in TILTS}
    return {name: one for name, one in model._settings.items() if name not in dropped}
