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
