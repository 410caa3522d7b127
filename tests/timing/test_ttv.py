import json
from pathlib import Path

import numpy as np
import oracle
import pytest

import rvfit

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")

EARTHS = oracle.JUPITER / oracle.EARTH
PERIODS, MASSES, ERROR = (20.0, 30.6), (12.0, 20.0), 30 / 86400


def kinds(result):
    return {notice.kind for notice in result.warnings}


def mass_sigmas(result, truth=MASSES):
    return np.array(
        [(p.mass - m / EARTHS) / p.errors["mass"] for p, m in zip(result.planets, truth, strict=True)]
    )


@pytest.fixture(scope="module")
def pair():
    return oracle.timed_system(np.random.default_rng(0), PERIODS, MASSES, 900, ERROR)


@pytest.fixture(scope="module")
def result(pair):
    return rvfit.ttv(pair[0], start=2455900, end=2456200)


def velocities(simulation, count=25):
    rng = np.random.default_rng(1)
    days = np.sort(rng.uniform(0, 900, count))
    rv = oracle.velocities(simulation, days) + 7 + rng.normal(size=count)
    return rvfit.RVData(2455000 + days, rv, np.ones(count), "HIRES")


def test_masses_come_back_with_no_guess(result):
    assert np.abs(mass_sigmas(result)).max() < 3
    assert all(planet.errors["mass"] < 0.1 * planet.mass for planet in result.planets)
    assert result.chi2 < 1.5 * len(result.fit.times)
    assert result.fit.timing_error < 1
    assert kinds(result) <= {"simulated", "eccentricity_prior", "lopsided_errors"}


def test_predictions_come_true_within_their_errors(pair, result):
    for name, truth in zip("bc", oracle.sky_crossings(pair[1], 1201), strict=True):
        own = [one for one in result.predictions if one.planet == name]
        assert len(own) == np.sum((truth > 900) & (truth < 1200))
        assert max(abs(one.time - 2455000 - truth[one.cycle]) / one.error for one in own) < 3.5


def test_the_fit_is_rebounds(result):
    fit = result.fit
    simulation = fit.to_rebound()
    for name, truth in zip("bc", oracle.sky_crossings(simulation, 901), strict=True):
        rows = (fit.times.planet == name) & (fit.times.time > fit.epoch + 1)
        model = fit.times.time[rows] - fit.timing_residuals[rows] - fit.epoch
        assert 86400 * np.abs(model[:, None] - truth).min(axis=1).max() < 1


@pytest.mark.slow
def test_velocities_are_fitted_together_with_the_times(pair, tmp_path):
    joint = rvfit.ttv(pair[0], velocities(pair[1]))
    assert np.abs(mass_sigmas(joint)).max() < 3
    assert joint.fit.values["HIRES.offset"] == pytest.approx(7, abs=0.7)
    assert joint.fit.rms == pytest.approx(1, abs=0.4)
    joint.plot(tmp_path / "joint.png")
    assert "and 25 velocities" in str(joint)


@pytest.mark.slow
def test_student_t_discounts_outliers_and_chi_square_names_them(pair, result):
    times = pair[0].replace(time=pair[0].time + 40 * ERROR * np.isin(np.arange(len(pair[0])), (5, 30, 50)))
    assert {"outlier", "excess_scatter"} <= kinds(rvfit.ttv(times))
    robust = rvfit.ttv(times, noise="student-t")
    assert np.abs(mass_sigmas(robust)).max() < 3
    assert robust.planets[0].errors["mass"] < 2 * result.planets[0].errors["mass"]


def test_a_saved_fit_opens_whole_and_serves_the_other_commands(result, command):
    result.save("fit.json")
    again = rvfit.load("fit.json")
    assert again.to_dict() == result.fit.to_dict()
    assert again.timing_residuals == pytest.approx(result.fit.timing_residuals, abs=1e-12)
    assert json.loads(Path("fit.json").read_text())["predictions"]
    record = command("ttv", "fit.json", "--from", 2455900, "--to", 2456200, "--json", "--plot", "t.png").json
    assert record["predictions"] == result.to_dict()["predictions"]
    assert {"name", "period", "mass", "errors"} <= record["planets"][0].keys()
    events = command("transits", "fit.json", "--from", 2455900, "--to", 2455950, "--json").json
    first = events["transits"][0]
    assert events["eclipses"][0]["probability"] > 0.8
    assert (first["time"], first["probability"]) == pytest.approx((result.predictions[0].time, 1), abs=1e-4)
    assert command("evolve", "fit.json", "--years", 20, "--json").json["outcome"] in ("regular", "chaotic")
    assert command("fit", "fit.json", "--plot", "f.png").status == 0
    assert len(result.fit.table()) > 0
    for name in ("ftest", "periodogram", "bootstrap", "compare", "inclination"):
        done = command(name, "fit.json")
        assert (done.status, "mid-times" in done.err) == (2, True), name


