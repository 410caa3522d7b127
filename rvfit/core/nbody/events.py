"""From a planet's state near a transit or an eclipse to the time of it."""

import math

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit.core.jit import MASK, MATRIX, inlined, kernel
from rvfit.core.nbody.rows import LIGHT, dot


@inlined
def _lag(e_cos: float, e_sin: float, flat: float) -> float:
    """The mean anomaly less the true one, whose cosine and sine times e are given. It is smooth through e = 0."""
    return -2 * math.atan(e_sin / (1 + flat + e_cos)) - flat * e_sin / (1 + e_cos)


@kernel(MATRIX, MATRIX, MASK)
def event_delays(mu: Floats, states: Floats, behind: Bools) -> Floats:
    """(n_sets, n_times): days from each state to the nearest least separation on the sky, in front or `behind`.

    The planet is carried there on its ellipse about the star, whose G times mass is `mu`. What the other planets
    would add grows as the square of the delay, so it is nothing for a model that comes near the observed time.
    An eclipse is seen late by the time that light takes to cross the orbit.
    """
    out = np.empty(mu.shape)
    for k in range(mu.shape[0]):
        for j in range(mu.shape[1]):
            s, side = states[k, 6 * j : 6 * j + 6], 1.0 if behind[j] else -1.0
            position, velocity = (s[0], s[1], s[2]), (s[3], s[4], s[5])
            square, radial = dot(position, position), dot(position, velocity)
            r, spin = math.sqrt(square), math.sqrt(square * dot(velocity, velocity) - radial * radial)
            p = spin * spin / mu[k, j]
            e_cos, e_sin = p / r - 1, spin * radial / (mu[k, j] * r)
            flat = math.sqrt(1 - e_cos * e_cos - e_sin * e_sin)
            # Our line of sight along the radius and across it, whose squares sum to sin^2 i.
            along, across = side * s[2] / r, side * (s[5] * square - s[2] * radial) / (spin * r)
            tilt = along * along + across * across
            cosine, sine = along / math.sqrt(tilt), across / math.sqrt(tilt)
            turn = math.atan2(across, along)
            at_cos, at_sin = e_cos * cosine - e_sin * sine, e_sin * cosine + e_cos * sine
            then_cos, then_sin, past = at_cos, at_sin, 0.0
            for _ in range(20 if tilt < 1 - 1e-12 else 0):
                cosine, sine, growth = math.cos(past), math.sin(past), then_sin / (1 + then_cos)
                hidden = 1 - tilt * cosine * cosine
                bend = (then_cos + then_sin * growth) / (1 + then_cos)
                slope = bend * hidden + tilt * (2 * growth * sine * cosine + cosine * cosine - sine * sine)
                step = (growth * hidden + tilt * sine * cosine) / slope
                past -= step
                cosine, sine = math.cos(past), math.sin(past)
                then_cos, then_sin = at_cos * cosine - at_sin * sine, at_sin * cosine + at_cos * sine
                if not abs(step) > 1e-9:
                    break
            mean = turn + past + _lag(then_cos, then_sin, flat) - _lag(e_cos, e_sin, flat)
            mean -= 2 * math.pi * np.rint(mean / (2 * math.pi))
            out[k, j] = mean * p * p / (spin * flat**3)
            if behind[j]:
                out[k, j] += 2 * p * math.sqrt(tilt) / ((1 - then_cos * then_cos) * LIGHT)
    return out
