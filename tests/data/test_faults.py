"""Faults are put into made-up observations from Mauna Kea, and the flag that each warning names must mend them."""

import csv
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from astropy.coordinates import get_sun
from astropy.time import Time
from numpy.testing import assert_allclose

import rvfit
from rvfit.inference.sources import read_source

ORBIT = {"period": 437.0, "K": 60.0, "e": 0.3, "omega": 40.0, "M0": 10.0, "epoch": 2454000.0}
RA = 150.0


def observed(seed, size=40):
    """Near local midnight, in the months when the star is opposite the Sun."""
    random = np.random.default_rng(seed)
    midnights = 2454000.93 + np.arange(3000)
    sun = get_sun(Time(midnights[::10], format="jd", scale="tdb")).ra.deg
    season = midnights[::10][np.cos(np.radians(sun - RA)) < -0.7]
    time = np.sort(
        random.choice(season, size, replace=False)
        + random.integers(0, 9, size)
        + random.uniform(-0.08, 0.08, size)
    )
    return np.column_stack(
        [time, rvfit.keplerian_rv(time, **ORBIT) + random.normal(0, 2, size), np.full(size, 2.0)]
    )


FIRST, SECOND = observed(1), observed(2, 20)


def write(name, rows, header=""):
    np.savetxt(name, rows, fmt="%.6f", header=header)
    return name


def found(result, kind):
    return [warning for warning in result.json["warnings"] if warning["kind"] == kind]


def mended(command, sources, warning):
    flags = shlex.split(re.search(r"[Gg]ive (--.*?)(, or |\.$)", warning["message"])[1])
    assert not found(command("check", *sources, *flags, "--json"), warning["kind"])
    assert command("convert", *sources, *flags, "--out", "mended.ecsv").status == 0
    data = read_source("mended.ecsv")
    return np.transpose([data.time, data.rv, data.rv_err])


def test_sound_data_have_no_fault(command):
    write("a.vels", FIRST, "observatory = Keck"), write("b.vels", SECOND)
    Path("s.sys").write_text(f"RA {RA}\nDec 20\nRV[] a.vels\nRV[] b.vels\n")
    record = command("check", "s.sys", "--json").json
    assert (record["warnings"], record["fitted"], record["n_obs"], record["n_instruments"]) == (
        [],
        True,
        60,
        2,
    )
    assert (record["median_error"], record["first_time"]) == (
        2,
        pytest.approx(min(FIRST[0, 0], SECOND[0, 0])),
    )
    assert "no fault found" in command("check", "s.sys").out


@pytest.mark.parametrize(
    ("label", "scales"),
    [("M/S", (1e-3, 1e-3)), ("KM/S", (1, 1)), ("KM/S", (1e-3, 1)), ("M/S", (1e-3, 1)), ("M/S", (1, 1e-3))],
)
def test_a_unit_that_the_numbers_contradict(command, label, scales):
    sources = write("a.vels", FIRST), write("b.vels", SECOND * [1, *scales], f"value_units = {label}")
    (warning,) = found(command("check", *sources, "--json"), "units")
    assert warning["file"] == "b.vels"
    assert_allclose(mended(command, sources, warning), [*FIRST, *SECOND], rtol=0, atol=1e-3)


@pytest.mark.parametrize("shift", [0.5, -0.5, -1000, 1000, -2000, 10000])
def test_shifted_times_are_seen_from_the_sky_or_the_calendar(command, shift):
    write("a.vels", FIRST + [shift, 0, 0], "observatory = Keck")  # noqa: RUF005
    Path("s.sys").write_text(f"RA {RA}\nDec 20\nRV[] a.vels\n")
    (warning,) = found(command("check", "s.sys", "--quick", "--json"), "time_offset")
    assert warning["file"] == "a.vels"
    assert f"{abs(shift):g} days" in warning["message"].replace("half a day", "0.5 days")


@pytest.mark.parametrize("shift", [-1000, 2000])
@pytest.mark.slow
def test_shifted_times_are_seen_from_the_orbit(command, shift):
    sources = write("a.vels", FIRST), write("b.vels", SECOND + [shift, 0, 0])  # noqa: RUF005
    (warning,) = found(command("check", *sources, "--json"), "time_offset")
    assert_allclose(mended(command, sources, warning), [*FIRST, *SECOND], rtol=0, atol=1e-5)


@pytest.mark.parametrize("shift", [0, -1000, 0.5])
def test_the_same_spectra_in_two_files(command, shift):
    again = FIRST[:10] + [shift + 0.002, 50, 1] + np.random.default_rng(3).normal(0, [0, 2, 0], (10, 3))  # noqa: RUF005
    sources = write("a.vels", FIRST), write("b.vels", again)
    result = command("fit", *sources, "--planets", "0", "--json")
    (warning,) = found(result, "duplicates")
    assert (warning["file"], len(found(result, "time_offset"))) == ("b.vels", bool(shift))
    assert_allclose(mended(command, sources, warning), FIRST, rtol=0, atol=1e-5)


