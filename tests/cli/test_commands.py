import os
import subprocess
import sys
from pathlib import Path

import pytest

from rvfit.cli.app import run

FIT_KEYS = (
    "format version simulated n_obs epoch chi2 log_likelihood rms instruments planets stop_reason warnings"
)
PLANET_KEYS = "name period K e omega M0 t_periastron t_conjunction msini a fap activity aliases errors"


def test_the_main_job_says_first_that_its_data_are_simulated_and_writes_nothing(command):
    result = command("fit", "HD70642.vels")
    assert result.status == 0
    assert "SIMULATED" in result.out.splitlines()[0]
    assert not list(Path().iterdir())


def test_json_has_the_promised_keys(command):
    record = command("fit", "HD12661.vels", "--json").json
    assert set(FIT_KEYS.split()) <= record.keys()
    assert set(PLANET_KEYS.split()) <= record["planets"][0].keys()
    assert {"name", "n_obs", "offset", "jitter"} <= record["instruments"][0].keys()
    assert (record["simulated"], record["warnings"][0]["kind"]) == (True, "simulated")
    assert [planet["period"] for planet in record["planets"]] == pytest.approx([262.53, 1679], rel=0.02)


def test_a_saved_fit_is_a_source(command):
    first = command("fit", "HD70642.vels", "--out", "a.json", "--plot", "a.png", "--json").json
    assert Path("a.png").stat().st_size > 10_000
    assert command("fit", "a.json", "--json").json == first
    changed = command("fit", "a.json", "--no-jitter", "--circular", "--trend", "1", "--json").json
    assert (changed["noise"], changed["planets"][0]["e"], changed["instruments"][0]["jitter"]) == (
        "chi-square",
        0,
        0,
    )
    assert "trend.slope" not in command("fit", "a.json", "--trend", "0", "--json").json["parameters"]
    of_data, of_residuals = (
        command("periodogram", source, "--json").json for source in ("HD70642.vels", "a.json")
    )
    assert of_data["peaks"][0]["period"] == pytest.approx(2231, rel=0.05)
    assert of_data["peaks"][0]["fap"] < 1e-6 < 0.01 < of_residuals["peaks"][0]["fap"]
    assert of_residuals["warnings"][0]["kind"] == "simulated"


def test_config(command, repository):
    config = repository / "examples" / "transiting.toml"
    record = command("fit", "HD17156.vels", "--config", config, "--mstar", "1.2", "--json").json
    (b,) = record["planets"]
    assert (b["period"], b["errors"]["period"], record["mstar"]) == (21.2163979, None, 1.2)
    assert b["e"] == pytest.approx(0.6768, abs=3 * b["errors"]["e"])
    assert b["errors"]["t_conjunction"] <= 0.001
    Path("dots.toml").write_text('planets = 1\n[parameters]\n"b.e" = {fixed = 0.5}\nsim1.jitter.fixed = 4\n')
    record = command("fit", "HD17156.vels", "--config", "dots.toml", "--json").json
    assert (record["planets"][0]["e"], record["instruments"][0]["jitter"]) == (0.5, 4)


def test_simulate_then_fit(command):
    assert (
        command("simulate", "--planet", "P=42,msini=0.3,e=0.2", "--mstar", "0.8", "--out", "s.vels").status
        == 0
    )
    record = command("fit", "s.vels", "--json").json
    assert record["simulated"]
    assert record["planets"][0]["msini"] == pytest.approx(
        0.3, abs=3 * record["planets"][0]["errors"]["msini"]
    )
    assert command("simulate", "--times", "s.vels", "--json").json["n_obs"] == 60
    assert command("simulate").out.startswith("# simulated")


def test_examples_are_listed_and_copied_but_overwrite_nothing(command):
    assert len(command("example", "--json").json["examples"]) == 11
    assert command("example", "hd70642").status == 0
    assert "SIMULATED" in command("fit", "HD70642.vels").out.splitlines()[0]
    Path("GJ876.vels").write_text("mine")
    assert command("example", "all").status == 2
    assert (Path("GJ876.vels").read_text(), len(list(Path().iterdir()))) == ("mine", 2)


