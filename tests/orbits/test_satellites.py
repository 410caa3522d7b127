"""The check values are recomputed ones for Simon's thesis on exomoons, and for Backhaus's eclipsing discs."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from rvfit.orbits import satellites
from rvfit.orbits.discs import blocked, blocked_by_pair, overlap

AU, EARTH_AND_SUN, MOON = 149_597_870.7, 1 / 332_946.05, 0.0123


def behind(planet, moon, radii=(0.1, 0.03), u=0.6):
    return float(blocked_by_pair(np.array([planet + 0j]), np.array([moon + 0j]), radii, u)[0])


@pytest.mark.parametrize(
    ("planet", "moon", "lost"),
    [(0.3, 0.6, 0.0131236), (0.3, 0.4, 0.0127003), (0.3, 0.32, 0.0121339), (0.95, 0.97 + 0.09j, 0.0061963)],
)
def test_the_light_behind_a_planet_and_its_moon(planet, moon, lost):
    assert behind(planet, moon) == pytest.approx(lost, abs=1.5e-7)


@given(st.floats(0, 1.2), st.floats(0, 0.5), st.floats(0, 6.3), st.floats(0.02, 0.3))
def test_the_pair_hides_what_a_grid_of_points_says(x, gap, angle, radius):
    moon = x + gap * np.exp(1j * angle)
    axis = np.linspace(-1, 1, 601)
    z = (axis + 1j * axis[:, None]).ravel()
    light = np.where(abs(z) < 1, 0.4 + 0.6 * np.sqrt(np.maximum(1 - abs(z) ** 2, 0)), 0)
    hidden = (abs(z - x) < 0.3) | (abs(z - moon) < radius)
    assert behind(x, moon, (0.3, radius)) == pytest.approx(light[hidden].sum() / light.sum(), abs=2e-4)


@pytest.mark.parametrize(("u", "earth", "moon"), [(0, 0.0912, 0.00677), (0.6, 0.1140, 0.00846)])
def test_the_depths_of_the_earth_and_the_moon(u, earth, moon):
    depths = [blocked([0.0], radius / 696_000, u)[0] for radius in (6378.14, 1738)]
    assert -2500 * np.log10(1 - np.array(depths)) == pytest.approx([earth, moon], rel=1e-3)


def test_a_disc_whose_edge_touches_the_centre_is_no_special_case():
    for radius in np.linspace(0.01, 0.99, 99):
        assert np.ptp(blocked([np.nextafter(radius, 0), radius, np.nextafter(radius, 1)], radius, 0.6)) < 1e-9


def test_the_overlap_of_two_discs():
    assert overlap([1, 0.7], 0.5, 1) == pytest.approx([0.35076661, 0.64564027], abs=1e-8)
    assert overlap([1], 1, 1) == pytest.approx([1.22836970], abs=1e-8)
    assert overlap([0, 0.5, 1.5, 9], 0.5, 1) == pytest.approx([np.pi / 4, np.pi / 4, 0, 0], abs=1e-12)
    r, a = mpmath.mpf("0.7"), mpmath.mpf("0.5")
    lens = a**2 * mpmath.acos((r**2 + a**2 - 1) / (2 * r * a)) + mpmath.acos((r**2 + 1 - a**2) / (2 * r))
    lens -= mpmath.sqrt(((a + 1) ** 2 - r**2) * (r**2 - (1 - a) ** 2)) / 2
    assert overlap([0.7], 0.5, 1)[0] == pytest.approx(float(lens), abs=1e-13)


def test_the_greatest_shift_of_the_photocentre():
    def peak(density, **form):
        size = satellites.photocentre_peak(density, **form)
        return satellites.photocentre_shift(size, density, **form), size, density * size**3

    assert peak(1, small=True) == pytest.approx((0.148148, 2 / 3, 8 / 27), abs=1e-6)
    assert peak(3, small=True)[2] == pytest.approx(0.0329, abs=1e-4)
    assert peak(1) == pytest.approx((0.089736, 0.53576, 0.15379), abs=1e-5)
    assert [peak(0.605)[0], peak(3)[0]] == pytest.approx([0.15720, 0.015231], rel=5e-5)


def test_where_the_barycentre_is_half_way_to_the_photocentre():
    size = brentq(lambda x: satellites.photocentre_shift(x, 1) - x**3 / (1 + x**3), 0.1, 0.9)
    assert 1 / size == pytest.approx(2.20557, abs=1e-5)


@pytest.mark.parametrize(
    ("speed", "distance", "seconds", "density", "small", "full"),
    [
        (165, 93.2, 120, 1, (0.4327, 0.0810), None),
        (150, 120.3, 120, 1, (0.3356, 0.0378), (0.3834, 0.0564)),
        (135, 160.5, 27, 1, (0.1132, 0.00145), (0.1140, 0.0015)),
        (140, 118.9, 100, 1, (0.2874, 0.0237), (0.3105, 0.0299)),
        (173, 92.9, 43, 1, (0.2277, 0.0118), (0.2370, 0.0133)),
        (29.8, 499.6, 1824, 1, (0.2737, 0.0205), (0.2925, 0.0250)),
        (29.8, 499.6, 1824, 0.605, (0.2535, 0.0099), ...),
    ],
)
def test_simons_table_of_moons(speed, distance, seconds, density, small, full):
    def moon(**form):
        size = satellites.photocentre_size(seconds * speed / (2000 * distance), density, **form)
        return size and (size, density * size**3)

    assert moon(small=True) == pytest.approx(small, abs=1e-4)
    if full is not ...:
        assert moon() == (full and pytest.approx(full, abs=1e-4))


@given(st.floats(0.01, 0.99), st.floats(0.1, 10))
def test_each_model_gives_back_the_moon_that_made_its_shift(share, density):
    size = share * satellites.photocentre_peak(density)
    assert satellites.photocentre_size(satellites.photocentre_shift(size, density), density) == pytest.approx(
        size
    )
    mass = min(density * size**3, 0.99)
    assert density * satellites.barycentre_size(mass / (1 + mass), density) ** 3 == pytest.approx(mass)


def test_the_earths_hill_sphere_and_the_moons_jacobi_constant():
    alone, both = EARTH_AND_SUN, EARTH_AND_SUN * (1 + MOON)
    assert [AU * satellites.hill_radius(one) / 3 for one in (alone, both)] == pytest.approx(
        [498_900, 500_900], abs=60
    )
    assert [satellites.critical_constant(one) for one in (alone, both)] == pytest.approx(
        [3.000894, 3.000901], abs=1e-6
    )
    constants = [satellites.moon_constant(384_400 / AU, one) for one in (alone, both)]
    assert constants == pytest.approx([3.00134, 3.00137], abs=1e-5)
    bound = [satellites.hill_stable_radius(both, retrograde=back) for back in (False, True)]
    assert np.array(bound) / satellites.hill_radius(both) == pytest.approx([0.491, 0.280], abs=1e-3)


def test_the_roche_limits_of_ogle_tr_113():
    radii = [satellites.roche_radius(1), satellites.roche_radius(1.5), satellites.roche_radius(1, fluid=True)]
    assert 1.08 * 71_492 * np.array(radii) == pytest.approx([97_300, 85_000, 188_000], rel=3e-3)
