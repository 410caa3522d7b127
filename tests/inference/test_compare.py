"""Evidences against quadrature, nested sampling and the published challenge."""

import math

import numpy as np
import pytest
from scipy.special import logsumexp

import rvfit
from rvfit import Parameter
from rvfit.inference.evidence.family import Family
from rvfit.inference.evidence.nested import nested_estimate

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")
PRIORS = {"*.period": rvfit.LogUniform(8, 30), "*.K": rvfit.Uniform(0, 8), "*.offset": Parameter(fixed=0)}
OPTIONS = {"circular": True, "jitter": False, "parameters": PRIORS}


def star(*amplitudes):
    planets = [
        rvfit.Keplerian(period=period, K=K, M0=70) for period, K in zip((11, 23), amplitudes, strict=False)
    ]
    return rvfit.simulate(planets, times=np.sort(np.random.default_rng(0).uniform(0, 60, 24)), error=2)


def by_plain_sampling(data, count):
    """The mean likelihood over the prior, with the periods in any order."""
    rng, logs = np.random.default_rng(1), []
    for _ in range(40 if count else 1):
        period, K, phase = rng.random((3, count, 20_000, 1), dtype=np.float32)
        model = np.sum(
            8 * K * np.cos(np.float32(2 * np.pi) * (data.time.astype("f4") / (8 * 3.75**period) + phase)),
            axis=0,
        )
        logs.append(
            -0.5 * np.sum(((data.rv - model) / data.rv_err) ** 2 + np.log(2 * np.pi * data.rv_err**2), axis=1)
        )
    return logsumexp(logs) - math.log(np.size(logs))


@pytest.mark.parametrize("amplitudes", [(), (3, 2.5)], ids=["noise", "two planets"])
@pytest.mark.slow
def test_every_ordering_is_counted_once(amplitudes):
    data = star(*amplitudes)
    for found in rvfit.compare(data, max_planets=2, **OPTIONS).models:
        assert found.error < 0.08
        assert found.log_evidence == pytest.approx(
            by_plain_sampling(data, found.n_planets), abs=0.25
        )  # the plain mean is itself good to 0.1


@pytest.mark.slow
def test_a_planet_with_priors_of_its_own_has_no_twin():
    """With both planets in their own half of the range, the prior's volume is a quarter, and there is one ordering."""
    data, middle = star(6, 6), math.sqrt(8 * 30)
    halves = {"b.period": rvfit.LogUniform(8, middle), "c.period": rvfit.LogUniform(middle, 30)}
    free, held = (
        rvfit.compare(data, max_planets=2, **OPTIONS | {"parameters": PRIORS | more}).models[2]
        for more in ({}, halves)
    )
    assert held.log_evidence - free.log_evidence == pytest.approx(math.log(2), abs=0.25)


@pytest.mark.slow
def test_annealing_agrees_with_nested_sampling():
    ours = rvfit.compare(star(2), max_planets=2, **OPTIONS)
    theirs = nested_estimate(Family(ours.model, ["b", "c"]), 2, 100, 0)
    assert ours.models[2].log_evidence == pytest.approx(theirs.log_evidence, abs=0.3)


@pytest.mark.slow
def test_strong_planets_get_the_evidence_of_laplaces_approximation():
    """Their annealing is long, and would fall short. Their posterior is so narrow that it is Gaussian."""
    truth = [rvfit.Keplerian(period=period, K=K, e=0.3) for period, K in ((37, 90), (260, 50))]
    found = rvfit.compare(rvfit.simulate(truth, n_obs=60), max_planets=2, jitter=False, particles=100)
    values = {
        name: found.fit.values[name] % (360 if name.endswith(("omega", "M0")) else math.inf)
        for name in found.model.free
    }
    values["sim.offset"] = found.fit.values["sim.offset"]
    volume = 0.5 * np.linalg.slogdet(2 * np.pi * found.fit.covariance)[1] + math.log(2)
    assert found.models[2].log_evidence == pytest.approx(
        found.model.log_probability(values) + volume, abs=0.15
    )


@pytest.mark.slow
def test_the_command_states_its_priors_and_repeats_itself(command):
    star(6).save("s.csv")
    flags = "compare", "s.csv", "--max-planets", "1", "--particles", "100"
    record = command(*flags, "--plot", "c.png", "--json").json
    none, one = record["models"]
    assert (record["best"], none["probability"] + one["probability"]) == (1, pytest.approx(1))
    assert one["bic"] == pytest.approx(7 * math.log(24) - 2 * one["log_likelihood"])
    assert record["priors"]["b.e"]["prior"] == "beta"
    text = command(*flags).out
    assert f"{none['log_evidence']:.2f}"[:-1] in text
    assert all(words in text for words in ("SIMULATED", "modified-jeffreys", "log-uniform"))
    for more, cause in (
        (("--planets", "1"), "--max-planets"),
        (("--method", "x"), "unknown method"),
        (("--max-planets", "99"), "10"),
    ):
        assert cause in command(*flags, *more).err


@pytest.mark.slow
def test_the_evidence_challenge(systemic, repository):
    """The teams' median for one planet, and quadrature for none (Nelson et al. 2020)."""
    found = rvfit.compare(
        systemic.parent / "evidence" / "rvs_0003.txt",
        config=repository / "examples" / "eprv3.toml",
        max_planets=1,
        particles=150,
    )
    none, one = (model.log_evidence / math.log(10) for model in found.models)
    assert (none, one) == (pytest.approx(-169.644, abs=0.01), pytest.approx(-163.381, abs=0.5))
    assert found.models[0].prior_probability == pytest.approx(2 / 3)
