from dataclasses import replace
from pathlib import Path

import numpy as np
import oracle
import pytest
import rebound
from hypothesis import given
from hypothesis import strategies as st

import rvfit

BIG = """)O+_06 Big-body initial data
) a comment
 style (Cartesian, Asteroidal, Cometary) = Asteroidal
 epoch (in days) = 1.0D3
 ONE  m=1.d-3 r = 3 d=1.3
 1.5 0.1 2
 30 40 50
 0 0 1d-9
 TWO  M=2D-4
 4 0.05 1 130 140 150 0 0 0
"""
SMALL = """)O+_06 Small-body initial data
 style = Cometary
 COMET ep=900
 0.8 {e} 25 60 70 950 0 0 0
"""


def states(system):
    return np.array([body.position + body.velocity for body in system.planets + system.small_bodies])


def from_rebound(mass, **elements):
    simulation = rebound.Simulation()
    simulation.G = oracle.G
    simulation.add(m=0.9)
    simulation.add(m=mass, **elements)
    return [*simulation.particles[1].xyz, *simulation.particles[1].vxyz]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "big.in").write_text(BIG)
    return tmp_path


def test_asteroidal_elements_are_astrocentric(folder):
    system = rvfit.load_system(folder / "big.in", mstar=0.9)
    inc, omega, Omega, M = np.radians([1, 130, 140, 150])
    assert states(system)[1] == pytest.approx(
        from_rebound(2e-4, a=4, e=0.05, inc=inc, omega=omega, Omega=Omega, M=M)
    )
    assert (system.epoch, system.planets[0].notes) == (1000, {"r": 3, "d": 1.3, "sz": 1e-9})


@pytest.mark.parametrize("e", [0.5, 0.9995, 1, 1.3])
def test_comets_on_any_conic(folder, e):
    (folder / "small.in").write_text(SMALL.format(e=e))
    system, near = rvfit.load_system(folder, mstar=0.9), e if e != 1 else 1 - 1e-6
    inc, omega, Omega = np.radians([25, 60, 70])
    truth = from_rebound(0, a=0.8 / (1 - near), e=near, inc=inc, omega=omega, Omega=Omega, T=50)
    assert states(system)[2] == pytest.approx(truth, rel=1e-4)
    assert rvfit.evolve(system, 50).small_bodies[0].fate == ("ejection" if e > 1 else None)


@given(numbers=st.lists(st.floats(-0.3, 0.3), min_size=7, max_size=7), radius=st.sampled_from([None, 1.7]))
def test_writing_then_reading_returns_the_system(tmp_path_factory, numbers, radius):
    planets = [
        rvfit.Body(
            "far", 1 + numbers[6], np.add(numbers[:3], (0, 9, 0)), np.add(numbers[3:6], (-5, 0, 0)) / 1000
        ),
        rvfit.Body("near", 0.3, (1, 0, 0), (0, 0.017, 0), notes={"d": 5.5, "sx": 1e-12}),
    ]
    small = [rvfit.Body("rock", 0, (2, 1, 0), (0, 0.01, 1e-3), epoch=2450000.25)]
    system, folder = (
        rvfit.System(1.05, planets, 2450100.5, "A star", radius, small),
        tmp_path_factory.mktemp("m"),
    )
    rvfit.write_mercury(system, folder)
    found = rvfit.load_system(folder / "big.in")
    assert [body.mass for body in found.planets] == pytest.approx([body.mass for body in planets], rel=1e-15)
    assert found.rstar == pytest.approx(radius)
    exact = tuple(replace(one, mass=other.mass) for one, other in zip(found.planets, planets, strict=True))
    assert replace(found, planets=exact, rstar=radius, settings=()) == system


@pytest.mark.slow
def test_the_solar_system_evolves_and_is_written_back(systemic, tmp_path):
    system = rvfit.load_system(systemic.parent / "dynamics" / "big.in")
    rvfit.write_mercury(system, tmp_path)
    again = rvfit.load_system(tmp_path)
    assert np.array_equal(states(again), states(system))
    assert again.settings[:16] == system.settings[:16]
    result = rvfit.evolve(system)
    assert (result.outcome, result.years) == ("regular", pytest.approx((3000000.5 - 2457724.5) / 365.25))
    assert (result.planets[0].name, result.planets[0].e_max) == ("MERCURY", pytest.approx(0.206, abs=0.001))
    (great,) = (one for one in result.resonances if one.planets == ("JUPITER", "SATURN"))
    assert (great.ratio, great.super_period, great.librates) == ((5, 2), pytest.approx(883, rel=0.03), False)
    assert [(body.name, body.fate) for body in result.small_bodies] == [("APOLLO", None), ("APOPHIS", None)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("= Asteroidal", "= Polar", "line 3: the style is 'Polar'"),
        ("1.0D3", "soon", "line 4: the epoch"),
        (" 0 0 1d-9\n", "", "line 8: ONE needs exactly nine"),
        ("150 0 0 0", "150", "TWO needs exactly nine"),
        ("M=2D-4", "mass=2D-4", "line 9: a body's name"),
        ("M=2D-4", "m=-1", "line 9: TWO"),
        ("M=2D-4", "ep=5", "only a small body"),
        ("4 0.05", "4 1.05", "line 9: TWO: a = 4 and e = 1.05 are no orbit"),
        ("4 0.05", "-4 1.05", "TWO is not on a bound orbit"),
        ("TWO", "ONE", "two bodies are called"),
        ("30 40", "30 nan", "line 7"),
        ("30 40", "30" + " " * 150 + "40", "150 characters"),
    ],
)
def test_faults_are_named_with_their_line(folder, old, new, message):
    (folder / "big.in").write_text(BIG.replace(old, new))
    with pytest.raises(rvfit.InputError, match=message):
        rvfit.load_system(folder, mstar=1)


def test_nothing_is_dropped_in_silence(folder):
    (folder / "big.in").write_text(BIG.replace(" TWO", "\n TWO"))
    with pytest.warns(rvfit.RVFitWarning, match="from line 10 on was left out"):
        assert len(rvfit.load_system(folder, mstar=1).planets) == 1
    (folder / "big.in").write_text(BIG)
    rvfit.write_mercury(folder, folder / "out", mstar=1)
    param = folder / "out" / "param.in"
    param.write_text(param.read_text().replace("J2 = 0", "J2 = 1e-3"))
    with pytest.warns(rvfit.RVFitWarning, match="oblateness"):
        rvfit.load_system(param)
    param.write_text(param.read_text().replace(" central J4 = 0\n", ""))
    with pytest.raises(rvfit.InputError, match="26 settings"):
        rvfit.load_system(param)


def test_the_command_asks_for_the_stars_mass_and_keeps_its_input(command):
    Path("big.in").write_text(BIG)
    assert "--mstar" in command("evolve", "big.in").err
    assert "input files" in command("evolve", "big.in", "--mstar", 1, "--mercury", ".").err
    assert Path("big.in").read_text() == BIG
