import subprocess
import sys
import time
import warnings

import numpy as np
import pytest

import rvfit
from rvfit import Keplerian
from rvfit.inference.sampling import sample as module

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")


@pytest.fixture(scope="module")
def fit():
    data = rvfit.simulate(Keplerian(period=40.0, K=20, e=0.3), n_obs=40, baseline=400, mstar=1.0)
    return rvfit.fit(data.replace(instrument="HARPS/old %é"), periods=40)


def test_a_chain_opens_whole_here_and_in_arviz(fit, tmp_path):
    samples = rvfit.sample(fit, checkpoint=tmp_path / "chain.nc")
    again = rvfit.load(tmp_path / "chain.nc")
    assert again.to_dict() == samples.to_dict()
    assert rvfit.periodogram(tmp_path / "chain.nc").peaks == rvfit.periodogram(fit).peaks
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

        opened = arviz.from_netcdf(tmp_path / "chain.nc")
    np.testing.assert_array_equal(opened.posterior["b.msini"], samples.draws["b.msini"])
    assert (
        opened.posterior["HARPS%2Fold %25é.jitter"].dims
        == opened.sample_stats["lp"].dims
        == ("chain", "draw")
    )
    assert opened.posterior.attrs["simulated"] == 1


def test_an_interrupted_run_resumes_and_a_finished_one_can_be_lengthened(fit, tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_CHECKPOINT", 0.0)
    path, calls = tmp_path / "chain.nc", []

    def interrupt(sentence):
        if path.exists():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rvfit.sample(fit, checkpoint=path, progress=interrupt)
    assert not rvfit.load(path).converged
    first = rvfit.sample(fit, checkpoint=path)
    assert rvfit.sample(fit, checkpoint=path, progress=calls.append).to_dict() == first.to_dict()
    assert (first.converged, calls) == (True, [])
    longer = rvfit.sample(fit, checkpoint=path, ess=12_000)
    assert longer.min_ess >= 12_000
    assert longer.intervals["b.K"].median == pytest.approx(
        first.intervals["b.K"].median, abs=0.1 * first.intervals["b.K"].error
    )


@pytest.mark.slow
def test_a_killed_command_resumes(command, tmp_path):
    arguments = [
        "sample",
        "HD12661.vels",
        "--period",
        "263",
        "--period",
        "1700",
        "--ess",
        "40000",
        "--out",
        "chain.nc",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "rvfit", *arguments], cwd=tmp_path, stdout=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and not (tmp_path / "chain.nc").exists():
            time.sleep(0.05)
        process.kill()
    partial = rvfit.load(tmp_path / "chain.nc").to_dict()
    record = command(*arguments, "--json").json
    assert record["converged"]
    assert record["n_steps"] >= partial["n_steps"] > 0
    assert record["planets"][0]["period"]["lower"] < record["planets"][0]["period"]["upper"]
    assert command("sample", "chain.nc", "--json").json == record


@pytest.mark.parametrize(
    "change",
    [{"seed": 5}, {"circular": True}, {"parameters": {"b.e": rvfit.Beta(1, 3)}}, {"prior_only": True}],
)
def test_another_runs_chain_is_neither_resumed_nor_overwritten(fit, tmp_path, change):
    rvfit.sample(fit, checkpoint=(path := tmp_path / "chain.nc"), max_steps=50)
    before = path.read_bytes()
    with pytest.raises(rvfit.InputError, match="Choose another name"):
        rvfit.sample(fit, checkpoint=path, **change)
    assert path.read_bytes() == before


def test_a_damaged_chain_gets_a_clear_error(fit, tmp_path, command):
    rvfit.sample(fit, checkpoint=(path := tmp_path / "chain.nc"), max_steps=50)
    path.write_bytes(path.read_bytes()[:20_000])
    result = command("transits", path)
    assert (result.status, "damaged" in result.err) == (2, True)


def test_a_chain_with_a_users_class_opens_without_it(fit, tmp_path):
    class Wave(rvfit.LinearSignal):
        parameters = {"size": "m/s"}

        def columns(self, t, data):
            return np.cos(t / 10)[:, None]

    samples = rvfit.sample(fit, trend=1, signals=Wave(), ess=100, checkpoint=tmp_path / "chain.nc")
    assert rvfit.load(tmp_path / "chain.nc").intervals == samples.intervals


def test_a_chain_as_the_source_is_continued_and_keeps_its_star(fit, tmp_path):
    first = rvfit.sample(fit, rstar=1.0, checkpoint=(path := tmp_path / "chain.nc"))
    with pytest.raises(rvfit.InputError, match="other values for the star"):
        rvfit.sample(fit, checkpoint=path)
    steps = first.to_dict()["n_steps"]
    longer = rvfit.sample(first, ess=100_000, max_steps=steps + 50)
    assert longer.min_ess > 0.8 * first.min_ess
    assert (longer.fit.data.star.radius, first.to_dict()["n_steps"]) == (1.0, steps)
