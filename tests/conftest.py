import json
import os
from pathlib import Path
from types import SimpleNamespace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers already fill the cores

import matplotlib
import pytest
from hypothesis import settings
from pitfalls import GUARDS

from rvfit.cli.app import run
from rvfit.inference.sources import read_source

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.originalname in GUARDS:
            item.add_marker("pitfall")


@pytest.fixture(scope="session", autouse=True)
def no_fetched_stars(tmp_path_factory):
    """The user's own cache would stand in for the bundled simulations."""
    os.environ["RVFIT_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def systemic():
    """The folder of real velocities, which are other people's and not part of the project."""
    if not (folder := os.environ.get("RVFIT_REFERENCE_DATA")):
        pytest.skip("RVFIT_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder).resolve() / "systemic"


@pytest.fixture(scope="session")
def timing(systemic):
    return systemic.parent / "timing"


@pytest.fixture(scope="session")
def asteroid(systemic):
    return systemic.parent / "asteroid"


@pytest.fixture(scope="session")
def star(systemic):
    return lambda name: read_source(systemic / f"{name}.sys")


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Writes a file in an empty folder, and reads it."""
    monkeypatch.chdir(tmp_path)

    def call(content, name="star.vels", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_source(name, **options)

    return call


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `rvfit` in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")

    def call(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        record = json.loads(out) if "--json" in arguments and status == 0 else None
        return SimpleNamespace(status=status, out=out, err=err, json=record)

    return call
