"""The console's work, through the messages that its page sends."""

import contextlib
import io
import threading

import h5py
import numpy as np
import pytest
from desk import Desk
from samples import HOSTILE

import rvfit
from rvfit.console import actions, readout
from rvfit.console.script import script
from rvfit.views.plan_view import outline, zone_edges

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")


def run_script(state):
    """Its fit; or the console's values, if it says that it went beyond them. Only rival periods excuse that."""
    with contextlib.redirect_stdout(said := io.StringIO()):
        exec(script(state), names := {})
    if "went on to a better solution" not in said.getvalue():
        return names["fit"]
    assert "is not settled" in str(state.fit.warnings)
    return names["shown"]


@pytest.fixture(scope="module")
def two():
    return rvfit.fit("HD12661.vels")


def test_clicks_and_a_polish_reach_the_blind_fit(two):
    desk = Desk("HD12661.vels")
    first = desk.do("peak", 263.0).planets[0]
    assert desk.do("peak", 1700.0).planets[0].K == first.K
    assert not desk.state.fit.converged
    assert desk.do("polish").log_likelihood == pytest.approx(two.log_likelihood, abs=1e-5)


def test_a_drag_is_one_step_and_its_chi_square_is_right(two):
    desk = Desk(two)
    for K in (10, 20, 30):
        desk.do("value", K, name="b.K", dragging=True)
    moved = desk.do("value", 40, name="b.K")
    b = two.planets[0]
    change = rvfit.keplerian_rv(two.data.time, b.period, b.K - 40, b.e, b.omega, b.M0, two.epoch)
    assert moved.chi2 == pytest.approx(np.sum(((two.residuals + change) / two.data.rv_err) ** 2))
    assert (moved.planets[0].errors["K"], moved.planets[0].fap, moved.converged) == (None, None, False)
    assert (desk.do("undo"), len(desk.past), desk.do("redo")) == (two, 0, moved)


def test_what_is_fixed_stays_and_a_prior_outlives_that():
    desk = Desk("HD70642.vels", periods=[2200], parameters={"b.e": rvfit.Beta(1, 3)})
    desk.do("fix", True, name="b.e"), desk.do("value", 0, name="b.e")
    assert desk.do("polish").planets[0].e == 0
    desk.do("fix", False, name="b.e")
    free = desk.do("polish")
    assert (free.model.parameters["b.e"].prior, "b.omega" in free.model.free) == (rvfit.Beta(1, 3), True)


EDITS = [
    ("value", 0.2, {"name": "c.e"}),
    ("fix", True, {"name": "b.period"}),
    ("point", 3, {}),
    ("noise", "student-t", {}),
    ("trend", "2", {}),
    ("star", 0.9, {"name": "mstar"}),
    ("polish", None, {}),
    ("remove", None, {"name": "b"}),
    ("noise", "chi-square", {}),
    ("peak", 263.0, {}),
    ("point", 3, {}),
    ("noise", "matern32", {}),
    ("fix", True, {"name": "noise.decay"}),
    ("polish", None, {}),
]


@pytest.mark.parametrize("is_uploaded", [False, True])
@pytest.mark.slow
def test_the_script_and_the_saved_file_give_every_state_back(two, tmp_path, is_uploaded):
    two.data.replace(instrument=[HOSTILE, "b"] * 50 + ["b"] * (two.n_obs - 100)).save(
        path := tmp_path / "a.csv"
    )
    desk = Desk(path)
    if is_uploaded:
        desk.upload({"a.csv": path.read_bytes()})
    desk.do("search")
    for action, value, more in EDITS:
        now = desk.do(action, value, **more)
        desk.do("save", "json")
        (tmp_path / "fit.json").write_bytes(desk.files.popitem()[1])
        for back in (run_script(desk.state), Desk(tmp_path / "fit.json").state._edited().fit):
            assert back.log_likelihood == pytest.approx(now.log_likelihood, abs=1e-5)
            assert (set(back.model.free), back.simulated, back.data.star) == (
                set(now.model.free),
                True,
                now.data.star,
            )


def test_the_inclination_slider_moves_the_masses():
    desk = Desk("HD60532.vels", periods=[201, 605], inclination=20)
    start = desk.state.fit
    assert readout.figures(desk.state, "b")["controls"][-1]["name"] == "nbody.inclination"
    moved = desk.do("value", 90, name="nbody.inclination")
    assert moved.planets[0].mass / start.planets[0].mass == pytest.approx(np.sin(np.radians(20)), rel=0.01)
    assert run_script(desk.state).chi2 == pytest.approx(moved.chi2)
    assert desk.do("polish").inclination == 90
    assert not desk.do("ellipses").nbody
    assert desk.do("undo").nbody
    assert not desk.do("remove", name="c").nbody


