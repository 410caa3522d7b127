"""Correlated noise against dense matrices, written here from the papers' formulae."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import rvfit

JITTERS = {"sim1.jitter": 0.7, "sim2.jitter": 1.9}


def oscillator(lag, period, Q):
    """Foreman-Mackey et al. 2017, equation 23."""
    w, eta = 2 * np.pi / period, np.sqrt(complex(1 - 1 / (4 * Q * Q)))
    if not eta:
        return np.exp(-w * lag) * (1 + w * lag)
    rates = w * (1j * np.array([eta, -eta]) - 1 / (2 * Q))
    return sum(
        0.5 * (1 + sign / (2j * eta * Q)) * np.exp(rate * lag)
        for sign, rate in zip((1, -1), rates, strict=True)
    ).real


def rotation(lag, rotation, quality, quality_gap, harmonic):
    def mode(period, Q):
        return oscillator(lag, period * np.sqrt(1 - 1 / (4 * Q * Q)), Q)

    return (mode(rotation, 0.5 + quality + quality_gap) + harmonic * mode(rotation / 2, 0.5 + quality)) / (
        1 + harmonic
    )


def quasi_periodic(lag, rotation, decay, smoothness):
    return np.exp(-0.5 * (np.sin(np.pi * lag / rotation) ** 2 / smoothness**2 + lag**2 / decay**2))


def matern(lag, decay):
    return (1 + 3**0.5 * lag / decay) * np.exp(-(3**0.5) * lag / decay)


KERNELS = [
    (rvfit.Rotation, rotation, {"rotation": 23.0, "quality": 2.0, "quality_gap": 1.5, "harmonic": 0.6}),
    *(
        (
            rvfit.Oscillator,
            lambda lag, rotation, quality: oscillator(lag, rotation, quality),
            {"rotation": 31.0, "quality": Q},
        )
        for Q in (0.2, 0.5, 0.5001, 9.0)
    ),
    *((rvfit.Matern32, matern, {"decay": decay}) for decay in (0.2, 14.0, 900.0)),
    (rvfit.QuasiPeriodic, quasi_periodic, {"rotation": 23.0, "decay": 60.0, "smoothness": 0.4}),
]


@pytest.fixture(scope="module")
def data():
    """Out of order, and with a time that is there twice."""
    data = rvfit.simulate(rvfit.Keplerian(period=7.3, K=3), n_obs=90, baseline=500, instruments=2)
    data = data.replace(time=np.where(np.arange(90) == 5, data.time[4], data.time))
    return data.select(np.random.default_rng(0).permutation(90))


def at(data, noise, values):
    model = rvfit.Model(data, None, noise)
    return rvfit.evaluate(model, {"sim1.offset": 0, "sim2.offset": 0, **JITTERS, **values})


def white(data):
    return np.diag(data.rv_err**2 + np.array([JITTERS[f"{name}.jitter"] for name in data.instrument]) ** 2)


@pytest.mark.parametrize("separate", [False, True])
@pytest.mark.parametrize(("kind", "kernel", "shape"), KERNELS)
def test_a_process_agrees_with_dense_algebra(data, kind, kernel, shape, separate):
    amplitudes = {"sim1.amplitude": 3.0, "sim2.amplitude": 5.0} if separate else {"noise.amplitude": 3.0}
    fit = at(
        data,
        kind(separate_amplitudes=separate),
        amplitudes | {f"noise.{key}": value for key, value in shape.items()},
    )
    size = np.where(separate & (data.instrument == "sim2"), 5.0, 3.0)
    process = np.outer(size, size) * kernel(np.abs(np.subtract.outer(data.time, data.time)), **shape)
    assert fit.log_likelihood == pytest.approx(
        multivariate_normal(cov=process + white(data)).logpdf(data.rv), abs=1e-8
    )
    pulls = np.linalg.solve(process + white(data), data.rv)
    assert_allclose(fit.predict_noise(), process @ pulls, atol=1e-7)
    assert_allclose(fit.predict_noise(data.time) * size / size.mean(), process @ pulls, atol=1e-6)


def test_a_batch_that_differs_only_in_jitter_takes_a_short_cut_to_the_same_numbers(data):
    model = rvfit.Model(data.replace(instrument="one"), None, rvfit.QuasiPeriodic())
    batch = np.tile([0.0, 1.0, 3.0, 23.0, 60.0, 0.4], (40, 1))
    batch[:, :2] = np.random.default_rng(0).uniform(0, 3, (40, 2))
    assert_allclose(model.log_likelihood(batch), list(map(model.log_likelihood, batch)), rtol=0, atol=1e-8)
    assert pickle.loads(pickle.dumps(model)).log_likelihood(batch[0]) == model.log_likelihood(batch[0])


def test_the_moving_average_and_the_nightly_term(data):
    fit, total = at(data, "moving-average", {"noise.memory": 0.6, "noise.decay": 4.0}), 0.0
    for name in data.instruments:
        own = np.flatnonzero(data.instrument == name)
        own = own[np.argsort(data.time[own], kind="stable")]
        carried = np.r_[0, 0.6 * np.exp(-np.diff(data.time[own]) / 4) * data.rv[own][:-1]]
        total += multivariate_normal(carried, white(data)[np.ix_(own, own)]).logpdf(data.rv[own])
    assert fit.log_likelihood == pytest.approx(total, abs=1e-8)
    fit = at(data, "nightly", {"sim1.nightly": 2.0, "sim2.nightly": 2.0})
    shared = 4.0 * np.equal.outer(data._nights.index, data._nights.index)
    assert fit.log_likelihood == pytest.approx(
        multivariate_normal(cov=shared + white(data)).logpdf(data.rv), abs=1e-8
    )
    assert_allclose(fit.predict_noise(), shared @ np.linalg.solve(shared + white(data), data.rv), atol=1e-9)


def test_the_whitened_periodogram_is_generalised_least_squares(data):
    shape = KERNELS[-1][2]
    fit = at(
        data,
        "quasi-periodic",
        {"noise.amplitude": 3.0, **{f"noise.{key}": one for key, one in shape.items()}},
    )
    found = rvfit.periodogram(fit)
    lower = np.linalg.cholesky(
        9 * quasi_periodic(np.subtract.outer(data.time, data.time), **shape) + white(data)
    )

    def chi2(*columns):
        design = np.column_stack([*(data.instrument == name for name in data.instruments), *columns])
        return np.linalg.lstsq(np.linalg.solve(lower, design), np.linalg.solve(lower, data.rv))[1][0]

    for k in (0, 1, 50, found.power.argmax(), *range(100, found.power.size, 977), -1):
        phase = 2 * np.pi * found.frequency[k] * (data.time - data.time[0])
        assert found.power[k] == pytest.approx(1 - chi2(np.cos(phase), np.sin(phase)) / chi2(), abs=1e-8)
