"""The blind search, on injected signals and on noise."""

import numpy as np
import pytest

import rvfit
from rvfit import Keplerian


def kinds(fit):
    return {notice.kind for notice in fit.warnings}


def periods(fit):
    assert all(planet.fap < 0.001 for planet in fit.planets)
    return sorted(planet.period for planet in fit.planets)


def observed(time, *orbits, sigma=2.0, quoted=None, seed=0, instrument=None):
    rv = np.random.default_rng(seed).normal(0, sigma, time.size)
    rv += sum(rvfit.keplerian_rv(time, *orbit) for orbit in orbits)
    return rvfit.RVData(time, rv, np.full(time.size, quoted or sigma), instrument, simulated=True)


def nights(count, span, seed=0, hours=6.0):
    rng = np.random.default_rng(seed)
    return 2460000 + np.sort(rng.choice(span, count, replace=False)) + rng.uniform(0, hours / 24, count)


@pytest.mark.parametrize(("period", "e"), [(111.4, 0.93), (21.2, 0.7), (600.0, 0.85)])
def test_an_eccentric_orbit_is_one_planet(period, e):
    fit = rvfit.fit(observed(nights(90, 2500), (period, 300, e, 300, 40)))
    assert periods(fit) == pytest.approx([period], rel=0.005)
    assert fit.planets[0].e == pytest.approx(e, abs=0.03)


def test_a_resonant_pair_is_not_an_eccentric_planet_nor_the_reverse():
    time = nights(80, 1500)
    pair = rvfit.fit(observed(time, (120, 40, 0.02, 0, 0), (60, 18, 0.02, 0, 70)))
    assert periods(pair) == pytest.approx([60, 120], rel=0.005)
    assert periods(rvfit.fit(observed(time, (120, 40, 0.45, 30, 0)))) == pytest.approx([120], rel=0.005)


