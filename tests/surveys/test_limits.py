from pathlib import Path

import numpy as np
import pytest
from scipy.stats import gamma
from stars import small_star

import rvfit
from rvfit.surveys.detection.completeness import completeness
from rvfit.surveys.detection.injection import drawn_orbits
from rvfit.surveys.detection.threshold import Threshold

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")


@pytest.fixture(scope="module")
def fit():
    return rvfit.fit(small_star(0, [(37.0, 0.5)], n_obs=50), min_period=2)


@pytest.fixture(scope="module")
def result(fit):
    return rvfit.limits(fit, injections=100, workers=1)


def test_the_analytic_limit_is_where_half_of_new_peaks_pass_the_periodograms_level():
    rng = np.random.default_rng(0)
    time = 2459000 + np.sort(rng.uniform(0, 300, 80))

    def star(K):
        rv = K * np.cos(2 * np.pi * (time / 11.9 + rng.random())) + 2 * rng.normal(size=80)
        return rvfit.RVData(time, rv, np.full(80, 1.5))

    limits = [rvfit.limits(star(0), injections=0, planets=0, min_period=2).limits for _ in range(8)]
    K = np.mean([min(own, key=lambda one: abs(one.period - 11.9)).K_analytic for own in limits])
    passed = [rvfit.periodogram(star(K), min_period=2).peaks[0].fap < 1e-3 for _ in range(100)]
    assert np.mean(passed) == pytest.approx(0.5, abs=0.15)


def test_the_map_gives_back_a_known_chance_of_detection(fit):
    threshold = Threshold(fit)
    orbits = drawn_orbits(threshold, 4000, 0, eccentric=False)

    def middle(period):
        return threshold.amplitudes(period) * np.exp(0.2 * np.sin(np.log(period)))

    chance = 1 / (1 + (middle(orbits[:, 0]) / orbits[:, 1]) ** 8)
    found = completeness(threshold, orbits, np.random.default_rng(1).random(4000) < chance)
    rows = found.periods < 25
    misses = np.log(found.level(0.5) / (found.typical * np.exp(0.2 * np.sin(np.log(found.periods)))))[rows]
    assert np.abs(misses).max() < 0.12
    assert np.sqrt(np.mean((misses / found.errors[rows]) ** 2)) < 1.5


@pytest.mark.slow
def test_each_verdict_is_that_of_a_whole_blind_fit(fit):
    from rvfit.surveys.detection.injection import Rules, recoveries

    orbits = drawn_orbits(Threshold(fit), 24, 3, eccentric=True)
    orbits, data = orbits[orbits[:, 0] < 200], fit.data

    def blind(orbit):
        added = rvfit.keplerian_rv(data.time, *orbit, epoch=fit.epoch)
        found = rvfit.fit(data.replace(rv=data.rv + added), min_period=2).planets
        return len(found) == 2 and any(
            abs(1 / one.period - 1 / orbit[0]) * data.baseline < 1 for one in found
        )

    verdicts = np.array(recoveries(fit, Rules(), orbits))
    assert 3 < verdicts.sum() < len(orbits) - 3
    assert np.sum(verdicts != [blind(orbit) for orbit in orbits]) <= 1


@pytest.mark.slow
def test_the_map_rises_with_mass_and_has_a_gap_at_the_known_planet(result):
    assert np.all(np.diff(result.map, axis=1) > -1e-12)
    line = min(result.limits, key=lambda one: abs(one.period - 9))
    assert pytest.approx(line.K_analytic, rel=0.3) == line.K50
    assert result.completeness(line.period, line.msini50) == pytest.approx(0.5, abs=0.03)
    assert result.completeness(line.period, K=line.K50) == pytest.approx(0.5, abs=0.03)
    assert result.completeness([1.0, 9.0, 9.0], [1.0, 1.0, 1e-3]) == pytest.approx([0, 1, 0], abs=0.06)
    assert result.completeness([result.fit.planets[0].period, 25.0], 0.5) == pytest.approx([0, 1], abs=0.1)


@pytest.mark.slow
def test_the_command_with_and_without_a_stellar_mass(command, result):
    result.plot("map.png")
    assert "m sin i, 50%" in str(result)
    data = result.fit.data
    rvfit.RVData(data.time, data.rv, data.rv_err).save("bare.csv")
    record = command(
        "limits", "bare.csv", "--injections", 50, "--min-period", 2, "--json", "--plot", "k.png"
    ).json
    assert (record["msini"], np.shape(record["map"])) == (None, (len(record["periods"]), len(record["K"])))
    assert len(record["injections"]) == 50
    assert "--mstar" in command("limits", "bare.csv", "--injections", 0, "--plot", "quick.png").out
    for flags, message in (("--injections 5", "50"), ("--period-edges 1,10", "survey")):
        done = command("limits", "bare.csv", *flags.split())
        assert (done.status, message in done.err) == (2, True)
    assert "no finished survey" in command("limits", ".").err


