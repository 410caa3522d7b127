import numpy as np
import pytest
import twins
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

import rvfit
from rvfit.core.nights import whiten_memory
from rvfit.data.merging import averaged
from rvfit.inference.projection import Projection
from rvfit.models.nightly import Nightly


def crowded(seed):
    """Two instruments in shuffled rows, with one to five points a night."""
    rng = np.random.default_rng(seed)
    night = np.repeat(np.sort(rng.choice(300, 30, replace=False)), rng.integers(1, 6, 30))
    rv = rng.normal(0, 3, 300)[night] + rng.normal(0, 2, night.size)
    names = np.where(night % 3, "A", "B")
    data = rvfit.RVData(night + rng.uniform(0, 0.3, night.size), rv, rng.uniform(0.5, 2, night.size), names)
    return data.select(rng.permutation(night.size))


def covariance(data, values):
    own, shared = np.reshape(values, (2, -1))[:, data.instrument_index]
    night = np.floor(data.time)
    return np.diag(data.rv_err**2 + own**2) + (night[:, None] == night) * shared**2


@pytest.mark.parametrize("seed", range(4))
def test_the_likelihood_and_its_factor_match_the_whole_matrix(seed):
    data, values = crowded(seed), np.array([1.0, 0.0, 3.0, 2.0])
    matrix, factor = covariance(data, values), Nightly().factor(data, values)
    truth = multivariate_normal.logpdf(data.rv, cov=matrix)
    assert Nightly().log_likelihood_batch(data.rv[None], data, values[None]) == pytest.approx([truth])
    root = factor.whiten(np.eye(len(data)))
    assert_allclose(root @ root.T, np.linalg.inv(matrix), atol=1e-12)
    assert factor.log_det == pytest.approx(np.linalg.slogdet(matrix)[1])


@pytest.mark.parametrize("seed", range(4))
def test_the_jitters_reach_scipys_maximum(seed):
    data = crowded(seed)

    def loss(values):
        return -multivariate_normal.logpdf(data.rv, cov=covariance(data, values))

    found = Nightly()._likeliest(data.rv, data, np.array([50.0, 0, 0, 50]), np.zeros(4), np.full(4, np.inf))
    assert loss(found) <= minimize(loss, [2.0, 2, 3, 3]).fun + 1e-4


def test_the_periodogram_under_shared_noise_matches_least_squares():
    data, values = crowded(0), np.array([1.0, 0.5, 3.0, 0.0])
    factor, design = Nightly().factor(data, values), twins.offsets(data)
    projection = Projection(data, data.time, factor, factor.whiten(data.rv), design.T)
    root = np.linalg.cholesky(covariance(data, values))
    truth = twins.power(data.time, data.rv, root, design, 0.01 + 0.013 * np.arange(150))
    assert_allclose(projection.scan(0.01, 0.013, 150) / projection.chi2, truth, atol=1e-9)


def test_the_kalman_filter_matches_cholesky():
    rng = np.random.default_rng(0)
    t, rows = np.sort(rng.uniform(0, 100, 40)), rng.normal(size=(3, 40))
    matrix = 0.6 * np.eye(40) + 0.4 * np.exp(-np.abs(t[:, None] - t) / 7)
    white, log_det = whiten_memory(rows, np.exp(-np.diff(t, prepend=-np.inf) / 7), 0.4)
    assert_allclose(white, np.linalg.solve(np.linalg.cholesky(matrix), rows.T).T, atol=1e-12)
    assert log_det == pytest.approx(np.linalg.slogdet(matrix)[1])


def test_averaging_keeps_each_instruments_weighted_mean_and_weight():
    data = crowded(1)
    fewer = averaged(data, data._nights.stretches(data.time, 1, 1.0))
    assert (len(fewer), fewer.instruments) == (30, data.instruments)
    for power in (0, 1):
        sums = [np.bincount(one.instrument_index, one.rv**power / one.rv_err**2) for one in (data, fewer)]
        assert_allclose(*sums)


def test_an_unbroken_series_is_cut_into_nights():
    data = rvfit.RVData(np.arange(0, 6, 0.01), np.zeros(600), np.ones(600))
    assert len(data._nights) == 10
