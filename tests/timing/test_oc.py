from pathlib import Path

import numpy as np
import oracle
import pytest
import rebound

import rvfit

PERIOD, ZERO = 0.2, 2450000.0


def eclipses(seed, delay=lambda days: 0 * days, *, count=120, span=9000, error=1.0, **more):
    rng = np.random.default_rng(seed)
    cycles = np.sort(rng.choice(int(span / PERIOD), count, replace=False))
    seconds = delay(PERIOD * cycles) + error * rng.normal(size=count)
    return rvfit.TimingData(ZERO + PERIOD * cycles + seconds / 86400, error / 86400, cycle=cycles, **more)


def light_time(mstar, **orbit):
    """Seconds by which the star's light is late, from REBOUND."""

    def delay(days):
        simulation = rebound.Simulation()
        simulation.G = oracle.G
        simulation.add(m=mstar)
        simulation.add(inc=np.pi / 2, **orbit)
        simulation.move_to_com()
        return (
            np.array([(simulation.integrate(day), simulation.particles[0].z)[1] for day in days]) * 499.004784
        )

    return delay


def test_jupiter_delays_the_sun_by_two_and_a_half_seconds():
    times = eclipses(0, light_time(1.0, m=1 / 1047.355, a=5.202561), error=0.002)
    (jupiter,) = rvfit.oc(times, mstar=1.0, trend=1, planets=1).companions
    assert (jupiter.amplitude, jupiter.msini, jupiter.a) == pytest.approx((2.476, 1.0, 5.2026), abs=1.5e-3)


def test_an_eccentric_companion_is_found_with_no_guess():
    delay = light_time(0.6, m=3 * oracle.JUPITER, P=3100, e=0.5, omega=np.radians(220), T=700)
    result = rvfit.oc(times := eclipses(1, delay), mstar=0.6)
    (found,) = result.companions
    for key, value in {"period": 3100, "e": 0.5, "omega": 40, "msini": 3}.items():
        assert getattr(found, key) == pytest.approx(value, abs=3 * found.errors[key])
    assert (found.t_periastron - ZERO - 700 + 1550) % 3100 == pytest.approx(
        1550, abs=3 * found.errors["t_periastron"]
    )
    assert result.peaks[0].period == pytest.approx(3100, rel=0.05)
    assert result.ephemeris.quadratic is None
    assert times.time - result.predict(times.cycle) == pytest.approx(result.residuals, abs=1e-8)
    assert "period_wander" in {notice.kind for notice in result.warnings}


def test_the_ephemerides_are_the_least_squares_ones():
    times = eclipses(2, lambda days: 1e-6 * days**2)
    result = rvfit.oc(times, jitter=False)
    for fitted, degree in ((result.linear, 1), (result.quadratic, 2)):
        late = times.time - ZERO - PERIOD * times.cycle
        terms, covariance = np.polyfit(times.cycle, late, degree, w=1 / times.time_err, cov="unscaled")
        keys = ["quadratic", "period", "t0"][-degree - 1 :]
        errors = np.sqrt(covariance.diagonal())
        assert [fitted.errors[key] for key in keys] == pytest.approx(errors, rel=1e-3)
        found = np.array([getattr(fitted, key) for key in keys]) - [0, PERIOD, ZERO][-degree - 1 :]
        assert np.abs((found - terms) / errors).max() < 0.01
    assert result.companions == ()
    assert result.quadratic_fap < 1e-30
    assert result.ephemeris.period_derivative == pytest.approx(2e-6 * PERIOD / 86400, rel=0.05)


def test_a_wave_that_only_a_massive_star_could_make_says_so():
    result = rvfit.oc(eclipses(5, lambda days: 3000 * np.sin(days / 50)), planets=1, trend=1)
    assert "too_heavy" in {notice.kind for notice in result.warnings}


def test_noise_has_no_companion_and_no_bend():
    results = [rvfit.oc(eclipses(seed, count=40, span=600)) for seed in range(8)]
    assert not any(one.companions or one.ephemeris.quadratic for one in results)


def test_secondary_eclipses_have_a_lag_of_their_own():
    times = eclipses(3, count=30)
    behind = np.arange(30) % 3 == 0
    result = rvfit.oc(times.replace(time=times.time + 0.101 * behind, secondary=behind))
    assert result.linear.secondary_lag == pytest.approx(0.101, abs=3 * result.linear.errors["secondary_lag"])
    assert np.std(result.o_minus_c) * 86400 == pytest.approx(1, rel=0.4)


@pytest.mark.parametrize("count", [2, 3, 4, 6])
def test_a_few_times_still_give_an_ephemeris(count, tmp_path):
    result = rvfit.oc(eclipses(4, count=count))
    assert result.linear.period == pytest.approx(PERIOD, abs=4 * result.linear.errors["period"])
    assert result.companions == ()
    result.plot(tmp_path / "oc.png")
    assert f"{count} mid-times" in str(result)


def test_the_command(command):
    record = command("oc", "DDCrB_times.csv", "--json", "--plot", "oc.png", "--out", "oc.json").json
    (found,) = record["companions"]
    assert (found["period"], found["amplitude"]) == pytest.approx((5000, 5), rel=0.05)
    assert (record["simulated"], len(record["events"])) == (True, record["n_obs"])
    assert Path("oc.png").stat().st_size > 10_000
    assert "--planet" in command("oc", "Kepler9_times.csv").err
    assert "light curve" in command("oc", "WASP6_flux.csv").err


@pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")
@pytest.mark.slow
def test_dd_crb_has_a_companion_of_a_jupiter_mass(timing):
    (found,) = rvfit.oc(timing / "ddcrb_eclipse_times.csv", mstar=0.544).companions
    assert 1.1 < found.msini < 1.4
    assert 12 < found.period / 365.25 < 15
