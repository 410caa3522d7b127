"""Light curves made with none of rvfit's own formulae."""

import numpy as np
from scipy.signal import lfilter

import rvfit

CSS_40190 = 10.7, 0.37, 0.12
"""Backhaus's speed per hour, impact parameter and radius of the hidden star, in radii of the front one."""


def lens(r, a, b):
    """The area that discs of radii a and b share."""
    r = np.clip(r, np.abs(a - b) + 1e-12, a + b)
    one, other = (np.arccos(np.clip((r**2 + x**2 - y**2) / (2 * r * x), -1, 1)) for x, y in ((a, b), (b, a)))
    return a**2 * one + b**2 * other - np.sqrt(((a + b) ** 2 - r**2) * (r**2 - (a - b) ** 2)) / 2


def two_discs(days, speed, impact, radius):
    return 1 + 6.2 * (1 - lens(np.hypot(impact, 24 * speed * days), radius, 1.0) / (np.pi * radius**2))


def transit(days, radius=0.11, duration=0.12, impact=0.3, u=0.6):
    """The limb-darkened star is a stack of uniform discs."""
    speed, days = 2 * np.sqrt((1 + radius) ** 2 - impact**2) / duration, np.asarray(days)
    mu, near, flux = (np.arange(200) + 0.5) / 200, np.abs(days) < duration / 2, np.ones(days.shape)
    areas = lens(np.hypot(impact, speed * days[near])[:, None], radius, np.sqrt(1 - np.append(mu, 0) ** 2))
    flux[near] -= ((1 - u) * areas[:, -1] + u * areas[:, :-1].mean(axis=1)) / (np.pi * (1 - u / 3))
    return flux


def red_noise(t, size, length, rng):
    """At even steps."""
    memory = np.exp(-(t[1] - t[0]) / length)
    return size * lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=t.size + 500))[500:]


def observed(t, middles, seed, *, noise=1e-3, factor=1.0, exposure=0.0, **shape):
    parts = t[:, None] + (exposure * np.linspace(-7, 7, 15) / 15 if exposure else 0.0)
    flux = np.prod(
        [np.ones(t.size), *(transit(parts - one, **shape).mean(axis=1) for one in middles)], axis=0
    )
    flux = flux * factor + noise * np.random.default_rng(seed).normal(size=t.size)
    return rvfit.LightCurve(2459000 + t, flux, noise, simulated=True)
