"""The README and the examples do what they say."""

import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
import surface

import rvfit
from rvfit import _limits


def blocks(path, language):
    return re.findall(rf"```{language}\n(.*?)```", path.read_text(encoding="utf-8"), re.DOTALL)


def test_the_readme_shows_the_real_output(command, repository):
    assert command("fit", "HD70642.vels").out == blocks(repository / "README.md", "text")[0]


@pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")
@pytest.mark.slow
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


def pages(repository=Path(__file__).parents[1]):
    return [
        repository / "README.md",
        repository / "CONTRIBUTING.md",
        *sorted((repository / "docs").glob("*.md")),
    ]


def commands(page):
    """Those that need no network and no server."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").replace(" && ", "\n").splitlines()
    own = [shlex.split(line, comments=True) for line in lines if line.startswith(("rvfit ", "mkdir "))]
    return [
        words
        for words in own
        if not {"fetch", "51Peg", "console", "--scheduler", "--install-completion"} & set(words)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in pages() if commands(page)], ids=lambda page: page.name)
def test_the_commands_in_the_manual_run(command, page):
    data = rvfit.simulate(rvfit.Keplerian(period=23, K=12), n_obs=50, baseline=300)
    data.replace(columns={"svalue": 0.2 + 0.01 * np.sin(data.time / 50)}).save("star.csv")  # the reader's own
    for program, *words in commands(page):
        if program == "mkdir":
            Path(*words).mkdir()
            continue
        done = command(
            *(one for word in words for one in (sorted(Path().glob(word)) if "*" in word else [word]))
        )
        assert done.status == 0, (words, done.err)


@pytest.mark.parametrize("page", pages(), ids=lambda page: page.name)
def test_links_lead_somewhere_and_flags_exist(page):
    text = page.read_text(encoding="utf-8")
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in titles], (
                name,
                anchor,
            )
    known = {word for line in surface.flag_lines() for word in line.split()} | {
        "--help",
        "--install-completion",
    }
    assert set(re.findall(r"(?<=`)--[a-z-]+", text)) - known == set()


def test_every_flag_and_kind_of_warning_is_in_the_manual(repository):
    manual = "".join(page.read_text(encoding="utf-8") for page in pages())
    source = "".join(path.read_text(encoding="utf-8") for path in (repository / "rvfit").rglob("*.py"))
    kinds = {f"`{kind}`" for kind in re.findall(r'(?:Notice|\.warn)\(\s*"([a-z_]+)",', source)}
    flags = {word for line in surface.flag_lines() for word in line.split()[2:3]}
    assert sorted(word for word in kinds | flags if word not in manual) == []


def test_the_stated_limits_are_the_real_ones(repository):
    table = (repository / "docs" / "limits.md").read_text(encoding="utf-8").partition("##")[0]
    stated = {int(number.replace(" ", "")) for number in re.findall(r"\d+(?: \d{3})*", table)}
    counts = {
        name: value for name, value in vars(_limits).items() if name.isupper() and isinstance(value, int)
    }
    assert [name for name, value in counts.items() if not {value, value // 10**6} - {0} & stated] == []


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
