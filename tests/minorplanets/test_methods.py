"""Tóth's, Gauss's and Herget's methods on exact directions, with no time for the light."""

import math

import numpy as np
import pytest
import skies
from hypothesis import given
from hypothesis import strategies as st

from rvfit.minorplanets import preliminary
from rvfit.minorplanets.circular import circular_orbits
from rvfit.minorplanets.sightings import Sightings
from rvfit.orbits import Conic, G

NEAR_OPPOSITION = skies.VESTA | {"M": 275.0}


def sightings(times, observers, towards):
    towards = towards / np.linalg.norm(towards, axis=1, keepdims=True)
    east = np.cross([0, 0, 1], towards)
    east /= np.linalg.norm(east, axis=1, keepdims=True)
    axes = np.stack([east, np.cross(towards, east), towards], axis=1)
    return Sightings(
        np.array(times, float), np.hstack([observers, 0 * observers]), observers, axes, delay=0.0
    )


def seen(orbit, days):
    earth = skies.heliocentric("earth", skies.START + np.array(days))[:, :3]
    return sightings(days, earth, np.array([skies.conic_state(orbit, day)[:3] for day in days]) - earth)


def nearest(states, orbit):
    return min(
        max(abs(one.a / orbit["a"] - 1), abs(one.e - orbit["e"])) for one in map(Conic.from_state, states)
    )


def test_toths_distance():
    body, sun = (np.radians(one) for one in ([2.265322, 3.839815], [278.560767, 283.488805]))
    body, sun, days = (
        *(np.column_stack([np.cos(one), np.sin(one), [0, 0]]) for one in (body, sun)),
        np.ptp(sun) / math.sqrt(G),
    )
    first = circular_orbits(sightings([0, days], -sun, body))[0]
    assert (first.r, first.distance) == pytest.approx((2.3619, 2.2522), abs=5e-5)


@pytest.mark.parametrize(
    ("a", "i", "M"), [(0.72, 3.4, 100), (0.72, 3.4, 280), (3.0, 25, 10), (8.0, 140, 200), (43, 10, 270)]
)
def test_a_circle_is_among_the_roots_on_either_side_of_the_sun(a, i, M):
    roots = circular_orbits(seen(skies.VESTA | {"a": a, "e": 0, "i": i, "M": M}, [0, 5]))
    assert any((one.r, one.i) == pytest.approx((a, i), rel=1e-6) for one in roots)


def test_the_median_error_of_a_circle_for_vesta():
    errors = {band: [] for band in range(5)}
    for day in range(0, 7305, 30):
        pair, true = (
            seen(skies.VESTA, [day, day + 5]),
            np.linalg.norm(skies.conic_state(skies.VESTA, day + 2.5)[:3]),
        )
        angle = math.degrees(
            math.acos(-pair.observer[0] @ pair.direction[0] / np.linalg.norm(pair.observer[0]))
        )
        if angle > 30:
            errors[int(angle // 30) - 1] += sorted(abs(one.r / true - 1) for one in circular_orbits(pair))[:1]
    assert [100 * np.median(errors[band]) for band in range(3)] == pytest.approx([1.5, 2.0, 3.7], rel=0.3)
    assert np.median(errors[3] + errors[4]) > 0.06


def test_the_sector_over_the_triangle_on_a_circle():
    ends = np.array([[1.0, 0, 0]]), np.array([[math.sqrt(0.75), 0.5, 0]])
    assert preliminary.sector_ratio(*ends, np.array([math.pi / 6 / math.sqrt(G)])) == pytest.approx(
        math.pi / 3, abs=2e-15
    )


@given(st.floats(0, 5), st.floats(-100, 100), st.floats(0.01, 0.99))
def test_two_positions_are_joined_on_every_conic(e, start, share):
    orbit = Conic(1.0, e, 20, 30, 40)
    days = share * (180 if e < 0.1 else 100)
    first, second = orbit.state([start, start + days])
    assert preliminary.joined(first[None, :3], second[None, :3], np.array([days]))[0] == pytest.approx(
        first, abs=1e-10
    )


def test_gausss_method_for_vesta():
    three = seen(NEAR_OPPOSITION, [-20, 0, 20])
    assert nearest(preliminary.gauss(three, 0.0), NEAR_OPPOSITION) < 1e-11
    true = np.linalg.norm(skies.conic_state(NEAR_OPPOSITION, 0)[:3] - three.observer[1])
    ratios = min(
        preliminary.gauss_starts(three), key=lambda one: abs(preliminary.gauss_ranges(three, one)[1] - true)
    )
    errors = []
    for _ in range(4):
        errors.append(abs(preliminary.gauss_ranges(three, ratios)[1] - true))
        ratios = preliminary.gauss_pass(three, ratios)
    assert errors[0] < 2e-3
    assert errors[2] / errors[3] == pytest.approx(7, rel=0.4)


@pytest.mark.parametrize(("i", "days"), [(7.137, [-40, -20, 0, 20, 40]), (0.0, [-40, -15, 10, 40])])
def test_hergets_method(i, days):
    orbit = NEAR_OPPOSITION | {"i": i}
    assert nearest(preliminary.herget(seen(orbit, days), 0.0), orbit) < 1e-6
