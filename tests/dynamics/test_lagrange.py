"""Érdi's check values. His x is the opposite of ours, and his constant is ours plus mu (1 - mu)."""

import math

import numpy as np
import pytest
import rebound
from scipy.optimize import minimize_scalar

import rvfit
from rvfit.orbits import restricted

JUPITER = 1 / 1048.355


@pytest.mark.parametrize(
    ("mu", "xs", "constants"),
    [
        (0.5, (0, -1.198406145, 1.198406145), (4.25, 3.706796224, 3.706796224)),
        (0.0121506, (-0.836915055, -1.155682221, 1.005062652), (3.200344213, 3.184163537, 3.024150128)),
        (JUPITER, (-0.932365587, -1.068830521, 1.000397448), (3.039713802, 3.038441715, 3.001906822)),
    ],
)
def test_the_points_and_their_constants(mu, xs, constants):
    points = rvfit.lagrange(mu=mu).points
    assert [one.name for one in points] == ["L1", "L2", "L3", "L4", "L5"]
    assert [-one.x for one in points[:3]] == pytest.approx(xs, abs=1e-9)
    assert [one.jacobi + mu * (1 - mu) for one in points] == pytest.approx([*constants, 3, 3], abs=1e-9)
    assert [one.stable for one in points] == [False] * 3 + [mu < 0.5] * 2
    assert points[3].y > 0


def test_the_extremes_of_the_point_beyond_the_small_mass():
    for key, place, value in (("x", 0.178944, 1.271630), ("jacobi", 0.334364, 3.769683)):

        def depth(mu, key=key):
            return -getattr(rvfit.lagrange(mu=mu).points[1], key) - mu * (1 - mu) * (key == "jacobi")

        found = minimize_scalar(depth, bounds=(0.05, 0.5), options={"xatol": 1e-8})
        assert (found.x, -found.fun) == pytest.approx((place, value), abs=2e-6)


def test_the_limits_of_stability_and_the_trojans_periods():
    assert [rvfit.lagrange(mu=0.0385208965 + step).points[3].stable for step in (-1e-10, 1e-10)] == [
        True,
        False,
    ]
    for k, mu in ((2, 0.0242938971), (3, 0.0135160160)):
        found = rvfit.lagrange(mu=mu)
        assert np.divide(*found.points[3].libration_periods) == pytest.approx(k, abs=1e-7)
        assert ([notice.kind for notice in found.warnings], found.points[3].stable) == (["resonance"], False)
    assert 11.862 * np.array(rvfit.lagrange(mu=JUPITER).points[4].libration_periods) == pytest.approx(
        [147.42, 11.90], abs=0.005
    )


@pytest.mark.parametrize(("mu", "k", "e"), [(1e-15, 0, 0.95017), (1e-15, 2, 0.86603), (0.5, 0, 0.97371)])
def test_the_small_ellipses_about_the_collinear_points(mu, k, e):
    point = rvfit.lagrange(mu=mu).points[k]
    rate, tide = (
        1 / point.libration_periods[0],
        (1 - mu) / abs(point.x + mu) ** 3 + mu / abs(point.x - 1 + mu) ** 3,
    )
    assert math.sqrt(1 - (2 * rate / (rate**2 + 1 + 2 * tide)) ** 2) == pytest.approx(e, abs=1e-5)
    growth = 1 / (2 * math.pi * point.growth_time)
    assert growth**2 - rate**2 == pytest.approx(tide - 2, abs=1e-9)


def test_a_periodic_orbit_of_equal_masses():
    found = rvfit.lagrange(mu=0.5, periodic=1.36, jacobi=3.55 - 0.25).periodic[0]
    assert (found.x, found.vy, found.period) == pytest.approx(
        (1.3699517799, -0.5109109761, 4.7533707825), abs=2e-9
    )
    assert (found.multiplier, found.stable) == (pytest.approx(203.87, abs=0.01), False)
    assert found.path[-1] == pytest.approx(found.path[0], abs=1e-7)


def test_a_small_orbit_about_l1_has_the_period_of_the_linear_theory():
    point = rvfit.lagrange(mu=0.0121506).points[0]
    found = rvfit.lagrange(mu=0.0121506, periodic=0.8357, jacobi=point.jacobi - 1e-4).periodic[0]
    assert found.period == pytest.approx(2 * math.pi * point.libration_periods[0], rel=1e-3)
    assert math.log(found.multiplier) == pytest.approx(
        point.libration_periods[0] / point.growth_time, rel=1e-3
    )


def test_a_particle_against_rebound():
    mu, (x, y, vx, vy) = 0.01, (0.5, 0.87, 0.01, -0.005)
    simulation = rebound.Simulation()
    for mass, place in ((1 - mu, -mu), (mu, 1 - mu)):
        simulation.add(m=mass, x=place, vy=place)
    simulation.add(x=x, y=y, vx=vx - y, vy=vy + x)
    simulation.integrate(20 * math.pi)
    found = rvfit.lagrange(mu=mu, particle=(x, y, vx, vy), orbits=10).particle
    assert found.path[-1, :2] == pytest.approx(simulation.particles[2].xyz[:2], abs=1e-8)
    assert (found.outcome, found.drift < 1e-10) == ("stays", True)
    fates = [rvfit.lagrange(mu=mu, particle=start).particle.outcome for start in ((2, 0), (0.995, 0))]
    assert fates == ["ejection", "encounter"]


def test_the_command_for_a_fitted_planet(command):
    record = command(
        "lagrange", "HD70642.vels", "--json", "--plot", "l.png", "--particle", "0.51,0.87", "--hill", 0.08
    ).json
    assert (record["planet"], record["simulated"]) == ("b", True)
    assert (record["mass_ratio"], record["period"]) == pytest.approx((2.014 / 1047.57, 2233), rel=1e-3)
    assert {"minimum_mass", "not_circular"} <= {one["kind"] for one in record["warnings"]}
    assert record["points"][0]["x"] == restricted.points(record["mu"])[0][0]
    assert "147.42, 11.9" in command("lagrange", "--mass-ratio", "1/1047.355", "--period", 4332.6).out
    assert "8.725" in command("lagrange", "--hill", 0.0808489338, "--plot", "h.png").out


@pytest.mark.parametrize(
    ("flags", "word"),
    [
        ("", "--mass-ratio"),
        ("0.01", "--mu"),
        ("--mu 0.7", "half"),
        ("--mu 1/0", "fraction"),
        ("--mu 0.1 --mass-ratio 0.1", "one of"),
        ("--mu 0.1 --particle 1,x", "--particle"),
        ("--mu 0.1 --particle 0.9,0", "clear"),
        ("--mu 0.1 --particle 2,0 --orbits 1e9", "limit"),
        ("--mu 0.1 --periodic 1.5", "--jacobi"),
        ("--mu 0.1 --periodic 1.5 --jacobi 9", "at most"),
        ("--hill 27", "synodic"),
        ("HD70642.vels --planet x", "Known: b"),
    ],
)
def test_bad_input_is_refused(command, flags, word):
    done = command("lagrange", *flags.split())
    assert (done.status, word in done.err) == (2, True), done.err
