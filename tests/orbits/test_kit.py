"""The public kit, against mpmath, REBOUND and the check values of Érdi's celestial mechanics."""

import math

import mpmath
import numpy as np
import pytest
import rebound
import skies
from hypothesis import given, settings
from hypothesis import strategies as st

import rvfit
from rvfit import orbits
from rvfit.core.conics import drift
from rvfit.orbits import Conic

ECCENTRICITIES = st.one_of(
    st.sampled_from([0.0, 0.5, 0.99, 1.0]),
    st.floats(0, 30),
    st.builds(lambda sign, power: 1 + sign * 10**power, st.sampled_from([-1, 1]), st.floats(-16, -1)),
    st.floats(-16, -1).map(lambda power: 10**power),
)
ANGLES = st.one_of(st.sampled_from([0.0, 90.0, 180.0]), st.floats(0, 360))
INCLINATIONS = st.one_of(st.sampled_from([0.0, 89.999, 90.0, 90.001, 180.0]), st.floats(0, 180))
SIZES, TIMES = st.floats(-2, 2).map(lambda power: 10**power), st.floats(-300, 300)


def miss(found, wanted):
    return max(
        np.linalg.norm((found - wanted)[part]) / np.linalg.norm(wanted[part])
        for part in (slice(3), slice(3, 6))
    )


@settings(max_examples=600)
@given(SIZES, ECCENTRICITIES, INCLINATIONS, ANGLES, ANGLES, TIMES)
def test_elements_and_state_round_trip_on_every_conic(q, e, inclination, node, peri, time):
    time *= q**1.5
    state = (orbit := Conic(q, e, inclination, node, peri, mu=1)).state(time)
    again = Conic.from_state(state, time, mu=1)
    assert miss(again.state(time), state) < 2e-11
    assert (again.q, again.e, again.inclination) == pytest.approx((q, e, inclination), rel=1e-10, abs=1e-11)
    later = time + 3 * q**1.5
    assert miss(again.state(later), orbit.state(later)) < 1e-10
    assert miss(drift(1.0, state[None], np.array([[later - time]]))[0, 0], orbit.state(later)) < 1e-10


@pytest.mark.parametrize(
    "e", [0, 0.3, 0.989, 0.991, *(1 + k * 10.0**-p for k in (-1, 1) for p in (4, 9, 15)), 2, 50]
)
@pytest.mark.parametrize("time", [1e-6, -0.7, 40.0, 2000.0])
def test_positions_against_mpmath(e, time):
    with mpmath.workdps(60):
        E, size = mpmath.mpf(e), abs(1 / (1 - mpmath.mpf(e)))
        sine, cosine, sign = (mpmath.sin, mpmath.cos, 1) if e < 1 else (mpmath.sinh, mpmath.cosh, -1)
        mean = time / size**1.5
        low, high = (mean - 1, mean + 1) if e < 1 else (mpmath.mpf(-50), mpmath.mpf(50))
        for _ in range(190):
            x = (low + high) / 2
            low, high = (x, high) if sign * (x - E * sine(x)) < mean else (low, x)
        wanted = np.array(
            [sign * size * (cosine(x) - E), size * mpmath.sqrt(abs(1 - E * E)) * sine(x)], float
        )
    found = Conic(1.0, e, mu=1).state(time)[:2]
    assert np.linalg.norm(found - wanted) < 1e-14 * np.linalg.norm(wanted) + 1e-15 * abs(time)


def test_keplers_equation_on_the_three_conics():
    for mean, e, anomaly in ((1, 0.5, 1.498701133517848), (0.1, 0.99, 0.831660423791057)):
        x, y = Conic.from_mean_anomaly(1, e, M=math.degrees(mean), mu=1).state(0)[:2]
        assert math.atan2(y / math.sqrt(1 - e * e), x + e) == pytest.approx(anomaly, abs=3e-15)
    y = Conic.from_mean_anomaly(-1, 2, M=math.degrees(1), mu=1).state(0)[1]
    assert math.asinh(y / math.sqrt(3)) == pytest.approx(0.814096796302133, abs=2e-15)
    assert Conic(0.5, 1, mu=1).state(0.5)[1] == pytest.approx(0.817731673886823, abs=2e-15)


