"""The check values are for the masses and distances in the appendix of Erdi's celestial mechanics."""

import mpmath
import numpy as np
import oracle
import pytest

import rvfit
from rvfit.dynamics import criteria
from rvfit.dynamics.resonances import commensurability
from rvfit.dynamics.secular import laplace_coefficient

RECIPROCALS = [6023600, 408523.5, 328900.5, 3098710, 1047.355, 3498.5, 22869, 19314]
DISTANCES = [0.3870984, 0.72333015, 1.00000013, 1.52368839, 5.202561, 9.554747, 19.21814, 30.10957]


def system(masses, sizes, **lists):
    """Masses are in the Sun's."""
    planets = [
        {"mass": mass / oracle.JUPITER, "a": a, "M0": 100.0 * k} | {key: one[k] for key, one in lists.items()}
        for k, (mass, a) in enumerate(zip(masses, sizes, strict=True))
    ]
    return rvfit.System.from_elements(1.0, planets)


@pytest.mark.parametrize("alpha", [0.01, 0.5, 0.95])
@pytest.mark.parametrize(("s", "j"), [(0.5, 0), (0.5, 1), (1.5, 1), (1.5, 2)])
def test_laplace_coefficients_are_their_integrals(alpha, s, j):
    truth = mpmath.quad(
        lambda x: mpmath.cos(j * x) * (1 - 2 * alpha * mpmath.cos(x) + alpha**2) ** -s, [0, 0.2, mpmath.pi]
    )
    assert laplace_coefficient(s, j, alpha) == pytest.approx(float(2 * truth / mpmath.pi), rel=1e-10)


def test_the_frequencies_of_the_solar_system():
    theory = rvfit.secular(system(1 / np.array(RECIPROCALS), DISTANCES))
    g = [5.4615, 7.3461, 17.3311, 18.0046, 3.7110, 22.2863, 2.7014, 0.6333]
    f = [-5.2008, -6.5702, -18.7458, -17.6363, 0, -25.7406, -2.9038, -0.6777]
    assert theory.g == pytest.approx(sorted(g), abs=1e-4)
    assert theory.f == pytest.approx(sorted(f), abs=1e-4)
    giants = rvfit.secular(system(1 / np.array(RECIPROCALS[4:6]), DISTANCES[4:6]))
    assert [*giants.g, *giants.f] == pytest.approx([3.4698, 21.9623, -25.4321, 0], abs=1e-4)
    assert "near 5:2" in giants.warnings[0].message


def test_relativity_adds_43_arcseconds_a_century_to_mercury():
    mercury = system([1 / RECIPROCALS[0]], DISTANCES[:1], e=[0.20563])
    assert 100 * rvfit.secular(mercury, relativity=True).g == pytest.approx([42.98], abs=0.01)


def test_a_test_particle_has_the_forced_eccentricity():
    theory = rvfit.secular(system([0, 1e-3], [1, 2], e=[0, 0.1]))
    assert theory.e_bounds[0] == pytest.approx([0, 2 * 0.0603769], abs=1e-6)


def test_theory_follows_an_integration_where_it_holds():
    pair = system([1e-4, 1e-4], [1, 2.8], e=[0.05, 0.02], varpi=[10, 130], inclination=[1, 2], node=[0, 70])
    assert rvfit.secular(pair).g == pytest.approx([2.3134, 6.8289], abs=1e-4)
    # Ten times the masses, for a tenth of the time.
    pair = system([1e-3, 1e-3], [1, 2.8], e=[0.05, 0.02], varpi=[10, 130], inclination=[1, 2], node=[0, 70])
    result = rvfit.evolve(pair, 40_000)
    theory, history = result.secular, result.history
    assert result.warnings == ()
    assert theory.eccentricities(history.years) == pytest.approx(history.e, abs=0.004)
    assert theory.inclinations(history.years) == pytest.approx(history.inclination, abs=0.01)
    assert result.secular_period == pytest.approx(theory.period, rel=0.03)
    assert theory.e_bounds == pytest.approx(np.array([(p.e_min, p.e_max) for p in result.planets]), abs=0.002)


def test_the_hill_limit_of_light_circular_planets_is_gladmans():
    limit = 2.40 * 2e-8 ** (1 / 3)
    inside, outside = (system([1e-8, 1e-8], [1, 1 + share * limit]) for share in (0.97, 1.03))
    assert criteria.hill_ratio(inside, 0) < 1 < criteria.hill_ratio(outside, 0)


def test_the_hill_ratio_of_an_outer_pair_does_not_feel_the_reflex_to_a_hot_jupiter():
    outer = [{"mass": 0.01, "a": 5}, {"mass": 0.01, "a": 5.23, "e": 0.05, "M0": 240}]
    merged = criteria.hill_ratio(rvfit.System.from_elements(1 + 3 * oracle.JUPITER, outer), 0)
    for phase in (0, 219):
        whole = rvfit.System.from_elements(1.0, [{"mass": 3, "period": 3, "M0": phase}, *outer])
        assert criteria.hill_ratio(whole, 1) == pytest.approx(merged, abs=1e-9)


def test_the_critical_deficit_is_the_least_at_which_orbits_touch():
    masses, sizes, e = np.array([1e-6, 3e-6]), np.array([1, 1.7]), np.array([0.2, 0.1])
    circular, inner = masses * np.sqrt(sizes), np.linspace(0, 0.7, 20001)
    touching = np.array([inner, 1 - (1 + inner) / 1.7])
    truth = circular @ (1 - np.sqrt(1 - e**2)) / (circular @ (1 - np.sqrt(1 - touching**2))).min()
    assert criteria.deficit_ratio(system(masses, sizes, e=e), 0) == pytest.approx(truth, rel=1e-4)


@pytest.mark.parametrize(
    ("ratio", "near"),
    [
        (2.03, (2, 1)),
        (1.2857, (9, 7)),
        (1.51, (3, 2)),
        (2.4833, (5, 2)),
        (2.98, (3, 1)),
        (1.001, (1, 1)),
        (6.4, None),
    ],
)
def test_commensurabilities(ratio, near):
    assert commensurability(ratio) == near
