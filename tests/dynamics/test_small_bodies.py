from dataclasses import replace

import numpy as np
import oracle
import pytest
import rebound

import rvfit

JUPITER = rvfit.System.from_elements(1.0, [{"mass": 1, "a": 5.2, "inclination": 0}])


def body(name, **elements):
    simulation = rebound.Simulation()
    simulation.G = oracle.G
    simulation.add(m=1)
    simulation.add(**elements)
    return rvfit.Body(name, 0, simulation.particles[1].xyz, simulation.particles[1].vxyz)


def beside_jupiter(name, position, velocity):
    (planet,) = JUPITER.planets
    return rvfit.Body(name, 0, np.add(planet.position, position), np.add(planet.velocity, velocity))


def test_each_meets_its_own_fate():
    bodies = [
        (body("quick", a=0.2, e=0.1), None),
        (body("diver", a=-5, e=1.0001, f=-3.1), "collision"),
        (body("far", a=60, e=0.05), None),
        (beside_jupiter("impactor", (0.02, 0.001, 0), (-0.007, 0, 0)), "collision"),
        (body("visitor", a=-1, e=2, f=-2), "ejection"),
        (beside_jupiter("moon", (0.05, 0, 0), (0, np.sqrt(oracle.G * oracle.JUPITER / 0.05), 0)), None),
    ]
    result = rvfit.evolve(replace(JUPITER, small_bodies=[one for one, _ in bodies]), 100)
    assert [one.fate for one in result.small_bodies] == [fate for _, fate in bodies]
    assert (result.small_bodies[0].e_min, result.small_bodies[0].e_max) == pytest.approx((0.1, 0.1), abs=2e-3)


def test_a_hot_jupiter_does_not_shake_a_distant_orbit():
    system = rvfit.System.from_elements(1.0, [{"mass": 5, "period": 4}])
    (found,) = rvfit.evolve(replace(system, small_bodies=(body("x", a=100, e=0.9, f=2),)), 1).small_bodies
    assert found.e_max - found.e_min < 1e-4
