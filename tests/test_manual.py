"""The README and the examples do what they say."""

import re
import runpy

import pytest

import rvfit


def blocks(path, language):
    return re.findall(rf"```{language}\n(.*?)```", path.read_text(encoding="utf-8"), re.DOTALL)


def test_the_readme_shows_the_real_output(command, repository):
    assert command("fit", "HD70642.vels").out == blocks(repository / "README.md", "text")[0]


@pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")
def test_the_python_in_the_manual_runs(repository, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ran = 0
    for page in (repository / "README.md", *sorted((repository / "docs").glob("*.md"))):
        names = {}
        for code in blocks(page, "python"):
            exec(code, names)
            ran += 1
    assert ran >= 5
    assert (tmp_path / "HD70642.png").exists()


def test_every_public_name_exists_and_is_in_the_manual(repository):
    manual = (repository / "docs" / "python.md").read_text(encoding="utf-8")
    assert sorted(" ".join(rvfit._HOMES.values()).split()) == sorted(set(rvfit.__all__) - {"orbits"})
    assert [name for name in rvfit.__all__ if not getattr(rvfit, name) or f"`{name}" not in manual] == []


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        (
            "own_signal",
            {"b.period": 23.4, "b.K": 6, "MagneticCycle.amplitude": 9, "MagneticCycle.period": 2900},
        ),
        ("own_likelihood", {"b.period": 87.1, "b.K": 12, "b.e": 0.3}),
    ],
)
def test_a_users_own_parts_work_in_the_fit_the_periodogram_and_the_figure(
    repository, tmp_path, capsys, name, truth
):
    fit = runpy.run_path(str(repository / "examples" / f"{name}.py"))["main"](tmp_path)
    assert (len(fit.planets), fit.converged) == (1, True)
    for key, value in truth.items():
        assert fit.values[key] == pytest.approx(value, abs=3 * fit.errors[key])
    assert "periodogram of the residuals" in capsys.readouterr().out
    assert (tmp_path / f"{name}.png").stat().st_size > 10_000
