import numpy as np
import oracle
import pytest

import rvfit

PAIR = [(30.12, 87.4, 0.267, 48.7, 294.7), (61.07, 211.8, 0.0375, 48.9, 327.6)]
TILTED = [(50.0, 0.0), (47.0, 6.0)]


@pytest.mark.parametrize("seed", range(24))
def test_random_hill_stable_systems_follow_ias15_for_100_orbits(seed):
    rng, count = np.random.default_rng(seed), 2 + seed % 6
    orbits = oracle.hill_stable_orbits(rng, count)
    tilts = np.column_stack([rng.normal(rng.uniform(50, 90), 3, count), rng.normal(0, 3, count)])
    if seed >= 18:
        tilts[:] = tilts[0, 0], 0
    times = np.sort(rng.uniform(0, 100 * orbits[0][0], 60))
    model, values = oracle.model_of(1.0, orbits, tilts, times)
    truth = oracle.velocities(oracle.simulation_of(1.0, orbits, tilts), times)
    assert np.abs(model.predict(values) - truth).max() < 0.01


def test_times_before_the_epoch_and_out_of_order():
    times = np.random.default_rng(1).uniform(-1500, 1500, 50)
    model, values = oracle.model_of(0.33, PAIR, TILTED, np.sort(times))
    truth = oracle.velocities(oracle.simulation_of(0.33, PAIR, TILTED), times)
    assert np.abs(model.predict(values, times) - truth).max() < 0.01


@pytest.mark.parametrize("inclination", [20, 89.999, 90, 90.001, 140])
@pytest.mark.parametrize("e", [0, 0.3, 0.9])
def test_one_planet_is_a_keplerian(inclination, e):
    times, orbit = np.linspace(-200, 900, 80), (23.4, 310.0, e, 205.0, 77.0)
    model, values = oracle.model_of(0.8, [orbit], [(inclination, 30)], times)
    plain = rvfit.Model(model.data, rvfit.Keplerian("b"), "chi-square", epoch=0.0)
    assert model.predict(values) == pytest.approx(
        plain.predict({key: values[key] for key in plain.free}), abs=2e-3
    )


@pytest.mark.parametrize("inclination", [3, 50, 90, 140])
def test_turning_a_flat_system_about_the_line_of_sight_changes_nothing(inclination):
    """At a node of zero, one coordinate is left out of the integration."""
    times, orbits = (
        np.linspace(-900, 1500, 50),
        [(30.1, 4.0, 0.27, 49.0, 295.0), (97.0, 9.0, 0.1, 12.0, 328.0)],
    )
    found = []
    for node in (0, 40):
        model, values = oracle.model_of(0.33, orbits, [(inclination, node)] * 2, times)
        found.append([model.predict(values), *model.transit_times(values, -900, 1500).values()])
    for flat, turned in zip(*found, strict=True):
        assert flat.size > 20
        assert flat == pytest.approx(turned, abs=1e-7)


def test_the_order_of_the_planets_does_not_matter():
    times = np.linspace(0, 500, 40)
    one, other = (oracle.model_of(0.33, PAIR[::way], TILTED[::way], times) for way in (1, -1))
    assert np.array_equal(one[0].predict(one[1]), other[0].predict(other[1]))


def test_a_batch_gives_each_row_what_it_gives_alone_and_rejects_an_encounter():
    model, values = oracle.model_of(0.33, PAIR, TILTED, np.linspace(0, 2000, 40))
    rows = np.tile([values[name] for name in model.free], (19, 1))
    rows[:, model.free.index("b.K")] += np.arange(19)
    rows[7, model.free.index("c.period")] = 33.0
    found = model.log_likelihood(rows)
    assert np.flatnonzero(~np.isfinite(found)).tolist() == [7]
    assert found[7] == -np.inf
    assert found[18] == pytest.approx(model.log_likelihood(rows[18]), rel=1e-9)


def test_relativity_turns_the_orbit_at_einsteins_rate():
    period, e, times = 3.0, 0.4, np.linspace(0, 3000, 200)
    model, values = oracle.model_of(1.0, [(period, 200.0, e, 30.0, 0.0)], [(90, 0)], times, relativity=True)
    a = (oracle.G * (period / (2 * np.pi)) ** 2) ** (1 / 3) * oracle.AU
    expected = np.degrees(6 * np.pi * oracle.GM_SUN / (299_792_458**2 * a * (1 - e * e))) * 990
    omegas = [
        rvfit.fit(rvfit.RVData(t, model.predict(values, t), 0 * t + 0.01), periods=period, jitter=False)
        .planets[0]
        .omega
        for t in (times[:100] / 50, times[:100] / 50 + 990 * period)
    ]
    assert omegas[1] - omegas[0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("omega", [0, 90, 200, 270])
def test_the_velocity_falls_through_each_transit(omega):
    orbits = [(10.0, 40.0, 0.68, omega, 33.0), (190.0, 30.0, 0.1, 10.0, 200.0)]
    model, values = oracle.model_of(1.0, orbits, [(88, 0), (87, 2)], np.linspace(0, 100, 30))
    times = model.transit_times(values, 0, 100)["b"]
    assert np.diff(times) == pytest.approx(np.full(9, 10.0), abs=0.05)
    assert (model.predict(values, times + 1e-3) < model.predict(values, times - 1e-3)).all()


def test_derivatives_agree_with_differences_of_ias15():
    times = np.linspace(0, 300, 25)
    model, values = oracle.model_of(0.33, PAIR, TILTED, times)
    system, _ = model._system
    own = np.array([values[parameter.name] for parameter in system._resolved])
    slopes = system.derivatives(times, own)
    for k, step in enumerate(np.diag(1e-6 * np.maximum(own, 1))):
        above, below = (
            oracle.velocities(
                oracle.simulation_of(0.33, one[:10].reshape(2, 5), one[10:].reshape(2, 2)), times
            )
            for one in (own + step, own - step)
        )
        truth = (above - below) / (2 * step[k])
        assert slopes[k] == pytest.approx(truth, abs=1e-3 * np.abs(truth).max())


def test_what_cannot_be_integrated_is_refused():
    times = np.linspace(0, 1e6, 20)
    data = rvfit.RVData(times, 0 * times, 0 * times + 1)
    with pytest.raises(rvfit.InputError, match="--mstar"):
        rvfit.Model(data, rvfit.NBody([rvfit.Keplerian()]))
    with pytest.raises(rvfit.InputError, match="limit of 300000"):
        rvfit.Model(data.replace(star=rvfit.Star(mass=1)), rvfit.NBody([rvfit.Keplerian(period=1)]))
    with pytest.raises(rvfit.InputError, match="each a Keplerian"):
        rvfit.NBody([rvfit.Trend()])
