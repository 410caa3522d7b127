import csv
import io
import sys

import numpy as np
import pandas as pd
import pytest
from astropy.time import Time
from numpy.testing import assert_allclose
from samples import DIALECTS, ERROR, FIXED, INDEX, README, RV, TELESCOPE, TIME, rows, table, workbook

import rvfit
from rvfit.inference.sources import read_source


def assert_same(data, has_telescopes=False):
    assert_allclose([data.time, data.rv, data.rv_err], [TIME, RV, ERROR], rtol=0, atol=2e-8)
    assert data.instrument.tolist() == TELESCOPE if has_telescopes else len(data.instruments) == 1


def kinds(data):
    return {notice.kind for notice in data.warnings}


@pytest.mark.parametrize(("content", "format", "has_telescopes"), DIALECTS.values(), ids=DIALECTS)
def test_a_dialect_is_known_by_its_content(read, content, format, has_telescopes):
    data = read(content, "star.txt")
    assert_same(data, has_telescopes)
    assert data.provenance[0].format == format
    assert_same(read(content, "star.txt", format=format), has_telescopes)


@pytest.mark.parametrize("name", [name for name, entry in DIALECTS.items() if isinstance(entry[0], str)])
def test_each_text_dialect_as_windows_saves_it(read, name):
    content, _, has_telescopes = DIALECTS[name]
    for encoding in ("utf-8-sig", "utf-16"):
        assert_same(read(content.replace("\n", "\r\n").encode(encoding)), has_telescopes)


def test_a_cds_table_is_read_by_the_readme_beside_it(read, tmp_path):
    (tmp_path / "ReadMe").write_text(README)
    assert_same(read(FIXED, "table1.dat"), has_telescopes=True)
    with pytest.raises(rvfit.InputError, match="line 1: this row does not keep to the bytes"):
        read(" " + FIXED, "table1.dat")
    with pytest.raises(rvfit.InputError, match="only describes tables"):
        read_source("ReadMe")


def test_further_columns_are_kept_with_their_gaps(read):
    hires, bank = read(DIALECTS["HIRES"][0]), read(DIALECTS["RVBank"][0])
    assert_allclose(hires.columns["s_index"], INDEX)
    assert np.isnan([hires.columns["h_alpha"], bank.columns["CRX"]]).all()
    assert_allclose(read(DIALECTS["FITS"][0]).columns["S"], INDEX)


@pytest.mark.parametrize(("level", "unit"), [(70, "m/s"), (-300, "km/s"), (30_000, "m/s")])
def test_geneva_files_state_no_unit_and_errors_near_one_could_be_in_either(read, level, unit):
    lines = (f"{t}\t{v + level}\t{e}\n" for t, v, e in zip(TIME, RV, ERROR, strict=True))
    data = read("bjd\tvrad\tsvrad\n---\t----\t-----\n" + "".join(lines))
    assert (data.provenance[0].rv_unit, len(data.warnings)) == (unit, unit == "km/s")


def test_tables_in_memory_and_standard_input(monkeypatch):
    assert_same(rvfit.load(table()), has_telescopes=True)
    timed = table()
    timed["BJD"] = Time(TIME, format="jd", scale="tdb")
    assert_same(rvfit.load(timed), has_telescopes=True)
    frame = pd.DataFrame({"time": TIME, "mnvel": RV, "errvel": ERROR, "tel": TELESCOPE})
    assert_same(rvfit.load(frame), has_telescopes=True)
    assert_same(rvfit.load(frame.set_index("time")), has_telescopes=True)
    assert rvfit.fit(frame, planets=0).data.instruments == ("east", "west")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(DIALECTS["gzip"][0])))
    assert_same(rvfit.load("-"))


def test_iso_dates_agree_with_astropy(read):
    dates = Time(TIME, format="jd", scale="utc", precision=4)
    for header, texts, gap in (("date,rv,err", dates.isot, ","), ("date time rv err", dates.iso, " ")):
        lines = (gap.join(map(str, row)) for row in zip(texts, RV, ERROR, strict=True))
        assert_same(read("\n".join([header, *lines])))
    cells = zip(dates.datetime, RV.tolist(), ERROR.tolist(), strict=True)
    assert_same(read(workbook([["Date", "RV", "Error"], *cells])))
    assert kinds(read("2024-01-31 1 2\n2024-02-03 2 2\n")) == {"time_offset"}
    with pytest.raises(rvfit.InputError, match=r"line 1: .*day or its month first"):
        read("01/02/2024 1 2\n03/02/2024 2 2\n")


