"""Programs and files that were made for a release keep working."""

import json
import shutil

import h5py
import numpy as np
import pytest
import surface

import rvfit

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")
SAVED = surface.RECORD.with_name("saved")
RECORD_IT = "new, and a promise once released: record it with python tests/surface.py"


def test_names_arguments_and_flags_are_as_recorded():
    promised = {line for line in surface.recorded() if not line.startswith("json ")}
    present = {*surface.python_lines(), *surface.flag_lines()}
    assert sorted(promised - present) == [], "these would break users' programs"
    assert sorted(present - promised) == [], RECORD_IT


@pytest.mark.slow
def test_json_keys_are_as_recorded():
    promised, present = (
        {line for line in surface.recorded() if line.startswith("json ")},
        set(surface.json_lines()),
    )
    assert sorted(promised - present) == [], "these would break users' programs"
    assert sorted(present - promised) == [], RECORD_IT


def holds(found, saved):
    """A later version may add keys, but keeps each value."""
    if isinstance(saved, dict):
        return all(
            key in ("version", "rvfit_version") or holds(found[key], value) for key, value in saved.items()
        )
    if isinstance(saved, list):
        return len(found) == len(saved) and all(map(holds, found, saved))
    return found == (pytest.approx(saved, rel=1e-9) if isinstance(saved, float) else saved)


@pytest.mark.parametrize("path", sorted(SAVED.glob("fit-*.json")), ids=lambda path: path.name)
def test_a_saved_fit_opens_whole_and_computes_what_it_did(path, tmp_path):
    fit = rvfit.load(path)
    fit.save(tmp_path / "again.json")
    assert holds(json.loads((tmp_path / "again.json").read_bytes()), json.loads(path.read_bytes()))
    if "own" in path.name:
        with pytest.raises(rvfit.InputError, match="files hold no code"):
            fit.predict(fit.data.time)
    else:
        assert fit.model.log_likelihood(fit.values) == pytest.approx(fit.log_likelihood, abs=0.01)


@pytest.mark.parametrize("path", sorted(SAVED.glob("chain-*.nc")), ids=lambda path: path.name)
def test_a_saved_chain_opens_whole_and_goes_on(path):
    chain = rvfit.load(path)
    with h5py.File(path) as file:
        assert np.array_equal(
            np.sort(chain.draws["b.K"], axis=None), np.sort(file["posterior/b.K"], axis=None)
        )
    assert chain.intervals["b.K"].median == pytest.approx(20, abs=3 * chain.intervals["b.K"].error)
    assert rvfit.sample(chain, ess=400).min_ess >= 400


def test_saved_times_and_tables_open_whole():
    events = json.loads((SAVED / "midtimes-1.json").read_bytes())["events"]
    assert rvfit.load_times(SAVED / "midtimes-1.json").time.tolist() == [one["time"] for one in events]
    table, data = rvfit.load(SAVED / "table-1.ecsv"), rvfit.load(SAVED / "fit-1.json").data
    assert (table.star, table.simulated, table.instruments) == (data.star, True, data.instruments)
    assert np.array_equal([table.time, table.rv, table.rv_err], [data.time, data.rv, data.rv_err])


@pytest.mark.parametrize(
    ("name", "job"), [("fit-1.json", "fit"), ("midtimes-1.json", "oc"), ("chain-1.nc", "transits")]
)
def test_a_file_from_a_newer_version_gets_a_clear_message(command, tmp_path, name, job):
    if name.endswith(".nc"):
        with h5py.File(shutil.copy(SAVED / name, name), "r+") as file:
            file.attrs["version"] = 99
            del file["rvfit"]
    else:
        kind = json.loads((SAVED / name).read_bytes())["format"]
        (tmp_path / name).write_text(json.dumps({"format": kind, "version": 99}))
    done = command(job, name)
    assert (done.status, "version 99" in done.err, "Upgrade rvfit" in done.err) == (2, True, True), done.err
