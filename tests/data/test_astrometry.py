import numpy as np
import pytest
from astropy.coordinates import EarthLocation
from astropy.table import Table
from astropy.time import Time

import rvfit
from rvfit.data.sky import _offline

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")
FIRST = "     K23A00B  C2023 03 01.25000 10 30 15.00 -00 30 36.0          18.2 V      809"
SECOND = "     K23A00B  C2023 03 02.50000010 31 00.000+01 15 00.00                     568"
SATELLITE = [
    "     K23A00B  S2023 03 03.00000 10 32 00.00 +02 00 00.0                      C51",
    "     K23A00B  s2023 03 03.00000 1 - 6000.5000 + 2500.0000 +  100.2500        C51",
]
ROVER = [
    "     K23A00B  V2023 03 04.00000 10 33.5     +02 30                           247",
    "     K23A00B  v2023 03 04.00000 1 289.270000 -29.260000  2400                247",
]
TIMES, RA, DEC = [2460004.75, 2460006.0], [157.5625, 157.75], [-0.51, 1.25]


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*lines, **options):
        (tmp_path / "body.txt").write_text("\n".join(lines), encoding="utf-8")
        return rvfit.load_astrometry("body.txt", **options)

    return call


def test_records_from_the_ground_a_satellite_and_a_rover(load):
    radar = FIRST[:14] + "R" + FIRST[15:]
    data = load("COD 809", "A title", SECOND, FIRST.strip(), "  " + FIRST, radar, *SATELLITE, *ROVER)
    assert (data.name, data.lines.tolist(), data.site.tolist()) == (
        "2023 AB",
        [4, 3, 7, 9],
        ["809", "568", "C51", "247"],
    )
    assert np.array([data.time[:2], data.ra[:2], data.dec[:2]]) == pytest.approx(
        np.array([TIMES, RA, DEC]), abs=1e-9
    )
    assert (data.ra[3], data.dec[3], data.observer[2].tolist()) == (158.375, 2.5, [-6000.5, 2500, 100.25])
    assert [notice.kind for notice in data.warnings] == ["dropped_rows", "dropped_rows", "duplicates"]
    with _offline():
        wanted = EarthLocation.from_geodetic(289.27, -29.26, 2400).get_gcrs_posvel(
            Time(data.time[::3], format="jd")
        )[0]
    assert data.observer[::3] == pytest.approx(wanted.xyz.to_value("km").T, abs=0.5)


@pytest.mark.parametrize(
    "lines",
    [
        ("jd,ra,dec", "2460004.75,157.5625,-0.51", "2460006,157.75,1.25"),
        ("2460004.75 10:30:15 -00:30:36", "2460006.0 10:31:00 01:15:00"),
        (
            "Date RA Dec",
            "2023-03-01 06:00:00 10 30 15.0 -00 30 36",
            "2023-03-02 12:00:00 10 31 00.0 +01 15 00",
        ),
        ("2023-03-01 06:00:00 10:30:15 -00:30:36", "2023-03-02 12:00:00 10:31:00 01:15:00"),
        ("2023 03 01.25 10 30 15.0 -00 30 36", "2023 03 02.5 10 31 00.0 +01 15 00"),
        ("Dec;MJD;RA (h)", "-0,51;60004,25;10,50416666667", "1,25;60005,5;10,51666666667"),
        ("time,ra,dec", "2023-03-01T06:00Z,10h30m15s,-00d30m36s", "2023-03-02T12:00Z,10h31m00s,+01d15m00s"),
        (
            "Date,RA,Dec,UT",
            "2023-03-01,10:30:15,-00:30:36,06:00:00",
            "2023-03-02,10:31:00,+01:15:00,12:00:00",
        ),
        ("Date,UT,RA,Dec", "2023-Mar-01,6.0,10:30:15,-00:30:36", "2023-Mar-02,12.0,10:31:00,+01:15:00"),
        ("jd_tt ra dec", "2460004.750800741 157.5625 -0.51", "2460006.000800741 157.75 1.25"),
    ],
)
def test_tables(load, lines):
    data = load(*lines)
    assert np.array([data.time, data.ra, data.dec]) == pytest.approx(np.array([TIMES, RA, DEC]), abs=1e-8)
    assert [notice.kind for notice in data.warnings] == ["no_site"]


def test_ades_and_a_table_in_memory(load):
    data = load(
        "# version=2017",
        "! mpcCode 809",
        "permID|provID |mode|stn|sys    |ctr|pos1|pos2|pos3|obsTime             |ra      |dec  |rmsRA|rmsDec",
        "      |2023 AB| CCD|809|       |   |    |    |    |2023-03-01T06:00:00Z|157.5625|-0.51|0.2  |0.3",
        "      |2023 AB| CCD|C51|ICRF_KM|399|1   |2   |3   |2023-03-02T12:00:00Z|157.75  |+1.25|     |",
    )
    assert (data.name, data.error[0].tolist(), data.observer[1].tolist()) == (
        "2023 AB",
        [0.2, 0.3],
        [1, 2, 3],
    )
    table = Table({"jd": TIMES, "ra": ["10:30:15", "10 31 00"], "dec": DEC, "site": ["809.0", "033"]})
    data = rvfit.load_astrometry(table)
    assert (data.ra.tolist(), data.site.tolist()) == (pytest.approx(RA), ["809", "33"])


def test_a_file_of_observatories_adds_codes(load, tmp_path):
    (tmp_path / "codes").write_text(
        "Code  Long.   cos      sin    Name\nXY1 359.123450.600000+0.790000Mine\nC51   WISE\n"
    )
    data = load(FIRST[:77] + "XY1", observatories="codes")
    assert np.linalg.norm(data.observer[0]) == pytest.approx(6378.137 * np.hypot(0.6, 0.79))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ((FIRST, SECOND.replace("K23A00B", "K23A01C")), r"2023 AB \(1\), 2023 AC1 \(1\).*--body"),
        ((FIRST, SECOND.replace("03 02", "02 30")), "line 2: .* not a date"),
        ((FIRST, SECOND.replace("10 31", "10 71")), "line 2: .* not an RA"),
        ((FIRST, SECOND[:60]), "line 2: .* 80 columns"),
        ((FIRST, SATELLITE[0]), "line 2: .* second line"),
        ((FIRST, SATELLITE[1]), "line 2: .* no first"),
        ((FIRST, SECOND[:77] + "ZZZ"), "line 2: unknown observatory"),
        (("jd ra dec", "2460004.75 -0.51 157.5625"), "line 2: .* RA comes first"),
        (("t ra dec", "60004.25 157.5 1"), "--time-offset"),
        (("bjd ra dec", "2460004.75 157.5 1"), "plain UTC"),
        (("date ra dec", "2023-03-01 157.5 1"), "no time of day"),
        (("jd ra_deg dec", "2460004.75 10:30:15 +01:00:00"), "decimal degrees"),
        (("jd ra y", "2460004.75 157.5 1"), "--columns"),
    ],
)
def test_faults_name_their_line(load, lines, message):
    with pytest.raises(rvfit.InputError, match=message):
        load(*lines)