@pytest.mark.slow
def test_analyses_polish_first_and_reach_the_report():
    desk = Desk("HD70642.vels")
    desk.do("save", "nc", fails=True)
    desk.do("peak", 2200.0)
    for action in ("sample", "transits", "evolve"):
        assert desk.do(action).converged
    for ending in ("html", "nc", "tex", "csv", "ecsv"):
        desk.do("save", ending)
    page = desk.files["HD70642_simulated.html"].decode()
    assert all(words in page for words in ("The posterior", "Transits", "future", "REBOUND"))
    desk.do("value", 5, name="b.K")
    assert actions.current(desk) == {}
    assert isinstance(
        desk.upload({"c.nc": desk.files["HD70642_simulated.nc"]}) and desk.state.result, rvfit.Samples
    )


def test_a_cancelled_job_ends_and_changes_nothing(two):
    desk, go, reached = Desk(two), threading.Event(), []

    def work(say):
        go.wait()
        say("next")
        reached.append(True)

    desk.start("Waiting", work)
    thread = desk.job.thread
    actions.act(desk, {"action": "polish"}, None)
    assert "job is running" in desk.message
    desk.do("cancel"), go.set(), thread.join()
    assert (desk.job, desk.state.fit, reached) == (None, two, [])


@pytest.mark.parametrize(
    ("action", "value", "more"),
    [
        ("value", "soon", {"name": "b.K"}),
        ("value", -1, {"name": "b.period"}),
        ("value", 1, {"name": "z.K"}),
        ("star", -1, {"name": "mstar"}),
        ("point", 10**9, {}),
        ("choose", "/etc/hostname", {}),
        ("save", "../x", {}),
        ("flags", "--config x.toml", {}),
        ("upload", [("a.vels", "AAEC")], {}),
        ("nothing", None, {}),
    ],
)
def test_a_mistake_is_a_message_and_the_work_stays(two, action, value, more):
    desk = Desk(two)
    assert (desk.do(action, value, fails=True, **more), desk.past) == (two, [])


def test_an_upload_reads_no_file_of_the_server(two, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    two.data.save("private.vels"), two.data.save("private.sys")
    with h5py.File("link.nc", "w") as file:
        file["rvfit"] = h5py.ExternalLink("private.nc", "/rvfit")
    desk = Desk()
    for name, content, cause in (
        ("a.sys", b"RV[] private.vels", "missing"),
        ("a.sys", f"RV[] {tmp_path / 'private.vels'}".encode(), "missing"),
        ("a.fit", b'# InitialEpoch: 1\nParent "private.sys"', "missing"),
        ("link.nc", (tmp_path / "link.nc").read_bytes(), "other files"),
    ):
        assert desk.upload({name: content}, fails=True) is None
        assert cause in desk.message


def test_flags_mend_what_would_not_open():
    desk = Desk()
    rows = "".join(f"{star},{2460000.5 + k},{k % 3},1\n" for star in "AB" for k in range(9))
    desk.upload({"many.csv": f"star,t,rv,err\n{rows}".encode()}, fails=True)
    data = desk.do("flags", "--star B --rv-unit=km/s --exclude 2460000.5").data
    assert (len(data), data.rv_err[0], data.star.name) == (8, 1000, "B")


def test_a_planet_in_transit_is_drawn_between_its_star_and_us(two):
    b = two.planets[0]
    there = rvfit.fit(two, epoch=b.t_conjunction).planets[0]
    shape = outline(there)
    distance = b.a * (1 - b.e**2) / (1 + b.e * np.sin(np.radians(b.omega)))
    assert shape.place == pytest.approx(-1j * distance, abs=1e-4)
    assert np.abs(shape.path - shape.place).min() < 0.02 * b.a
    assert zone_edges(rvfit.Star(luminosity=1))[0] == pytest.approx([0.75, 0.95, 1.68, 1.77], abs=0.01)


def test_a_notebook_gets_a_frame_and_the_fit(two):
    console = rvfit.open_console(two, browser=False)
    assert (console.fit, f'<iframe src="{console.url}"' in console._repr_html_()) == (two, True)
    with pytest.raises(rvfit.InputError, match="another --port"):
        rvfit.open_console(port=int(console.url.split(":")[2][:-1]), browser=False)
    console.stop()
    assert not console._thread.is_alive()
