"""A fit says so when its numbers are not to be trusted."""

import re

import numpy as np
import pytest

import rvfit

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")


def messages(fit, kind):
    return [one.message for one in fit.warnings if one.kind == kind]


def crowded(seed, nightly):
    rng = np.random.default_rng(seed)
    time = np.add.outer(
        2460000.7 + np.sort(np.random.default_rng(0).choice(400, 30, replace=False)), 0.01 * np.arange(6)
    )
    rv = 12 * np.cos(time / 3) + nightly * rng.normal(size=(30, 1)) + rng.normal(size=time.shape)
    return rvfit.RVData(time.ravel(), rv.ravel(), np.ones(time.size))


def test_errors_that_crowded_nights_shrink_are_said_to_be_too_small_by_the_right_factor():
    fits = [rvfit.fit(crowded(seed, 2.0), periods=[6 * np.pi], circular=True) for seed in range(40)]
    true = np.std([(one.planets[0].K - 12) / one.planets[0].errors["K"] for one in fits])
    stated = [float(re.search(r"about ([\d.]+) times", *messages(one, "crowded_nights"))[1]) for one in fits]
    assert np.mean(stated) == pytest.approx(true, rel=0.3)
    assert messages(rvfit.sample(fits[0], ess=100), "crowded_nights")
    assert not messages(rvfit.fit(crowded(0, 2.0), periods=[6 * np.pi], noise="nightly"), "crowded_nights")
    assert not messages(rvfit.fit(crowded(0, 0.0), periods=[6 * np.pi]), "crowded_nights")


@pytest.mark.parametrize("step", [0.0, 25.0])
def test_an_upgrade_that_passes_for_a_planet_leads_the_warnings(read, step):
    data = rvfit.simulate(rvfit.Keplerian(period=41, K=15), n_obs=70, baseline=3000, start=2455700)
    rows = zip(data.time, data.rv + step * (data.time > 2457161.5), data.rv_err, strict=True)
    fit = rvfit.fit(read("".join(f"{t} {v} {e}\n" for t, v, e in rows), "HARPS.vels"))
    assert (fit.warnings[0].kind == "upgrade_matters", "DOUBTFUL" in str(fit)) == (step > 0, step > 0)
    assert not step or re.search("c is gone.*--split-at 2457161.5", fit.warnings[0].message)


def test_a_period_of_the_calendar_is_in_every_table():
    fit = rvfit.fit(rvfit.simulate(rvfit.Keplerian(period=29.53, K=20), n_obs=40, baseline=600))
    for result in (fit, rvfit.ftest(fit), rvfit.sample(fit, ess=100)):
        assert re.search("P is close to.*a month", str(result))


def kinds_of(result):
    return {notice.kind for notice in result.warnings}


@pytest.mark.parametrize(("e", "crosses"), [(0.2, False), (0.6, True)])
def test_orbits_that_cross_are_warned_of(e, crosses):
    """At twice the period, the outer orbit reaches the inner one from e = 0.37."""
    planets = rvfit.Keplerian(period=1000, K=20) + rvfit.Keplerian(period=2000, K=12, e=e, omega=40)
    data = rvfit.simulate(planets, n_obs=150, baseline=4500, error=0.5)
    fit = rvfit.fit(data, periods=[1000, 2000], parameters={"b.e": rvfit.Parameter(fixed=0)})
    assert ("crossing_orbits" in kinds_of(fit)) == crosses


def test_a_count_of_orbits_that_a_gap_leaves_open_is_a_rival():
    rng = np.random.default_rng(0)
    time = 2455000 + np.sort(np.append(rng.uniform(0, 20, 6), rng.uniform(3000, 3040, 40)))
    data = rvfit.RVData(time, 8 * np.sin(2 * np.pi * time / 4.8) + rng.normal(0, 2, 46), np.full(46, 2.0))
    (planet,) = rvfit.fit(data, periods=[4.8], circular=True).planets
    slips = [
        (1 / one.period - 1 / planet.period) * 3010
        for one in planet.aliases
        if one.delta_log_likelihood > -4.6
    ]
    assert {-1, 1} <= {round(one) for one in slips}


def test_a_long_orbit_that_is_given_must_beat_a_trend_too():
    time = 2455000 + np.sort(np.random.default_rng(1).uniform(0, 1000, 60))
    rv = 30 * np.cos(2 * np.pi * (time - 2455500) / 2500) + np.random.default_rng(2).normal(0, 2, 60)
    data = rvfit.RVData(time, rv, np.full(60, 2.0))
    beside, alone = (rvfit.fit(data, periods=[2500], trend=trend).planets[0].fap for trend in (None, 0))
    assert alone < 1e-15 < 0.01 < beside


def test_a_mass_that_is_given_is_not_asked_for_and_warnings_blame_the_caller(tmp_path):
    rvfit.simulate(rvfit.Keplerian(period=30, K=20)).save(tmp_path / "star.vels")
    (tmp_path / "star.sys").write_text('Data {\n RV[] "star.vels"\n}\n"Star" {\n Mass 1\n Teff NA\n}\n')
    for mstar, count in ((None, 1), (0.8, 0)):
        with pytest.warns(rvfit.RVFitWarning) as caught:
            rvfit.fit(tmp_path / "star.sys", periods=[30], mstar=mstar)
        assert sum("placeholder" in str(one.message) for one in caught) == count
        assert {one.filename for one in caught} == {__file__}