BAD = {
    "fit gone.vels": "gone.vels: no such file",
    "fit .": "folder",
    "fit word.vels": "word.vels, line 2",
    "fit few.vels --planets 1": "few.vels: 7 free parameters",
    "fit few.vels --out few.vels": "one of the input files",
    "fit few.vels --out no/fit.json": "no folder",
    "fit few.vels --plot a.jpg": ".png, .pdf or .svg",
    "fit few.vels --planets -1": "--planets",
    "fit few.vels --planets 1000": "from 0 to 25",
    "fit few.vels --planets x": "--planets",
    "fit few.vels --period 0": "--period",
    "fit few.vels --period nan": "--period",
    "fit few.vels --period 3 --period 4 --planets 1": "--planets is 1",
    "fit few.vels --mstar -1": "--mstar",
    "fit few.vels --trend 3": "--trend",
    "fit few.vels --seed -1": "--seed",
    "fit few.vels --noise pink": "student-t",
    "fit few.vels --min-period 9 --max-period 2": "--min-period",
    "fit HD70642.vels --min-period 1e-9": "more than the limit",
    "fit HD70642.vels --period 1e-9": "b.period",
    "fit HD70642.vels --period 3 --min-period 5": "outside",
    "fit few.vels --config broken.toml": "line 1",
    "fit few.vels --config typo.toml": "typo.toml: unknown key of b.e",
    "fit few.vels --config name.toml": "unknown parameter 'few.jiter'",
    "fit few.vels --bogus": "--bogus",
    "fit": "SOURCE",
    "periodogram few.vels": "three more points",
    "simulate --planet K=3": "give the period",
    "simulate --planet period=3,K=1,e=1": "b.e",
    "simulate --n-obs 99999999": "--n-obs",
    "example Vulcan": "Known:",
    "frobnicate": "frobnicate",
}


@pytest.mark.parametrize(("line", "cause"), BAD.items())
def test_bad_input_gets_one_line_and_status_2(command, line, cause):
    files = {
        "word.vels": "1 2 3\n2 x 3\n",
        "few.vels": "1 2 3\n2 3 3\n4 1 3\n",
        "broken.toml": "planets = = 1",
        "typo.toml": "[parameters.b]\ne = {fixed = 0, bound = 1}",
        "name.toml": "[parameters.few]\njiter = 1",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    result = command(*line.split())
    assert (result.status, len(result.err.splitlines())) == (2, 1)
    assert cause in result.err
    assert Path("few.vels").read_text() == files["few.vels"]


def test_data_are_drawn_and_another_commands_flag_is_pointed_to(command):
    assert command("check", "HD12661.vels", "--quick", "--plot", "data.png").status == 0
    assert Path("data.png").stat().st_size > 10_000
    assert "`rvfit report`" in command("fit", "HD12661.vels", "--latex", "a.tex").err
    assert "requires an argument" in command("report", "HD12661.vels", "--latex").err


def test_a_failed_computation_has_status_1_and_a_traceback_only_on_request(command, monkeypatch):
    monkeypatch.setattr("rvfit.inference.fitting._fit", lambda *_, **__: 1 / 0)
    result = command("fit", "HD70642.vels")
    assert (result.status, len(result.err.splitlines())) == (1, 1)
    with pytest.raises(ZeroDivisionError):
        run(["fit", "HD70642.vels", "--debug"])


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment, check=True
    )


def test_only_the_first_run_says_that_it_is_compiling(tmp_path):
    first, second = (
        python("import rvfit; rvfit.keplerian_rv", NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)
    )
    assert (first.stderr.count("compiling"), second.stderr) == (1, "")


def test_heavy_libraries_load_only_where_they_are_used():
    code = """
import sys
from rvfit.cli.app import run
heavy = "numba", "matplotlib", "astropy", "scipy.optimize"
loaded = lambda: print([m for m in heavy if m in sys.modules], file=sys.stderr)
run(["fit", "gone.vels"]), run(["example"]), loaded(), run(["fit", "HD70642.vels"]), loaded()
"""
    assert python(code).stderr.splitlines()[-2:] == ["[]", "['numba']"]
