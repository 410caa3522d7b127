import csv

import numpy as np
import pytest

import rvfit

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")
PLANET = rvfit.Keplerian(period=6.7, K=6)


def plain(**options):
    return rvfit.simulate(PLANET, **{"n_obs": 80, "baseline": 700, "error": 1.0, "mstar": 1} | options)


def wave(data, period):
    return np.sin(2 * np.pi * data.time / period)


def noise(data, seed=1):
    return np.random.default_rng(seed).standard_normal(len(data))


@pytest.fixture(scope="module")
def spotted():
    data = plain()
    lag = np.subtract.outer(data.time, data.time)
    kernel = 16 * np.exp(-0.5 * (np.sin(np.pi * lag / 27) ** 2 / 0.25 + lag**2 / 70**2))
    return data.replace(rv=data.rv + np.linalg.cholesky(kernel + 1e-8 * np.eye(len(data))) @ noise(data))


@pytest.mark.parametrize(
    "name", ["rotation", "oscillator", "matern32", "quasi-periodic", "moving-average", "nightly"]
)
@pytest.mark.slow
def test_each_noise_goes_through_search_test_sampler_file_and_figure(spotted, tmp_path, name):
    fit = rvfit.fit(spotted, noise=name)
    (planet,) = (one for one in fit.planets if not one.activity and (name != "nightly" or one.period < 7))
    assert (planet.period, planet.K) == (
        pytest.approx(6.7, abs=0.01),
        pytest.approx(6, abs=3 * planet.errors["K"]),
    )
    assert fit.converged
    fit.save(tmp_path / "fit.json")
    back = rvfit.load(tmp_path / "fit.json")
    assert back.model.log_likelihood(back.values) == pytest.approx(fit.log_likelihood)
    assert "Noise model\n(m/s)" in [axes.get_ylabel() for axes in back.plot(tmp_path / "fit.png").axes]
    if name in ("matern32", "moving-average"):
        assert rvfit.ftest(back).planets[0].verdict == "credible"
        assert rvfit.sample(back, max_steps=60).intervals["b.K"].median == pytest.approx(
            planet.K, abs=planet.errors["K"]
        )
    if name == "quasi-periodic":
        assert fit.values["noise.rotation"] == pytest.approx(27, abs=1.5)
        assert planet.errors["K"] < 0.5 * rvfit.fit(spotted, periods=[6.7]).planets[0].errors["K"]


def test_hyperparameters_from_a_file_and_flags(spotted, command, tmp_path):
    spotted.replace(instrument=["A", "B"] * 40).save("s.ecsv")
    (tmp_path / "c.toml").write_text(
        '[parameters]\n"noise.rotation" = {prior = "normal", mean = 27, sigma = 0.01}\n"noise.quality" = {fixed = 4}\n'
    )
    flags = (
        "--period",
        "6.7",
        "--noise",
        "oscillator",
        "--separate-amplitudes",
        "--config",
        "c.toml",
        "--out",
        "f.json",
    )
    found = command("fit", "s.ecsv", *flags, "--json").json["parameters"]
    assert (found["noise.rotation"]["value"], found["noise.quality"]["fixed"]) == (
        pytest.approx(27, abs=0.02),
        True,
    )
    assert {"A.amplitude", "B.amplitude"} < found.keys()
    assert command("fit", "f.json", "--noise", "jitter", "--json").json["noise"] == "jitter"
    assert "rvfit sample" in command("bootstrap", "f.json").err
    assert "Gaussian process" in command("fit", "s.ecsv", "--separate-amplitudes").err


def test_a_regressor_recovers_its_slope_and_takes_the_cycle_away(command):
    data = plain(instruments=2)
    index = np.where(data.instrument == "sim1", 0.2 + 0.01 * (wave(data, 150) + 0.3 * noise(data)), np.nan)
    data.replace(rv=data.rv + np.nan_to_num(500 * (index - 0.2)), columns={"S": index}).save("s.csv")
    record = command("fit", "s.csv", "--decorrelate", "S", "--out", "f.json", "--json").json
    slope = record["parameters"]["sim1.S_slope"]
    assert (slope["value"], len(record["planets"])) == (pytest.approx(500, abs=3 * slope["error"]), 1)
    assert record["parameters"]["sim2.S_slope"]["fixed"]
    fit = rvfit.load("f.json")
    assert sum(fit.components().values()) == pytest.approx(fit.predict())
    assert "Known: S" in command("fit", "s.csv", "--decorrelate", "fwhm").err


def test_a_signal_that_an_index_shares_is_flagged_and_stays(command):
    data = plain()
    columns = {
        "FWHM": wave(data, 41) + 0.2 * noise(data),
        "exposure": wave(data, 6.7),
        "e_FWHM": wave(data, 6.7),
    }
    data.replace(rv=data.rv + 4 * columns["FWHM"], columns=columns).save("s.csv")
    record = command("fit", "s.csv", "--json").json
    planet, rotation = sorted(record["planets"], key=lambda one: one["period"])
    assert (planet["activity"], planet["activity_reasons"], rotation["activity"]) == (False, [], True)
    assert [reason.split()[1] for reason in rotation["activity_reasons"]] == ["varies", "follows"]
    assert "activity" in [one["kind"] for one in record["warnings"]]
    (index,) = command("periodogram", "s.csv", "--plot", "p.png", "--json").json["indices"]
    assert (index["name"], index["peaks"][0]["period"]) == ("FWHM", pytest.approx(41, abs=0.3))


def test_a_signal_that_does_not_last_is_flagged_with_no_index():
    data = plain(n_obs=120)
    early = data.time < np.median(data.time)
    fading = data.replace(rv=data.rv + 5 * wave(data, 19) * early)
    assert [
        (one.activity_reasons or ("",))[0][:38] for one in rvfit.fit(fading, periods=[6.7, 19]).planets
    ] == [
        "",
        "its amplitude and phase change over ti",
    ]
    odd = np.arange(120) % 2 == 1
    local = data.replace(rv=data.rv + 5 * wave(data, 19) * odd, instrument=np.where(odd, "A", "B"))
    assert "between instruments" in rvfit.fit(local, periods=[6.7, 19]).planets[1].activity_reasons[0]


@pytest.mark.slow
def test_the_real_stars(systemic):
    folder = systemic.parent / "activity"
    key = list(csv.DictReader((folder / "key.csv").read_text().splitlines()))
    fits = {star: rvfit.fit(folder / f"{star}.csv") for star in {row["star"] for row in key}}

    def is_unflagged(row):
        fit, period = fits[row["star"]], float(row["period"])
        return any(
            abs(1 / one.period - 1 / period) < 1 / fit.data.baseline and not one.activity
            for one in fit.planets
        )

    for row in key:
        assert is_unflagged(row) == (row["published_as"] == "planet"), row
