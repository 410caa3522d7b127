"""The command in other people's shells and installs."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from pitfalls import GUARDS

from rvfit.data.bundled import bundled_files

posix = pytest.mark.skipif(os.name != "posix", reason="it needs a POSIX shell")
EXTRAS = ("bokeh", "panel", "dask", "distributed", "nautilus", "pandas", "arviz", "IPython", "curses")


def rvfit(*arguments, before="", env=None, **options):
    code = f"{before}\nfrom rvfit.cli import main\nmain()"
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.run(
        [sys.executable, "-c", code, *arguments], env=os.environ | (env or {}), check=False, **streams
    )


@pytest.mark.parametrize(
    ("words", "wanted"),
    [
        ("rvfit per", "periodogram"),
        ("rvfit fit --circ", "--circular"),
        ("rvfit fit a --noise ma", "matern32"),
    ],
)
def test_the_shell_completes_commands_and_flags(words, wanted):
    asked = {"_RVFIT_COMPLETE": "complete_bash", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
    assert rvfit(env=asked).stdout.split() == [wanted]


@posix
@pytest.mark.parametrize("arguments", [("--help",), ("fit", "HD70642.vels")])
def test_no_color_leaves_a_terminal_without_colour(arguments):
    import pty

    def colours(**env):
        reader, writer = pty.openpty()
        with subprocess.Popen(
            [sys.executable, "-m", "rvfit", *arguments], stdout=writer, stderr=writer, env=env
        ):
            os.close(writer)
            chunks = []
            with os.fdopen(reader, "rb", buffering=0) as stream:
                try:
                    while chunk := stream.read(65536):
                        chunks.append(chunk)
                except OSError:  # Linux's way to end a terminal
                    pass
        text = b"".join(chunks)
        assert b"planet" in text
        return re.findall(rb"\x1b\[(?:\d+;)*[349]\d[;m]", text)

    plain = {key: value for key, value in os.environ.items() if "COLOR" not in key} | {"TERM": "xterm"}
    assert colours(**plain, NO_COLOR="1") == []
    assert arguments != ("--help",) or colours(**plain)


@pytest.mark.parametrize(
    "line", ["fit HD12661.vels", "ftest HD70642.vels", "oc DDCrB_times.csv", "lagrange --mu 0.01"]
)
def test_a_narrow_terminal_gets_short_lines_and_every_number(command, monkeypatch, line):
    wide = command(*line.split()).out
    monkeypatch.setenv("COLUMNS", "55")
    narrow = command(*line.split()).out
    assert max(map(len, narrow.splitlines()[1:])) <= 55
    assert set(wide.split()) == set(narrow.split())


@posix
@pytest.mark.slow
def test_a_closed_pipe_is_quiet_and_loses_no_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    (tmp_path / "real.vels").write_text(
        bundled_files()["HD70642.vels"].read_text().replace("simulated", "made")
    )
    for name in ("real.vels", "HD70642.vels"):
        done = rvfit("fit", name, "--out", f"{name}.json", stdout=writer, cwd=tmp_path)
        assert (done.stderr, (tmp_path / f"{name}.json").exists()) == ("", True)
    os.close(writer)
    closed = rvfit("fit", "gone.vels", before="import sys; sys.stderr = None")
    assert (closed.returncode, closed.stdout) == (2, "")
    assert rvfit("example", before="import sys; sys.stdout = None").returncode == 0


@pytest.mark.slow
def test_the_core_needs_no_extra_and_a_missing_one_is_named(tmp_path):
    absent = f"import sys; sys.modules.update(dict.fromkeys({EXTRAS}))"
    jobs = ("report HD70642.vels --out r.html", "sample HD70642.vels --ess 100 --out c.nc", "orbit Vesta.obs")
    runs = f"from rvfit.cli.app import run\nassert not any(run(job.split()) for job in {jobs})"
    done = rvfit("console", before=f"{absent}\n{runs}", cwd=tmp_path)
    assert (done.returncode, "[console]" in done.stderr) == (2, True), done.stderr


@posix
@pytest.mark.slow
def test_a_read_only_install_with_no_writable_cache_still_runs(repository, tmp_path):
    """Even root cannot make a folder where a file is in the way."""
    for name in ("rvfit", "datasets"):
        shutil.copytree(repository / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in {path.parent for path in (tmp_path / "rvfit").rglob("*.py")}:
        (folder / "__pycache__").touch()
    nowhere = dict.fromkeys(
        ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR", "RVFIT_CACHE"), "/dev/null/x"
    )
    check = f"import rvfit; assert rvfit.__file__.startswith({str(tmp_path)!r})"
    done = rvfit("fit", "HD70642.vels", "--plot", "fit.png", before=check, env=nowhere, cwd=tmp_path)
    assert (done.returncode, "1 planet" in done.stdout) == (0, True), done.stderr
    assert "NUMBA_CACHE_DIR" in done.stderr
    assert not list(tmp_path.rglob("*.nbi"))


@posix
@pytest.mark.slow
def test_the_core_runs_on_the_oldest_wheels_allowed(repository, tmp_path):
    """With no extra and no compiler. The other tests run on the newest versions."""
    python, uv = tmp_path / "old" / "bin" / "python", [sys.executable, "-m", "uv", "--quiet"]
    wheels = ["--only-binary", ":all:", "--resolution", "lowest-direct", "-r", repository / "pyproject.toml"]
    subprocess.run([*uv, "venv", "--python", sys.executable, tmp_path / "old"], check=True)
    subprocess.run([*uv, "pip", "install", "--python", python, *wheels], check=True)
    paths = {
        "PYTHONPATH": f"{repository}:{repository / 'tests'}",
        "NUMBA_CACHE_DIR": str(tmp_path / "kernels"),
    }
    code = "import surface; assert set(surface.json_lines(figures=True)) <= surface.recorded()"
    done = subprocess.run(
        [python, "-c", code], env=os.environ | paths, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr


def test_each_pitfall_has_its_tests(repository):
    text = "".join(path.read_text(encoding="utf-8") for path in (repository / "tests").rglob("test_*.py"))
    assert [name for name in GUARDS if f"def {name}(" not in text] == []
