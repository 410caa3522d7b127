"""The lines and points that a fit is drawn with, whatever draws them."""

import math

import numpy as np

from rvfit._arrays import Floats
from rvfit.inference.assembly import solution_of
from rvfit.inference.planets import Planet
from rvfit.inference.result import Fit
from rvfit.views.numbers import time_unit

_ORBITS = 12


def displayed_errors(fit: Fit) -> Floats:
    """The error bars: the fitted noise, so jitter included, but not a correlated part that is drawn apart."""
    if fit.predict_noise() is None:
        return 1 / solution_of(fit).whitener.scale
    evaluator = fit.model._evaluator
    named = evaluator.likelihood._named(fit.data, fit._vector[evaluator.noise])
    return np.sqrt(evaluator.likelihood._white(fit.data, named))


def unexplained(fit: Fit) -> Floats:
    """The residuals, less what a correlated noise predicts."""
    noise = fit.predict_noise()
    return fit.residuals if noise is None else fit.residuals - noise


def time_axis(time: Floats) -> tuple[int, str, tuple[float, float]]:
    """The time at zero on the axis, its label, and the times at its ends."""
    first, last = float(time.min()), float(time.max())
    zero = 1000 * math.floor(first / 1000) if abs(first) > 1e5 else 0
    name, margin = "JD" if time_unit(first) == "JD" else "Time", 0.03 * (last - first or 1)
    return zero, f"{name} − {zero} (d)" if zero else f"{name} (d)", (first - margin, last + margin)


def is_crowded(fit: Fit, span: float) -> bool:
    """Whether so many orbits fit into `span` days that the model is a band, and is better drawn pale."""
    return any(span > 60 * planet.period for planet in fit.planets)


def model_curve(
    fit: Fit, first: float, last: float, slivers: int = 2000, most: int = 500
) -> tuple[Floats, Floats]:
    """Sampled finely enough to catch every periastron, then thinned to each sliver's lowest and highest."""
    passage = min((p.period * (1 - p.e) ** 1.5 for p in fit.planets), default=math.inf)
    each = int(np.clip(12 * (last - first) / passage / slivers, 2, most))
    time = np.linspace(first, last, slivers * each)
    curve = fit.predict(time).reshape(slivers, each)
    kept = (
        np.sort([curve.argmin(axis=1), curve.argmax(axis=1)], axis=0).T + each * np.arange(slivers)[:, None]
    )
    return time[kept.ravel()], curve.ravel()[kept.ravel()]


def thinned(period: Floats, height: Floats, slivers: int = 3000) -> tuple[Floats, Floats]:
    """The lowest and highest point of each sliver of a logarithmic axis, so no peak is lost and files stay small."""
    sliver = np.floor(slivers * np.log(period / period[0]) / np.log(period[-1] / period[0]))
    starts = np.flatnonzero(np.diff(sliver, prepend=-1))
    extremes = np.column_stack([np.minimum.reduceat(height, starts), np.maximum.reduceat(height, starts)])
    return np.repeat(period[starts], 2), extremes.ravel()


def folding(fit: Fit, planet: Planet, phase: Floats) -> tuple[Floats, Floats]:
    """The phases of the data, and the times of `phase` in the orbits to draw, a row each.

    A planet of an N-body model has several, since they differ; its phase runs from one conjunction to the next.
    """
    time, knots = fit.data.time, planet.t_conjunction + planet.period * np.arange(2)
    if planet.mass is not None:
        system, where = fit.model._system
        k = [member.name for member in system._members].index(planet.name)
        first, last = (
            time.min() - fit.epoch - 1.2 * planet.period,
            time.max() - fit.epoch + 1.2 * planet.period,
        )
        if planet.period < fit.data.baseline / 2:
            found = system._crossings(fit._vector[None, where], first, last, on_sky=False)[0, k]
            knots = fit.epoch + found[found >= first] if np.count_nonzero(found >= first) > 2 else knots
    if knots.size == 2:
        return ((time - knots[0]) / planet.period + 0.5) % 1 - 0.5, knots[:1, None] + phase * planet.period
    cycles = np.arange(knots.size)
    shown = np.unique(np.linspace(1, knots.size - 2, _ORBITS).round())
    return (np.interp(time, knots, cycles) + 0.5) % 1 - 0.5, np.interp(shown[:, None] + phase, cycles, knots)