def test_planets_of_like_size_do_not_hide_each_other():
    orbits = (8.58, 17, 0.1, 0, 0), (31.3, 16, 0.1, 90, 50), (195, 15, 0.1, 200, 100)
    assert periods(rvfit.fit(observed(nights(40, 1800), *orbits))) == pytest.approx(
        [8.58, 31.3, 195], rel=0.01
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_signal_does_not_come_with_its_daily_alias(seed):
    fit = rvfit.fit(observed(nights(60, 700, seed, hours=0.5), (14.3, 12, 0.3, 50, 0), seed=seed))
    assert periods(fit) == pytest.approx([14.3], rel=0.002)
    rival = fit.planets[0].aliases[0]
    assert min(abs(abs(1 / rival.period - day) - 1 / 14.3) for day in (1, 2)) < 1e-3
    assert ("alias" in kinds(fit)) == (rival.delta_log_likelihood > -np.log(100)) == ("rival P" in repr(fit))


def test_a_rival_is_a_true_refit_and_a_wrong_period_is_pointed_out():
    data = observed(nights(60, 700), (14.3, 12, 0.0, 50, 0))
    right, wrong = (rvfit.fit(data, periods=period) for period in (14.3, 1 / (1 + 1 / 14.3)))
    best = wrong.planets[0].aliases[0]
    assert best.period == pytest.approx(right.planets[0].period, rel=1e-4)
    assert best.delta_log_likelihood == pytest.approx(right.log_likelihood - wrong.log_likelihood, abs=0.05)
    assert "fitted better at 14.3" in repr(wrong).replace("\n ", "")


def test_near_regular_cadence_gives_the_long_period_and_not_its_alias():
    time = 2450000 + 33.2 * np.arange(200) + np.random.default_rng(1).normal(0, 0.05, 200)
    fit = rvfit.fit(observed(time, (4862, 30, 0.1, 40, 10)))
    assert periods(fit) == pytest.approx([4862], rel=0.02)
    assert len(fit.planets[0].aliases) >= 2


@pytest.mark.parametrize("degree", [1, 2])
def test_an_orbit_far_longer_than_the_data_is_a_trend(degree):
    data = observed(nights(60, 1000), (17.0, 10, 0.1, 0, 0))
    data = data.replace(rv=data.rv + 60 * ((data.time - data.time[0]) / 1000) ** degree)
    fit = rvfit.fit(data)
    assert periods(fit) == pytest.approx([17.0], rel=0.002)
    assert sum(name.startswith("trend.") for name in fit.values) == degree
    assert "trend" in kinds(fit)
    assert "trend.slope" not in rvfit.fit(data, trend=0).values


def test_a_covered_orbit_is_a_planet_and_not_a_trend():
    fit = rvfit.fit(observed(nights(60, 1000), (850, 20, 0.1, 0, 0)))
    assert periods(fit) == pytest.approx([850], rel=0.05)
    assert "trend" not in kinds(fit)


def test_the_search_does_not_run_away_on_what_no_orbit_fits():
    data = observed(nights(80, 2000))
    messages = []
    fit = rvfit.fit(data.replace(rv=data.rv + 40 * (data.time > 2461200)), progress=messages.append)
    assert len(fit.planets) < 6
    assert np.all(np.diff(np.log(periods(fit))) > 0.05)
    assert "best remaining signal" in fit.stop_reason
    assert "Looking for planet b" in messages


@pytest.mark.parametrize("count", range(5, 13))
@pytest.mark.parametrize("K", [0, 200])
def test_few_points_never_get_more_parameters_than_they_can_bear(count, K):
    fit = rvfit.fit(observed(nights(count, 60, count), (11.0, K, 0.0, 0, 0), seed=count))
    assert len(fit.model.free) <= count - 3 or not fit.planets
    assert periods(fit) in ([], pytest.approx([11.0], rel=0.01))
    assert fit.planets or "too few points" in fit.stop_reason or "best remaining" in fit.stop_reason
    assert K or not fit.planets


@pytest.mark.parametrize("seed", range(6))
def test_crowded_nights_outliers_and_tiny_instruments_fake_no_planet(seed):
    rng, time = np.random.default_rng(seed), nights(25, 900, seed)
    many = observed(np.add.outer(time, 0.004 * np.arange(30)).ravel(), sigma=1, seed=seed)
    many = many.replace(rv=many.rv + np.repeat(rng.normal(0, 5, 25), 30))
    assert rvfit.periodogram(many).peaks[0].fap < 1e-20
    assert "crowded_nights" in kinds(rvfit.periodogram(many))

    wild = observed(nights(60, 900, seed), seed=seed)
    wild = wild.replace(rv=wild.rv + 60 * np.isin(np.arange(60), rng.choice(60, 2)))

    names = np.array(["main"] * 30 + [f"tiny{k // 3}" for k in range(12)])
    tiny = observed(rng.permutation(nights(42, 900, seed)), sigma=8, quoted=0.3, seed=seed, instrument=names)
    assert [periods(rvfit.fit(data)) for data in (many, wild, tiny)] == [[], [], []]


def test_a_planet_is_found_in_a_few_crowded_nights():
    time = np.add.outer(2460000 + np.array([0, 1, 2, 4, 5, 9]), np.linspace(0, 0.3, 25)).ravel()
    assert periods(rvfit.fit(observed(time, (0.81, 200, 0.0, 0, 0)))) == pytest.approx([0.81], rel=0.002)


@pytest.mark.slow
def test_noise_passes_a_threshold_about_as_often_as_it_says():
    sets = [observed(nights(40, 400, seed), sigma=5, quoted=2, seed=seed) for seed in range(50)]
    assert sum(bool(rvfit.fit(data).planets) for data in sets) <= 1
    assert 2 <= sum(rvfit.ftest(data, planets=0).fap < 0.2 for data in sets) <= 17


def test_max_fap_moves_the_threshold():
    data = observed(nights(60, 700), (14.3, 3.6, 0.0, 50, 0))
    fap = rvfit.fit(data, planets=1).planets[0].fap
    assert [len(rvfit.fit(data, max_fap=limit).planets) for limit in (fap / 3, 3 * fap)] == [0, 1]
    with pytest.raises(rvfit.InputError, match="--max-fap"):
        rvfit.fit(data, max_fap=2)


@pytest.mark.parametrize(
    ("period", "cycle"), [(366.0, "a year"), (182.0, "half a year"), (29.55, "a month"), (41.0, None)]
)
def test_periods_of_the_calendar_are_flagged(period, cycle):
    fit = rvfit.fit(observed(nights(60, 2000), (period, 20, 0.1, 0, 0)))
    said = [notice.message for notice in fit.warnings if notice.kind == "calendar_period"]
    assert [f"close to {cycle}." in message for message in said] == [True] * bool(cycle)


def test_a_found_trend_and_the_rivals_survive_saving(tmp_path):
    fit = rvfit.fit(rvfit.simulate(Keplerian(period=9.1, K=9) + rvfit.Trend(1, slope=0.03)))
    fit.save(tmp_path / "fit.json")
    with pytest.warns(rvfit.RVFitWarning):
        again = rvfit.load(tmp_path / "fit.json")
    assert again.planets == fit.planets
    assert again.planets[0].aliases
    assert again.values["trend.slope"] == pytest.approx(0.03, abs=3 * fit.errors["trend.slope"])


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("GJ581", [3.14961, 5.36869, 12.9298, 66.81]),
        ("HD80606", [111.4344]),
        ("HD45364", [225.4, 343.3]),
        ("HD128311", [11.2, 454.1, 920.7]),
        ("HD82943", [219.0, 455.3]),
        ("HD20782", [603.0]),
        ("HD17156", [21.2159]),
        ("HD60532", [201.27, 602.8]),
    ],
)
def test_real_stars_give_their_published_planets(star, name, published):
    assert periods(rvfit.fit(star(name))) == pytest.approx(published, rel=0.01)
