import csv
import json
from pathlib import Path

import numpy as np
import pytest

import rvfit

# Butler et al. 2006
HD12661 = [
    {"mass": 2.34, "period": 262.53, "e": 0.361, "varpi": 116.3},
    {"mass": 1.83, "period": 1679, "e": 0.017, "varpi": 218.0},
]
RESONANT = [
    {"mass": 0.8138, "period": 30.123, "e": 0.267, "omega": 48.7, "M0": 294.7},
    {"mass": 2.603, "period": 61.071, "e": 0.0375, "omega": 48.9, "M0": 327.6},
]
TOML = "mstar = 1.11\n" + "".join(
    "[[planets]]\n" + "".join(f"{key} = {value}\n" for key, value in planet.items()) for planet in HD12661
)


def kinds(result):
    return {notice.kind for notice in result.warnings}


def with_outer(**changes):
    return rvfit.System.from_elements(1.11, [HD12661[0], HD12661[1] | changes])


@pytest.mark.slow
def test_hd12661_has_its_secular_period_and_ranges():
    result = rvfit.evolve(with_outer(), 70_000)
    assert (result.outcome, result.years, result.stable) == ("regular", 70_000, True)
    assert result.secular_period == pytest.approx(27_600, rel=0.005)
    assert [(p.e_min, p.e_max) for p in result.planets] == [
        pytest.approx(ends, abs=0.001) for ends in ((0.091, 0.362), (0.003, 0.293))
    ]
    assert result.energy_error < 1e-5
    assert result.megno == pytest.approx(2, abs=0.05)
    assert (result.pairs[0].hill_stable, result.pairs[0].amd_stable, result.resonances) == (True, True, ())
    assert kinds(result) == {"secular_theory"}


def test_a_short_run_names_no_period():
    result = rvfit.evolve(with_outer(), 5000)
    assert (result.secular_period, result.pairs[0].apsides.librates) == (None, None)
    assert "short_run" in kinds(result)


def test_a_wobble_at_an_orbital_period_is_neither_libration_nor_a_secular_cycle():
    planets = [{"mass": 1, "a": 1, "e": 0.3, "varpi": 0}, {"mass": 1, "a": 8, "e": 0.01, "varpi": 90}]
    result = rvfit.evolve(rvfit.System.from_elements(1.0, planets), 300)
    assert (result.secular_period, result.pairs[0].apsides.librates) == (None, None)


@pytest.mark.parametrize("e", [0.3, 0.9])
@pytest.mark.parametrize("years", [500, 1000, 1020, 3000])
def test_a_few_orbits_of_one_planet_are_not_chaos(e, years):
    assert (
        rvfit.evolve(rvfit.System.from_elements(1.0, [{"mass": 1, "a": 100, "e": e}]), years).outcome
        == "regular"
    )


def test_the_periastra_of_planets_that_go_opposite_ways():
    planets = [
        {"mass": 2, "a": 1, "e": 0.1, "omega": 0},
        {"mass": 5, "a": 3, "e": 0.2, "node": 180, "omega": 180},
    ]
    result = rvfit.evolve(rvfit.System.from_elements(1.0, planets), 100)
    assert np.cos(np.radians(result.pairs[0].apsides.values)).min() > 0.99


def test_a_resonant_pair_against_ias15():
    system = rvfit.System.from_elements(0.33, RESONANT)
    result, simulation, rows = rvfit.evolve(system, 30), system.to_rebound(), []
    for day in np.arange(0, 30 * 365.25, 0.7):
        simulation.integrate(day)
        b, c = simulation.orbits()
        rows.append(
            (simulation.particles[1] ** simulation.particles[2], b.e, 2 * (c.M + c.omega) - b.M - 2 * b.omega)
        )
    distance, e, angle = np.array(rows).T
    assert result.pairs[0].closest_approach == pytest.approx(distance.min(), rel=0.01)
    assert (result.planets[0].e_min, result.planets[0].e_max) == pytest.approx((e.min(), e.max()), abs=5e-4)
    (found,) = result.resonances
    assert (found.ratio, found.angles[0].name) == ((2, 1), "2 lambda(c) - lambda(b) - varpi(b)")
    assert found.angles[0].amplitude == pytest.approx(np.ptp(np.unwrap(angle)) * 90 / np.pi, abs=0.2)
    assert [one.librates for one in found.angles] == [True, True]
    assert result.secular_period == pytest.approx(found.angles[1].period, rel=0.03)