@pytest.mark.slow
def test_a_fit_is_changed_by_flags_and_settings(result):
    round_orbits = rvfit.ttv(result.fit, circular=True)
    assert [planet.e for planet in round_orbits.planets] == [0, 0]
    assert round_orbits.chi2 > result.chi2
    fixed = rvfit.ttv(result.fit, parameters={"b.K": rvfit.Parameter(fixed=2.5)}, timing_noise="jitter")
    assert fixed.planets[0].K == 2.5
    assert "times.jitter" in fixed.fit.values


@pytest.mark.slow
def test_the_posterior_has_the_errors_of_the_fit(result):
    chain = rvfit.sample(result.fit, ess=400)
    assert chain.converged
    for planet in result.planets:
        assert np.std(chain.draws[f"{planet.name}.K"]) == pytest.approx(planet.errors["K"], rel=0.35)


def test_one_planets_times_sharpen_its_velocity_orbit_and_are_sampled_with_it():
    orbit = {"period": 4.3, "K": 50.0, "e": 0.2, "omega": 30.0, "t_conjunction": 2457100.0}
    data = rvfit.simulate([rvfit.Keplerian(**orbit)], n_obs=30, baseline=300, start=2457000, mstar=1.0)
    times = rvfit.TimingData(2457100 + 4.3 * np.array([0, 3, 200]), 1e-4, cycle=[0, 3, 200])
    fit = rvfit.fit(rvfit.Model(data, times=times))
    (planet,) = fit.planets
    for key in ("period", "K", "e", "omega"):
        assert getattr(planet, key) == pytest.approx(orbit[key], abs=3 * planet.errors[key])
    assert planet.errors["period"] == pytest.approx(1e-4 / np.sqrt(3 * np.var([0, 3, 200])), rel=0.01)
    assert np.std(rvfit.sample(fit, ess=300).draws["b.period"]) == pytest.approx(
        planet.errors["period"], rel=0.2
    )


@pytest.mark.parametrize("seed", range(3))
def test_planets_whose_times_do_not_vary_keep_their_periods(seed):
    cycles, periods = np.concatenate([np.arange(20), np.arange(5)]), np.repeat([5.2, 23.3], [20, 5])
    time = 2459001 + periods * (cycles + 0.1) + 1e-3 * np.random.default_rng(seed).normal(size=25)
    found = rvfit.ttv(rvfit.TimingData(time, 1e-3, np.repeat(["b", "c"], [20, 5]), cycle=cycles), mstar=1)
    assert [planet.period for planet in found.planets] == pytest.approx([5.2, 23.3], rel=0.02)
    assert "mass_unmeasured" in kinds(found)


def test_plain_files_after_the_first_are_times_if_they_cannot_be_velocities(pair, result, tmp_path):
    for name, columns in (("b", ("time", "time_err")), ("c", ("cycle", "time", "time_err"))):
        own = pair[0].select(pair[0].planet == name)
        np.savetxt(tmp_path / f"{name}.txt", np.transpose([getattr(own, key) for key in columns]), "%.8f")
    assert rvfit.ttv(tmp_path / "b.txt", tmp_path / "c.txt", mstar=1).chi2 == pytest.approx(
        result.chi2, abs=0.1
    )


def test_times_from_a_zero_of_their_own_are_predicted_from_their_end():
    found = rvfit.ttv(rvfit.TimingData([120.5, 130.5, 150.5], 1e-3, cycle=[0, 1, 3]), start=151)
    assert (found.predictions[0].cycle, found.predictions[0].time) == pytest.approx((4, 160.5))
    assert "160.50000" in str(found)


