import csv
from pathlib import Path

import numpy as np
import pytest
from astropy import units
from astropy.coordinates import AltAz, EarthLocation, SkyCoord, get_sun
from astropy.time import Time
from scipy.stats import norm
from stars import MERIDIAN, NEXT_MONTH, aliased_star

import rvfit
from rvfit.data.sky import _offline

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")
START, END = 2461121.0, 2461150.0


def extended(data, times, rv):
    errors = np.concatenate([data.rv_err, np.full(len(times), np.median(data.rv_err))])
    return rvfit.RVData(np.append(data.time, times), np.append(data.rv, rv), errors, data.instruments[0])


@pytest.fixture(scope="module")
def eccentric():
    orbit = rvfit.Keplerian(period=23.0, K=30, e=0.6, omega=50, M0=10)
    return rvfit.fit(rvfit.simulate([orbit], n_obs=30, baseline=120, start=2461000, seed=2), jitter=False)


def error_of(fit, goal):
    planet = fit.planets[0]
    if goal != "transit":
        return planet.errors[goal]
    return rvfit.transits(fit, END, END + planet.period).transits[0].error


@pytest.mark.parametrize("goal", ["K", "e", "period", "transit"])
def test_the_promised_error_is_what_a_refit_gives_and_beats_random_times(eccentric, goal):
    def after(times):
        data = extended(eccentric.data, times, eccentric.predict(times, eccentric.data.instruments[0]))
        return error_of(rvfit.fit(data, periods=[eccentric.planets[0].period], jitter=False), goal)

    plan = rvfit.plan(eccentric, START, END, goal=goal)
    reached = after([one.time for one in plan.observations])
    assert plan.doubt == pytest.approx(error_of(eccentric, goal), rel=0.08)
    assert plan.observations[-1].doubt == pytest.approx(reached, rel=0.15)
    assert reached < min(after(np.random.default_rng(seed).uniform(START, END, 5)) for seed in range(4))
    assert plan.ranking[0].time == plan.observations[0].time
    assert len({int(one.time) for one in plan.ranking}) == len(plan.ranking) == 30


@pytest.mark.parametrize("goal", ["K", "transit"])
def test_years_later_the_promise_holds_on_average_over_the_lost_phase(eccentric, goal):
    start, planet = START + 4000, eccentric.planets[0]
    plan = rvfit.plan(eccentric, start, start + 40, goal=goal, count=25)
    times, errors = [one.time for one in plan.observations], []
    for drift in norm.ppf(np.arange(0.5, 15) / 15) * planet.errors["period"]:
        orbit = {
            "period": planet.period + drift,
            "K": planet.K,
            "e": planet.e,
            "omega": planet.omega,
            "M0": planet.M0,
        }
        data = extended(eccentric.data, times, np.zeros(25))
        data = data.replace(rv=rvfit.keplerian_rv(data.time, **orbit, epoch=eccentric.epoch))
        fit = rvfit.fit(rvfit.Model(data, rvfit.Keplerian(**orbit), "chi-square"))
        errors.append(
            fit.errors["b.K"]
            if goal == "K"
            else rvfit.transits(fit, start + 40, start + 64).transits[0].error
        )
    assert plan.observations[-1].doubt == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=0.2)
    assert "phase_lost" in {notice.kind for notice in plan.warnings}


def test_an_alias_is_broken_away_from_the_meridian_at_night(tmp_path):
    data, truth = aliased_star(1)
    plan = rvfit.plan(data, *NEXT_MONTH, circular=True, **MERIDIAN)
    assert plan.goal == "alias"
    assert plan.observations[-1].doubt < 0.03 < plan.doubt
    times = np.array([one.time for one in plan.observations])
    with _offline():
        frame = AltAz(obstime=Time(times, format="jd"), location=EarthLocation.from_geodetic(-70.73, -29.26))
        up, sun = (
            one.transform_to(frame).alt.deg for one in (SkyCoord(79, -30, unit="deg"), get_sun(frame.obstime))
        )
    assert np.all((up > 30) & (sun < -12))
    assert up.min() < 45
    (planet,) = rvfit.fit(extended(data, times, rvfit.keplerian_rv(times, **truth)), circular=True).planets
    assert planet.period == pytest.approx(truth["period"], rel=0.01)
    assert planet.aliases[0].delta_log_likelihood < -5
    plan.plot(tmp_path / "plan.png")


