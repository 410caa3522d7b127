import numpy as np
import pytest
import twins
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose

import rvfit
from rvfit import Keplerian
from rvfit.inference.assembly import solution_of

PLANET = Keplerian(period=11.7, K=4)
DATA = rvfit.simulate(PLANET, n_obs=70, instruments=3, jitter=1, baseline=900)
SAMPLINGS = {
    "seasons": DATA,
    "regular": rvfit.simulate(PLANET, times=2460000.0 + np.arange(64)),
    "clustered": rvfit.simulate(
        PLANET, times=2460000 + np.add.outer([0, 1, 30, 365, 366], np.arange(9) * 1e-3).ravel(), instruments=2
    ),
    "shuffled": DATA.select(np.random.default_rng(0).permutation(70)),
}


@pytest.mark.parametrize("trend", [0, 2])
@pytest.mark.parametrize("data", SAMPLINGS.values(), ids=SAMPLINGS)
def test_power_matches_direct_least_squares(data, trend):
    result = rvfit.periodogram(data, jitter=False, trend=trend)
    t = (data.time - data.time.mean()) / data.baseline
    design = np.column_stack([twins.offsets(data), *(t**k for k in range(1, trend + 1))])
    near_a_day = np.argsort(np.abs(result.frequency - 1))[:20]
    places = np.r_[:40, near_a_day, -20:0, 40 : result.power.size : 53]
    truth = twins.power(data.time, data.rv, data.rv_err, design, result.frequency[places])
    assert_allclose(result.power[places], truth, rtol=0, atol=1e-9)


def test_a_single_instrument_matches_astropy():
    data = rvfit.simulate(PLANET, n_obs=40)
    result, peer = (
        rvfit.periodogram(data, jitter=False),
        LombScargle(data.time - data.time[0], data.rv, data.rv_err),
    )
    assert_allclose(result.power, peer.power(result.frequency, method="cython"), atol=1e-9)
    powers = np.array([0.4, 0.5, 0.7])
    # astropy counts frequencies from zero, and takes Stirling's approximation to a ratio of gamma functions.
    assert_allclose(
        result.fap(powers), peer.false_alarm_probability(powers, maximum_frequency=2.0), rtol=0.01
    )
    assert result.fap(result.level(0.01)) == pytest.approx(0.01)
    assert np.all(np.diff(result.fap(np.linspace(0, 1, 500))) <= 0)


def test_residuals_are_weighted_by_the_fitted_noise():
    fit = rvfit.fit(DATA, periods=[11.7])
    result = rvfit.periodogram(fit)
    sigma = np.hypot(DATA.rv_err, np.array([one.jitter for one in fit.instruments])[DATA.instrument_index])
    assert_allclose(
        result.power[::200],
        twins.power(DATA.time, fit.residuals, sigma, twins.offsets(DATA), result.frequency[::200]),
        atol=1e-9,
    )
    assert result.peaks[0].fap > 0.01 > 1e-6 > rvfit.periodogram(DATA).peaks[0].fap
    assert rvfit.periodogram(DATA, periods=[11.7]).peaks == result.peaks


def test_correlated_noise_is_whitened():
    matrix = np.diag(DATA.rv_err**2) + 4 * np.exp(-np.abs(np.subtract.outer(DATA.time, DATA.time)) / 9)

    class Red(rvfit.GaussianLikelihood):
        def covariance(self, data):
            return matrix

    result = rvfit.periodogram(DATA, noise=Red(), min_period=4)
    truth = twins.power(
        DATA.time, DATA.rv, np.linalg.cholesky(matrix), twins.offsets(DATA), result.frequency[::40]
    )
    assert_allclose(result.power[::40], truth, atol=1e-9)


def test_peaks_are_refined_off_the_grid():
    data = DATA.replace(rv=5 * np.sin(2 * np.pi * (DATA.time - 2460000) / 11.7))
    result = rvfit.periodogram(data, oversample=3, peaks=4)
    assert (result.peaks[0].period, result.peaks[0].power) == pytest.approx((11.7, 1), abs=1e-6)
    assert result.power.max() < 0.9999
    assert len({round(peak.period, 4) for peak in result.peaks}) == 4


def test_the_window_is_the_transform_of_the_times():
    result = rvfit.periodogram(DATA)
    truth = (
        np.abs(np.exp(2j * np.pi * np.outer(result.frequency, DATA.time - DATA.time[0])).mean(axis=1)) ** 2
    )
    assert_allclose(result.window, truth, atol=1e-9)


def test_the_orbit_scan_matches_a_fit_of_the_orbit_it_returns():
    data = rvfit.simulate(Keplerian(period=31.0, K=20, e=0.7, omega=200, M0=111), n_obs=120, instruments=2)
    projection = solution_of(rvfit.fit(data, planets=0, jitter=False)).projection()
    gains, orbits = projection.orbits(1 / np.array([17.0, 31.0]), 0.7)
    t, design = data.time - data.time[0], twins.offsets(data)
    for gain, orbit in zip(gains, orbits, strict=True):
        truth = twins.chi2(design, data.rv, data.rv_err) - twins.chi2(
            design, data.rv - twins.velocity(t, *orbit), data.rv_err
        )
        assert gain == pytest.approx(truth, rel=0.05)  # the table rounds each phase
    assert orbits[1] == pytest.approx([31, 20, 0.7, -160, 111], abs=12)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"min_period": 1e-5}, "limit of 2e"),
        ({"min_period": 9, "max_period": 3}, "must be below"),
        ({"oversample": 0}, "oversample"),
    ],
)
def test_impossible_grids_are_refused(options, cause):
    with pytest.raises(rvfit.InputError, match=cause):
        rvfit.periodogram(DATA, **options)
