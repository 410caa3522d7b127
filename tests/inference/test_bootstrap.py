import numpy as np
import pytest

import rvfit
from rvfit import Keplerian
from rvfit.inference.draws import unwrapped_angle


def test_resampled_errors_match_the_covariance_for_gaussian_noise():
    data = rvfit.simulate(Keplerian(period=40.0, K=20, e=0.3, omega=0.0), n_obs=150, jitter=2, instruments=2)
    result = rvfit.bootstrap(data, periods=40, trials=200)
    planet = result.fit.planets[0]
    for key in ("period", "K", "e", "omega", "t_periastron", "t_conjunction"):
        assert result.intervals[f"b.{key}"].error == pytest.approx(planet.errors[key], rel=0.3)
    (influence,) = result.cross_validation.planets
    assert (influence.hangs_on, influence.predictive_gain > 100) == ((), True)


def test_a_crowded_night_is_resampled_whole():
    rng = np.random.default_rng(0)
    means = rng.normal(0, 5, 40)
    data = rvfit.RVData(
        np.add.outer(np.arange(40.0), 0.01 * np.arange(10)).ravel(),
        np.repeat(means, 10),
        np.ones(400),
        ["A"] * 400,
    )
    result = rvfit.bootstrap(data, planets=0, trials=300)
    assert result.intervals["A.offset"].error == pytest.approx(means.std() / np.sqrt(40), rel=0.2)


def test_leave_one_out_matches_the_closed_form_for_a_mean():
    rv = np.random.default_rng(0).normal(0, 1, 20)
    data = rvfit.RVData(np.arange(20.0), rv, np.ones(20))
    validation = rvfit.bootstrap(data, planets=0, jitter=False, trials=20).cross_validation
    missed = (rv - rv.mean()) * 20 / 19
    assert validation.rms == pytest.approx(np.sqrt(np.mean(missed**2)))
    assert validation.log_likelihood == pytest.approx(-0.5 * np.sum(missed**2 + np.log(2 * np.pi)))


def test_the_points_that_a_detection_hangs_on_are_named():
    rng = np.random.default_rng(1)
    phase = np.concatenate([rng.uniform(0.15, 0.85, 55), [0.0, 0.002, -0.002, 0.004, 0.001]])
    time = 100 * (phase + np.concatenate([rng.integers(0, 10, 55), [1, 3, 4, 7, 9]]))
    data = rvfit.RVData(
        time, rvfit.keplerian_rv(time, 100.0, 11.0, 0.85, 0.0) + rng.normal(0, 1.5, 60), np.full(60, 1.5)
    )
    result = rvfit.bootstrap(data, periods=100, trials=20)
    (influence,) = result.cross_validation.planets
    assert result.fit.planets[0].fap < 0.02 < influence.fap_without
    assert influence.hangs_on
    assert all(point.row >= 55 and point.time == time[point.row] for point in influence.hangs_on)
    assert "hangs on" in repr(result)


def test_angles_across_the_wrap_keep_their_width():
    angles = unwrapped_angle(np.random.default_rng(0).normal(0, 5, 4000) % 360)
    assert rvfit.Interval._of(angles).error == pytest.approx(5, rel=0.05)


def test_too_few_nights_are_refused():
    data = rvfit.RVData(np.add.outer([0.0, 1, 2], 0.01 * np.arange(20)).ravel(), np.arange(60.0), np.ones(60))
    with pytest.raises(rvfit.InputError, match="3 nights"):
        rvfit.bootstrap(data, periods=9)


def test_the_command_is_repeatable_and_draws(command, tmp_path):
    first, second, other = (
        command("bootstrap", "HD70642.vels", "--trials", 30, "--json", "--plot", "b.png", "--seed", seed).json
        for seed in (1, 1, 2)
    )
    assert first == second
    assert first["planets"] != other["planets"]
    assert first["planets"][0]["K"]["lower"] < first["planets"][0]["K"]["upper"]
    assert (tmp_path / "b.png").stat().st_size > 10_000
