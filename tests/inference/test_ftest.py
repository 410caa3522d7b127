import numpy as np
import pytest
import twins
from scipy import stats

import rvfit
from rvfit import Keplerian

DATA = rvfit.simulate(
    Keplerian(period=40.0, K=20, e=0.2) + Keplerian(period=7.3, K=4), n_obs=60, jitter=2, baseline=500
)


@pytest.mark.parametrize(
    ("name", "options", "chi2", "variance", "nested", "verdict"),
    [
        (
            "HD70642",
            {"candidate": 4.651, "jitter": False},
            (41.959, 22.514),
            (1.810, 0.129),
            (5.470, 0.0070),
            "not significant",
        ),
        ("HD17156", {"candidate": 111}, (122.88, 113.40), (1.025, 0.89), (3.175, 0.027), "not significant"),
        (
            "GJ581",
            {"candidate": 3.15, "periods": [5.37, 12.9, 66.8]},
            (123.32, 74.36),
            (1.685, 0.0049),
            (21.95, 5e-11),
            "credible",
        ),
        ("GJ581", {"candidate": 3.15}, (123.32, 74.36), (1.685, 0.0049), (21.95, 5e-11), "credible"),
    ],
)
def test_real_candidates_match_an_independent_fit(star, name, options, chi2, variance, nested, verdict):
    result = rvfit.ftest(star(name), circular_candidate=True, **options)
    assert (result.candidate.chi2_without, result.candidate.chi2_with) == pytest.approx(chi2, rel=1e-3)
    assert (result.f_variance, result.f_nested) == pytest.approx((variance[0], nested[0]), rel=1e-3)
    assert (result.p_variance, result.p_nested) == pytest.approx((variance[1], nested[1]), rel=0.1)
    assert result.verdict == verdict


def test_the_statistics_match_a_computation_by_hand():
    result = rvfit.ftest(DATA, planets=0, jitter=False, candidate=40, circular_candidate=True)
    test, phase = result.candidate, 2 * np.pi * (DATA.time - DATA.time[0]) / result.candidate.period
    without = twins.chi2(np.ones((60, 1)), DATA.rv, DATA.rv_err)
    with_ = twins.chi2(np.column_stack([np.ones(60), np.cos(phase), np.sin(phase)]), DATA.rv, DATA.rv_err)
    assert test.delta_chi2 == pytest.approx(with_ - without)
    assert test.delta_aic == pytest.approx(with_ - without + 6)
    assert test.delta_bic == pytest.approx(with_ - without + 3 * np.log(60))
    assert test.f_nested == pytest.approx((without - with_) / 3 / (with_ / 56))
    assert test.p_nested == pytest.approx(stats.f.sf(test.f_nested, 3, 56), abs=0)
    assert test.p_variance == pytest.approx(2 * stats.f.sf(test.f_variance, 59, 59), abs=0)


def test_a_flat_prior_changes_no_statistic():
    plain, bounded = (
        rvfit.ftest(DATA, periods=40, parameters=settings).planets[0]
        for settings in ({}, {"b.K": rvfit.Uniform(0, 1e6), "b.period": rvfit.Uniform(1, 1e4)})
    )
    for key in ("delta_aic", "delta_bic", "f_nested", "f_variance"):
        assert getattr(bounded, key) == pytest.approx(getattr(plain, key), rel=1e-4)


def test_the_best_peak_is_the_candidate_and_the_fits_planets_are_tested_too():
    result = rvfit.ftest(rvfit.fit(DATA, periods=40))
    assert (result.candidate.period, result.verdict) == (pytest.approx(7.3, rel=0.002), "credible")
    assert [(test.name, test.n_parameters, test.verdict) for test in result.planets] == [("b", 5, "credible")]
    assert rvfit.ftest(DATA).verdict == "not significant"


@pytest.mark.parametrize("permute", [False, True])
def test_false_alarms_by_trial_agree_with_a_slow_count_and_are_never_zero(permute):
    data = rvfit.simulate(Keplerian(period=7.3, K=1.8), n_obs=40, baseline=100, seed=3)
    options = {"jitter": False, "min_period": 2.5, "peaks": 1}
    peak = rvfit.periodogram(data, trials=3000, permute=permute, **options).peaks[0]
    rng = np.random.default_rng(0)
    slow = np.mean(
        [
            rvfit.periodogram(data.replace(rv=rng.normal(0, data.rv_err)), **options).peaks[0].power
            > peak.power
            for _ in range(300)
        ]
    )
    found = peak.empirical_fap
    assert 0.01 < slow < 0.9
    assert found.fap == pytest.approx(slow, abs=3.5 * np.sqrt(slow * (1 - slow) / 300))
    assert found.error == pytest.approx(np.sqrt(found.fap * (1 - found.fap) / 3000))
    assert found.fap < peak.fap + 3 * found.error

    strong = rvfit.ftest(DATA, planets=0, trials=99, permute=permute).candidate.empirical_fap
    assert (strong.fap, strong.exceeded, strong.error > 0) == (0.01, 0, True)