def test_the_slopes_by_the_eccentricity():
    up, down = (
        Conic.from_mean_anomaly(1, 0.3 + step, M=math.degrees(1)).state(0)[:2] for step in (1e-6, -1e-6)
    )
    assert (up - down) / 2e-6 == pytest.approx([-2.00640696, -0.02312104], abs=1e-8)


def test_gausss_constant_and_the_cosmic_speeds():
    k = 2 * math.pi / 365.2563835 / math.sqrt(1 + 1 / 354710)
    assert 1 / k == pytest.approx(58.13244087, abs=1e-7)
    assert math.sqrt(orbits.G) == pytest.approx(k, rel=1e-9)
    speeds = [Conic(6378.137, e, mu=398600.44).state(0)[4] for e in (0, 1)] + [
        Conic(1, 1).state(0)[4] * 1731.4568
    ]
    assert speeds == pytest.approx([7.905, 11.180, 42.12], abs=2e-3)


@pytest.mark.parametrize(("a", "e", "M"), [(2.4, 0.3, 200.0), (-1.3, 1.8, -70.0)])
def test_the_angles_are_rebounds(a, e, M):
    found = Conic.from_mean_anomaly(a, e, 130, 40, 250, M, 2460000.0)
    wanted = skies.conic_state({"a": a, "e": e, "i": 130, "node": 40, "peri": 250, "M": M}, 55.0)
    assert miss(found.state(2460055.0), wanted) < 1e-10
    again = Conic.from_state(wanted, 2460055.0)
    assert (again.a, again.node, again.peri, again.mean_anomaly(2460000.0)) == pytest.approx((a, 40, 250, M))


def test_arrays_broadcast_and_faults_are_named():
    many = Conic(1.0, np.array([0.2, 1.0, 3.0]), 10)
    assert many.state(np.arange(4.0)[:, None]).shape == (4, 3, 6)
    assert Conic.from_state(many.state(7.0), 7.0).e == pytest.approx(many.e)
    assert list(np.isfinite(many.period)) == [True, False, False]
    for call, word in (
        (lambda: many.state(np.arange(4.0)), "broadcast"),
        (lambda: Conic(-1.0), "q > 0"),
        (lambda: Conic(math.nan), "finite"),
        (lambda: Conic.from_mean_anomaly(1.0, 1.2), "a < 0"),
        (lambda: Conic.from_state([1, 0, 0, 0.1, 0, 0]), "straight"),
        (lambda: orbits.to_jacobi([1e-3], np.ones((1, 6))), "star's mass"),
        (lambda: orbits.relativistic_precession(1.0, 1.0), "below 1"),
    ):
        with pytest.raises(rvfit.InputError, match=word):
            call()


def test_jacobis_frame_and_the_invariable_plane_against_rebound():
    simulation, masses = rebound.Simulation(), np.array([1.0, 0.1, 0.03, 0.2])
    simulation.add(m=1.0)
    for k, mass in enumerate(masses[1:], 1):
        simulation.add(m=mass, a=2.0**k, e=0.1 * k, inc=0.2 * k, Omega=k, f=2 * k)
    simulation.move_to_com()
    inertial = np.array([[*one.xyz, *one.vxyz] for one in simulation.particles])
    states, totals = inertial[1:] - inertial[0], np.cumsum(masses)
    jacobi = orbits.to_jacobi(masses, states)
    assert Conic.from_state(jacobi, mu=totals[1:]).a == pytest.approx([2, 4, 8])
    assert orbits.to_astrocentric(masses, jacobi) == pytest.approx(states)
    reduced = masses[1:] * totals[:-1] / totals[1:]
    assert reduced @ np.square(jacobi[:, 3:]).sum(1) == pytest.approx(
        masses @ np.square(inertial[:, 3:]).sum(1), rel=1e-14
    )
    x, y, z = simulation.angular_momentum()
    assert orbits.invariable_plane(masses, states) == pytest.approx(
        np.degrees([math.atan2(math.hypot(x, y), z), math.atan2(x, -y)])
    )