@pytest.mark.parametrize(
    ("header", "zero", "is_doubted"),
    [
        ("BJD-2450000 RV err", 2450000, False),
        ("BJD (-2,457,000) RV err", 2457000, False),
        ("MJD RV err", 2400000.5, False),
        ("BTJD RV err", 2457000, False),
        ("BKJD RV err", 2454833, False),
        ("rjd RV err", 2400000, False),
        ("time RV err", 2400000, True),
        ("# Times are BJD - 2450000\ntime RV err", 2450000, True),
    ],
)
def test_the_zero_of_the_times(read, header, zero, is_doubted):
    data = read(f"{header}\n" + rows("{t:.5f} {v} {e}", zero))
    assert_same(data)
    assert (data.provenance[0].time_offset, "time_offset" in kinds(data)) == (zero, is_doubted)


def test_files_are_brought_to_one_clock_or_refused(read):
    read("MJD RV err\n" + rows("{t:.5f} {v} {e}", 2400000.5 - 1000), "later.txt")
    short = read(rows("{t:.5f} {raw} {e}", 2454833), "short.txt")
    assert (short.time[0], kinds(short)) == (pytest.approx(TIME[0] - 2454833), {"time_offset"})
    with pytest.raises(rvfit.InputError, match=r"different zeros.*--time-offset short\.txt="):
        read_source(["later.txt", "short.txt"])
    both = read_source(["later.txt", "short.txt"], time_offset={"short": "bkjd"})
    assert_allclose(both.time, [*(TIME + 1000), *TIME], rtol=0, atol=1e-8)


def test_every_guess_can_be_overridden(read):
    text = "a b c d\n" + rows("{e} {tel} {v:.5f} {t:.5f}", 2450000)
    data = read(text, columns="d,c,1,b", time_offset=2450000)
    assert_same(data, has_telescopes=True)
    assert not data.warnings
    data = read(rows("{t} {v:.5f} {e}"), rv_unit="km/s", error_unit="cm/s")
    assert_allclose([data.rv, data.rv_err], [RV * 1000, ERROR / 100])
    assert_allclose(read(DIALECTS["CARMENES"][0], columns="BJD,RVC").rv, RV + 3)
    for options, cause in (
        ({"columns": "BJD,speed"}, "asks for 'speed'"),
        ({"rv_unit": "mph"}, "unknown unit"),
        ({"time_offset": "soon"}, "days to add"),
        ({"format": "ipak"}, "Did you mean 'ipac'"),
        ({"rv_unit": {"other.txt": "m/s"}}, "unknown file"),
    ):
        with pytest.raises(rvfit.InputError, match=cause):
            read(DIALECTS["CARMENES"][0], **options)


def test_a_table_of_many_stars_needs_one_chosen(read):
    text = "Name,BJD,RV,e_RV\n" + rows("HD 1,{t},{v},{e}") + rows("GJ 2,{t},{raw},{e}")
    with pytest.raises(rvfit.InputError, match=r"2 stars: 'GJ 2', 'HD 1'.*--star"):
        read(text)
    assert_same(data := read(text, star="hd1"))
    assert (data.star.name, read(text, star="Gliese 2").rv[0]) == ("HD 1", RV[0] + 3)
    with pytest.raises(rvfit.InputError, match="no star 'HD 3'"):
        read(text, star="HD 3")


def test_the_real_samples_give_their_key(systemic):
    folder = systemic.parent / "formats"
    for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()):
        record = rvfit.check(folder / row["file"], quick=True).to_dict()
        assert (record["n_obs"], record["n_instruments"]) == (int(row["n_rows"]), int(row["n_instruments"]))
        assert record["median_error"] == pytest.approx(float(row["median_error_ms"]), rel=1e-3)
        if any(
            words in row["ambiguous"] for words in ("time offset", "the offset", "MJD", "reduced", "years")
        ):
            assert "time_offset" in {warning["kind"] for warning in record["warnings"]}


