import gzip
import io
import random
import zipfile

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from samples import DIALECTS, workbook

import rvfit
from rvfit.data import document
from rvfit.inference.sources import read_source

ENDINGS = ("ecsv", "csv", "txt", "vels", "sys")
_words = st.sampled_from(
    ["rv", "time", "err", "tel", "star", "nan", "=1+1", "a b", "1", "#", "-", "(d)", "RV (km/s)"]
)
_names = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), max_size=8) | _words


@st.composite
def any_data(draw):
    size = draw(st.integers(1, 6))

    def column(values):
        return draw(st.lists(values, min_size=size, max_size=size))

    times = st.floats(*draw(st.sampled_from([(2.44e6, 2.47e6), (5e4, 6e4), (1990, 2020), (-1e3, 1e4)])))
    scale = draw(st.sampled_from([1e-4, 1, 1e4]))
    return rvfit.RVData(
        column(times),
        np.multiply(column(st.floats(-100, 100)), scale),
        np.multiply(column(st.floats(0.1, 10)), scale),
        sorted(column(st.sampled_from(draw(st.lists(_names, min_size=1, max_size=3))))),
        columns={name: column(st.floats()) for name in draw(st.lists(_names, max_size=3))},
        star=rvfit.Star(draw(st.none() | _names.filter(bool)), draw(st.none() | st.floats(0.1, 3))),
        simulated=draw(st.booleans()),
    )


@pytest.mark.parametrize("ending", ENDINGS)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=120)
@given(any_data())
def test_any_data_survive_each_writer(tmp_path, ending, data):
    data.save(path := tmp_path / f"star.{ending}")
    back = read_source(path)
    assert_array_equal([back.time, back.rv, back.rv_err], [data.time, data.rv, data.rv_err])
    assert (back.instrument.tolist(), list(back.columns)) == (data.instrument.tolist(), list(data.columns))
    assert_array_equal(list(back.columns.values()), list(data.columns.values()))
    assert (back.star, back.simulated) == (data.star, data.simulated)


def test_other_packages_read_what_is_written(tmp_path):
    data = rvfit.simulate(n_obs=9, instruments=2)
    for ending in ENDINGS:
        data.save(tmp_path / f"s.{ending}")
    assert Table.read(tmp_path / "s.ecsv")["rv"].quantity.to_value("km/s") == pytest.approx(data.rv / 1000)
    assert pd.read_csv(tmp_path / "s.csv", comment="#").rv.tolist() == pytest.approx(data.rv)
    radvel = pd.read_csv(tmp_path / "s.txt", sep=" ", comment="#")
    assert (list(radvel), radvel.tel.tolist()) == (
        ["time", "mnvel", "errvel", "tel"],
        data.instrument.tolist(),
    )
    members = [
        line.split()[1] for line in (tmp_path / "s.sys").read_text().splitlines() if line[:4] == "RV[]"
    ]
    assert sum(len(np.loadtxt(tmp_path / name, ndmin=2)) for name in members) == 9


def test_a_name_is_never_a_formula_or_a_path(tmp_path):
    data = rvfit.RVData([1, 2], [1, 2], 1, ["=cmd()", "../up"], columns={"@x": [1, 2]})
    data.save(tmp_path / "s.csv")
    frame = pd.read_csv(tmp_path / "s.csv", comment="#")
    assert not any(text[0] in "=@+-" for text in (*frame, *frame.instrument))
    (tmp_path / "in").mkdir()
    data.save(tmp_path / "in" / "s.sys")
    assert (len(list(tmp_path.iterdir())), len(list((tmp_path / "in").iterdir()))) == (2, 3)


@pytest.mark.parametrize("name", DIALECTS)
def test_damaged_bytes_give_data_or_a_refusal(read, name):
    content, draw = DIALECTS[name][0], random.Random(name)
    content = content if isinstance(content, bytes) else content.encode()
    for _ in range(60):
        place = draw.randrange(len(content))
        junk = draw.choice(
            [draw.randbytes(2), bytes(draw.choices(b' \t\n,;"#|&{}\\-9<', k=draw.randrange(3)))]
        )
        rest = content[place + draw.choice([0, len(junk), 30, len(content)]) :]
        try:
            outcome = np.isfinite(read(content[:place] + junk + rest).rv).all()
        except rvfit.InputError as error:
            outcome = str(error).startswith("star.vels")
        assert outcome


def test_a_small_file_that_unpacks_past_the_limit_is_refused(read):
    filling = b"1 2 3\n" * (document.ANY_EXPANSION_BYTES // 5)
    stream = io.BytesIO(workbook([[1, 2, 3]]))
    with zipfile.ZipFile(stream, "a", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/sharedStrings2.xml", filling)
    for content in (gzip.compress(filling), stream.getvalue()):
        with pytest.raises(rvfit.InputError, match="unpacks to more than its limit"):
            read(content)


@pytest.mark.parametrize(
    "inside",
    [
        '<!DOCTYPE v [<!ENTITY a "aaaa">]><VOTABLE>&a;</VOTABLE>',
        '<VOTABLE><TABLE nrows="9999999999"/></VOTABLE>',
    ],
)
def test_a_votable_cannot_ask_for_more_than_it_holds(read, inside):
    with pytest.raises(rvfit.InputError, match=r"entities|claims more"):
        read(inside)
