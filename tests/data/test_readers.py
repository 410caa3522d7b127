import runpy

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import rvfit
from rvfit.data import document
from rvfit.data.bundled import bundled_files
from rvfit.inference.sources import read_source

ROWS = [[2460001.5, -1.25, 2.5], [2460003.75, 10.5, 1.5], [2460002.25, 3.0, 2.0]]
CLEAN = "2460001.5 -1.25 2.5\n2460003.75 10.5 1.5\n2460002.25 3.0 2.0\n"
KILOMETRES = "2460001.5 -0.00125 0.0025\n2460003.75 0.0105 0.0015\n2460002.25 0.003 0.002\n"


def kinds(data):
    return [notice.kind for notice in data.warnings]


SAME = {
    "clean": CLEAN,
    "comments and blank lines": "# a = b\n\n" + CLEAN.replace("\n", " # note\n\n#2460009 1 1\n"),
    "JD header": "# JD = 2460000\n1.5 -1.25 2.5\n3.75 10.5 1.5\n2.25 3 2",
    "value_units": "# value_units = KM/S\n" + KILOMETRES,
    "value_units from a spreadsheet": '"# Value_Units = km/s",,\n' + KILOMETRES.replace(" ", ","),
    "units in the header": "BJD RV (km/s) err (km/s)\n" + KILOMETRES,
    "units in a row": "time rv err\nd km/s km/s\n--- --- ---\n" + KILOMETRES,
    "header behind a hash": "# bjd rv_kms sigma\n" + KILOMETRES,
    "columns by name": ",errvel,t,vel\n0,2.5,2460001.5,-1.25\n1,1.5,2460003.75,10.5\n2,2,2460002.25,3\n",
    "title": "HD 1, seen in 2023\n\nTime;RV;Error\n" + CLEAN.replace(" ", ";"),
    "decimal commas": CLEAN.replace(" ", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(".", ","),
    "spaced thousands": CLEAN.replace(" ", "\t").replace("2460", "2 460 ").replace(".", ","),
    "tabs that align": CLEAN.replace(" -", "\t\t-").replace(" ", "\t"),
    "trailing commas": CLEAN.replace(" ", ", ").replace("\n", ",,\n") + ",,,,\n",
    "quotes": '"' + CLEAN.strip().replace(" ", '","').replace("\n", '"\n"') + '"',
    "typeset minus, Fortran exponent": CLEAN.replace("-1.25", "\u22120.125D1"),
    "Windows": b"\xef\xbb\xbf" + CLEAN.replace("\n", "\r\n").encode(),
    "upper case": "BJD\tVRAD\tSVRAD\n" + CLEAN.replace(" ", "\t"),
    "empty rows and cells": "t,,rv,err\n,,,\n"
    + CLEAN.replace(" ", ",").replace("5,-", "5,,-").replace("5,10", "5,,10").replace("5,3", "5,,3"),
    "ISO dates": "2023-02-26T00:00 -1.25 2.5\n2023-02-28 06:00:00 10.5 1.5\n2023-02-26T19:00+01:00 3 2\n",
    "plus or minus": CLEAN.replace(" 2.", " ± 2.").replace(" 1.5", " +/- 1.5"),
    "grouped thousands": CLEAN.replace(" ", "\t").replace("2460", "2,460,"),
    "an unnamed last column": "t,rv,err,\n" + CLEAN.replace(" ", ",").replace("\n", ",0.5\n"),
    "a quoted row of types": '"rjd","vrad","svrad"\n"N","N","N"\n'
    + CLEAN.replace("246", "6").replace(" ", ","),
    "a fence": f"```\n{CLEAN}```\n",
    "old Mac": CLEAN.replace("\n", "\r"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": ("# Genève\n" + CLEAN).encode("cp1252"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_one_table_however_it_is_written(read, content):
    data = read(content)
    assert_allclose(np.transpose([data.time, data.rv, data.rv_err]), ROWS, rtol=1e-15)
    assert (data.instruments, data.warnings, data.simulated) == (("star",), (), False)


REFUSED = {
    "empty": ("  \n", "the file is empty"),
    "binary": (bytes(range(256)), "binary"),
    "only comments": ("# nothing\n", "no usable row"),
    "only zero errors": ("1 2 0\n2 3 -1\n", "line 1: no usable row"),
    "word": ("# x\n1 2 3\n2 abc 3\n", "line 3: 'abc' in the velocity column"),
    "word in the first row": ("1 abc 3\n2 2 3\n3 2 3\n", "line 1: 'abc'"),
    "word as the first time": ("abc 2 3\n2 2 3\n3 2 3\n", "line 1: 'abc' in the time column"),
    "word alone": ("1 2 3\n2 2 3\nend\n", "line 3: 'end'"),
    "word alone, under a header": ("t rv err\n1 2 3\n2 2 3\nend\n", "line 4: 'end'"),
    "underscore": ("1 2 3\n2 1_0 3\n", "line 2: '1_0'"),
    "two columns": ("1 2\n2 3\n", "line 1: fewer than three columns"),
    "one cell too many": ("1 2 3\n2 2 3\n3 2 3 4\n", "line 3: 4 cells"),
    "comma and point": ("1.5;1,234;3\n2.5;2;3\n", "line 1: '1,234'"),
    "unknown unit": ("# value_units = knots\n1 2 3\n", "line 1: value_units"),
    "two units": ("# value_units = m/s\nt rv(km/s) err\n1 2 3\n", "contradicts"),
    "late offset": ("1 2 3\n# JD = 2450000\n2 2 3\n", "line 2: 'JD'"),
    "bad offset": ("# JD = soon\n1 2 3\n", "line 1: JD"),
    "two velocities": ("t rv vrad err\n1 2 3 4\n", "both 'rv' and 'vrad'"),
    "absurd number": ("1 2 3\n2 1e300 3\n", "line 2: .*faster than light"),
    "split numbers": (
        "\\begin{tabular}{cr@{.}lc}\n2460001.5 & -5 & 19 & 2 \\\\\n",
        "line 1: .*decimal point",
    ),
    "other JSON": ('{"a": 1}', "not a saved fit"),
}


@pytest.mark.parametrize(("content", "cause"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_file_the_line_and_the_cause(read, content, cause):
    with pytest.raises(rvfit.InputError, match=rf"^star\.vels.*{cause}"):
        read(content)


def test_rows_with_gaps_are_left_out_and_named(read):
    data = read("1 2 3\n2 nan 3\n3 4 0\n4 4 -1\n5 4\n6 NA 2\n7 8 9\n")
    assert data.time.tolist() == [1, 7]
    assert data.warnings[0].to_dict() | {"message": ""} == {
        "kind": "dropped_rows",
        "message": "",
        "file": "star.vels",
    }
    assert "line 2, 3, 4, 5, 6" in data.warnings[0].message
    assert "line 2, 3" in read("1 2 3\n#DIV/0! 2 3\n3 #N/A 3\n").warnings[0].message
    assert read("1,2,3\n2,,3\n3,4,5\n").rv.tolist() == [2, 4]


def test_the_fourth_column(read):
    assert read("1 2 3 HIRES\n2 2 3 APF\n").instruments == ("HIRES", "APF")
    assert read("t rv err tel\n1 2 3 HARPS N\n2 2 3 APF\n").instruments == ("HARPS N", "APF")
    index = read("1 2 3 0.17\n2 2 3 0.18\n")
    assert (index.instruments, index.columns["column4"].tolist()) == (("star",), [0.17, 0.18])
    codes = read("".join(f"{k} 2 3 {k % 2}\n" for k in range(8)))
    assert (codes.instruments, kinds(codes)) == (("0", "1"), ["columns"])


def test_guesses_are_never_silent(read):
    assert kinds(read("when speed doubt\n" + CLEAN)) == ["columns"]
    assert kinds(read("1 2 3 HIRES\n2 2 3 Hires\n")) == ["columns"]
    assert kinds(read(KILOMETRES)) == ["units"]
    assert kinds(read("# velocities in km/s\n" + CLEAN)) == ["units"]


def test_limits(read, monkeypatch):
    monkeypatch.setattr(document, "MAX_ROWS", 2)
    with pytest.raises(rvfit.InputError, match="more lines than the limit"):
        read(CLEAN)
    with open("huge.vels", "wb") as stream:  # noqa: PTH123
        stream.truncate(document.MAX_FILE_BYTES + 1)
    with pytest.raises(rvfit.InputError, match="larger than the limit"):
        read_source("huge.vels")


def test_several_files_are_several_instruments(read, tmp_path):
    (tmp_path / "other").mkdir()
    (
        read("1 2 3 A\n2 2 3 B\n", "one.txt"),
        read("3 2 3 A\n", "two.txt"),
        read("4 5 6\n"),
        read("5 5 6\n", "other/star.vels"),
    )
    with pytest.warns(rvfit.RVFitWarning, match="same zero"):
        data = rvfit.load(["one.txt", "two.txt"], "star.vels", tmp_path / "other/star.vels")
    assert data.instrument.tolist() == ["one_A", "B", "two_A", "star_3", "star_4"]
    with pytest.raises(rvfit.InputError, match="same rows"):
        rvfit.load("one.txt", "./one.txt")
    read(CLEAN, "full.vels")
    with pytest.raises(rvfit.InputError, match="different zeros"):
        rvfit.load("one.txt", "full.vels")


def test_system_files_old_and_new(read):
    read(CLEAN, "a.vels"), read("2460100 1 1\n", "b c.vels")
    new = read('# note\nName\tHD 1\nMass\t0.8\nHD\t\nTeff\t5000\nRV[]\ta.vels\nRV[] "b c.vels"\n', "s.sys")
    assert (new.star, new.instruments, new.warnings) == (
        rvfit.Star("HD 1", 0.8, {"Teff": "5000"}, teff=5000),
        ("a", "b c"),
        (),
    )
    old = read(
        'Data  {\n\tRV[] "a.vels"\n}\nTransitsData {\n TD[] "t.tds"\n}\n"X" {\n  Mass 1.3\n}\n', "old.txt"
    )
    assert (old.star.mass, len(old), kinds(old)) == (1.3, 3, ["unused_data"])
    assert read("RV[] a.vels\n", "s.sys").star.mass is None
    for text, cause in (
        ("RV[] a.vels\nRV[] gone.vels", "line 2: .*gone.vels"),
        ("Mass x\n", "line 1: Mass"),
        ("Mass 1", "no velocity"),
    ):
        with pytest.raises(rvfit.InputError, match=cause):
            read(text, "s.sys")


def test_a_placeholder_mass_is_used_with_a_warning_until_one_is_given(read):
    read(CLEAN, "a.vels"), read("Mass 1\nTeff NA\nRV[] a.vels\n", "s.sys")
    with pytest.warns(rvfit.RVFitWarning, match="--mstar"):
        data = rvfit.load("s.sys")
    assert data.star.mass == 1
    assert "stellar_mass" in kinds(rvfit.fit(data))
    assert "stellar_mass" not in kinds(rvfit.fit(data, mstar=0.3))


@pytest.mark.parametrize("name", bundled_files())
def test_a_bare_name_falls_back_on_the_simulation_and_says_so(read, name):
    with pytest.warns(rvfit.RVFitWarning, match="SIMULATED"):
        assert rvfit.load(name).simulated
    with pytest.raises(rvfit.InputError, match="no such file"):
        rvfit.load(f"./{name}")
    assert not read(CLEAN, name).simulated


def test_the_bundled_files_are_what_their_script_makes(repository):
    script = runpy.run_path(str(repository / "datasets" / "make.py"))
    assert sorted(f"{name}.vels" for name in script["SYSTEMS"]) == list(bundled_files())
    for seed, name in enumerate(script["SYSTEMS"], 1):
        made, shipped = script["make"](name, seed), read_source(bundled_files()[f"{name}.vels"])
        assert_allclose([made.time, made.rv], [shipped.time, shipped.rv], rtol=0, atol=0.011)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=400)
@given(
    st.sampled_from(list(SAME.values())),
    st.integers(0, 80),
    st.integers(0, 9),
    st.binary(max_size=3) | st.text(' \t\n,;"#e.-[(', max_size=4).map(str.encode),
)
def test_damage_gives_data_or_a_refusal(read, content, place, length, junk):
    content = content if isinstance(content, bytes) else content.encode()
    try:
        outcome = np.isfinite(read(content[:place] + junk + content[place + length :]).rv).all()
    except rvfit.InputError as error:
        outcome = str(error).startswith("star.vels")
    assert outcome


def test_the_whole_archive_reads_as_numpy_reads_it(systemic):
    for path in systemic.glob("*.vels"):
        text, data = path.read_text(), read_source(path)
        raw = np.loadtxt(path, ndmin=2)
        raw = raw[raw[:, 2] > 0] * [1, *[1000 if "KM/S" in text else 1] * 2] + [
            2455000 * ("# JD" in text),
            0,
            0,
        ]
        assert_allclose(np.transpose([data.time, data.rv, data.rv_err]), raw, rtol=1e-15)
        assert "columns" not in kinds(data)
