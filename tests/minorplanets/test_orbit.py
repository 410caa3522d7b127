import json
import runpy

import numpy as np
import pytest
import skies
from skies import START, VESTA, observe, pulls

import rvfit

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")
NEAR_OPPOSITION = VESTA | {"M": 275.0}


def kinds(found):
    return {notice.kind for notice in found.warnings} - {"simulated"}


def worst(found, truth):
    return max(map(abs, pulls(found, truth).values()))


def moved(data, rows, arcseconds):
    dec = data.dec + np.bincount(rows, arcseconds, len(data)) / 3600
    return rvfit.Astrometry(data.time, data.ra, dec, site=skies.SITE)


@pytest.fixture(scope="module")
def jpl(asteroid):
    found = json.loads((asteroid / "ceres_elements.json").read_text())
    return {own: found[key] for own, key in zip(VESTA, ("a", "e", "i", "om", "w", "ma"), strict=True)}


def test_ceres(command, asteroid, jpl):
    record = command("orbit", asteroid / "ceres_2017-2018.obs", "--json", "--plot", "ceres.png").json
    assert (record["n_obs"], record["n_used"], record["rms"] < 0.7) == (48, 48, True)
    for key, tolerance in (("a", 3e-4), ("e", 2e-4), ("i", 2e-3)):
        assert record[key] == pytest.approx(jpl[key], abs=tolerance)
    data = rvfit.load_astrometry(asteroid / "ceres_2017-2018.obs", observatories=asteroid / "obscodes.txt")
    assert worst(rvfit.orbit(data, nbody=True, epoch=2458200.5), jpl) < 3


@pytest.mark.parametrize("lines", [(24, 34, 73), (28, 37, 70), (0, 1, 34, 71)])
def test_ceres_from_three(asteroid, jpl, tmp_path, lines):
    text = (asteroid / "ceres_2017-2018.obs").read_text().splitlines(keepends=True)
    (path := tmp_path / "three.obs").write_text("".join(text[k] for k in lines))
    found = rvfit.orbit(path)
    assert (found.method, found.error_basis) == ("gauss", "assumed")
    assert found.a == pytest.approx(jpl["a"], abs=0.01)


@pytest.mark.parametrize("kind", skies.KINDS)
@pytest.mark.slow
def test_simulated_bodies_are_recovered_within_their_errors(kind):
    rng, misses = np.random.default_rng(5), []
    for seed in range(6):
        truth = skies.draw(kind, rng)
        misses += pulls(
            rvfit.orbit(observe(truth, skies.nights(rng, skies.KINDS[kind][3]), 0.5, seed), epoch=START),
            truth,
        ).values()
    assert 0.4 < np.sqrt(np.mean(np.square(misses))) < 1.7


@pytest.mark.parametrize(
    ("i", "days"), [(7.137, [-40, -20, 0, 20, 40]), (0.0, [-40, -15, 10, 40]), (7.137, [-20, 0, 20])]
)
def test_exact_positions_give_the_exact_orbit(i, days):
    """REBOUND's orbit, with astropy's Earth, parallax and light time."""
    found = rvfit.orbit(observe(NEAR_OPPOSITION | {"i": i}, days), error=1, epoch=START)
    assert (found.a, found.e, found.i) == pytest.approx((VESTA["a"], VESTA["e"], i), abs=2e-6)
    if len(days) == 3:
        assert (found.errors["a"], found.errors["e"]) == pytest.approx((4e-4, 5e-4), rel=0.5)


def test_every_solution_of_three_positions_is_listed():
    truth = VESTA | {"M": 130.0}
    found = rvfit.orbit(observe(truth, [-15, 0, 15]), error=0.1, epoch=START)
    assert (len(found.solutions), "several_solutions" in kinds(found)) == (2, True)
    assert all(one.rms < 1e-4 for one in found.solutions)
    assert worst(found, truth) < 0.1
    assert found.predict(START + 45)[0].rival > 100


def test_a_parabolic_comet_has_no_semi_major_axis():
    truth = {"a": 1.2e6, "e": 1 - 1e-6, "i": 120, "node": 150, "peri": 20, "M": 0}
    found = rvfit.orbit(observe(truth, np.linspace(-40, 40, 15), 1.0), epoch=START)
    assert (found.a, found.M, found.period, "near_parabolic" in kinds(found)) == (None, None, None, True)
    assert found.q == pytest.approx(1.2, abs=3 * found.errors["q"])
    assert found.t_perihelion == pytest.approx(START, abs=3 * found.errors["t_perihelion"])


