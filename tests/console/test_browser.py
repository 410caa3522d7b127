"""The console in a real browser."""

import asyncio
import http.client
import os
import re
import subprocess
import sys
import threading
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from browser import CHROMIUM, Tab, chromium
from samples import HOSTILE

import rvfit

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")


@pytest.fixture(scope="module")
def url():
    """Each test opens its own data in this one server."""
    command = [sys.executable, "-m", "rvfit", "console", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"http\S+", process.stdout.readline())[0]
        finally:
            process.kill()


@pytest.fixture
def tab(url):
    if not (CHROMIUM or os.environ.get("RVFIT_NEED_BROWSER")):
        pytest.skip("Chromium is not on the PATH, and RVFIT_CHROMIUM does not name it")
    with chromium() as browser:
        yield (tab := Tab(browser, url))
        assert tab.faults == []


def log_likelihood(tab):
    return float(re.search(r"ln L (\S+)", tab.text("numbers"))[1])


@pytest.mark.slow
def test_two_planets_by_hand(tab, systemic, tmp_path, command):
    tab.upload(systemic / "HD12661.sys", *systemic.glob("HD12661_*.vels"))
    tab.click("Residual power", 263, 0.3)
    tab.click("Residual power", 1650, 0.3)
    assert tab.text("standing") == "not polished"
    tab.press("Polish")
    assert (log_likelihood(tab), tab.text("standing")) == (-307.64, "")
    tab.drag("c.K", 0.9)
    assert log_likelihood(tab) < -400
    tab.press("Undo")
    assert (log_likelihood(tab), tab.text("standing")) == (-307.64, "")
    tab.press("F-test")
    assert "credible" in tab.text("page-ftest")
    saved = tab.download("Save fit", tmp_path)
    record = command("fit", saved, "--json").json
    assert (round(record["log_likelihood"], 2), record["converged"], len(record["planets"])) == (
        -307.64,
        True,
        2,
    )
    tab.page.get_by_label("Star").select_option("HD70642 (simulated)")
    tab.settle()
    tab.upload(saved)
    assert log_likelihood(tab) == -307.64


@pytest.mark.slow
def test_a_point_a_mistake_a_cancelled_job_and_a_reload(tab, tmp_path):
    tab.page.get_by_label("Star").select_option("GJ876 (simulated)")
    tab.settle()
    assert tab.text("banner") == "SIMULATED DATA"
    tab.press("Search")
    fit = rvfit.load(tab.download("Save fit", tmp_path))
    row, zero = abs(fit.residuals).argmax(), fit.data.time.min() // 1000 * 1000
    tab.click("O − C (m/s)", fit.data.time[row] - zero, fit.residuals[row])
    assert fit.data.time[row] not in rvfit.load(tab.download("Save fit", tmp_path)).data.time
    numbers = tab.text("numbers")
    tab.type("b.e", "1.5")
    assert "outside its range" in tab.text("message")
    assert float(tab.page.get_by_label("b.e", exact=True).input_value()) < 1
    tab.page.get_by_role("button", name="N-body").click()
    tab.press("Cancel")
    tab.page.reload()
    tab.settle()
    assert (tab.text("numbers"), tab.text("count")) == (numbers, f"{fit.n_obs} velocities, 1 left out")
    tab.page.locator("#files").set_input_files({"name": "big", "mimeType": "", "buffer": b"1" * 20_000_001})
    tab.page.locator("#message", has_text="limit of 20 MB").wait_for()


@pytest.mark.slow
def test_names_stay_text(tab, tmp_path):
    data = rvfit.simulate(rvfit.Keplerian(period=30, K=20), name=HOSTILE, mstar=1)
    data.replace(instrument=HOSTILE).save(tmp_path / "data.csv")
    content = (tmp_path / "data.csv").read_bytes() + b"2460000,1,0,x\n"
    tab.upload({"name": "<img src=x onerror=alert(1)>.csv", "mimeType": "", "buffer": content})
    tab.press("Search")
    tab.press("F-test")
    assert (tab.text("title"), tab.text("legend")) == (HOSTILE, f"● {HOSTILE}")
    assert "<img src=x" in tab.text("warnings")
    for name in ("page-table", "page-ftest"):
        assert HOSTILE in tab.text(name)
    assert tab.page.locator(".screen :is(script, img[onerror], i)").count() == 0
    report = tab.download("Report", tmp_path)
    assert re.fullmatch(r"\w+\.html", report.name)
    tab.url = report.as_uri()
    tab.page.goto(tab.url)
    assert (tab.page.locator("h1").text_content(), tab.page.locator("script, i").count()) == (HOSTILE, 0)
    assert tab.page.evaluate("[...document.images].filter((one) => one.naturalWidth > 0).length") == 2


def test_the_server_is_on_loopback_and_refuses_other_origins(url):
    address = urlsplit(url)
    assert address.hostname == "127.0.0.1"

    def status(path, **headers):
        connection = http.client.HTTPConnection(address.hostname, address.port, timeout=30)
        connection.request(
            "GET", path, headers={key.replace("_", "-"): value for key, value in headers.items()}
        )
        with connection.getresponse() as reply:
            connection.close()
            return reply.status

    upgrade = {
        "Upgrade": "websocket",
        "Connection": "Upgrade",
        "Sec_WebSocket_Version": "13",
        "Sec_WebSocket_Key": "a" * 22 + "==",
    }
    assert status("/") == 200
    assert status("/ws", Origin="http://example.test", **upgrade) == 403
    assert status("/ws", Origin=f"http://localhost:{address.port + 1}", **upgrade) == 403
    assert status("/", Host=f"example.test:{address.port}") == 404
    assert status("/autoload.js") == 404
    assert all(
        status(path) in (403, 404) for path in ("/static/../../pyproject.toml", "/components/rvfit/x/y/z")
    )


def test_a_job_leaves_the_document_to_the_thread_of_the_server():
    """Bokeh can lose a request from another thread, and the page then waits for ever."""
    from rvfit.console.bench import Bench
    from rvfit.console.page import Page

    askers = []
    document = SimpleNamespace(
        session_context=True, add_next_tick_callback=lambda _: askers.append(threading.current_thread())
    )

    async def serve():
        page = Page(Bench(), document, asyncio.get_running_loop())
        await asyncio.to_thread(page._changed_elsewhere)
        await asyncio.to_thread(page._download, "fit.json", b"{}")

    asyncio.run(serve())
    assert askers == [threading.current_thread()] * 2
