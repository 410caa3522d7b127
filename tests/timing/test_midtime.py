from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from eclipses import CSS_40190, observed, red_noise, transit, two_discs

import rvfit

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")

MIDDLE = 2459000.3
BRIEF = np.arange(-600, 601, 10) / 86400


def eclipse(seed, noise=0.15, shape=CSS_40190):
    flux = two_discs(BRIEF, *shape) + noise * np.random.default_rng(seed).normal(size=BRIEF.size)
    return rvfit.LightCurve(MIDDLE + BRIEF, flux, noise, exposure=0)


def kinds(result):
    return {notice.kind for notice in result.warnings}


def sigmas(result, truth):
    return np.array([(one.time - time) / one.error for one, time in zip(result.events, truth, strict=True)])


@pytest.mark.parametrize(
    ("shape", "minutes"), [(CSS_40190, (11.856, 8.954)), ((4.6, 0.92, 0.02), (11.490, 8.808))]
)
def test_the_durations_and_depth_of_backhauss_eclipses(shape, minutes):
    (event,) = rvfit.midtime(eclipse(0, 1e-5, shape), model="discs", exposure=0).events
    assert (1440 * event.duration, 1440 * event.flat_duration) == pytest.approx(minutes, abs=0.004)
    assert -2.5 * np.log10(1 - event.depth) == pytest.approx(2.143, abs=1e-3)
    assert event.time == pytest.approx(MIDDLE, abs=1e-8)


def test_his_two_fits_differ_by_a_tenth_of_the_depth():
    t = np.linspace(-0.005, 0.005, 5001)
    gap = two_discs(t, *CSS_40190) - two_discs(t, 4.6, 0.92, 0.02)
    assert np.abs(gap).max() / 6.2 == pytest.approx(0.10, abs=0.01)


@pytest.mark.parametrize("count", [40, pytest.param(300, marks=pytest.mark.slow)])
def test_mid_times_scatter_as_their_errors_say(count):
    options = {"model": "discs", "trend": 0, "noise": "white", "exposure": 0}
    events = [rvfit.midtime(eclipse(seed), **options).events[0] for seed in range(count)]
    misses, errors = 86400 * np.array([(one.time - MIDDLE, one.error) for one in events]).T
    assert np.median(errors) == pytest.approx(0.48, abs=0.025)
    assert np.std(misses) == pytest.approx(0.49, rel=2.5 / np.sqrt(2 * count))


def test_many_transits_are_found_numbered_and_timed_through_a_gap_and_a_trend():
    t = np.arange(0, 27, 10 / 1440)
    t, truth = t[np.abs(t - 13.9) > 1], 1.3 + 3.1 * np.array([0, 1, 2, 3, 5, 6, 7, 8])
    truth += 0.004 * np.sin(truth / 3)
    result = rvfit.midtime(observed(t, truth, 0, factor=1 + 0.01 * np.sin(t / 2)))
    assert [one.cycle for one in result.events] == [0, 1, 2, 3, 5, 6, 7, 8]
    assert np.abs(sigmas(result, 2459000 + truth)).max() < 4
    assert np.mean([one.depth for one in result.events]) == pytest.approx(1 - transit(0.0), rel=0.03)
    assert result.events[0].model == "transit"


@pytest.mark.parametrize(("rotation", "size"), [(1.2, 0.012), (2.4, 0.008), (3.4, 0.026)])
def test_transits_are_found_on_a_spotted_star_that_varies_more_than_they_do(rotation, size):
    t, truth = np.arange(0, 20, 5 / 1440), 0.9 + 2.77 * np.arange(7)
    turn = 2 * np.pi * t / rotation
    spots = size * ((1 + 0.4 * np.sin(t / 5)) * np.sin(turn) + 0.3 * np.sin(2 * turn + 1))
    assert np.abs(sigmas(rvfit.midtime(observed(t, truth, 8, factor=1 + spots)), 2459000 + truth)).max() < 4


def test_long_exposures_are_smeared_so_that_the_duration_is_true():
    t, truth = np.arange(0, 60, 0.0204), 1.3 + 3.1 * np.arange(19)
    curve = observed(t, truth, 1, noise=1e-4, exposure=0.0204)
    smeared, sharp = rvfit.midtime(curve), rvfit.midtime(curve, exposure=0)
    assert smeared.events[0].duration == pytest.approx(0.12, rel=0.02)
    assert sharp.events[0].duration > 0.128
    assert np.std(sigmas(smeared, 2459000 + truth)) < 1.4


@pytest.mark.slow
def test_correlated_noise_widens_the_errors_to_the_true_scatter():
    t, truth = np.arange(0, 40, 4 / 1440), 0.5 + np.arange(40.0)
    curve = observed(t, truth, 2, factor=1 + red_noise(t, 1e-3, 0.02, np.random.default_rng(3)))
    red, white = (sigmas(rvfit.midtime(curve, noise=one), 2459000 + truth) for one in ("correlated", "white"))
    assert 0.7 < np.std(red) < 1.35 < np.std(white)