def test_what_cannot_be_tested_is_refused():
    with pytest.raises(rvfit.InputError, match="--circular-candidate"):
        rvfit.ftest(DATA.select(slice(7)))
    for options in ({"candidate": -1}, {"trials": 10**9}, {"trials": 0, "permute": True}):
        with pytest.raises(rvfit.InputError):
            rvfit.ftest(DATA, **options)


def test_the_command_prints_its_keys_and_draws(command, tmp_path):
    record = command("ftest", "HD70642.vels", "--json", "--plot", "test.png", "--out", "test.json").json
    keys = {"f_variance", "p_variance", "f_nested", "p_nested", "fap", "verdict"}
    assert keys | {"candidate", "planets", "warnings"} <= record.keys()
    assert keys <= record["planets"][0].keys()
    assert {"period", "K"} <= record["candidate"].keys()
    assert "simulated" in {notice["kind"] for notice in record["warnings"]}
    assert (tmp_path / "test.png").stat().st_size > 10_000
    assert "is not significant" in command("ftest", "HD70642.vels").out


def test_a_period_known_beforehand_is_not_charged_for_a_search():
    data = rvfit.simulate(Keplerian(period=7.3, K=1.6), n_obs=50)
    options = {"circular": True, "jitter": False, "trials": 2000}
    sought = rvfit.ftest(data, periods=7.3, **options).planets[0]
    test = rvfit.ftest(data, parameters={"b.period": rvfit.Parameter(fixed=7.3)}, **options)
    (known,) = test.planets
    assert "For b it covers only" in str(test)
    assert known.fap < 0.02 < sought.fap
    assert known.p_nested / 2 < known.fap < 5 * known.p_nested  # the same question, with a jitter
    assert known.empirical_fap.fap < 0.02 < sought.empirical_fap.fap


def test_a_planet_held_by_its_bounds_is_not_credited_with_the_peak():
    settings = {"b.period": 40.0, "b.K": rvfit.Uniform(0, 0.2)}
    assert rvfit.fit(DATA, circular=True, parameters=settings).planets[0].fap > 0.05


def test_a_candidate_in_the_fit_keeps_what_is_fixed_about_it():
    result = rvfit.ftest(
        DATA, candidate=40, circular=True, parameters={"b.period": rvfit.Parameter(fixed=40.1)}
    )
    assert (result.candidate.period, result.candidate.n_parameters) == (40.1, 2)


@pytest.mark.slow
def test_the_nested_test_is_calibrated_for_a_fixed_period():
    fixed = {"b.period": rvfit.Parameter(fixed=17.3)}
    sets = (rvfit.simulate(n_obs=20, baseline=100, jitter=2, seed=seed) for seed in range(150))
    found = [rvfit.ftest(data, candidate=17.3, circular=True, parameters=fixed).p_nested for data in sets]
    assert stats.kstest(found, "uniform").pvalue > 0.01


def test_with_no_room_for_another_planet_the_last_is_the_candidate():
    result = rvfit.ftest(rvfit.simulate(Keplerian(period=11.0, K=200), n_obs=12, baseline=60), periods=11)
    assert (result.candidate.period, result.verdict) == (pytest.approx(11, rel=0.01), "credible")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")
def test_a_stronger_signal_that_the_search_met_is_named_after_saving_too(systemic, tmp_path):
    fit = rvfit.fit(systemic / "61Vir.sys")
    fit.save(tmp_path / "fit.json")
    test = rvfit.ftest(tmp_path / "fit.json")
    (notice,) = (one for one in test.warnings if one.kind == "stronger_candidate")
    named = notice.message.split()[-1].rstrip(".")
    assert f"at {named} d" in fit.stop_reason
    closer = rvfit.ftest(fit, candidate=float(named))
    assert closer.fap < test.fap / 5
    assert "stronger_candidate" not in {one.kind for one in closer.warnings}


@pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")
@pytest.mark.parametrize(("period", "doubted"), [(365.25, True), (251.0, False)])
def test_the_title_carries_a_doubt_about_a_credible_candidate(period, doubted):
    test = rvfit.ftest(rvfit.simulate(Keplerian(period=period, K=15), n_obs=60), planets=0, candidate=period)
    assert (test.verdict, "DOUBTFUL" in test._page().title) == ("credible", doubted)