@pytest.mark.parametrize(
    ("truth", "days", "kind"),
    [
        (NEAR_OPPOSITION, [0.1, 0.12, 0.14], "short_arc"),
        (NEAR_OPPOSITION, [0.1, 0.11, 0.12, 1.1, 1.11, 1.12], "short_arc"),
        (VESTA | {"a": 43.0, "M": 275.0}, np.arange(0.1, 25, 3), "short_arc"),
        (NEAR_OPPOSITION | {"i": 0.0}, [-20, 0, 20], "great_circle"),
        (NEAR_OPPOSITION, [0, 5], "opposition"),
    ],
)
def test_too_little_gives_no_elements(truth, days, kind, tmp_path):
    found = rvfit.orbit(observe(truth, days, 0.5), ephemeris=True, start=START)
    assert kind in kinds(found)
    assert [found.to_dict()[key] for key in VESTA] == [None] * 6
    assert "no orbit is determined" in str(found)
    found.plot(tmp_path / "orbit.png")


@pytest.mark.parametrize(
    ("rows", "sizes"), [([7], [6]), ([0, 23], [4000, -60]), ([10, 11, 12], [15, 15, 15])]
)
@pytest.mark.slow
def test_outliers_are_left_out_and_named(rows, sizes):
    data = moved(observe(NEAR_OPPOSITION, skies.nights(np.random.default_rng(1), 70, 8, 3), 0.4), rows, sizes)
    found = rvfit.orbit(data, epoch=START)
    assert (np.flatnonzero(~found.used).tolist(), "outlier" in kinds(found)) == (rows, True)
    assert worst(found, NEAR_OPPOSITION) < 3
    assert found.residuals[rows, 1] == pytest.approx(sizes, abs=1.5)
    assert rvfit.orbit(data, keep_outliers=True).used.all()


@pytest.mark.parametrize(("rows", "late"), [([0, 1, 2], 1 / 24), ([15, 16, 17], 1 / 24), ([7], 365.0)])
@pytest.mark.slow
def test_a_wrong_clock_costs_only_its_own_positions(rows, late):
    true = observe(NEAR_OPPOSITION, np.add.outer([-30, -24, -10, 3, 20, 30], [0.1, 0.12, 0.14]).ravel(), 0.3)
    found = rvfit.orbit(
        rvfit.Astrometry(true.time + late * np.isin(range(18), rows), true.ra, true.dec, site=skies.SITE),
        epoch=START,
    )
    assert (found.data.lines[~found.used] - 1).tolist() == rows
    assert worst(found, NEAR_OPPOSITION) < 3


@pytest.mark.slow
def test_one_position_from_years_before_is_joined_to_the_arc():
    days = [-4000, *np.add.outer([0, 3, 10, 20, 40], [0.1, 0.12, 0.14]).ravel()]
    found = rvfit.orbit(observe(None, days, 0.3, place=skies.among_planets(NEAR_OPPOSITION)), epoch=START)
    assert (found.used.all(), found.a) == (True, pytest.approx(VESTA["a"], abs=2e-5))


def test_short_arcs_in_the_kuiper_belt_claim_nothing_and_predict_honestly():
    predicted = 0
    for seed in range(10):
        truth = VESTA | {"a": 43.0, "M": 190.0 + 16 * seed}
        found = rvfit.orbit(
            observe(truth, np.add.outer([0, 3, 6], [0.1, 0.12, 0.14]).ravel(), 0.3, seed), error=0.3
        )
        assert (found.e, "short_arc" in kinds(found)) == (None, True)
        if found.solutions:
            (one,), later = found.predict(START + 30, skies.SITE), observe(truth, [30])
            assert 3600 * abs(one.dec - later.dec[0]) + 3000 * abs(one.ra - later.ra[0]) < 4 * one.error
            predicted += 1
    assert predicted > 3


def test_three_positions_over_half_a_turn_list_the_true_orbit_with_a_warning():
    truth = VESTA | {"a": 0.7, "e": 0.2}
    found = rvfit.orbit(observe(truth, [-60, -51, 70]), epoch=START)
    assert min(worst(one, truth) for one in found.solutions) < 0.1
    assert "long_gap" in kinds(found)


