"""Each signal with each likelihood, through every job: it recovers the truth, or is refused with its reason."""

import functools
import json

import numpy as np
import pytest
from desk import Desk

import rvfit
from rvfit.console import readout

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")]


class Cycle(rvfit.Signal):
    parameters = {
        "amplitude": rvfit.Parameter(unit="m/s", start=10, prior=rvfit.Uniform(0, 50)),
        "phase": rvfit.Parameter(unit="rad", start=0.8, prior=rvfit.Uniform(-2, 4)),
    }

    def rv(self, t, amplitude, phase):
        return amplitude * np.sin(t / 30 + phase)


class Logistic(rvfit.Likelihood):
    parameters = {"scatter": rvfit.Parameter(unit="m/s", start=1, bounds=(0, 30))}

    def log_density(self, residuals, data, scatter):
        width = np.hypot(data.rv_err, scatter) * np.sqrt(3) / np.pi
        return -2 * np.logaddexp(residuals / width / 2, -residuals / width / 2) - np.log(width)


INNER = {"period": 13.7, "K": 25.0, "e": 0.2, "omega": 60.0, "M0": 100.0}
OUTER = {"period": 71.0, "K": 30.0, "e": 0.15, "omega": 200.0, "M0": 10.0}
SIGNALS = {
    "keplerian": lambda: rvfit.Keplerian(**INNER),
    "nbody": lambda: rvfit.NBody(
        [rvfit.Keplerian(**INNER), rvfit.Keplerian(**OUTER)], inclination=rvfit.Parameter(fixed=90)
    ),
    "own": lambda: rvfit.Keplerian(**INNER) + Cycle(amplitude=12, phase=1),
}
LIKELIHOODS = {
    "chi-square": rvfit.ChiSquare,
    "jitter": rvfit.Jitter,
    "student-t": rvfit.StudentT,
    "process": rvfit.Matern32,
    "own": Logistic,
}
EVERY = [(signal, noise) for signal in SIGNALS for noise in LIKELIHOODS]
every = pytest.mark.parametrize(("signal", "noise"), EVERY)


@functools.cache
def fitted(signal, noise):
    data = rvfit.simulate(SIGNALS[signal](), n_obs=50, baseline=220, mstar=1.0, seed=3)
    return rvfit.fit(rvfit.Model(data, SIGNALS[signal](), LIKELIHOODS[noise]()))


@every
def test_fit_periodogram_and_ftest(signal, noise):
    fit = fitted(signal, noise)
    assert (fit.converged, fit.nbody) == (True, signal == "nbody")
    for key in ("period", "K", "e"):
        assert fit.values[f"b.{key}"] == pytest.approx(INNER[key], abs=3.5 * fit.errors[f"b.{key}"])
    assert rvfit.periodogram(fit).peaks[0].fap > 0.01
    test = rvfit.ftest(fit, circular_candidate=True)
    assert (test.verdict, {one.verdict for one in test.planets}) == ("not significant", {"credible"})
    more = fit.data.replace(rv=fit.data.rv + 5 * np.sin(2 * np.pi * fit.data.time / 4.321))
    again = rvfit.evaluate(fit.model.replace(data=more), fit.values)
    assert rvfit.periodogram(again).peaks[0].period == pytest.approx(4.321, rel=0.005)


@every
def test_sample_and_transits(signal, noise, tmp_path):
    fit = fitted(signal, noise)
    chain = rvfit.sample(fit, ess=200)
    assert chain.converged
    assert chain.intervals["b.K"].median == pytest.approx(fit.values["b.K"], abs=fit.errors["b.K"])
    assert chain.intervals["b.K"].error == pytest.approx(fit.errors["b.K"], rel=0.6)
    chain.save(tmp_path / "chain.nc")
    assert rvfit.load(tmp_path / "chain.nc").intervals == chain.intervals
    start = float(fit.data.time.max())
    own, drawn = (
        next(one for one in rvfit.transits(source, start, start + 30).transits if one.planet == "b")
        for source in (fit, chain)
    )
    assert drawn.time == pytest.approx(own.time, abs=own.error)
    assert np.diff(fit.components(own.time + np.array([-0.1, 0.1]))["b"]) < 0


@every
def test_save_load_figure_and_report(signal, noise, tmp_path, command):
    fit, has_own = fitted(signal, noise), "own" in (signal, noise)
    fit.save("fit.json")
    bare, whole = rvfit.load("fit.json"), rvfit.load("fit.json", custom=[Cycle(), Logistic()])
    assert bare.to_dict() == whole.to_dict() == fit.to_dict()
    assert str(bare) == str(fit)
    assert whole.model.log_likelihood(whole.values) == pytest.approx(fit.log_likelihood, abs=1e-3)
    done = command("ftest", "fit.json", "--candidate", 5, "--circular-candidate")
    assert (done.status, "files hold no code" in done.err) == (2 * has_own, has_own), done.err
    assert sum(whole.components(fit.data.time).values()) == pytest.approx(whole.predict(fit.data.time))
    page = rvfit.report(whole).html
    assert ("SIMULATED" in page, page.count("<img") >= 2) == (True, True)


@every
def test_console(signal, noise):
    desk = Desk(fit := fitted(signal, noise))
    assert desk.do("value", 15.0, name="b.K").chi2 > 2 * fit.chi2
    assert desk.do("polish").log_likelihood == pytest.approx(fit.log_likelihood, abs=0.01)
    assert "b" in json.dumps(readout.words(desk.state, "b"))
    assert readout.figures(desk.state, "b")
    desk.do("save", "json")
    (saved,) = map(json.loads, desk.files.values())
    assert saved["planets"][0]["K"] == pytest.approx(fit.values["b.K"], abs=0.05)


@every
def test_compare(signal, noise):
    if signal == "nbody":
        with pytest.raises(rvfit.InputError, match="evidence of an N-body model is not computed"):
            rvfit.compare(fitted(signal, noise))
        return
    found = rvfit.compare(fitted(signal, noise), max_planets=1, particles=100)
    assert found.models[1].log_evidence > found.models[0].log_evidence + 10
