"""The optimiser and the sampler take fixed steps, whose length is chosen and checked against the power series."""

import numpy as np

from rvfit._arrays import Floats
from rvfit.data.dates import SECONDS
from rvfit.models.integration import FINEST, SHARP
from rvfit.models.model import Model
from rvfit.models.nbody import with_system

PROMISED = 0.01
"""In m/s: how close to the exact motion the velocities of a fit or a chain are."""
_GOAL = 0.3 * PROMISED
TIMING_GOAL = 0.01
"""How close to the exact motion each mid-time is, as a share of its error."""
_FEWEST_STEPS = 5


def integration_error(model: Model, values: Floats) -> float:
    """The largest, in m/s at the observations, of either integrator for whole vectors of values (n_sets, n_all)."""
    system, where = model._system
    t, own = model._evaluator.t, values[:, where]
    exact = system._batch(own).velocities(t, SHARP)
    errors = np.abs([system._hastened()._velocities(t, own) - exact, system._velocities(t, own) - exact])
    return float(np.nanmax(errors, initial=0.0))


def refinement_for(model: Model, values: Floats) -> int:
    """The least, from the model's own, that is good enough for these values."""
    system, where = model._system
    t, own = model._evaluator.t, values[:, where]
    exact = system._batch(own).velocities(t, SHARP)
    for refinement in range(system._refinement, FINEST + 1):
        found = system._changed(_refinement=refinement)._hastened()._velocities(t, own)
        if np.nanmax(np.abs(found - exact), initial=0.0) < _GOAL:
            return refinement
    return FINEST + 1


def refined(model: Model, values: Floats) -> Model:
    """`model` with a step that suits these values."""
    return with_system(model, _refinement=refinement_for(model, values))


def timing_error(model: Model, values: Floats) -> float:
    """The largest error of a mid-time, in seconds."""
    errors = model._timed.delays(values) - model._timed.delays(values, exact=True)
    return SECONDS * float(np.nanmax(np.abs(errors), initial=0.0))


def with_timing_step(model: Model, values: Floats) -> Model:
    """`model` with the longest step that is good enough for these values' mid-times, or else the power series."""
    exact, errors = model._timed.delays(values, exact=True), model._timed.times.time_err
    inner = min(float(values[0, where.start]) for _, where in model._evaluator.planets)
    for step in inner / (_FEWEST_STEPS * 2 ** (np.arange(16) / 3)):
        stepped = with_system(model, _step=float(step))
        if np.abs((stepped._timed.delays(values) - exact) / errors).max() < TIMING_GOAL:
            return stepped
    return with_system(model, _step=None)
