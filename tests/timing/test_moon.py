from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares

import rvfit
from rvfit.orbits.discs import blocked

EARTH = {"period": 365.256, "mstar": 1.0, "mplanet": 1 / 317.828, "distance": 384_400}
RADII = {"rplanet": 6378.14 / 71_492, "rstar": 1.0}
MOON = {"radius_ratio": 0.272493, "mass_ratio": 0.0123}
TIME = np.linspace(-0.6, 0.6, 6001)


def kinds(result):
    return {notice.kind for notice in result.warnings}


def centroid(flux):
    return 1440 * np.average(TIME, weights=1 - flux)


@pytest.mark.parametrize("u", [0, 0.6])
def test_the_centroid_of_the_earth_and_moon_is_early_and_a_template_is_late(u):
    def curve(**more):
        return rvfit.moon_transit(TIME, **EARTH | RADII | MOON | more, limb_darkening=u)

    frozen = curve(moon_period=1e9)
    earliest = min(centroid(curve(phase=phase)) for phase in range(84, 98))
    assert (centroid(frozen), earliest) == pytest.approx((-12.254, -12.24), abs=0.01)
    assert centroid(curve(moon_period=1e9, radius_ratio=1e-6)) == pytest.approx(2.614, abs=0.003)

    def template(x):
        return 1e4 * (1 - x[1] * blocked(np.abs(TIME - x[0] / 1440) / x[2], 6378.14 / 695_700, u) - frozen)

    assert least_squares(template, [1, 1, 0.27], diff_step=1e-4).x[0] == pytest.approx(
        1.6 if u else 2.4, abs=0.15
    )


def test_the_true_shift_gives_the_true_moon_in_each_model():
    options = EARTH | RADII | {"density_ratio": 0.6079}
    for measured, minutes in (("centroid", 12.254), ("template", 2.614)):
        found = rvfit.moon(amplitude=120 * minutes, measured=measured, **options)
        assert (found.size.radius_ratio, found.size.mass_ratio) == pytest.approx((0.27249, 0.0123), rel=1e-3)
        assert (found.size.radius, found.size.mass) == pytest.approx((0.2725, 0.0123), rel=2e-3)
    assert (found.speed, found.hill_radius / 3) == pytest.approx((29.7847, 498_900), rel=2e-4)
    assert found.moon_period == pytest.approx(27.3, abs=0.2)
    assert kinds(found) == {"other_causes"}


def test_the_mass_at_the_hill_radius_has_the_half_and_triples_at_a_third_of_it():
    options = {"period": 365.256, "mstar": 1.0, "mplanet": 1 / 317.828, "amplitude": 10.0}
    near = rvfit.moon(**options)
    far = rvfit.moon(**options, distance=near.hill_radius)
    expected = 10 * 29.7847 * (3 * 332_946.05) ** (1 / 3) / (2 * 149_597_870.7)
    assert (far.barycentre.mass, near.barycentre.mass) == pytest.approx((expected, 3 * expected), rel=1e-3)
    assert {"how_measured", "beyond_hill"} <= kinds(far)
    assert far.size is None


def test_a_shift_that_no_moon_makes_sets_no_limit():
    found = rvfit.moon(period=2.876, mstar=1.3, mplanet=0.36, rplanet=0.725, amplitude=120, limit=True)
    assert found.photocentre is None
    assert {"no_solution", "within_roche"} <= kinds(found)
    assert "other_causes" not in kinds(found)


def test_mid_times_give_a_limit_that_holds_or_the_amplitude_that_is_there():
    def found(seed, half):
        rng, cycles = np.random.default_rng(seed), np.arange(60)
        seconds = half * np.sin(2.3 * cycles) + 20 * rng.normal(size=60)
        times = rvfit.TimingData(2459000 + 100 * cycles + seconds / 86400, 20 / 86400, cycle=cycles)
        return rvfit.moon(times, mstar=1, mplanet=1)

    faint = [found(seed, 12) for seed in range(12)]
    assert sum(one.is_limit and one.amplitude > 24 for one in faint) >= 11
    assert (found(0, 100).amplitude, found(0, 100).is_limit) == (pytest.approx(200, rel=0.1), False)


FLAGS = [
    "moon",
    "--period=365.256",
    "--mstar=1",
    "--mplanet=0.003146",
    "--amplitude=1470",
    "--measured=centroid",
]


def test_the_command_draws_and_saves_a_curve_that_says_it_is_simulated(command):
    done = command(*FLAGS, "--rstar", 1, "--rplanet", 0.089, "--curve", "c.csv", "--plot", "m.png", "--json")
    assert done.json["photocentre"]["mass"] > 0
    assert Path("m.png").stat().st_size > 10_000
    with pytest.warns(rvfit.RVFitWarning, match="SIMULATED"):
        curve = rvfit.load_light_curve("c.csv")
    assert 1 - curve.flux.min() == pytest.approx(1.1e-4, rel=0.1)
    assert "photocentre (applies)" in command(*FLAGS).out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--plot m.png", "--rstar and --rplanet"),
        ("--measured eye", "template"),
        ("--amplitude -1", "--amplitude"),
        ("--mplanet 900", "under a fifth"),
        ("DDCrB_times.csv", "either"),
    ],
)
def test_bad_input_is_refused(command, flags, message):
    done = command(*FLAGS, *flags.split())
    assert (done.status, message in done.err, list(Path().iterdir())) == (2, True, [])
