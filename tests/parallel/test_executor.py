import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import pytest
from stars import write_stars

import rvfit
from rvfit.parallel.executor import Executor, Lost

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")
STARS = 16


def quiet(_):
    pass


def until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end
        time.sleep(0.02)
    return found


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    """(the folder to work in, what one worker writes)."""
    home = tmp_path_factory.mktemp("survey")
    write_stars(home / "stars", STARS)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        rvfit.survey("stars", out="one", workers=1)
    return home, contents(home / "one")


def launch(stack, *arguments, cwd):
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], cwd=cwd, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def test_tasks_are_drawn_only_as_there_is_room_and_run_on_one_thread():
    drawn = []

    def work(k):
        import numpy  # noqa: F401
        from threadpoolctl import threadpool_info

        return k * k, os.getpid(), {one["num_threads"] for one in threadpool_info()}

    found = {}
    for k, result in Executor(2).as_done(work, (drawn.append(k) or k for k in range(40)), lambda: 40, quiet):
        found[k] = result
        assert len(drawn) <= len(found) + 4
    assert [found[k][0] for k in range(40)] == [k * k for k in range(40)]
    assert all(pid != os.getpid() and threads == {1} for _, pid, threads in found.values())


def test_a_task_that_kills_every_worker_is_lost_alone():
    def work(k):
        return os._exit(1) if k == 3 else k

    found = dict(Executor(2).as_done(work, range(8), lambda: 8, quiet))
    assert isinstance(found.pop(3), Lost)
    assert found == {k: k for k in range(8) if k != 3}


def test_by_default_short_work_stays_here_and_long_work_spreads(monkeypatch):
    monkeypatch.setattr("rvfit.parallel.executor.processors", lambda: 2)

    def work(_):
        time.sleep(0.1)
        return os.getpid()

    assert Executor().map(work, range(3), 3, "", quiet) == [os.getpid()] * 3
    places = dict(Executor().as_done(work, range(12), lambda: 1000, quiet))
    assert places[0] == os.getpid() != places[11]


def test_what_cannot_travel_and_bad_options_are_refused():
    lock = threading.Lock()
    with pytest.raises(rvfit.InputError, match="workers=1"):
        Executor(2).map(lambda _: lock.locked(), [0], 1, "", quiet)
    for options in ({"workers": 0}, {"workers": 2, "scheduler": "tcp://127.0.0.1:1"}):
        with pytest.raises(rvfit.InputError, match="--workers"):
            Executor(**options)


@pytest.mark.slow
def test_a_script_with_no_guard_gets_the_same_under_spawn(serial):
    home, expected = serial
    (home / "script.py").write_text(
        "import multiprocessing, rvfit\nmultiprocessing.set_start_method('spawn')\n"
        "rvfit.survey('stars', out='two', workers=2)\n"
    )
    subprocess.run([sys.executable, "script.py"], cwd=home, check=True)
    assert contents(home / "two") == expected


def workers_of(process):
    return [one for one in psutil.Process(process.pid).children() if "LokyProcess" in " ".join(one.cmdline())]


@pytest.mark.slow
def test_no_star_is_lost_to_a_killed_worker_or_a_killed_command(serial):
    home, expected = serial
    with ExitStack() as stack:
        for victim in ("worker", "command"):
            process = launch(
                stack, "-m", "rvfit", "survey", "stars", "--out", victim, "--workers", 2, cwd=home
            )
            until(lambda out=home / victim: len(list(out.glob("*.json"))) >= 2)
            workers = workers_of(process)
            (workers[0] if victim == "worker" else process).kill()
            assert process.wait(120) == (0 if victim == "worker" else -signal.SIGKILL)
    assert contents(home / "worker") == expected
    until(lambda: not any(one.is_running() and one.status() != "zombie" for one in workers), 10)
    kept = {name: content for name, content in contents(home / "command").items() if name.endswith(".json")}
    assert kept.items() < expected.items()
    command = [sys.executable, "-m", "rvfit", "survey", "stars", "--out", "command", "--json"]
    record = json.loads(subprocess.run(command, cwd=home, check=True, capture_output=True).stdout)
    assert sum(star["reused"] for star in record["stars"]) == len(kept)
    assert contents(home / "command") == expected


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback, in a folder where no data are. Gives (address, processes)."""
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        note = tmp_path / "scheduler.json"
        processes = [
            launch(
                stack, "-m", "dask", "scheduler", "--port", 0, "--scheduler-file", note, *local, cwd=tmp_path
            )
        ]
        address = json.loads(
            until(lambda: note.exists() and note.read_text().endswith("}") and note.read_text())
        )["address"]
        for _ in range(2):
            processes.append(
                launch(
                    stack,
                    "-m",
                    "dask",
                    "worker",
                    address,
                    "--nthreads",
                    1,
                    "--no-nanny",
                    *local,
                    cwd=tmp_path,
                )
            )
        yield address, processes


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_though_a_worker_is_killed(serial, cluster, monkeypatch):
    (home, expected), (address, processes) = serial, cluster
    monkeypatch.chdir(home)
    rvfit.survey("stars", out="dask", scheduler=address)
    assert contents("dask") == expected
    fit = rvfit.load("one/S1.json")
    for job, options in ((rvfit.limits, {"injections": 50}), (rvfit.bootstrap, {"trials": 60})):
        assert job(fit, scheduler=address, **options).to_dict() == job(fit, workers=1, **options).to_dict()
    rvfit.survey(
        "stars", out="less", scheduler=address, progress=lambda said: said[:2] == "3 " and processes[1].kill()
    )
    assert processes[1].poll() is not None
    assert contents("less") == expected
    with pytest.raises(rvfit.ComputationError, match="scheduler was lost"):
        rvfit.survey(
            "stars",
            out="none",
            scheduler=address,
            progress=lambda said: said[:2] == "2 " and processes[0].kill(),
        )


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(rvfit.InputError, match=r"rvfit\[cluster\]"):
        Executor(scheduler="tcp://127.0.0.1:1").map(abs, [1], 1, "", quiet)


@pytest.mark.slow
def test_resamples_maps_and_a_users_own_class_are_the_same_for_two_workers():
    class Drift(rvfit.Signal):
        parameters = {"slope": rvfit.Parameter(start=0.0)}

        def rv(self, t, slope):
            return slope * t / 1000

    fit = rvfit.fit("HD70642.vels", periods=[2230], signals=Drift())
    one, two = (rvfit.bootstrap(fit, trials=60, workers=count) for count in (1, 2))
    assert one.to_dict() == two.to_dict()
    pair, ranges = (
        rvfit.fit("HD12661.vels", periods=[263, 1700]),
        {"c.e": (0, 0.8, 3), "c.period": (600, 1800, 2)},
    )
    one, two = (rvfit.evolve(pair, 300, map=ranges, workers=count).map for count in (1, 2))
    np.testing.assert_array_equal([one.megno, one.lifetimes], [two.megno, two.lifetimes])