@pytest.mark.slow
def test_occurrence_counts_planets_over_the_stars_in_which_they_could_be_seen(command):
    stars = [small_star(k, [(20.0 + k, 1.0)] * (k < 2), n_obs=24) for k in range(3)]
    bare = stars[2].replace(star=rvfit.Star("Bare"))
    survey = rvfit.survey(*stars, bare, out="out", min_period=5, max_period=100, circular=True, workers=1)
    result = rvfit.occurrence(
        survey, injections=50, period_edges=[5, 100], mass_edges=[1e-3, 0.01, 0.5, 5], workers=1
    )
    unseen, between, giants = result.rates
    assert (result.n_stars, list(result.left_out), result.simulated) == (3, ["Bare"], True)
    assert (giants.n_planets, giants.completeness) == pytest.approx((2, 0.97), abs=0.05)
    expected = gamma(2.5, scale=1 / (3 * giants.completeness)).ppf([0.5, 0.158655, 0.841345])
    assert (giants.rate, giants.lower, giants.upper) == pytest.approx(expected)
    assert (between.rate, unseen.completeness < 0.01 < between.completeness < 0.9) == (None, True)
    assert result.map[np.abs(result.periods - 20.5).argmin(), result.msini > 0.5].min() > 0.9
    assert "own files" in command("limits", "out", "--out", "out/S0.json").err
    written = Path("out/limits/S0.json").stat().st_mtime_ns
    flags = [
        "--injections",
        50,
        "--period-edges",
        "5,100",
        "--mass-edges",
        "0.001,0.01,0.5,5",
        "--plot",
        "o.png",
    ]
    assert command("limits", "out", *flags, "--json").json == result.to_dict()
    assert Path("out/limits/S0.json").stat().st_mtime_ns == written
    assert "planets per 100 stars" in command("limits", "out", "--injections", 50).out
    assert "rvfit survey" in command("limits", "out", "--circular").err


@pytest.mark.slow
def test_occurrence_counts_only_what_a_blind_search_finds_and_each_star_once(tmp_path):
    host, quiet = small_star(0, [(20.0, 1.0)], n_obs=24), small_star(1, n_obs=24)
    (tmp_path / "bad.vels").write_text("junk\n")
    sources = host.select(np.arange(20)), host, quiet, tmp_path / "bad.vels"
    common = {"out": tmp_path / "out", "min_period": 5, "max_period": 100, "circular": True, "workers": 1}

    def rates(**search):
        survey = rvfit.survey(*sources, **common, **search)
        assert "repeated_stars" in {one.kind for one in survey.warnings}
        return rvfit.occurrence(survey, injections=50, workers=1)

    result = rates(periods=[20], search=True)
    assert (result.n_stars, len(result.planets), sorted(result.left_out)) == (2, 1, ["S0", "bad"])
    assert "search_unfinished" in {one.kind for one in rates(max_planets=1).warnings}
    with pytest.raises(rvfit.InputError, match="not searched"):
        rates(planets=1)


def test_the_limit_for_eccentric_orbits_is_by_mass(fit, monkeypatch):
    """A search that finds all above one mass, whatever its K."""
    from rvfit.orbits.masses import minimum_mass
    from rvfit.surveys.detection import injection, limits

    threshold = Threshold(fit)

    def is_heavy(_fit, _rules, orbits):
        period, K, e = orbits.T[:3]
        return minimum_mass(period, K, e, 1.0) > minimum_mass(period, threshold.amplitudes(period), 0.0, 1.0)

    monkeypatch.setattr(limits, "recoveries", is_heavy)
    monkeypatch.setattr(injection, "_KIPPING", (7, 3))  # near 0.7, where K is 40% larger
    round_, eccentric = (
        np.array([one.msini50 for one in result.limits if 3 < one.period < 25])
        for result in (
            rvfit.limits(fit, injections=1000, eccentric=shape, workers=1) for shape in (False, True)
        )
    )
    assert np.mean(eccentric / round_) == pytest.approx(1, abs=0.04)  # the curves' middles are 3% apart