def test_a_chain_gives_the_plan_of_its_fit(eccentric):
    own, drawn = (
        rvfit.plan(one, START, END, goal="e") for one in (eccentric, rvfit.sample(eccentric, ess=400))
    )
    assert drawn.doubt == pytest.approx(own.doubt, rel=0.25)
    assert drawn.observations[0].time == pytest.approx(own.observations[0].time, abs=0.5)


def test_the_points_that_a_candidate_needs_make_it_credible_about_half_of_the_time():
    rng = np.random.default_rng(3)
    time = np.sort(2461000 + rng.uniform(0, 120, 50))
    data = rvfit.RVData(time, 1.5 * np.cos(time / 1.3) + 2 * rng.normal(size=50), np.full(50, 2.0))
    plan = rvfit.plan(data, START, START + 120, candidate=2 * np.pi * 1.3, planets=0)
    needed, test = (
        plan.candidate,
        rvfit.ftest(data, candidate=2 * np.pi * 1.3, planets=0, circular_candidate=True),
    )
    assert (plan.goal, needed.verdict) == ("candidate", "not significant")
    assert 5 < needed.points < needed.points_if_weaker

    def is_credible():
        more = rng.uniform(START, START + 120, needed.points)
        rv = test.fit_with_candidate.predict(more, data.instruments[0]) + plan.error * rng.normal(
            size=more.size
        )
        again = rvfit.ftest(
            extended(data, more, rv), candidate=needed.period, planets=0, circular_candidate=True
        )
        return again.verdict == "credible"

    assert 0.25 <= np.mean([is_credible() for _ in range(30)]) <= 0.75
    assert f"about {needed.points} more" in str(plan)


FLAGS = ["plan", "HD70642.vels", "--from", "2027-01-01", "--to", "2027-02-01"]


def test_the_command(command):
    record = command(
        *FLAGS, "--site", "la-silla", "--ra", 125.4, "--dec", -39.7, "--out", "p.csv", "--json"
    ).json
    assert (record["goal"], record["simulated"], len(record["observations"])) == ("K", True, 5)
    with Path("p.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert (len(rows), rows[0]["utc"][:7]) == (5 + len(record["ranking"]), "2027-01")
    assert "Without --site" in command(*FLAGS, "--goal", "transit", "--plot", "p.png").out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--goal mass", "transit"),
        ("--planet x", "Known: b"),
        ("--goal e --circular", "an error of its e"),
        ("--site keck", "--ra"),
        ("--site greenwich --ra 125 --dec -39.7", "reaches -1 degrees"),
        ("--to 2050-01-01", "limit"),
        ("--count 0", "--count"),
        ("--candidate 1e6", "--max-period"),
        ("--instrument HARPS", "HD70642"),
    ],
)
def test_bad_input_is_refused(command, flags, message):
    done = command(*FLAGS, *flags.split())
    assert (done.status, message in done.err) == (2, True), done.err


def test_the_promise_for_e_holds_for_a_round_orbit():
    time = np.sort(2461000 + np.random.default_rng(0).uniform(0, 120, 30))
    data = rvfit.RVData(time, 30 * np.sin(time / 3.7) + 0.2 * np.sin(time / 1.85), np.full(30, 2.0))
    fit = rvfit.fit(data, periods=[23.2], jitter=False)
    assert fit.planets[0].e < fit.planets[0].errors["e"] / 2
    plan = rvfit.plan(fit, START, START + 60, goal="e", count=40)
    times = [one.time for one in plan.observations]
    after = rvfit.fit(
        extended(data, times, fit.predict(times, data.instruments[0])), periods=[23.2], jitter=False
    )
    promised = plan.doubt, plan.observations[-1].doubt
    assert promised == pytest.approx((error_of(fit, "e"), error_of(after, "e")), rel=0.15)


def test_a_candidate_is_not_counted_as_its_own_noise():
    """Whether the errors state the scatter or a jitter has to find it, the same points are needed.

    These data give the two the same false-alarm probability to begin with.
    """
    rng = np.random.default_rng(2)
    time = np.sort(2461000 + rng.uniform(0, 120, 22))
    rv = 4 * np.sin(2 * np.pi * time / 23.4) + 2.5 * rng.normal(size=22)

    def needed(error, **model):
        data = rvfit.RVData(time, rv, np.full(22, error))
        return rvfit.plan(data, START, END, candidate=23.4 * units.d, planets=0, **model).candidate.points

    fitted = rvfit.fit(rvfit.RVData(time, rv, np.ones(22)), periods=[23.4], circular=True)
    assert needed(1.0) == pytest.approx(needed(fitted.rms * np.sqrt(22 / 18), jitter=False), abs=1)
    assert needed(1.0) > 3