def test_a_pair_beside_a_resonance_has_its_super_period_and_a_chain_its_laplace_angle():
    periods = np.array([100, 204, 412])
    planets = [
        {"mass": 0.001, "period": period, "e": 0.02, "M0": 77.0 * k} for k, period in enumerate(periods)
    ]
    found = {
        one.planets: one for one in rvfit.evolve(rvfit.System.from_elements(1.0, planets), 300).resonances
    }
    assert found["b", "c"].super_period * 365.25 == pytest.approx(1 / (1 / 100 - 2 / 204), rel=0.005)
    assert (found["b", "c"].offset, found["b", "c"].librates) == (pytest.approx(0.02, abs=1e-4), False)
    chain = found["b", "c", "d"]
    assert (chain.ratio, chain.angles[0].name) == ((4, 2, 1), "lambda(b) - 3 lambda(c) + 2 lambda(d)")


def test_chaos_is_not_instability():
    result = rvfit.evolve(with_outer(period=1336, e=0.5), 1000)
    assert (result.outcome, result.stable) == ("chaotic", True)
    assert result.lyapunov_time < 100
    assert "chaotic, but stable for 1000 years" in repr(result).lower()


def test_an_encounter_comes_when_ias15_has_it():
    system = with_outer(period=590, e=0.3)
    result, simulation = rvfit.evolve(system, 1000), system.to_rebound()
    reach = simulation.particles[1].a * np.cbrt(sum(p.m for p in simulation.particles[1:]) / (3 * 1.11))
    while simulation.particles[1] ** simulation.particles[2] > reach:
        simulation.integrate(simulation.t + 0.5)
    assert (result.outcome, result.megno, [p.fate for p in result.planets]) == (
        "encounter",
        None,
        ["encounter"] * 2,
    )
    assert result.years * 365.25 == pytest.approx(simulation.t, abs=result.step + 0.5)
    assert result.pairs[0].closest_approach < reach


def test_crossing_orbits_are_named():
    assert "crossing_orbits" in kinds(rvfit.evolve(with_outer(period=400, e=0.4), 10))


def test_a_light_planet_beside_a_star_is_ejected():
    planets = [{"mass": 300, "a": 1.0, "e": 0.4}, {"mass": 0.01, "a": 2.4, "M0": 180}]
    result = rvfit.evolve(rvfit.System.from_elements(1.0, planets), 3000)
    assert (result.outcome, [p.fate for p in result.planets]) == ("ejection", [None, "ejection"])
    json.dumps(result.to_dict(), allow_nan=False)


def test_kozai_cycles_reach_their_eccentricity_or_the_star():
    def tilted(degrees):
        planets = [
            {"mass": 0.01, "a": 1.0, "e": 0.01, "inclination": degrees},
            {"mass": 500, "a": 12.0, "inclination": 0},
        ]
        return rvfit.evolve(rvfit.System.from_elements(1.0, planets, rstar=8), 8000)

    assert tilted(60).planets[0].e_max == pytest.approx(np.sqrt(1 - 5 / 3 * 0.25), abs=0.02)
    assert tilted(88).outcome == "collision"


@pytest.mark.parametrize("mass", [0, 1])
def test_one_planet_stays_as_it_is(mass):
    result = rvfit.evolve(rvfit.System.from_elements(1.0, [{"mass": mass, "period": 10, "e": 0.5}]), 20)
    assert (result.outcome, result.secular_period, result.pairs) == ("regular", None, ())
    assert (result.planets[0].e_min, result.planets[0].e_max) == pytest.approx((0.5, 0.5))


def test_close_planets_are_told_that_relativity_is_left_out():
    planets = [{"mass": 0.02, "period": 3, "e": 0.01}, {"mass": 1, "period": 100, "e": 0.25}]
    assert "relativity_omitted" in kinds(rvfit.evolve(rvfit.System.from_elements(1.0, planets), 1))