def test_eclipses_give_the_least_eccentricity():
    cycles, behind = np.array([0, 1, 2, 3, 4, 5]), np.array([0, 0, 1, 0, 1, 0], bool)
    lag = 10 * (0.5 + 2 * 0.03 / np.pi)
    found = rvfit.ttv(rvfit.TimingData(2459000 + 10 * cycles + lag * behind, 1e-4, secondary=behind))
    assert found.planets[0].e == pytest.approx(0.03, abs=1e-4)
    assert {"least_eccentricity", "no_scan"} <= kinds(found)


def alone(seed, earths, period=41.5):
    return oracle.timed_system(
        np.random.default_rng(seed), (20.0, period), (10, earths), 900, ERROR, seen=[0]
    )[0]


@pytest.fixture(scope="module")
def perturbed():
    return rvfit.ttv(alone(2, 25), min_period=12, max_period=70)


def test_the_true_perturber_is_among_those_that_fit(perturbed, tmp_path):
    assert perturbed.fap < 1e-6
    assert all(one.chi2 < 1.6 * len(perturbed.fit.times) for one in perturbed.perturbers)
    (true,) = [one for one in perturbed.perturbers if one.period == pytest.approx(41.5, rel=0.005)]
    assert (true.resonance, true.stable) == ("2:1", True)
    assert true.mass * EARTHS == pytest.approx(25, rel=0.5)
    assert perturbed.predictions[0].error > np.std(perturbed.fit.timing_residuals) * 0.9
    perturbed.plot(tmp_path / "scan.png")
    assert "--period" in str(perturbed)


@pytest.mark.slow
def test_a_perturber_that_is_named_is_fitted(perturbed):
    named = rvfit.ttv(perturbed.fit.times, periods=[41.5])
    assert named.planets[1].mass * EARTHS == pytest.approx(
        25, abs=3 * EARTHS * named.planets[1].errors["mass"]
    )
    assert "unseen_planet" in kinds(named)


def test_a_planet_at_the_mass_limit_would_just_be_seen():
    cycles = np.arange(45)
    times = rvfit.TimingData(2455000 + 20.0 * cycles, ERROR, cycle=cycles, star=rvfit.Star(mass=1))
    result = rvfit.ttv(times, mplanet=10 / EARTHS, min_period=9, max_period=60)
    assert result.perturbers == ()
    for period in (11.5, 35.0, 50.0):
        limit = min(result.limits, key=lambda one: abs(one.period - period))
        orbits = [
            (20.0, 2.36, 0, 90, 0),
            (limit.period, 28.43 * limit.mass / np.cbrt(limit.period / 365.25), 0, 90, 50),
        ]
        crossings = oracle.sky_crossings(oracle.simulation_of(1.0, orbits, [(90, 0)] * 2), 899)[
            int(period < 20)
        ]
        left = crossings - np.polyval(
            np.polyfit(cycles[: crossings.size], crossings, 1), cycles[: crossings.size]
        )
        assert 6 < left @ left / ERROR**2 < 30


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("HD70642.vels", "velocities"),
        ("Kepler9_times.csv --planets 3", "--period"),
        ("Kepler9_times.csv --trend 1", "rvfit oc"),
        ("Kepler9_times.csv --noise rotation", "student-t"),
        ("Kepler9_times.csv --from 2027-01-01 --to 2026-01-01", "--to"),
        ("few.csv", "--mstar"),
        ("few.csv --mstar 1", "free parameters"),
    ],
)
def test_what_cannot_be_fitted_is_refused(command, arguments, message):
    Path("few.csv").write_text(
        "planet,epoch,tmid,err\nb,0,5.1,.01\nb,1,15.1,.01\nc,0,8.3,.01\nc,1,29.3,.01\n"
    )
    done = command("ttv", *arguments.split())
    assert (done.status, message in done.err) == (2, True), done.err


@pytest.mark.parametrize("more", [[], pytest.param(["kepler9_rv.csv"], marks=pytest.mark.slow)])
def test_kepler_9_has_its_published_masses(timing, command, more):
    files = [timing / name for name in ("kepler9_times.csv", *more)]
    record = command("ttv", *files, "--mstar", 1.022, "--json").json
    b, c = (planet["mass"] * EARTHS for planet in record["planets"])
    assert record["timing"]["chi2"] < 160.7
    assert 43.4 - 2.0 < b < 43.4 + 1.6
    assert 29.9 - 1.3 < c < 29.9 + 1.1
    assert len(record["instruments"]) == 2 * len(more)