def test_secondary_eclipses_and_another_planet_are_told_apart():
    t, cycles = np.arange(0, 30, 5 / 1440), np.arange(10)
    first, other = 1.0 + 3 * cycles, np.array([1.8, 12.1, 22.4])
    shallow = np.prod([transit(t - time, 0.06) for time in first + 1.45], axis=0)
    middling = np.prod([transit(t - time, 0.085, 0.3) for time in other], axis=0)
    times = rvfit.midtime(observed(t, first, 4, noise=4e-4, factor=shallow * middling, radius=0.14)).times
    for rows, truth in (
        ((times.planet == "b") & ~times.secondary, first),
        (times.secondary, first + 1.45),
        (times.planet == "c", other),
    ):
        assert times.time[rows] - 2459000 == pytest.approx(truth, abs=0.005)
        assert times.cycle[rows].tolist() == list(range(truth.size))


def test_a_column_of_airmass_takes_out_the_extinction(tmp_path):
    t = np.arange(0, 0.26, 1.5 / 1440)
    air, curve = 1 / np.cos(5.5 * (t - 0.06)), observed(t, [0.13], 0, noise=1e-4)
    columns = [curve.time, 11 - 2.5 * np.log10(curve.flux) + 0.03 * air, air]
    np.savetxt(tmp_path / "night.txt", np.transpose(columns), "%.7f", header="BJD mag airmass")
    assert abs(rvfit.midtime(tmp_path / "night.txt").events[0].time - 2459000.13) * 86400 < 5


def test_minima_that_alternate_in_depth_are_pointed_out():
    t = np.arange(0, 12, 4 / 1440)
    even = np.prod([transit(t - time, 0.102) for time in np.arange(1, 12, 2)], axis=0)
    assert "alternating_depths" in kinds(
        rvfit.midtime(observed(t, np.arange(0.3, 11, 2) + 1.7, 0, factor=even))
    )


def test_wild_points_count_for_little_or_are_clipped():
    t = np.arange(0, 0.4, 1 / 1440)
    curve = observed(t, [0.2], 5, factor=1 + 0.03 * np.isin(np.arange(t.size), (203, 210, 500)))
    for options, kind in (({}, "outlier"), ({"clip": 4}, "repaired")):
        result = rvfit.midtime(curve, **options)
        assert kind in kinds(result)
        assert abs(sigmas(result, [2459000.2])[0]) < 3


def test_a_partial_event_is_timed_where_the_user_points_and_says_so():
    t = np.arange(0, 1.23, 2 / 1440)
    result = rvfit.midtime(observed(t, [0.2, 1.2], 6), at=[2459000.21, 2459001.19], duration=0.11)
    assert np.abs(sigmas(result, [2459000.2, 2459001.2])).max() < 4
    assert result.events[1].error > 1.2 * result.events[0].error
    assert "partial_event" in kinds(result)


@pytest.mark.parametrize("wave", [0, 0.02])
def test_noise_and_pulsation_are_not_passed_off_as_events(wave):
    t = np.arange(0, 10, 5 / 1440)
    try:
        result = rvfit.midtime(observed(t, [], 7, factor=1 + wave * np.sin(2 * np.pi * t / 0.7)))
    except rvfit.InputError as error:
        result = str(error)
    assert "no dip" in result if isinstance(result, str) else wave and "variable_star" in kinds(result)


def test_a_position_converts_the_mid_times():
    place = {"time_scale": "utc", "ra": 330.8, "dec": 18.9}
    plain, converted = (rvfit.midtime(eclipse(0), **one) for one in ({}, place))
    text = Table({"tmid": [plain.events[0].time], "err": [1e-4]})
    assert converted.events[0].time == pytest.approx(rvfit.load_times(text, **place).time[0], abs=1e-8)
    assert (plain.time_scale, converted.time_scale) == (None, "bjd-tdb")


def test_the_output_is_input_in_every_format(command):
    result = rvfit.midtime("WASP6_flux.csv")
    assert np.abs(sigmas(result, 2459001.2 + 3.361 * np.arange(8))).max() < 4
    for name in ("t.csv", "t.tds", "t.json"):
        result.save(name)
        record = command("oc", name, "--json").json
        assert [one["time"] for one in record["events"]] == pytest.approx(result.times.time, abs=1e-8)
        assert (record["simulated"], record["star"]) == (True, "WASP-6")
    assert rvfit.oc(result).linear.period == pytest.approx(3.361, abs=2e-4)
    assert rvfit.ttv(result, scan=False).planets[0].period == pytest.approx(3.361, abs=2e-4)
    record = command("midtime", "WASP6_flux.csv", "--json", "--plot", "m.png").json
    assert {"time", "error", "depth", "duration"} <= record["events"][0].keys()
    assert Path("m.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--model box", "discs"),
        ("--trend 3", "--trend"),
        ("--at 2459001.2", "--duration"),
        ("--at 2459002.9 --duration 0.1", "has no points"),
        ("--exposure -1", "--exposure"),
        ("--flux --magnitudes", "contradict"),
    ],
)
def test_bad_flags_are_refused(command, flags, message):
    done = command("midtime", "WASP6_flux.csv", *flags.split())
    assert (done.status, message in done.err) == (2, True)


def test_wasp_6_agrees_with_the_published_mid_times(timing):
    published = rvfit.load_times(timing / "wasp6_published_midtimes.csv")
    times = rvfit.midtime(timing / "wasp6_tess_lightcurve.csv").times
    assert np.sqrt(np.mean(((times.time - published.time) / published.time_err) ** 2)) < 1.2
    assert np.median(times.time_err / published.time_err) == pytest.approx(1, abs=0.15)
    assert times.time_err / published.time_err == pytest.approx(np.ones(7), abs=0.3)
