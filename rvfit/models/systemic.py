"""A fit of the Systemic Console as a `Model` that starts from its values."""

import math

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import Notice
from rvfit.data.systemic_fit import SETS, SystemicFit
from rvfit.models.keplerian import Keplerian
from rvfit.models.linear import Trend
from rvfit.models.model import Model
from rvfit.models.nbody import NBody
from rvfit.models.parameter import Parameter, Setting
from rvfit.models.signal import Signal
from rvfit.orbits.masses import DAY, JUPITER, semi_amplitude
from rvfit.orbits.system import System

_GM_SUN, _JUPITER = 6.67384e-11 * 1.98892e30, 1.8986e27 / 1.98892e30  # Systemic's own


def _setting(value: float, is_free: object) -> Parameter:
    return Parameter(start=float(value)) if is_free else Parameter(fixed=float(value))


def imported(saved: SystemicFit) -> Model:
    """What Systemic was not optimising is fixed. Its bounds and steps are not kept."""
    data, is_coupled = saved.data, saved.is_integrated and len(saved.elements) > 1
    mstar = data.star.mass or 1.0
    orbits = _osculating(saved, mstar) if is_coupled else _ellipses(saved, mstar)
    planets = [
        Keplerian(
            None,
            **{
                key: _setting(*pair)
                for key, *pair in zip(("period", "K", "M0", "e", "omega"), orbit, free, strict=False)
            },
        )
        for orbit, free in zip(orbits, saved.free_elements, strict=True)
    ]
    settings: dict[str, Setting] = {}
    signals: list[Signal] = [*planets]
    if is_coupled:
        tilts = orbits[:, 5:]
        signals = [system := NBody(planets, coplanar=bool(np.ptp(tilts, axis=0).max() < 1e-6))]
        owners = [planet.name for planet in Model(data, planets).signals]
        if system.coplanar:
            settings["nbody.inclination"] = _setting(tilts[0, 0], saved.free_elements[:, 5].any())
        else:
            for k, owner in enumerate(owners):
                settings[f"{owner}.inclination"] = _setting(tilts[k, 0], saved.free_elements[k, 5])
                settings[f"{owner}.node"] = _setting(
                    tilts[k, 1] - tilts[0, 1], k > 0 and saved.free_elements[k, 6]
                )

    terms = [_setting(*pair) for pair in zip(saved.terms, saved.free_terms, strict=True)]
    is_used = (saved.terms != 0) | saved.free_terms
    if degree := 2 if is_used[2 * SETS + 1] else int(is_used[2 * SETS]):
        signals.append(Trend(degree))
        settings |= zip(("trend.slope", "trend.curvature")[:degree], terms[2 * SETS :], strict=False)
    has_noise = any(is_used[SETS + k] for k in saved.sets.values())
    for name, k in saved.sets.items():
        settings[f"{name}.offset"] = terms[k]
        if has_noise:
            settings[f"{name}.jitter"] = _setting(abs(saved.terms[SETS + k]), saved.free_terms[SETS + k])
    notice = Notice(
        "imported",
        "Systemic's values are the start of this model, and what it held fixed is fixed. Its bounds are not kept."
        + " It had no noise terms: --noise jitter adds them." * (not has_noise),
        data.provenance[0].file,
    )
    data = data.replace(warnings=[*data.warnings, notice])
    return Model(
        data, signals, "jitter" if has_noise else "chi-square", parameters=settings, epoch=saved.epoch
    )


def _within(periods: Floats, masses: Floats) -> Floats:
    """The mass of the planets that lie within each one's orbit."""
    return np.asarray((periods[:, None] > periods) @ masses)


def _ellipses(saved: SystemicFit, mstar: float) -> Floats:
    """Period, K, M0, e and omega of each planet, with the velocities that Systemic's Keplerian model has."""
    period, mass, M0, e, varpi, inclination, node = saved.elements.T
    mass = mass * _JUPITER
    total = mstar + mass + saved.is_jacobi * _within(period, mass)
    K = np.cbrt(2 * math.pi * _GM_SUN / (period * DAY * total**2)) * mass / np.sqrt(1 - e**2)
    K *= np.sin(np.radians(inclination)) * (1 if saved.is_jacobi else total / (mstar + mass.sum()))
    return np.column_stack([period, np.abs(K), M0 % 360, e, (varpi - node + 180 * (K < 0)) % 360])


def _osculating(saved: SystemicFit, mstar: float) -> Floats:
    """The same as Jacobi elements, and then the inclination and the node."""
    keys = ("period", "mass", "M0", "e", "omega", "inclination", "node")
    rows = saved.elements * [1, _JUPITER / JUPITER, 1, 1, 1, 1, 1]
    rows[:, 4] -= rows[:, 6]
    planets = [dict(zip(keys, row, strict=True)) for row in rows.tolist()]
    system = System.from_elements(mstar, planets, frame="jacobi" if saved.is_jacobi else "astrocentric")
    rows = np.array([[planet[key] for key in keys] for planet in system.elements()])
    period, mass, _, e, _, inclination, _ = rows.T
    rows[:, 1] = semi_amplitude(period, mass, e, mstar + _within(period, mass) * JUPITER) * np.sin(
        np.radians(inclination)
    )
    return rows
