import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot

import rvfit
from rvfit.orbits.masses import semi_amplitude
from rvfit.views.fit_table import fit_page
from rvfit.views.numbers import interval, measurement, probability

ODD = '_<script>"$\\x$ 5%\x1b[31m é'


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (2070.11, 34.7, "2070 ± 35"),
        (30.029, 0.0996, "30.03 ± 0.10"),
        (2453481.2, 304, "2453480 ± 300"),
        (-0.001, 0.7, "0.00 ± 0.70"),
        (5.368691, 0.000179, "5.36869 ± 0.00018"),
        (1.234e-7, 5.6e-9, "(1.234 ± 0.056)e-7"),
        (3.0, 2.5e9, "(0.0 ± 2.5)e9"),
        (0.0, None, "0"),
        (None, None, ""),
    ],
)
def test_errors_are_rounded_to_two_digits(value, error, text):
    assert measurement(value, error) == text


@given(st.floats(-1e7, 1e7), st.floats(1e-7, 1e9))
def test_rounding_moves_nothing_by_much_of_the_error(value, error):
    shown, spread, power = re.fullmatch(r"\(?(\S+) ± ([\d.]+)\)?(e-?\d+)?", measurement(value, error)).groups(
        ""
    )
    assert [float(shown + power), float(spread + power)] == pytest.approx(
        [value, error], rel=0, abs=0.07 * error
    )


def test_a_probability_is_never_shown_as_zero():
    assert [probability(p) for p in (0.034, 2.4e-7, 0.0)] == ["0.034", "2e-7", "< 1e-300"]


@pytest.mark.parametrize(
    ("jupiters", "unit", "number"), [(0.02, "M_Earth", 6.357), (2.0, "M_Jup", 2.0), (523.78, "M_Sun", 0.5)]
)
def test_table_and_json_agree_on_masses(jupiters, unit, number):
    K = float(semi_amplitude(9.0, jupiters, 0, 1))
    fit = rvfit.fit(
        rvfit.simulate(rvfit.Keplerian(period=9, K=K), error=K / 1000, mstar=1), periods=[9], circular=True
    )
    assert fit.to_dict()["planets"][0]["msini"] == pytest.approx(jupiters, rel=2e-3)
    assert float(re.search(rf"m sin i +{unit} +(\S+)", str(fit))[1]) == pytest.approx(number, rel=2e-3)


@pytest.fixture(scope="module")
def odd_fit():
    data = rvfit.simulate(rvfit.Keplerian(period=9, K=20) + rvfit.Keplerian(period=200, K=9), name=ODD)
    return rvfit.fit(data.replace(instrument=ODD), periods=[9, 200])


def test_names_stay_text(odd_fit, tmp_path):
    for result in (odd_fit, rvfit.periodogram(odd_fit)):
        assert "<script>" not in result._repr_html_()
        assert "&lt;script&gt;" in result._repr_html_()
        assert "\x1b" not in str(result)
        assert str(result).startswith("SIMULATED")
        result.plot(tmp_path / "odd.svg")
        assert "<script>" not in (tmp_path / "odd.svg").read_text(encoding="utf-8")


def test_a_narrow_terminal_loses_no_number(odd_fit):
    wide, narrow = (re.findall(r"\S+ ± \S+", fit_page(odd_fit).text(width)) for width in (200, 40))
    assert sorted(wide) == sorted(narrow)
    assert len(wide) >= 15


def test_the_figure_shows_the_fit(odd_fit):
    figure = odd_fit.plot()
    series, residuals, b, _, spectrum = figure.axes
    pyplot.close(figure)
    assert "SIMULATED" in figure.get_suptitle()
    assert len(series.get_legend().get_texts()) == 1
    assert residuals.containers[0][0].get_ydata() == pytest.approx(odd_fit.residuals)
    phase, velocity = b.containers[0][0].get_data()
    assert np.array(velocity, float) - np.interp(
        np.array(phase, float), *b.lines[0].get_data()
    ) == pytest.approx(odd_fit.residuals, abs=1e-3)
    assert spectrum.lines[0].get_ydata().max() == rvfit.periodogram(odd_fit).power.max()


@pytest.mark.parametrize(("ending", "mark"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")])
def test_the_ending_chooses_the_format_even_for_three_points(tmp_path, ending, mark):
    rvfit.fit(rvfit.simulate(n_obs=3)).plot(tmp_path / f"a.{ending}")
    assert (tmp_path / f"a.{ending}").read_bytes().startswith(mark)


def test_a_lopsided_interval_shows_both_sides_to_the_same_place():
    assert interval(rvfit.Interval(4190.4, 3667.0, 5346.0)) == "4190 (+1160 -520)"
    assert interval(rvfit.Interval(0.023, 0.007, 0.046)) == "0.023 (+0.023 -0.016)"
    assert interval(rvfit.Interval(10.0, 8.95, 11.0)) == "10.0 ± 1.0"


@pytest.mark.parametrize(("late", "titles"), [(60, ["Closer up: 40 of the 45 points"]), (2500, [])])
def test_a_run_that_is_a_sliver_of_the_time_axis_gets_a_panel(late, titles):
    time = 2455000 + np.append(np.linspace(0, 900, 5), np.linspace(3000, 3000 + late, 40))
    fit = rvfit.fit(rvfit.simulate(rvfit.Keplerian(period=9.1, K=20), times=time), periods=[9.1])
    assert [one for axes in fit.plot().axes if (one := axes.get_title("left")).startswith("Closer")] == titles