def test_errors_that_are_too_small_are_scaled():
    found = rvfit.orbit(observe(NEAR_OPPOSITION, np.arange(-30.0, 30, 3), 1.0, error=0.2), epoch=START)
    assert ("errors_scaled" in kinds(found), np.median(found.position_errors)) == (
        True,
        pytest.approx(1, rel=0.3),
    )


@pytest.mark.slow
def test_years_of_positions_need_the_planets():
    days = np.concatenate([np.linspace(-30, 30, 5) + year for year in (-1010, -505, 0, 505, 1010)])
    place = skies.among_planets(NEAR_OPPOSITION)
    data = observe(None, days, 0.3, place=place)
    found = rvfit.orbit(data, epoch=START)
    assert (found.nbody, found.used.all(), found.rms < 0.4, worst(found, NEAR_OPPOSITION) < 3.5) == (
        True,
    ) * 4
    assert "poor_fit" in kinds(rvfit.orbit(data, nbody=False))


@pytest.mark.slow
def test_a_close_pass_by_the_earth():
    state = skies.heliocentric("earth", START) + np.array([-0.002, 0.001, 0.001, 0.002, 0.003, 0.002])
    own = rvfit.orbits.Conic.from_state(state)
    truth = dict(
        zip(VESTA, (own.a, own.e, own.inclination, own.node, own.peri, own.mean_anomaly(0)), strict=True)
    )
    found = rvfit.orbit(
        observe(None, skies.nights(np.random.default_rng(0), 12, 9), 0.5, place=skies.among_planets(truth)),
        epoch=START,
    )
    assert (found.nbody, found.rms < 1) == (True, True)
    assert (found.a, found.e) == pytest.approx((truth["a"], truth["e"]), rel=1e-4)


def test_the_ephemeris_holds_the_truth_within_its_ellipse():
    later, sizes = START + np.array([40.0, 400.0]), []
    for seed in range(8):
        place = skies.among_planets(NEAR_OPPOSITION)
        found = rvfit.orbit(observe(None, np.linspace(-25, 25, 9), 0.5, seed, place), error=0.5)
        for one, ra, dec in zip(
            found.predict(later, skies.SITE), *skies.directions(place, later), strict=True
        ):
            gap = (
                3600
                * (dec - one.dec + 1j * (ra - one.ra) * np.cos(np.radians(dec)))
                * np.exp(-1j * np.radians(one.angle))
            )
            sizes += [gap.real / one.error, gap.imag / one.error_minor]
    assert 0.5 < np.sqrt(np.mean(np.square(sizes))) < 1.5


@pytest.mark.slow
def test_positions_of_no_one_body_are_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(rvfit.ComputationError, match="no orbit"):
        rvfit.orbit(rvfit.Astrometry(START + 4 * np.arange(9), rng.uniform(0, 30, 9), rng.uniform(0, 30, 9)))


def test_the_bundled_asteroid(command, repository):
    made = runpy.run_path(str(repository / "datasets" / "make_positions.py"))["make"](
        np.random.default_rng(4)
    )
    assert made == (repository / "datasets" / "Vesta.obs").read_text(encoding="utf-8")
    record = command(
        "orbit", "Vesta.obs", "--from", "2027-06-01", "--step", 10, "--site", "la-silla", "--nbody", "--json"
    ).json
    assert (record["simulated"], len(record["ephemeris"]), record["ephemeris"][1]["utc"]) == (
        True,
        31,
        "2027-06-11T00:00:00",
    )
    assert record["a"] == pytest.approx(VESTA["a"], abs=3 * record["errors"]["a"])
    assert command("orbit", "Vesta.obs", "--ephemeris", "--narrow", "--plot", "v.pdf").out.startswith(
        "SIMULATED"
    )


@pytest.mark.parametrize(
    ("flags", "word"),
    [
        ("HD70642.vels", "rvfit fit"),
        ("Vesta.obs --site ZZZ", "--observatories"),
        ("Vesta.obs --site C51", "moves"),
        ("Vesta.obs --error 0", "--error"),
        ("Vesta.obs --epoch 58000", "--epoch"),
        ("Vesta.obs --step 0.001 --from 2027-01-01 --to 2028-01-01", "5000"),
        ("Vesta.obs --body 4", "Known"),
    ],
)
def test_bad_input_is_refused(command, flags, word):
    done = command("orbit", *flags.split())
    assert (done.status, word in done.err) == (2, True), done.err
