import itertools
import pickle

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import rvfit
from rvfit.models.light_time import LightTime

GRID = list(itertools.product([0, 0.3, 0.6, 0.9], [0, 90, 200, 270], [90, 88, 80]))


def seconds_from_rebound(e, omega, inclination):
    """The worst error over 1500 d: of the predicted transits, and of the residuals that a fit sees."""
    orbits = [(40.0, 0.2, e, omega, 33.0), (410.0, 20.0, 0.1, 10.0, 200.0)]
    tilts = [(inclination, 0), (87, 2)]
    truth = oracle.sky_crossings(oracle.simulation_of(1.0, orbits, tilts), 1500)
    model, values = oracle.model_of(1.0, orbits, tilts, np.linspace(0, 1500, 20))
    predicted = np.concatenate(list(model.transit_times(values, 0, 1500).values()))
    times = rvfit.TimingData(np.concatenate(truth), 1e-6, np.repeat(["b", "c"], [one.size for one in truth]))
    misses = [predicted - times.time, model.replace(times=times).timing_residuals(values)]
    return 86400 * np.abs(misses).max()


@pytest.mark.parametrize("case", GRID[::7])
def test_transit_times_are_rebounds(case):
    assert seconds_from_rebound(*case) < 0.01


@pytest.mark.slow
def test_transit_times_are_rebounds_on_the_whole_grid():
    assert max(seconds_from_rebound(*case) for case in GRID) < 0.01


def test_an_eclipse_is_late_by_the_time_that_light_takes_to_cross_the_orbit():
    orbits, tilts = [(10.0, 5.0, 0.0, 90.0, 33.0), (190.0, 5.0, 0.1, 10.0, 200.0)], [(90, 0), (90, 0)]
    behind = oracle.sky_crossings(oracle.simulation_of(1.0, orbits, tilts), 60, behind=True)[0]
    model, values = oracle.model_of(1.0, orbits, tilts, np.linspace(0, 60, 20))
    early = model.replace(times=rvfit.TimingData(behind, 1e-5, secondary=True)).timing_residuals(values)
    assert_allclose(-86400 * early, 2 * 499.005 * (10 / 365.2569) ** (2 / 3), atol=0.05)


@pytest.fixture(scope="module")
def joint():
    data = rvfit.simulate([rvfit.Keplerian(period=7.0, K=20, e=0, omega=90, M0=0)], n_obs=20, baseline=200)
    times = rvfit.TimingData(data.time[0] + 7.0 * np.array([1, 2, 5]) + [0.001, 0, -0.002], 0.001)
    values = {"b.period": 7.0, "b.K": 20, "b.e": 0, "b.omega": 90, "b.M0": 0}
    model = rvfit.Model(data, rvfit.Keplerian(), "chi-square", times=times)
    return model, values | {f"{data.instruments[0]}.offset": 0.0}


def test_the_likelihood_is_the_sum_over_both_data_sets(joint):
    model, values = joint
    assert_allclose(model.timing_residuals(values), [0.001, 0, -0.002], atol=1e-8)
    own = -0.5 * (5 + 3 * np.log(2 * np.pi * 86.4**2))
    alone = model.replace(times=None).log_likelihood(values)
    assert model.log_likelihood(values) == pytest.approx(alone + own, abs=1e-4)


def test_a_timed_model_takes_batches_and_can_be_pickled(joint):
    model, values = joint
    rows = np.array([values[name] for name in model.free]) + 1e-4 * np.arange(3)[:, None]
    again = pickle.loads(pickle.dumps(model))
    assert_allclose(again.log_probability(rows), [model.log_probability(row) for row in rows])


def test_a_model_needs_times_for_timing_residuals(joint):
    with pytest.raises(rvfit.InputError, match="no mid-times"):
        joint[0].replace(times=None).timing_residuals(joint[1])


@pytest.mark.parametrize(("e", "omega"), [(0.0, 0.0), (0.5, 40.0), (0.9, 250.0)])
def test_the_light_time_is_the_distance_along_our_line_with_true_derivatives(e, omega):
    t, values = np.linspace(0, 900, 37), np.array([400.0, 5.0, e, omega - 90, 20.0])
    model = rvfit.Model(rvfit.RVData(t, 0 * t, 0 * t + 1), LightTime())
    signal = model._evaluator.planets[0].signal
    mean = np.radians(20) + 2 * np.pi * t / 400
    E = np.array([brentq(lambda E, M=M: E - e * np.sin(E) - M, M - 1, M + 1) for M in mean])
    w = np.radians(omega)
    truth = 5 * (np.sqrt(1 - e * e) * np.sin(E) * np.cos(w) + (np.cos(E) - e) * np.sin(w))
    assert_allclose(signal.rv_batch(t, values[None])[0], truth, atol=1e-9)
    values[2] = max(e, 0.01)
    above, below = (signal.rv_batch(t, values + sign * 1e-6 * np.eye(5)) for sign in (1, -1))
    assert_allclose(signal.derivatives(t, values), (above - below) / 2e-6, atol=1e-5)
