"""N-body fits, on velocities that REBOUND made and on real ones."""

from pathlib import Path

import numpy as np
import oracle
import pytest

import rvfit

ORBITS, INCLINATION, MSTAR = (
    [(30.12, 87.4, 0.267, 48.7, 294.7), (61.07, 211.8, 0.0375, 48.9, 327.6)],
    40.0,
    0.33,
)


def kinds(result):
    return {notice.kind for notice in result.warnings}


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(3)
    days = np.sort(np.append(rng.uniform(0, 900, 79), 0))
    rv = oracle.velocities(oracle.simulation_of(MSTAR, ORBITS, [(INCLINATION, 0)] * 2), days)
    return rvfit.RVData(days + 2455000, rv + rng.normal(0, 1, 80), np.ones(80), star=rvfit.Star(mass=MSTAR))


@pytest.fixture(scope="module")
def fit(data):
    return rvfit.fit(data, periods=[30.1, 61], nbody=True, jitter=False)


def test_an_injected_pair_gives_its_inclination_and_true_masses(fit):
    truth = oracle.simulation_of(MSTAR, ORBITS, [(INCLINATION, 0)] * 2).particles[1:]
    error = fit.errors["nbody.inclination"]
    assert (fit.inclination, error < 3) == (pytest.approx(INCLINATION, abs=3 * error), True)
    for planet, body in zip(fit.planets, truth, strict=True):
        assert planet.mass == pytest.approx(body.m / oracle.JUPITER, abs=3 * planet.errors["mass"])
    assert fit.integration_error < 0.01


def test_to_rebound_has_the_fits_velocities(fit):
    found = oracle.velocities(fit.to_rebound(), fit.data.time - fit.epoch)
    assert found == pytest.approx(fit.predict(fit.data.time), abs=0.01)


def test_a_keplerian_fit_suggests_nbody_only_where_it_matters(data):
    (notice,) = (one for one in rvfit.fit(data, periods=[30.1, 61]).warnings if one.kind == "interaction")
    assert "--nbody" in notice.message
    wide = rvfit.simulate([rvfit.Keplerian(period=12, K=20), rvfit.Keplerian(period=400, K=20)], mstar=1)
    assert "interaction" not in kinds(rvfit.fit(wide, periods=[12, 400]))
    assert "inclination_assumed" in kinds(rvfit.fit(wide, periods=[12, 400], nbody=True))


def test_a_saved_fit_comes_back_whole(fit, tmp_path):
    fit.save(tmp_path / "a.json")
    again = rvfit.load(tmp_path / "a.json")
    assert again.to_dict() == fit.to_dict()
    assert np.array_equal(again.predict(), fit.predict())
    assert again.system() == fit.system()


def test_the_periodogram_and_the_ftest_find_a_further_planet(fit, data):
    more = data.replace(rv=data.rv + 3 * np.sin(2 * np.pi * data.time / 7.31))
    pair = rvfit.fit(
        rvfit.Model(
            more,
            rvfit.NBody(
                [rvfit.Keplerian(period=p.period, K=p.K, e=p.e, omega=p.omega, M0=p.M0) for p in fit.planets],
                inclination=rvfit.Parameter(fixed=fit.inclination),
            ),
        )
    )
    found = rvfit.periodogram(pair)
    assert (found.peaks[0].period, found.to_dict()["removed"]) == (pytest.approx(7.31, abs=0.01), ["b", "c"])
    record = rvfit.ftest(pair).to_dict()
    assert (record["candidate"]["period"], record["verdict"]) == (pytest.approx(7.31, abs=0.01), "credible")


def test_a_chain_agrees_with_the_fit_and_its_draws_evolve(fit, tmp_path):
    rvfit.sample(fit, ess=100).save(tmp_path / "a.nc")
    chain = rvfit.load(tmp_path / "a.nc")
    found, error = chain.intervals["nbody.inclination"], fit.errors["nbody.inclination"]
    assert (found.median, found.error) == (
        pytest.approx(fit.inclination, abs=0.4 * error),
        pytest.approx(error, rel=0.25),
    )
    draws = rvfit.evolve(chain, 20, draws=8).draws
    assert (draws.n_draws, draws.stable_fraction, draws.interval) == (8, 1, pytest.approx((8 / 9, 1)))
    with pytest.raises(rvfit.InputError, match="own stellar mass"):
        rvfit.evolve(chain, mstar=0.5)


