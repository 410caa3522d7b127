"""Between a model's planets, which have a K, and a `System`, whose planets have a mass."""

import numpy as np
from numpy.typing import ArrayLike

from rvfit._errors import InputError
from rvfit.data.rvdata import RVData
from rvfit.models.integration import Batch
from rvfit.models.model import Model
from rvfit.models.nbody import EDGE_ON
from rvfit.orbits.system import Body, System


def stellar_mass(data: RVData) -> float:
    if data.star.mass is None:
        raise InputError("the planets' masses need the star's. Give it with --mstar (mstar= in Python).")
    return data.star.mass


def system_from(model: Model, values: ArrayLike) -> System:
    """For a whole vector of values. Keplerian planets join the plane of the first N-body one, or else are edge-on."""
    evaluator, star = model._evaluator, model.data.star
    if not evaluator.planets:
        raise InputError("the fit has no planet. Give a known one with --period.")
    mstar, whole = stellar_mass(model.data), np.asarray(values, dtype=float)
    tilts = np.tile([EDGE_ON, 0.0], (len(evaluator.planets), 1))
    if evaluator.system:
        system, where = model._system
        own = system._tilts(whole[None, where]).reshape(-1, 2)
        tilts[:] = own[0]
        tilts[[signal in system._members for signal, _ in evaluator.planets]] = own
    elements = np.concatenate([signal._elements(whole[where]) for signal, where in evaluator.planets])
    masses, _, states = Batch(mstar, elements[None], tilts.reshape(1, -1), relativity=False).bodies()
    planets = (
        Body(str(signal.name), mass, state[:3], state[3:])
        for (signal, _), mass, state in zip(
            evaluator.planets, masses[0].tolist(), states[0].tolist(), strict=True
        )
    )
    simulated = tuple(notice for notice in model.data.warnings if notice.kind == "simulated")
    return System(mstar, tuple(planets), model.epoch, star.name, star.radius, warnings=simulated)
