"""Against a server on loopback, which gives the replies that the archives document. The velocities are made up."""

import io
import json
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import pytest
from astropy.table import vstack
from numpy.testing import assert_allclose
from samples import DIALECTS, ERROR, RV, TIME, rows, table

import rvfit
from rvfit.data.archives import dace, download
from rvfit.data.archives.fetch import ARCHIVES

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")
SILENCE, CUT = object(), object()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        parts = urlsplit(self.path)
        self.server.asked.append((parts.path, {k: v[0] for k, v in parse_qs(parts.query).items()}))
        reply = next((one for key, one in self.server.replies.items() if key in parts.path), 404)
        if isinstance(reply, list):
            reply = reply.pop(0) if len(reply) > 1 else reply[0]
        if reply is SILENCE:
            self.server.done.wait(5)
            return
        body = reply.encode() if isinstance(reply, str) else reply if isinstance(reply, bytes) else b""
        self.send_response(reply if isinstance(reply, int) else 200)
        self.send_header("Content-Length", str(len(body) + 100 * (reply is CUT)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """`replies` maps a part of a path to a body, a status, or a list of them to give in turn."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.replies, server.done, server.cache = (
            [],
            {},
            threading.Event(),
            tmp_path / "a" / "cache",
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        for archive in ARCHIVES:
            monkeypatch.setenv(f"RVFIT_{archive.upper()}_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("RVFIT_CACHE", str(server.cache))
        monkeypatch.setattr(download, "PAUSES", (0, 0))
        yield server
        server.done.set()
        server.shutdown()


def tarball(extra=()):
    files = {
        "top/datafiles/odd(1).sys": "Name\tHD 70642\nHD\tHD 70642\nHIP\tHIP 40952\nMass\t0.9\nRV[]\tA+1.vels\n",
        "top/datafiles/A+1.vels": "# reference = A made-up paper\n" + rows("{t} {v} {e}"),
    }
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        for name, text in (files | dict(extra)).items():
            member = tarfile.TarInfo(name)
            member.size, member.linkname = len(text), "../../outside" * (not text)
            member.type = tarfile.REGTYPE if text else tarfile.SYMTYPE
            archive.addfile(member, io.BytesIO(text.encode()))
    return stream.getvalue()


def nasa(host="51 Peg", aliases=("HIP 113357", "HD 217014")):
    star = {"is_host": "True", "requested_object": "True", "alias_set": {"aliases": [host, *aliases]}}
    system = {"objects": {"stellar_set": {"stars": {host: star}}}}
    return {
        "aliaslookup": json.dumps(
            {"manifest": {"lookup_status": "OK", "resolved_name": host}, "system": system}
        ),
        "/0113/0113357/data/UID_0113357_RVC_001.tbl": DIALECTS["IPAC"][0],
        "/TAP/sync": "hostname,ra,dec,st_mass,st_masserr1,st_masserr2\nx,,,1.03,0.04,-0.02\n",
    }


def from_dace(copies=1):
    def column(name, kind, values, **more):
        return {"variableName": name, kind: values, **more}

    return json.dumps({"parameters": [
        column("rjd", "doubleValues", [*(TIME - 2400000)] * copies),
        column("rv", "doubleValues", [*RV, *[*(RV + 9)] * (copies - 1)], minErrorValues=[*ERROR] * copies),
        column("fwhm", "doubleValues", ["NaN"], occurrences=[12 * copies]),
        column("instrument_name", "stringValues", ["A", "B"] * copies, occurrences=[7, 5] * copies),
        column("drs_version", "stringValues", ["3.10", "3.9"][:copies], occurrences=[12] * copies),
    ]})  # fmt: skip


def from_vizier():
    stars = vstack([table(), table()])
    stars["Name"] = ["HD219134"] * 12 + ["GL1"] * 12
    stars.write(stream := io.BytesIO(), format="votable")
    return stream.getvalue()


def votable(info):
    return f'<?xml version="1.0"?><VOTABLE version="1.4">{info}<RESOURCE/></VOTABLE>'


def assert_fetched(data):
    assert_allclose([data.time, data.rv, data.rv_err], [TIME, RV, ERROR], rtol=0, atol=1e-8)


def test_a_fetched_star_is_credited_cached_and_found_ahead_of_the_simulation(server, command):
    server.replies[".tar.gz"] = tarball()
    assert rvfit.load("HD70642.vels").simulated
    assert "A made-up paper, via Systemic's archive" in command("fetch", "hd", "70642").out
    for name in ("HD70642", "HD70642.vels", "hip 40952"):
        assert_fetched(data := rvfit.load(name))
        assert (data.simulated, data.star.mass) == (False, 0.9)
    assert "Systemic's archive" in command("fit", "HD70642", "--planets", "0").out
    assert command("fetch", "HD70642", "--json", "--out", "x.ecsv").json["n_obs"] == 12
    assert len(server.asked) == 1
    rvfit.fetch("HD70642", refresh=True)
    assert len(server.asked) == 2


def test_an_archive_writes_nothing_outside_the_cache(server, tmp_path):
    names = (
        "../../../x.vels",
        f"{tmp_path}/x.vels",
        "top/datafiles/../../../x.vels",
        "top/datafiles/..\\..\\x.vels",
    )
    listing = {"top/datafiles/b.sys": "Name B\nRV[] ../../../secret.vels\n", "top/datafiles/link.vels": ""}
    server.replies[".tar.gz"] = tarball(dict.fromkeys(names, "1 2 3\n") | listing)
    (tmp_path / "secret.vels").write_text("1 2 3\n")
    assert_fetched(rvfit.fetch("HD 70642"))
    with pytest.raises(rvfit.InputError, match="no star of that name"):
        rvfit.fetch("B", "systemic")
    outside = [path for path in tmp_path.rglob("*") if server.cache not in path.parents and not path.is_dir()]
    assert outside == [tmp_path / "secret.vels"]
    assert not any(path.is_symlink() for path in tmp_path.rglob("*"))


def test_nasa_gives_the_mass_and_the_other_names(server):
    server.replies |= nasa()
    assert_fetched(data := rvfit.fetch("51 peg b", "nasa"))
    assert (data.star.name, data.star.mass, data.star.mass_error) == ("51 Peg", 1.03, pytest.approx(0.03))
    assert "NASA" in rvfit.load("HD217014").provenance[0].credit


def test_nasa_without_a_hip_number(server):
    server.replies |= nasa("Sim 1", ()) | {"wget_RADIAL": "wget x/UID_0300001_RVC_001.tbl\n"}
    server.replies["/0300/0300001/data/UID_0300001_RVC_001.tbl"] = DIALECTS["IPAC"][0]
    assert_fetched(rvfit.fetch("Sim 1", "nasa"))


@pytest.mark.parametrize(
    "reply",
    [votable('<INFO name="QUERY_STATUS" value="ERROR">bad</INFO>'), '{"status": "error"}', "hostname,ra\n"],
)
def test_a_failed_query_gives_no_mass_and_says_so(server, reply):
    server.replies |= nasa() | {"/TAP/sync": reply}
    data = rvfit.fetch("51 Peg", "nasa")
    assert (data.star.mass, [one.kind for one in data.warnings]) == (None, ["stellar_mass"])


def test_a_name_stays_text(server, tmp_path):
    name = "../Barnard's & x=1/?#"
    server.replies |= nasa(name) | {"/target/": from_dace()}
    rvfit.fetch(name, "nasa"), rvfit.fetch(name, "dace")
    lookup, *_, query, (path, _) = server.asked
    assert lookup[1] == {"objname": name}
    assert query[1]["query"].endswith("hostname='../Barnard''s & x=1/?#'")
    assert unquote(path.split("/")[2]) == name
    assert all(server.cache in path.parents for path in tmp_path.rglob("*") if path.is_file())


def test_dace_keeps_each_spectrum_once(server):
    server.replies["/target/"] = from_dace(copies=2)
    assert_fetched(data := rvfit.fetch("X 1"))
    assert data.instruments == ("A", "B")
    assert "12 rows" in data.warnings[0].message


def test_a_reply_that_stops_at_a_row_limit_is_never_used(server, monkeypatch):
    server.replies["/target/"] = from_dace()
    monkeypatch.setattr(dace, "ROW_LIMITS", (12, 12))
    with pytest.raises(rvfit.DownloadError, match="limit of 12 rows"):
        rvfit.fetch("X 1", "dace")
    monkeypatch.setattr(dace, "ROW_LIMITS", (12, 100))
    assert_fetched(rvfit.fetch("X 1", "dace"))
    server.replies["viz-bin"] = from_vizier().replace(
        b"</RESOURCE>", b'<INFO name="QUERY_STATUS" value="OVERFLOW"/></RESOURCE>'
    )
    with pytest.raises(rvfit.DownloadError, match="stop at a limit"):
        rvfit.fetch("HD 219134", "vizier")


def test_vizier_tells_an_error_from_no_match(server):
    error = votable('<INFO name="Error" value="No database"/><INFO name="QUERY_STATUS" value="ERROR"/>')
    server.replies["viz-bin"] = [error, votable(""), from_vizier()]
    with pytest.raises(rvfit.DownloadError, match="No database"):
        rvfit.fetch("HD 219134", "vizier")
    with pytest.raises(rvfit.InputError, match="no rows"):
        rvfit.fetch("HD 219134", "vizier")
    assert_fetched(rvfit.fetch("HD 219134", "vizier"))
    assert server.asked[-1][1]["-out.max"] == "unlimited"
    with pytest.raises(rvfit.InputError, match="no such star"):
        rvfit.fetch("HD 5", "vizier")


def test_the_real_replies(server, systemic):
    folder = systemic.parent / "replies"
    server.replies["viz-bin"] = (folder / "vizier_server_error.xml").read_bytes()
    server.replies["aliaslookup"] = (folder / "aliaslookup_betPic.json").read_bytes()
    with pytest.raises(rvfit.DownloadError, match=r"knows it as bet Pic.*not currently reachable"):
        rvfit.fetch("beta Pictoris")
    assert any("UID_0027321_RVC_001" in path for path, _ in server.asked)


@pytest.mark.parametrize("fault", [503, b"", CUT, SILENCE], ids=["busy", "empty", "cut short", "silent"])
def test_a_passing_fault_is_tried_again(server, command, fault):
    server.replies["/target/"] = [fault, fault, fault, fault, from_dace()]
    failed = command("fetch", "X 1", "--archive", "dace", "--timeout", "0.3")
    assert (failed.status, len(server.asked)) == (1, 3)
    assert "in 3 tries" in failed.err
    assert_fetched(rvfit.fetch("X 1", "dace", timeout=0.3 if fault is SILENCE else 30))


@pytest.mark.parametrize("archive", ARCHIVES)
@pytest.mark.parametrize("reply", [403, "<html>Down for maintenance</html>", "{}", "[1]"])
def test_a_bad_reply_is_an_error_and_is_not_cached(server, archive, reply):
    server.replies["/"] = reply
    with pytest.raises(rvfit.DownloadError):
        rvfit.fetch("HD 1", archive)
    assert not any(path.is_file() for path in server.cache.rglob("*"))


def test_an_unknown_star_is_bad_input(server, command):
    server.replies |= {
        ".tar.gz": tarball(),
        "aliaslookup": '{"manifest": {"lookup_status": "System Not Found"}}',
    }
    result = command("fetch", "Nowhere")
    assert result.status == 2
    assert "Check the name" in result.err


def test_an_archive_that_is_down_is_mentioned_when_another_answers(server):
    server.replies |= {".tar.gz": 500} | nasa()
    assert [one.kind for one in rvfit.fetch("51 Peg").warnings] == ["archive_failed"]