def test_the_solar_systems_invariable_plane():
    names = ("mercury", "venus", "earth", "mars", "jupiter", "saturn", "uranus", "neptune")
    masses = 1 / np.array([1, 6023600, 408523.5, 328900.5, 3098710, 1047.355, 3498.5, 22869, 19314])
    inclination, node = orbits.invariable_plane(
        masses, [skies.heliocentric(name, 2451545.0) for name in names]
    )
    assert (inclination, node) == (pytest.approx(1.578, abs=0.003), pytest.approx(107.59, abs=0.1))


def test_relativity_from_mercury_to_mars():
    a, e = [0.3870984, 0.72333015, 1.00000013, 1.52368839], [0.20563, 0.00677, 0.01671, 0.09341]
    assert 100 * orbits.relativistic_precession(a, e).apsidal == pytest.approx(
        [42.98, 8.625, 3.839, 1.351], rel=3e-4
    )


def test_the_regimes_of_satellites():
    motion = 1_296_000 * 365.25 / 1.769138  # Io's, in arcseconds a year
    assert orbits.oblateness_precession(1.769138, 5.9, 0.014736).apsidal / motion / 1.5 == pytest.approx(
        4.2e-4, abs=5e-6
    )
    assert orbits.perturber_precession(1.769138, 4332.59).apsidal / motion / 0.75 == pytest.approx(
        1.7e-7, abs=5e-9
    )
    bulge = orbits.oblateness_precession(0.99727, 42164 / 6378.14, 1.08263e-3).apsidal
    sun, moon = (
        orbits.perturber_precession(0.99727, *one).apsidal for one in ((365.256,), (27.3217, 1 / 82.3))
    )
    assert orbits.laplace_tilt(23.44, [bulge / (sun + moon), bulge / sun]) == pytest.approx(
        [7.36, 2.84], abs=0.015
    )
    synchronous = orbits.oblateness_precession(98.88 / 1440, 7083.1 / 6378.14, 1.08263e-3, inclination=98.2)
    assert synchronous.nodal == pytest.approx(1_296_000, rel=0.005)


def test_tisserands_parameter():
    assert orbits.tisserand(2.3619 * (1 - 0.088), 0.088, 7.137) == pytest.approx(3.534646, abs=1e-6)
    assert orbits.tisserand(2.0, 1.0, 180, a_planet=1.0) == pytest.approx(-4)


def test_hills_orbit_of_the_moon():
    moon = orbits.hill_orbit(m := 0.080848933808312)
    assert (moon.x, moon.vy) == pytest.approx((0.9418226624, 0.9612182507), abs=1e-10)
    assert (moon.c, moon.g) == pytest.approx((1.071583277416016, 1.0851714265582), abs=2e-12)
    assert (moon.apsidal, moon.nodal) == pytest.approx((0.008572573004864, -0.00399916455915), abs=2e-12)
    terms = np.fft.fft(moon.path[:-1] @ [1, 1j]).real / (len(moon.path) - 1)
    wanted = [0.001515707479562, -0.008695746961539, 0.000005878656578, 0.000000163790486]
    assert terms[[3, -1, 5, -3]] / terms[1] == pytest.approx(wanted, abs=1e-12)
    assert terms[1] * (1 + m) ** (2 / 3) == pytest.approx(0.999093141975299, abs=1e-12)
    month = m / (1 + m)
    assert (month / moon.apsidal, -month / moon.nodal) == pytest.approx((8.726, 18.705), abs=1e-3)


def test_hills_orbit_from_the_first_order_to_its_instability():
    for m in (1e-6, 0.999e-3, 1.001e-3):
        first = 0.75 * (m / (1 + m)) ** 2
        moon = orbits.hill_orbit(m)
        assert (moon.apsidal, -moon.nodal) == pytest.approx(
            (first * (1 + 9.375 * m), first * (1 - 0.375 * m)), rel=1e-4
        )
    assert [orbits.hill_orbit(m).stable for m in (0.1950, 0.1952, 0.3)] == [True, False, False]
