import numpy as np
import oracle
import pytest
import rebound
from hypothesis import given
from hypothesis import strategies as st

import rvfit

OUTER = {
    "name": "c",
    "mass": 9.0,
    "period": 900.0,
    "e": 0.2,
    "omega": 300.0,
    "M0": 10.0,
    "inclination": 70.0,
    "node": 20.0,
}
INNER = {
    "name": "b",
    "mass": 12.0,
    "period": 80.0,
    "e": 0.4,
    "omega": 40.0,
    "M0": 250.0,
    "inclination": 80.0,
    "node": -5.0,
}
ANGLE = st.floats(1, 359)


@pytest.mark.parametrize("frame", ["jacobi", "astrocentric"])
@given(
    inclination=st.sampled_from([0.001, 30, 89.999, 90, 90.001, 170]),
    e=st.floats(0.01, 0.95),
    omega=ANGLE,
    M0=ANGLE,
)
def test_elements_come_back_unmirrored(frame, inclination, e, omega, M0):
    planets = [
        INNER | {"inclination": inclination, "e": e, "omega": omega, "M0": M0},
        OUTER | {"period": 9e4},
    ]
    planets[0]["mass"] = 0.1
    found = rvfit.System.from_elements(1.2, planets, frame=frame).elements(frame)
    assert found == [pytest.approx(planet, abs=1e-6) for planet in planets]


@pytest.mark.parametrize("frame", ["jacobi", "astrocentric"])
def test_both_frames_are_rebounds_in_either_order(frame):
    systems = [rvfit.System.from_elements(0.7, planets) for planets in ([INNER, OUTER], [OUTER, INNER])]
    assert systems[0].planets == systems[1].planets[::-1]
    simulation = systems[1].to_rebound()
    orbits = simulation.orbits(primary=simulation.particles[0] if frame == "astrocentric" else None)
    for own, orbit in zip(systems[0].elements(frame), orbits, strict=True):
        angles = np.degrees([orbit.omega + np.pi, orbit.M, orbit.inc]) % 360
        assert [own[key] for key in ("period", "e", "omega", "M0", "inclination")] == pytest.approx(
            [orbit.P, orbit.e, *angles]
        )
    assert abs(systems[0].elements("astrocentric")[1]["e"] - OUTER["e"]) > 0.01


def test_varpi_is_the_planets_own_longitude_of_periastron():
    system = rvfit.System.from_elements(
        1.0, [{"mass": 1, "a": 2.0, "e": 0.3, "varpi": 100, "node": 30, "inclination": 10}]
    )
    simulation = system.to_rebound()
    assert isinstance(simulation, rebound.Simulation)
    assert (np.degrees(simulation.particles[1].pomega), simulation.particles[1].a) == pytest.approx((100, 2))
    assert simulation.particles[1].m == pytest.approx(oracle.JUPITER)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"e": 1.2}, "b.e is 1.2, but a bound orbit"),
        ({"period": -3}, "must be above zero"),
        ({"mass": -1}, "cannot be negative"),
        ({"a": 1.0}, "one of period and a"),
        ({"ecc": 0.1}, "unknown element of b"),
        ({"name": "c"}, "two bodies are called 'c'"),
        ({"M0": "ten"}, "b.M0"),
    ],
)
def test_impossible_elements_are_refused(change, message):
    with pytest.raises(rvfit.InputError, match=message):
        rvfit.System.from_elements(1.0, [INNER | change, OUTER])


def test_an_unbound_planet_is_refused():
    with pytest.raises(rvfit.InputError, match="b is not on a bound orbit"):
        rvfit.System(1.0, [rvfit.Body("b", 1.0, (1, 0, 0), (0, 0.03, 0))]).to_rebound()
