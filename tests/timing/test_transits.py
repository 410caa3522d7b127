import csv
from datetime import datetime

import icalendar
import numpy as np
import pytest
from astropy.time import Time
from scipy.optimize import brentq

import rvfit
from rvfit import Keplerian, Parameter
from rvfit.data import sky
from rvfit.orbits.masses import EARTH, JUPITER
from rvfit.orbits.occultation import JUPITER_RADIUS, transit_duration, transit_probability, typical_radius
from rvfit.orbits.starlight import habitable_zone

START = 2461000.5
TRUTH = {"period": 6.3, "K": 80.0, "e": 0.4, "omega": 50.0, "M0": 10.0}
DATA = rvfit.simulate(Keplerian(**TRUTH), baseline=400, mstar=1.0, epoch=2460000.0, name="=HD 1, A; \\B")


@pytest.fixture(scope="module")
def fit():
    return rvfit.fit(DATA, periods=6.3, rstar=1.0)


def test_the_times_are_where_the_true_orbit_crosses(fit):
    result = rvfit.transits(fit, START, START + 30)
    for events, angle in ((result.transits, 90), (result.eclipses, 270)):
        nu = np.radians(angle - TRUTH["omega"])
        E = 2 * np.arctan(np.sqrt(0.6 / 1.4) * np.tan(nu / 2))
        first = 2460000 + 6.3 * (np.degrees(E - 0.4 * np.sin(E)) - 10) / 360
        assert len(events) in (4, 5)
        for event in events:
            assert abs((event.time - first + 3.15) % 6.3 - 3.15) < 3.5 * event.error < 0.2
            assert event.utc == Time(event.time, format="jd", precision=0).isot
    before, after = fit.predict(result.transits[0].time + np.array([-0.01, 0.01]))
    assert before > after


def test_a_fit_and_its_chain_agree_and_the_error_grows(fit):
    linear, sampled = (rvfit.transits(source, 2460100, 2464000) for source in (fit, rvfit.sample(fit)))
    for kind in ("transits", "eclipses"):
        for k in (0, 300, -1):
            one, other = getattr(linear, kind)[k], getattr(sampled, kind)[k]
            assert (other.time, other.error) == pytest.approx((one.time, one.error), abs=0.25 * one.error)
    assert linear.transits[-1].error == pytest.approx(3800 / 6.3 * fit.errors["b.period"], rel=0.05)
    assert linear.transits[-1].error > 3 * linear.transits[0].error


def test_a_known_ephemeris_is_kept():
    known = {"b.period": Parameter(fixed=6.3), "b.t_conjunction": Parameter(fixed=2460000.1)}
    (event,) = rvfit.transits(DATA, 2460062, 2460064, parameters=known).transits
    assert (event.time, event.cycle, event.error) == (
        pytest.approx(2460063.1, abs=1e-8),
        10,
        pytest.approx(0, abs=1e-9),
    )


@pytest.mark.parametrize("e", [0.0, 0.3, 0.68, 0.93])
@pytest.mark.parametrize("omega", [0.0, 90.0, 121.7, 270.0, 300.0])
def test_probability_and_duration_match_the_orbit_itself(e, omega):
    reach, a = 0.004, 1.0  # au

    def mean_anomaly(nu):
        E = np.arctan2(np.sqrt(1 - e * e) * np.sin(nu), e + np.cos(nu))
        return E - e * np.sin(E)

    def distance(nu):
        return a * (1 - e * e) / (1 + e * np.cos(nu))

    middle = np.radians(90 - omega)
    edges = [
        brentq(lambda nu: distance(nu) * abs(np.sin(nu - middle)) - reach, middle, middle + side)
        for side in (-0.3, 0.3)
    ]
    turns = (mean_anomaly(edges[1]) - mean_anomaly(edges[0])) / (2 * np.pi) % 1
    assert transit_duration(reach * 215.032, a, e, omega, 1.0) == pytest.approx(turns, rel=2e-3)
    assert transit_probability(reach * 215.032, a, e, omega) == pytest.approx(
        reach / distance(middle), rel=1e-5
    )


def test_the_earth_and_jupiter_come_out_right():
    assert 24 * transit_duration(1.0, 1.0, 0.0, 0.0, 365.25) == pytest.approx(13.0, abs=0.05)
    assert typical_radius(EARTH / JUPITER) / JUPITER_RADIUS == pytest.approx(1 / 11.21, rel=0.02)
    assert typical_radius(1.0) / JUPITER_RADIUS == pytest.approx(1.2, abs=0.05)
    fluxes = np.array([0.723, 0.9, 1.0, 1.524, 1.72, 5.2]) ** -2.0
    assert habitable_zone(fluxes, 5780).tolist() == [
        "too hot",
        "optimistic",
        "conservative",
        "conservative",
        "optimistic",
        "too cold",
    ]
    assert habitable_zone(1.0, 9000) is None