LAYOUTS = {
    "a column to a comment": "# 1 BJD\n# 2 RV\n# 3 FWHM\n# 4 e_RV\n" + rows("{t} {v} 7.1 {e}"),
    "a remark under the names": "# BJD RV FWHM e_RV\n# reduced with pipeline v2\n" + rows("{t} {v} 7.1 {e}"),
    "a unit without a gap": "BJD,RVkms,eRVkms\n" + rows("{t},{v:.5f},{e:.5f}", scale=1e3),
    "a short MJD": "MJD-50000 RV err\n" + rows("{t:.5f} {v} {e}", 2450000.5),
    "numbered rows": rows("{k} {t} {v} {e}"),
    "the instrument first": rows("east {t} {v} {e}"),
    "NEID": "filename,CCFJDMOD,CCFRVMOD,DVRMSMOD\n" + rows("n{k}.fits,{t},{v:.5f},{e:.5f}", scale=1e3),
    "R": '"t" "rv" "err"\n'
    + "".join(f'"{k + 1}" {row}\n' for k, row in enumerate(rows("{t} {v} {e}").splitlines())),
    "joined files": "t,rv,err\n" + rows("{t},{v},{e}").replace("\n", "\nt,rv,err\n", 3),
    "two-sided errors": "BJD & RV \\\\\n" + rows(r"{t} & ${v}^{{+{e}}}_{{-{e}}}$ \\"),
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_other_layouts(read, content):
    assert_same(read(content))


def test_times_in_two_parts(read):
    timed = table()
    timed["BJD"] = Time(TIME, format="jd", scale="tdb")
    timed.write(stream := io.BytesIO(), format="fits")
    assert_same(read(stream.getvalue()), has_telescopes=True)
    assert read("Date,Time,RV,e_RV\n2023-02-26,06:00:00,1,2\n").time.tolist() == [2460001.75]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (rows("{t} {v} {e} HARPS {tel}"), ",,,4+5"),
        ("t,rv,err,Ref\n" + rows("{t},{v},{e},{code}"), ",,,4"),
        ("t,rv,err,drs_qc\n" + rows("{t},{v},{e},True").replace("True", "False", 1), "flags 1 of"),
        (rows("{t} {v} {e}").replace("\n", "\n# HIRES\n", 1), "Line 2 is a remark"),
        (
            rows("{t} {v} {e} 245900{k:.2f} {v} {e}").replace("24590010", "2459010").replace(".00 ", ".5 "),
            "side by side",
        ),
        (rows("{t} {v} {e}") + "# Velocities are in km/s\n", "mentions km/s"),
        (rows("{t:.5E} {v} {e}"), "rounded to whole days"),
        (rows("{t} {v} {e}").replace("\n245", "\n"), "another zero"),
    ],
)
def test_what_may_be_misread_is_pointed_out(read, content, words):
    assert any(words in notice.message for notice in read(content).warnings)


def test_labels_and_zeros_that_could_mislead(read):
    assert read(rows("{t} {v} {e} HARPS {tel}"), columns=",,,4+5").instruments == ("HARPS_east", "HARPS_west")
    assert read("t,rv,err,tel\n" + rows("{t},{v},{e},Lick #{code}")).instruments == ("Lick #1", "Lick #2")
    assert len(read("KOI,BJD,RV,e_RV\n" + rows("{code},{t},{v},{e}"), star="KOI-2")) == 5
    assert kinds(read(rows("{t} {v} {e}"), star="HD 1")) == {"star_names"}
    assert len(read(rows("{t:.5f} {v} {e}", 2.4e6), exclude=f"{TIME[0] - 2.4e6:.5f}")) == 11
    with pytest.raises(rvfit.InputError, match="whole Julian dates already"):
        read(rows("{t} {v} {e}"), time_offset="mjd")
    with pytest.raises(rvfit.InputError, match="calendar date"):
        read("20180101 1 2\n20180105 2 2\n")
