"""The readers of mid-times and of light curves."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.io import fits
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import rvfit
from rvfit.data.bundled import bundled_files

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")

CYCLES = np.array([0, 1, 2, 5, 9, 40, 41, 300])
TIMES = 2455000.25 + 3.52474859 * CYCLES


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(text, name="times.csv", reader=rvfit.load_times, **options):
        Path(name).write_text(text, encoding="utf-8")
        return reader(name, **options)

    return call


def lines(pattern, header=""):
    rows = (pattern.format(n=n, t=t, short=t - 2450000) for n, t in zip(CYCLES, TIMES, strict=True))
    return "\n".join([header, *rows, ""]).lstrip("\n")


def kinds(data):
    return {notice.kind for notice in data.warnings}


@pytest.mark.parametrize(
    ("pattern", "header", "name", "options"),
    [
        ("b,{n},{t:.8f},0.001", "planet,epoch,tmid,err", "a.csv", {}),
        ("{t:.8f} 0.001", "", "a.tds", {}),
        ("{t:.8f} 0.001 1", "# Planet = 1", "a.tds", {}),
        ("{t:.8f} 0.001", "", "a.txt", {}),
        ("{n} {t:.8f} 0.001", "", "a.txt", {}),
        ("{n} {t:.8f}(100000)", "Epoch BJD", "a.txt", {}),
        ("{t:.8f};86.4;{n}", "BJD_TDB;err (s);E", "a.csv", {}),
        ("{t:.8f}\t1.44", "Tc\tsigma", "a.tsv", {"error_unit": "min"}),
        ("{n},{t:.8f},0.0012,-0.0008", "epoch,T0,err_plus,err_minus", "a.csv", {}),
        ("{short:.8f},0.001", "tmid,err", "a.csv", {"time_offset": 2450000}),
        ("0.001,7.5,{t:.8f}", "x,y,z", "a.csv", {"columns": "z,x"}),
    ],
)
def test_every_layout_gives_the_same_times(load, pattern, header, name, options):
    times = load(lines(pattern, header), name, **options)
    assert_allclose(times.time, TIMES, rtol=0, atol=1e-8)
    assert_allclose(times.time_err, 0.001)
    assert_array_equal(times.cycle, CYCLES)
    assert (times.planets, times.secondary.any()) == (("b",), False)
    assert ("event_period" in kinds(times)) == ("{n}" not in pattern)


@given(st.floats(0.05, 300), st.integers(5, 30), st.integers(0, 999))
def test_events_with_gaps_are_numbered_from_their_spacing(period, count, seed):
    rng = np.random.default_rng(seed)
    cycles = np.cumsum([0, *rng.permutation([2, 3, *rng.integers(1, 400, count)])])
    time = 2450000 + period * (cycles + 2e-4 * rng.normal(size=cycles.size))
    assert_array_equal(rvfit.TimingData(time, 2e-4 * period).cycle, cycles)


def test_times_with_no_period_are_not_numbered_by_chance():
    found = [
        rvfit.TimingData(2450000 + np.random.default_rng(seed).uniform(0, 900, 8), 1e-3).cycle
        for seed in range(40)
    ]
    assert sum(np.isfinite(cycle).any() for cycle in found) <= 2


@pytest.mark.parametrize(
    ("header", "marks", "options"),
    [
        ("tmid,err,type", ("1", "2"), {}),
        ("tmid,err,min", ("I", "II"), {}),
        ("tmid,err,secondary", ("0", "1"), {}),
        ("tmid,err,epoch", ("{n}", "{n}.5"), {}),
        ("tmid,err,x", ("", ""), {"event_period": 3.5247}),
    ],
)
def test_secondary_eclipses(load, header, marks, options):
    behind = np.isin(CYCLES, (1, 9, 40))
    rows = [
        f"{t + 1.76 * s:.6f},0.001,{marks[int(s)].format(n=n)}"
        for n, t, s in zip(CYCLES, TIMES, behind, strict=True)
    ]
    times = load("\n".join([header, *rows]), **options)
    assert_array_equal([times.secondary, times.cycle], [behind, CYCLES])


@pytest.mark.parametrize(
    ("column", "kind"), [("JD_UTC", None), ("HJD_UTC", "heliocentric"), ("BJD_UTC", "barycentric")]
)
def test_times_in_utc_become_bjd_tdb(load, column, kind):
    star, seen = SkyCoord(330.795, 18.884, unit="deg"), Time(TIMES, format="jd", scale="utc")

    def delay(kind):
        return seen.light_travel_time(star, kind, EarthLocation.from_geocentric(0, 0, 0, u.m)).jd

    written = TIMES + (delay(kind) if kind else 0)
    text = "\n".join([f"{column},err", *(f"{t:.8f},0.001" for t in written)])
    assert "time_scale" in kinds(load(text))
    times = load(text, ra="22:03:10.8", dec=18.884)
    assert_allclose(86400 * (times.time - seen.tdb.jd - delay("barycentric")), 0, atol=0.01)
    assert "time_converted" in kinds(times)


def test_several_files_are_told_apart_by_their_periods_and_one_planets_are_joined(load):
    load(lines("{t:.8f} 0.001"), "one.tds")
    load("2456762.624295 0.001\n2456766.149044 0.001\n2456769.673792 0.001\n", "later.tds")
    load("2455001 0.001\n2455011.1 0.001\n2455021.2 0.001\n", "other.tds")
    times = rvfit.load("one.tds", "other.tds", "later.tds")
    assert "".join(times.planet) == "bbbbbbbbcccbbb"
    assert times.cycle[-3:].tolist() == [500, 501, 502]


def test_a_system_file_brings_its_times_with_its_velocities(load):
    load(lines("{t:.8f} 0.001"), "star.tds")
    Path("star.vels").write_text(lines("{t:.4f} {n}.5 2.0"))
    Path("s.sys").write_text('Data {\n RV[] "star.vels"\n TD[] "star.tds"\n}\n"Star" {\n Mass 1.1\n}\n')
    model = rvfit.ttv("s.sys", circular=True, scan=False).fit.model
    assert len(rvfit.load_times("s.sys")) == len(rvfit.load("s.sys")) == 8
    assert (len(model.times), len(model.data), model.data.star.mass) == (8, 8, 1.1)


GOOD = lines("{n},{t:.6f},0.001", "epoch,tmid,err")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (GOOD.replace("\n5,", "\n7,"), {}, "line 5: this time is .* from where its cycle puts it"),
        (GOOD.replace("\n5,", "\n5.2,"), {}, "line 5: the epoch number must be a whole one"),
        (GOOD.replace("2455017", "24S5017"), {}, "line 5: '24S5017"),
        (GOOD.replace("0.001", "80"), {}, "--error-unit"),
        (GOOD, {"error_unit": "m/s"}, "--error-unit"),
        (GOOD, {"ra": 10, "dec": 10}, "--time-scale"),
        (GOOD, {"time_scale": "utc"}, "--ra"),
        (GOOD, {"time_scale": "tai"}, "hjd-utc"),
        (GOOD, {"exclude_event": 2455003.0}, "matches no time"),
        (lines("{t:.6f},0.001,3", "tmid,err,type"), {}, "line 2: the type '3'"),
        (lines("{t:.6f},5.1,1.2", "time,rv,err"), {}, "holds velocities"),
        (lines("{t:.6f},0.99,0.001", "time,flux,err"), {}, "light curve"),
        ("tmid\n2455000.1\n2455003.2\n2455006.3\n", {}, "no errors"),
        ("", {}, "times.csv: the file is empty. It needs rows of a mid-time"),
    ],
)
def test_bad_times_are_refused_with_the_place_and_the_way_out(load, text, options, message):
    with pytest.raises(rvfit.InputError, match=message):
        load(text, **options)


def test_rows_that_are_left_out_are_reported(load):
    times = load(GOOD.replace("0.001", "0", 1), exclude_event=TIMES[3])
    assert times.cycle.tolist() == [1, 2, 9, 40, 41, 300]
    assert kinds(times) == {"dropped_rows", "repaired"}


def test_a_spreadsheets_total_is_no_planet(load):
    times = load(lines("b,{n},{t:.6f},0.001", "planet,epoch,tmid,err") + "Total,398,19641404.8,0.008\n")
    assert (times.planets, kinds(times)) == (("b",), {"dropped_rows"})


def test_timing_data_are_immutable_and_take_astropys_types():
    times = rvfit.TimingData(Time(TIMES, format="jd"), 86.4 * u.s, cycle=CYCLES)
    assert_allclose([times.time, times.time_err], [TIMES, [0.001] * 8], rtol=1e-14)
    with pytest.raises(AttributeError, match="immutable"):
        times.time = TIMES
    assert len(times.select(times.cycle > 5)) == 4


CLOCK = 2459000.1 + np.arange(30) / 720
FLUX = 1 - 0.2 * (np.abs(np.arange(30) - 15) < 4)


@pytest.mark.parametrize(
    ("header", "values", "options"),
    [
        ("time,flux,flux_err", FLUX, {}),
        ("BJD_TDB,rel_flux_T1,rel_flux_err_T1", 7 * FLUX, {}),
        ("HJD,Vmag,err", 12 - 2.5 * np.log10(FLUX), {}),
        ("", 12 - 2.5 * np.log10(FLUX), {}),
        ("t,y,dy", -2.5 * np.log10(FLUX), {"magnitudes": True}),
    ],
)
def test_fluxes_and_magnitudes_give_one_light_curve(load, header, values, options):
    text = "\n".join([header, *(f"{t:.8f},{y:.7f},0.01" for t, y in zip(CLOCK, values, strict=True))])
    curve = load(text, "curve.csv", rvfit.load_light_curve, **options)
    assert_allclose(curve.time, CLOCK, rtol=0, atol=1e-8)
    assert_allclose(curve.flux / curve.flux[0], FLUX, atol=1e-6)
    assert (curve.flux_err / curve.flux)[0] == pytest.approx(
        0.01 / (values[0] if "flux" in header else 1.0857), 1e-3
    )
    assert curve.cadence == pytest.approx(120, abs=0.01)


@pytest.mark.parametrize(
    ("telescope", "zero", "quality"), [("TESS", 2457000, "QUALITY"), ("Kepler", 2454833, "SAP_QUALITY")]
)
def test_a_missions_file_gives_its_good_cadences_in_bjd(tmp_path, telescope, zero, quality):
    flags, flux = np.zeros(30, int), 5000 * FLUX
    flags[[3, 4]], flux[7] = (32, 64 if telescope == "TESS" else 16), np.nan
    arrays = {"TIME": CLOCK - zero, "SAP_FLUX": flux + 99, "SAP_FLUX_ERR": 0 * FLUX + 9}
    arrays |= {"PDCSAP_FLUX": flux, "PDCSAP_FLUX_ERR": 0 * FLUX + 4}
    units = {"TIME": f"BJD - {zero}, days"}
    columns = [fits.Column(name, "D", units.get(name, "e-/s"), array=one) for name, one in arrays.items()]
    table = fits.BinTableHDU.from_columns(
        [*columns, fits.Column(quality, "J", array=flags)], name="LIGHTCURVE"
    )
    table.header.update(BJDREFI=zero, BJDREFF=0.0, TIMESYS="TDB", TIMEDEL=1 / 720)
    first = fits.PrimaryHDU(header=fits.Header({"TELESCOP": telescope, "OBJECT": "TIC 1"}))
    fits.HDUList([first, table, fits.ImageHDU(np.ones((3, 3)), name="APERTURE")]).writeto(
        tmp_path / "lc.fits"
    )
    curve, good = rvfit.load_light_curve(tmp_path / "lc.fits"), ~np.isin(np.arange(30), (3, 7))
    assert_allclose([curve.time, curve.flux], [CLOCK[good], flux[good]], rtol=1e-14)
    assert (curve.flux_err[0], curve.exposure) == pytest.approx((4, 120))
    assert (curve.time_scale, curve.star.name, curve.warnings) == ("bjd-tdb", "TIC 1", ())


def test_each_kind_of_file_is_sent_to_its_own_command(command):
    for arguments, advice in (
        ("fit WASP6_flux.csv", "rvfit midtime"),
        ("midtime Kepler9_times.csv", "rvfit ttv"),
        ("midtime HD70642.vels", "velocities"),
        ("check Kepler9_times.csv", "go to ttv"),
        ("periodogram DDCrB_times.csv", "go to ttv"),
    ):
        done = command(*arguments.split())
        assert (done.status, advice in done.err) == (2, True), arguments


def test_the_bundled_times_are_what_their_script_makes(repository, load):
    makers = runpy.run_path(str(repository / "datasets" / "make_timing.py"))["MAKERS"]
    assert makers.keys() == {name for name in bundled_files(every=True) if name.endswith(".csv")}
    for seed, (name, make) in enumerate(makers.items(), 1):
        reader = rvfit.load_light_curve if "flux" in name else rvfit.load_times
        shipped, made = reader(name), load(make(np.random.default_rng(seed)), "made.csv", reader)
        assert shipped.simulated
        assert_allclose(made.time, shipped.time, rtol=0, atol=2e-6)