def test_what_is_assumed_or_unknown_is_said(fit):
    given = rvfit.transits(fit, START, START + 7, rplanet=1.0)
    assert given.transits[0].depth == pytest.approx(0.01056, rel=0.001)
    assert {notice.kind for notice in given.warnings} == {"simulated"}
    assert "planet_radius" in {notice.kind for notice in rvfit.transits(fit, START, START + 7).warnings}
    plain = rvfit.transits(DATA, START, START + 7, periods=6.3)
    assert (plain.transits[0].duration, plain.warnings[-1].kind) == (None, "stellar_radius")
    assert (
        rvfit.transits(DATA.replace(star=rvfit.Star()), START, START + 7, periods=6.3).transits[0].probability
        is None
    )
    assert "phase_lost" in {notice.kind for notice in rvfit.transits(fit, 2_800_000, 2_800_020).warnings}


def test_a_site_keeps_what_is_up_at_night(fit):
    everything = rvfit.transits(fit, START, START + 365).events
    result = rvfit.transits(fit, START, START + 365, site="La Silla", ra="06:00:00", dec=-40)
    days = np.array([event.time for event in everything]) - 2451545
    sidereal, latitude = np.radians(280.4606 + 360.98564737 * days - 70.73), np.radians(-29.26)
    longitude = np.radians(280.46 + 0.9856474 * days + 1.915 * np.sin(np.radians(357.53 + 0.9856003 * days)))

    def altitude(ra, dec):
        return np.degrees(
            np.arcsin(np.sin(latitude) * np.sin(dec) + np.cos(latitude) * np.cos(dec) * np.cos(sidereal - ra))
        )

    star = altitude(np.pi / 2, np.radians(-40))
    sun = altitude(
        np.arctan2(0.9175 * np.sin(longitude), np.cos(longitude)), np.arcsin(0.3978 * np.sin(longitude))
    )
    kept = np.isin(days + 2451545, [event.time for event in result.events])
    clear = (np.abs(star) > 0.5) & (np.abs(sun + 12) > 0.5)
    np.testing.assert_array_equal(kept[clear], ((star > 0) & (sun < -12))[clear])
    np.testing.assert_allclose([event.altitude for event in result.events], star[kept], atol=0.5)
    assert 10 < kept.sum() == len(everything) - result.n_unobservable


def test_barycentric_times_are_brought_to_the_earth():
    opposition = Time("2026-12-21T18:00").jd  # of a star at RA 6 h on the ecliptic
    early = 86400 * (opposition - sky.arrival_times(np.array([opposition]), sky.Place(23.44, 90.0))[0])
    assert early == pytest.approx(69.2 + 0.9837 * 499.0, abs=5)


def test_the_files_keep_text_as_text_and_say_simulated(fit, tmp_path, command):
    fit.save("fit.json")
    record = command(
        "transits",
        "fit.json",
        "--from",
        "2026-01-01",
        "--to",
        "2026-02-01",
        "--csv",
        "t.csv",
        "--ics",
        "t.ics",
        "--plot",
        "t.png",
        "--json",
    ).json
    assert {"planet", "time", "error", "probability"} <= record["transits"][0].keys()
    with (tmp_path / "t.csv").open(newline="", encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    assert [float(row["time"]) for row in rows if row["kind"] == "transit"] == [
        event["time"] for event in record["transits"]
    ]
    assert (rows[0]["star"], rows[0]["simulated"]) == ("'" + DATA.star.name, "True")
    entries = icalendar.Calendar.from_ical((tmp_path / "t.ics").read_bytes()).walk("VEVENT")
    assert len(entries) == len(rows)
    assert entries[0]["summary"] == f"SIMULATED: Possible {rows[0]['kind']} of {DATA.star.name} b"
    assert entries[0]["dtstart"].dt < datetime.fromisoformat(rows[0]["utc"] + "Z") < entries[0]["dtend"].dt


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--from", "tomorrow"], "2027-03-01"),
        (["--from", "2027-01-02", "--to", "2027-01-01"], "must be after"),
        (["--from", "61000"], "whole Julian date"),
        (["--from", "2300001", "--to", "2899999", "--period", "0.6"], "limit"),
        (["--site", "atlantis"], "la-silla"),
        (["--site", "120,10"], "latitude first"),
        (["--site", "keck"], "--ra and --dec"),
        (["--site", "keck", "--ra", "10", "--dec", "95"], "--dec"),
        (["--rplanet", "z=1"], "'z'"),
        (["--rstar", "-1"], "--rstar"),
        (["--rstar-error", "0.1"], "Give --rstar too"),
    ],
)
def test_bad_input_gets_a_clear_error(command, flags, complaint):
    result = command("transits", "HD70642.vels", *flags)
    assert (result.status, complaint in result.err) == (2, True)


def test_times_from_a_files_own_zero_get_no_date(fit):
    result = rvfit.transits(DATA.replace(time=DATA.time - 2460000), 500, 510, periods=6.3)
    assert {event.utc for event in result.events} == {None}


@pytest.mark.parametrize("sampled", [False, True])
def test_real_transits_are_predicted(star, sampled):
    def near(name, period, time):
        fit = rvfit.fit(star(name), periods=period)
        return rvfit.transits(rvfit.sample(fit) if sampled else fit, time - 10, time + 10)

    (event,) = near("HD17156", 21.2, 2454777.9463).transits
    assert abs(event.time - 2454777.9463) < 2 * event.error < 0.2
    result = near("HD80606", 111.4, 2454876.317)
    assert (result.transits[0].time, result.transits[0].error) == pytest.approx(
        (2454876.575, 0.11), abs=0.02, rel=0
    )
    assert result.eclipses[0].probability > 8 * result.transits[0].probability
