"""A batch of planetary systems on its way through the N-body kernels, which load when they are first used."""

import math
from typing import NamedTuple

import numpy as np

from rvfit._arrays import Bools, Floats, Ints
from rvfit._limits import MAX_ORBITS
from rvfit.orbits.elements import elements_of
from rvfit.orbits.frames import jacobi_states
from rvfit.orbits.masses import AU, DAY, JUPITER, YEAR, G

ACCURACY = 1e-3
"""In m/s: what the integrators aim at, a tenth of what is promised."""
SHARP = 1e-4 * ACCURACY
FINEST = 5
"""The last refinement of the fixed step that is cheaper than the power series."""

_FOR_TIMES = (
    0.0  # the tightest tolerance, since a light planet is far off its time before the velocities show it
)
_STEPS = 16  # to the inner orbit, at no refinement
_SPEED = AU / DAY
_TRIAL_ORBITS = 20_000  # of the outer planet


class Lasting(NamedTuple):
    stable: np.ndarray
    years: float
    step: float


class Batch:
    """`elements` (n_sets, 5 n) and `tilts` (n_sets, 2 n) have each planet's five elements, and its inclination and
    node, in any order. Results have the same order, and are NaN beyond an ejection, or an encounter
    within `radii` Hill radii."""

    def __init__(
        self, mstar: float, elements: Floats, tilts: Floats, *, relativity: bool, radii: float = 1.0
    ) -> None:
        self._star, self._elements, self._tilts, self._relativity = G * mstar, elements, tilts, relativity
        self._periods, self._radii = elements[:, ::5], radii
        self._order = self._periods.argsort(axis=1)

    def _systems(self, span: float, accuracy: float) -> Floats:
        from rvfit.core.nbody.launch import launch

        systems = launch(
            self._star,
            self._elements,
            self._tilts,
            self._order,
            self._relativity,
            span,
            accuracy,
            self._radii,
        )
        if not self._periods.min(initial=math.inf) * MAX_ORBITS >= span:
            systems[~(self._periods.min(axis=1) * MAX_ORBITS >= span), 0] = np.nan
        return systems

    def _records(self) -> Floats:
        """(n_sets, n, 8) from the inside out: G times the mass, the semi-major axis, and the state."""
        from rvfit.core.nbody.rows import HEAD, RECORD

        return self._systems(0.0, ACCURACY)[:, HEAD:].reshape(*self._order.shape, RECORD)

    def _as_given(self, inside_out: Floats) -> Floats:
        """For an array whose second axis is the planets."""
        return inside_out[np.arange(len(inside_out))[:, None], self._order.argsort(axis=1)]

    def bodies(self) -> tuple[Floats, Floats, Floats]:
        """(masses in Jupiter's, semi-major axes, states relative to the star) at the epoch."""
        records = self._as_given(self._records())
        return records[..., 0] / (G * JUPITER), records[..., 1], records[..., 2:]

    def velocities(
        self, t: Floats, accuracy: float = ACCURACY, refinement: int | None = None, expected: float = math.inf
    ) -> Floats:
        """With a `refinement`, by fixed steps where they are cheaper. Nothing then bounds their error.

        The step follows the inner period, or the `expected` one if that is near: no batch then differs from another.
        """
        from rvfit.core.nbody.motion import integrate

        order = t.argsort()
        span = max(-t[order[0]], t[order[-1]]) if t.size else 0.0
        systems = self._systems(span, accuracy)
        if refinement is None or refinement > FINEST or not len(systems):
            return integrate(systems, t, order, False)
        inner = float(np.sort(self._periods.min(axis=1))[len(systems) // 2])
        inner = expected if 0.9 < inner / expected < 1.1 else inner
        if not 0.05 * t.size < span / inner < MAX_ORBITS:
            return integrate(systems, t, order, False)
        from rvfit.core.nbody.splitting import split_velocities

        # Rounded, so that the step stays put while the periods are fitted.
        step = 2 ** (round(4 * math.log2(inner)) / 4 - refinement / 2) / _STEPS
        out = split_velocities(systems, t, order, step)
        if (faster := self._periods.min(axis=1) < 0.7 * inner).any():
            out[faster] = integrate(systems[faster], t, order, False)
        return out

    def _jacobi(self, t: Floats, accuracy: float = ACCURACY) -> tuple[Floats, Floats, Floats]:
        """(G m, G times the mass out to each planet, Jacobi states), as (n_sets, n_times or 1, n, ...)."""
        from rvfit.core.nbody.motion import integrate

        systems, masses = (
            self._systems(float(np.abs(t).max(initial=0)), accuracy),
            self._records()[:, None, :, 0],
        )
        states = integrate(systems, t, t.argsort(), True).reshape(len(systems), t.size, masses.shape[2], 6)
        return masses, self._star + masses.cumsum(axis=2), jacobi_states(self._star, masses, states)

    def shares(self, t: Floats) -> Floats:
        """(n_sets, n, n_times): the reflex to each Jacobi orbit. Together they are the star's velocity."""
        masses, totals, states = self._jacobi(t)
        return self._as_given((-_SPEED * masses / totals * states[..., 5]).transpose(0, 2, 1))

    def osculating(self, t: Floats, accuracy: float = ACCURACY) -> Floats:
        """(n_sets, n, n_times, 7): the five elements, the inclination and the node."""
        masses, totals, states = self._jacobi(t, accuracy)
        a, e, inclination, node, peri, mean = elements_of(totals, states)
        with np.errstate(invalid="ignore"):
            speed = np.sqrt(totals / a)
            K = _SPEED * speed * masses / totals * np.sin(np.radians(inclination)) / np.sqrt(1 - e * e)
        found = np.stack([2 * np.pi * a / speed, K, e, peri + 180, mean, inclination, node], axis=-1)
        return self._as_given(found.transpose(0, 2, 1, 3))

    def crossings(self, first: float, last: float, *, on_sky: bool, behind: bool) -> Floats:
        """(n_sets, n, most): every event from time zero out to `first` and `last`, in order, and then NaN."""
        from rvfit.core.nbody.crossings import crossings

        inner, found = float(self._periods.min()), []
        for span in (min(first, 0.0) - 1e-3 * inner, max(last, 0.0) + 1e-3 * inner):
            most = min(math.ceil(1.2 * abs(span) / inner), 2 * MAX_ORBITS) + 2
            found.append(
                crossings(self._systems(abs(span), _FOR_TIMES), span, most, on_sky, 1.0 if behind else -1.0)
            )
        return self._as_given(np.sort(np.concatenate(found, axis=2)))

    def delays(self, t: Floats, planets: Ints, behind: Bools, step: float | None) -> Floats:
        """(n_sets, n_times): from each time to the nearest transit, or eclipse `behind` the star, of that one's planet.

        A `step` in days is far quicker than the power series, but nothing bounds its error.
        """
        from rvfit.core.nbody.events import event_delays
        from rvfit.core.nbody.rows import HEAD, RECORD

        systems, order = self._systems(float(np.abs(t).max()), _FOR_TIMES), t.argsort()
        places = np.ascontiguousarray(self._order.argsort(axis=1)[:, planets])
        sets = np.arange(len(systems))[:, None]
        if step is None:
            from rvfit.core.nbody.motion import integrate

            every = integrate(systems, t, order, True).reshape(len(systems), t.size, self._order.shape[1], 6)
            states = every[sets, np.arange(t.size), places].reshape(len(systems), 6 * t.size)
        else:
            from rvfit.core.nbody.splitting import split_states

            states = split_states(systems, t, order, places, step)
        return event_delays(
            np.ascontiguousarray(self._star + systems[sets, HEAD + RECORD * places]), states, behind
        )

    def survival(self, steps: float, like: Lasting | None = None) -> Lasting:
        """Which sets have no close encounter or ejection in as long as this many steps allow, or as `like` was."""
        from rvfit.core.nbody.splitting import split_velocities

        passages = np.min(self._periods * (1 - np.minimum(self._elements[:, 2::5], 0.98)) ** 1.5, axis=1)
        # One wild set must not cut short the rest.
        step = float(max(passages.min(), np.median(passages) / 2)) / _STEPS
        span = min(steps * step, _TRIAL_ORBITS * float(self._periods.max()))
        span = float(f"{span / YEAR:.1g}") * YEAR
        span, step = (like.years * YEAR, like.step) if like else (span, step)
        last = split_velocities(self._systems(0.0, ACCURACY), np.array([span]), np.zeros(1, dtype=int), step)
        return Lasting(np.isfinite(last[:, 0]), span / YEAR, step)
