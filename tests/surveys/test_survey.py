import json
import os
import runpy
from pathlib import Path

import numpy as np
import pytest
from astropy import units
from astropy.table import Table
from stars import small_star, write_stars

import rvfit

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")


@pytest.fixture
def run(command):
    write_stars(Path("stars"), 3)

    def call(*more):
        record = command("survey", "stars", "--out", "out", "--workers", 1, "--json", *more).json
        return {
            star["stem"]: "failed" if star["failure"] else "kept" if star["reused"] else "new"
            for star in record["stars"]
        }

    return call


def test_each_fit_is_the_single_one_and_the_summary_has_its_planets(run, command):
    Path("stars/bad.vels").write_text("2450000 1 1\n2450001 oops 1\n")
    Path("stars/README.md").write_text("Not data")
    assert run() == {"bad": "failed", "S0": "new", "S1": "new", "S2": "new"}
    single = rvfit.fit("stars/S1.csv")
    assert rvfit.load("out/S1.json").to_dict() == single.to_dict()
    table = Table.read("out/summary.ecsv")
    assert table["star"].tolist() == ["bad", "S0", "S1", "S2"]
    assert (table["n_planets"].tolist(), table["period"][2]) == ([None, 0, 1, 0], single.planets[0].period)
    assert "bad.vels, line 2" in table["failure"][0]
    assert (table["msini"].unit, table.meta["simulated"]) == ("jupiterMass", True)
    page = Path("out/index.html").read_text()
    assert all(text in page for text in ("SIMULATED DATA", 'href="./S1.json"', "data:image/png", "line 2"))
    assert command("survey", "stars", "--out", "out", "--plot", "a.png").out.startswith("SIMULATED DATA")


@pytest.mark.slow
def test_a_rerun_does_only_what_is_missing_or_changed(run):
    run()
    os.utime("stars/S0.csv")
    assert set(run().values()) == {"kept"}
    Path("out/S0.json").write_text(Path("out/S0.json").read_text()[:500])
    small_star(9).save("stars/S1.csv")
    small_star(3).save("stars/S3.csv")
    assert run() == {"S0": "new", "S1": "new", "S2": "kept", "S3": "new"}
    assert set(run("--circular").values()) == {"new"}
    Path("stars/S2.csv").write_text("")
    assert run("--circular")["S2"] == "failed"
    assert rvfit.survey("stars", out="out", circular=True, min_period=2).warnings[-1].kind == "stale_fits"
    assert rvfit.survey("stars/S0.csv", out="own", min_period=48 * units.h).load("S0").period_range[0] == 2
    assert run("--circular", "--min-period", 2)["S0"] == "kept"


def test_what_a_survey_did_not_write_is_never_written_over(run, command):
    Path("out").mkdir()
    rvfit.fit("stars/S0.csv").save("out/S0.json")
    mine = Path("out/S0.json").read_bytes()
    assert (run()["S0"], Path("out/S0.json").read_bytes()) == ("failed", mine)
    Path("out/S1.json").write_text(notes := '{"my": 1}\n{"notes": 2}\n')
    assert (run()["S1"], Path("out/S1.json").read_text()) == ("failed", notes)
    Path("out/index.html").write_text("mine")
    assert "in the way" in command("survey", "stars", "--out", "out").err
    assert "holds the data" in command("survey", "stars", "--out", "stars").err


def test_a_table_of_many_stars_whose_names_stay_text(tmp_path):
    names = ["../../up", "<script>a</script>", "# HD 1", "nul", "GJ 105.5", "GJ 1055", ""]
    stars = [small_star(k, [(12.5, 0.4)] * (k == 1)) for k in range(len(names))]
    rows = [
        f"{t},{v},{e},{name},0.9"
        for name, one in zip(names, stars, strict=True)
        for t, v, e in zip(one.time, one.rv, one.rv_err, strict=True)
    ]
    (tmp_path / "all.csv").write_text(
        "\n".join(["time,rv,err,star,mstar", *np.random.default_rng(0).permutation(rows)])
    )
    result = rvfit.survey(tmp_path / "all.csv", out=tmp_path / "a" / "out", workers=1)
    assert sorted(star.name for star in result.stars if not star.failure) == sorted(names[:-1])
    assert next(star.failure for star in result.stars if star.failure).endswith(
        "name no star. Fill in their names."
    )
    assert {path.parent for path in tmp_path.rglob("*.json")} == {result.folder}
    assert result.load(names[1]).planets[0].period == pytest.approx(12.5, abs=0.05)
    assert {star.mstar for star in result.stars} == {0.9, None}
    assert "<script>" not in (result.folder / "index.html").read_text()
    assert len(Table.read(result.folder / "summary.ecsv")) == len(result.table()) == len(names)
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_system_file_is_one_star_and_names_never_clash(tmp_path):
    for folder in ("a", "b"):
        (tmp_path / folder).mkdir()
        small_star(0).save(tmp_path / folder / "Star.sys")
    (tmp_path / "a" / "deeper").mkdir()
    result = rvfit.survey(tmp_path / "a", tmp_path / "b", tmp_path / "a", small_star(1), out=tmp_path / "out")
    assert [star.stem for star in result.stars] == ["S1", "Star", "Star_2"]
    assert "deeper" in result.warnings[0].message


def test_a_fault_in_one_fit_is_that_stars_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "rvfit.surveys.survey.finished", lambda data, _: data if data.star.name == "S0" else 1 / 0
    )
    result = rvfit.survey(small_star(0), small_star(1), out=tmp_path, workers=1)
    assert [star.failure and star.failure[:41] for star in result.stars] == [
        None,
        "the computation failed (ZeroDivisionError",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("stars", "--out"),
        ("gone --out out", "gone: no such file"),
        ("empty --out out", "no file of velocities"),
        ("stars --out stars/S0.csv", "no folder can be made"),
        ("stars --out out --noise pink", "pink"),
        ("stars --out out --max-fap 7", "--max-fap"),
        ("stars --out out --workers 0", "--workers"),
    ],
)
def test_what_no_star_could_be_fitted_with_is_refused_at_once(run, command, arguments, message):
    Path("empty").mkdir()
    done = command("survey", *arguments.split())
    assert (done.status, message in done.err, Path("out").exists()) == (2, True, False)


@pytest.mark.slow
def test_the_archive_scores_as_its_single_fits_do(systemic, tmp_path):
    rvfit.survey(systemic, out=tmp_path, workers=2)
    scorer = runpy.run_path(str(systemic.parents[1] / "tools" / "score_search.py"))
    tally = scorer["score"](systemic.parent / "systemic_key.csv", tmp_path)
    assert (tally["found"], tally["uncatalogued"], tally["short_of_optimum"]) == (168, 8, 0)