def test_predicted_transits_are_the_integrations(fit):
    start = fit.epoch + 2000
    events = [one for one in rvfit.transits(fit, start, start + 200).transits if one.planet == "b"]
    simulation = fit.to_rebound()
    for event in events:
        simulation.integrate(event.time - fit.epoch)
        apart = simulation.particles[1] - simulation.particles[0]
        assert (apart.x / apart.vx, apart.z < 0) == (pytest.approx(0, abs=1e-4), True)
    assert np.ptp(np.diff([event.time for event in events])) > 0.02


@pytest.mark.slow
def test_the_inclination_command(fit, command):
    fit.save("a.json")
    record = command("inclination", "a.json", "--plot", "a.png", "--json").json
    assert (record["kind"], record["best"]) == ("measurement", pytest.approx(fit.inclination, abs=0.1))
    assert (record["upper"] - record["lower"]) / 2 == pytest.approx(fit.errors["nbody.inclination"], rel=0.15)
    assert Path("a.png").stat().st_size > 10_000


def test_nbody_commands_ask_for_what_they_need(command):
    Path("bare.txt").write_text("".join(f"{k} {k % 7} 1\n" for k in range(30)))
    assert "--mstar" in command("fit", "bare.txt", "--nbody").err
    assert "--mstar" in command("inclination", "bare.txt").err
    assert "not two here" in command("inclination", "HD70642.vels", "--mstar", 1).err


@pytest.mark.slow
def test_gj876_has_the_reference_profile(systemic):
    options = {"periods": [30.1, 61], "mstar": 0.33, "parameters": {"*.jitter": rvfit.Parameter(fixed=5)}}
    with pytest.warns(rvfit.RVFitWarning, match="new detector"):
        result = rvfit.inclination(systemic / "GJ876_2_KECK.vels", **options)
    table = {90: 145.77, 70: 140.69, 60: 135.53, 55: 132.97, 50: 131.47, 45: 132.83, 40: 138.97, 35: 150.86}
    found = {step.inclination: step.chi2_with_jitter for step in result.profile}
    assert {angle: found[angle] for angle in table} == pytest.approx(table, abs=0.2)
    assert 45 < result.lower < result.best < result.upper < 60
    assert result.fit.predict(result.fit.data.time) == pytest.approx(
        oracle.velocities_of_fit(result.fit), abs=0.01
    )


@pytest.mark.slow
def test_hd60532_has_the_published_masses_and_only_a_limit(star):
    """Laskar and Correia 2009 give 3.15 and 7.46 at 20 degrees."""
    fit = rvfit.fit(star("HD60532"), inclination=20, jitter=False, mstar=1.44)
    assert sorted(planet.mass for planet in fit.planets) == pytest.approx([3.156, 7.465], rel=0.01)
    assert fit.predict(fit.data.time) == pytest.approx(oracle.velocities_of_fit(fit), abs=0.01)
    result = rvfit.inclination(star("HD60532"), mstar=1.44)
    assert (result.kind, result.best, "limit_only" in kinds(result)) == ("lower limit", None, True)


@pytest.mark.filterwarnings("ignore:The fit did not converge")  # free tilts that nothing holds
def test_an_assumed_inclination_is_never_passed_off_as_known():
    wide = rvfit.simulate([rvfit.Keplerian(period=40, K=20), rvfit.Keplerian(period=400, K=20)], mstar=1)
    first = rvfit.fit(wide, periods=[40, 400], nbody=True)
    assert "inclination_assumed" in kinds(rvfit.fit(first, mstar=0.5))
    assert "inclination_assumed" in kinds(rvfit.fit(wide, periods=[40], nbody=True))
    assert "inclination_assumed" not in kinds(rvfit.fit(wide, periods=[40], inclination=90))
    assert "inclination_unmeasured" in kinds(rvfit.fit(first, coplanar=False))
    with pytest.raises(rvfit.InputError, match="too far from the data"):
        rvfit.fit(first, epoch=0)