def test_repeated_rows_zero_errors_and_flags(command):
    source = write("a.vels", [*FIRST, *FIRST[3:5], [2457000.9, 1, 0]])
    result = command("check", source, "--json")
    assert "line 43" in found(result, "dropped_rows")[0]["message"]
    assert len(mended(command, [source], *found(result, "duplicates"))) == 40
    source = write("b.txt", np.column_stack([FIRST, np.arange(40) == 4]), "BJD RV e_RV f_RV")
    assert len(mended(command, [source], *found(command("check", source, "--json"), "flagged_rows"))) == 39


@pytest.mark.parametrize(("rows", "size"), [([7], 5000), ([7], 70), ([7, 20], 70)])
@pytest.mark.slow
def test_gross_outliers(command, rows, size):
    spoilt = FIRST.copy()
    spoilt[rows, 1] -= size * np.sign(spoilt[rows, 1])
    (warning,) = found(command("check", write("a.vels", spoilt), "--json"), "outlier")
    assert_allclose(mended(command, ["a.vels"], warning), np.delete(FIRST, rows, 0), rtol=0, atol=1e-5)


def test_an_upgrade_within_a_series_and_its_step(command):
    rows = FIRST + [2190.7, 0, 0]  # noqa: RUF005
    rows[rows[:, 0] > 2457161.5, 1] += 15
    (warning,) = found(command("check", write("HARPS.dat", rows), "--quick", "--json"), "instrument_upgrade")
    mended(command, ["HARPS.dat"], warning)
    before, after = rvfit.fit(read_source("mended.ecsv"), periods=[437]).instruments
    assert (before.name, after.name) == ("HARPS_pre", "HARPS_post")
    assert after.offset - before.offset == pytest.approx(15, abs=2)


def test_bins_are_weighted_means_within_an_instrument(read):
    data = read("t rv err tel s\n1 10 1 A 1\n1.1 20 2 A 3\n1.1 7 1 B 5\n2 4 1 A nan\n", bin=0.5)
    assert_allclose([data.time, data.rv, data.rv_err], [[1.02, 1.1, 2], [12, 7, 4], [0.8**0.5, 1, 1]])
    assert (data.instrument.tolist(), data.warnings[-1].kind) == (["A", "B", "A"], "repaired")
    assert_allclose(data.columns["s"], [2, 5, np.nan])


def test_what_can_be_excluded(read):
    text = "2460001.512 1 1 A\n2460002.5 2 1 A\n2460003.5 3 1 B\n2460004.5 4 1 B\n"
    for given, left in (
        ("2460001.51", [2, 3, 4]),
        ("B", [1, 2]),
        ("2460002..2460004", [1, 4]),
        ("2023-02-28..", [1, 2]),
        ("2023-02-26..2023-02-27", [3, 4]),
        ("2023-02-26", [2, 3, 4]),
        (["A=..2460004", 2460004.5], [3]),
        ({"B": (2460000, 2460004)}, [1, 2, 4]),
    ):
        assert read(text, exclude=given).rv.tolist() == left
    for options, cause in (
        ({"exclude": "2450000"}, "matches no row"),
        ({"exclude": "C"}, "unknown instrument"),
        ({"exclude": ["A", "B"]}, "no rows"),
        ({"split_at": 2460003}, "both sides"),
        ({"bin": -1}, "--bin"),
    ):
        with pytest.raises(rvfit.InputError, match=cause):
            read(text, **options)


@pytest.mark.slow
def test_the_faults_of_the_real_archive(systemic):
    kinds = {
        "wrong_unit_label": "units",
        "wrong_time": "time_offset",
        "gross_outlier": "outlier",
        "zero_error": "dropped_rows",
        "other_stars_mixed_in": None,
    }
    missed = []
    for row in csv.DictReader((systemic.parent / "systemic_faults.csv").read_text().splitlines()):
        warnings = rvfit.check(systemic / f"{row['system']}.sys", quick="outlier" not in row["kind"]).warnings
        if (kinds.get(row["kind"], "duplicates"), row["file"]) not in {
            (w.kind, Path(w.file or "").name) for w in warnings
        }:
            missed.append(row["file"])
    assert len(missed) <= 3
    sound = {
        row["system"]
        for row in csv.DictReader((systemic.parent / "systemic_key.csv").read_text().splitlines())
    }
    doubts = [{w.kind for w in read_source(systemic / f"{name}.sys").warnings} for name in sound]
    assert sum(bool(one & {"units", "time_offset"}) for one in doubts) <= 0.02 * len(sound)