def test_the_command_writes_all_that_it_is_asked_for(command):
    Path("s.toml").write_text('name = "=$x_1"\nsimulated = true\n' + TOML)
    flags = "--years 300 --plot a.png --out a.json --csv a.csv --mercury m --json"
    record = command("evolve", "s.toml", *flags.split()).json
    assert {"outcome", "years", "energy_error", "secular_period", "warnings"} <= record.keys()
    assert {"name", "e_min", "e_max"} <= record["planets"][0].keys()
    assert (record["simulated"], record["warnings"][0]["kind"]) == (True, "simulated")
    assert json.loads(Path("a.json").read_text()) == record
    assert Path("a.png").stat().st_size > 10_000
    first = next(csv.DictReader(Path("a.csv").read_text().splitlines()))
    assert (float(first["e(b)"]), first["simulated"]) == (pytest.approx(0.361), "True")
    again = command("evolve", "m", "--years", 300, "--json").json
    assert (again["simulated"], again["star"]) == (True, "=$x_1")
    assert again["planets"][1]["e_max"] == pytest.approx(record["planets"][1]["e_max"], rel=1e-6)


def test_a_map_has_the_outcome_of_each_system(command):
    Path("s.toml").write_text(TOML)
    flags = "--years 200 --map c.period=590:1700:2 --map c.e=0:0.3:3 --plot map.png --json"
    found = command("evolve", "s.toml", *flags.split()).json["map"]
    assert (found["x"], found["y"]) == ([590, 1700], [0, 0.15, 0.3])
    assert found["outcomes"][2] == ["encounter", "regular"]
    assert found["lifetimes"][2] == [
        pytest.approx(rvfit.evolve(with_outer(period=590, e=0.3), 1000).years, abs=0.02),
        200,
    ]
    assert Path("map.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (TOML.replace("mstar = 1.11", ""), "", "--mstar"),
        (TOML.replace("0.361", "1.361"), "", "s.toml: b.e is 1.361"),
        (TOML + "e = [", "", "not valid TOML"),
        ("mstar = 1", "", "no list of planets"),
        (TOML, "--years 1e12", "over the limit"),
        (TOML, "--years -1", "above zero"),
        (TOML, "--circular", "not fitted"),
        (TOML, "--draws 5", "needs a chain"),
        (TOML, "--map c.e=0:0.5", "two different elements"),
        (TOML, "--map c.e=0:0.5 --map d.e=0:0.5", "unknown planet"),
        (TOML, "--map c.e=0:1.5 --map b.e=0:0.5", "bound orbit"),
        (TOML, "--map c.e=0,1 --map b.e=0:0.5", "must be like"),
        (TOML, "--out s.toml", "one of the input files"),
    ],
)
def test_bad_input_is_refused(command, text, flags, message):
    Path("s.toml").write_text(text)
    result = command("evolve", "s.toml", *flags.split())
    assert (result.status, message in result.err) == (2, True)


def test_data_are_fitted_first_and_need_a_stellar_mass(command):
    record = command("evolve", "HD12661.vels", "--years", 100, "--mstar", 1.11, "--json").json
    assert {"simulated", "keplerian_start", "one_solution"} <= {one["kind"] for one in record["warnings"]}
    assert [planet["mass"] for planet in record["planets"]] == pytest.approx([2.34, 1.83], rel=0.1)
    Path("bare.txt").write_text("".join(f"{k} {k % 7} 1\n" for k in range(30)))
    assert "--mstar" in command("evolve", "bare.txt").err
    Path("s.toml").write_text(TOML)
    assert "rvfit evolve" in command("fit", "s.toml").err


def test_no_verdict_is_drawn_from_a_sliver_or_from_planets_in_one_place():
    assert "short_run" in kinds(rvfit.evolve(rvfit.System.from_elements(1, HD12661[:1]), 0.01))
    twins = rvfit.System.from_elements(1, [{"mass": 1, "period": 100, "M0": m} for m in (0, 0.01)])
    result = rvfit.evolve(twins, 1)
    assert (result.outcome, result.pairs[0].hill_stable, result.secular) == ("encounter", None, None)
