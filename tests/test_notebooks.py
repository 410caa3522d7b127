"""The notebooks run, and show what their text says."""

import json
import subprocess
import sys

import pytest

CLAIMS = {
    "1_first_fit": ["2 planets", "Papers to cite"],
    "2_is_it_real": ["is not significant", "d is credible", "resamples"],
    "3_posterior_and_transit": ["Converged", "possible transits"],
    "4_true_masses": ["--nbody", "N-body model of b, c"],
    "5_your_own_model": ["Cycle.amplitude", "Noise: Forgiving"],
}
# In a process of its own, since Jupyter's client leaves sockets for the garbage collector.
_RUN = """import sys, nbclient, nbformat
book = nbformat.read(sys.argv[1], 4)
nbclient.NotebookClient(book, timeout=600).execute()
nbformat.write(book, "done.ipynb")"""


def test_each_notebook_is_tested_and_kept_without_output(repository):
    paths = sorted((repository / "examples").glob("*.ipynb"))
    assert [path.stem for path in paths] == list(CLAIMS)
    assert not any(cell.get("outputs") for path in paths for cell in json.loads(path.read_bytes())["cells"])


@pytest.mark.slow
@pytest.mark.parametrize("name", CLAIMS)
def test_a_notebook(repository, tmp_path, name):
    subprocess.run(
        [sys.executable, "-c", _RUN, repository / "examples" / f"{name}.ipynb"], cwd=tmp_path, check=True
    )
    cells = json.loads((tmp_path / "done.ipynb").read_bytes())["cells"]
    shown = [one["data"] for cell in cells for one in cell.get("outputs", ()) if "data" in one]
    assert all(one.keys() & {"text/html", "image/png"} for one in shown)
    assert any("image/png" in one for one in shown)
    text = "".join("".join(one.get("text/html", "")) for one in shown)
    assert [words for words in ("SIMULATED", *CLAIMS[name]) if words not in text] == []


@pytest.mark.slow
def test_workers_start_from_a_notebook(tmp_path):
    import nbformat

    code = """import numpy as np, rvfit
class Slope(rvfit.Signal):
    parameters = {"rate": "m/s"}
    def rv(self, t, rate):
        return rate * t / 1000
fit = rvfit.fit("HD70642.vels", signals=Slope(rate=0), periods=[2233])
one, two = (rvfit.bootstrap(fit, trials=50, workers=n).intervals for n in (1, 2))
print(one == two)"""
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), tmp_path / "own.ipynb")
    subprocess.run([sys.executable, "-c", _RUN, "own.ipynb"], cwd=tmp_path, check=True)
    assert (
        "".join(json.loads((tmp_path / "done.ipynb").read_bytes())["cells"][0]["outputs"][-1]["text"])
        == "True\n"
    )
