import pickle

import numpy as np
import pytest
import twins
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import rvfit
from rvfit import Keplerian, Parameter
from rvfit.inference import solver
from rvfit.inference.sources import read_source
from rvfit.orbits.masses import minimum_mass, semi_major_axis
from rvfit.orbits.phases import conjunction_anomaly

TRUTH = {"period": 37.3, "K": 15.0, "e": 0.35, "omega": 350.0, "M0": 80.0}
DATA = rvfit.simulate(Keplerian(**TRUTH), n_obs=90, jitter=2, instruments=2, mstar=0.9, seed=3)
TRANSIT = DATA.time.min() + (conjunction_anomaly(0.35, 350) - 80) / 360 * 37.3 - 40 * 37.3


def kinds(fit):
    return {notice.kind for notice in fit.warnings} - {"simulated"}


def assert_no_better_nearby(fit):
    """scipy, with no derivatives and in the plain parameters, must not improve on the fit."""
    model, start = fit.model, np.array([fit.values[name] for name in fit.model.free])
    scale = np.array([fit.errors[name] or 1e-3 for name in model.free])
    best = minimize(lambda x: min(-model.log_probability(start + scale * x), 1e9), 0 * start, method="Powell")
    assert fit.converged
    assert -best.fun < model.log_probability(start) + 1e-4


@settings(max_examples=25)
@given(st.floats(1.5, 500), st.floats(0, 0.85), st.floats(0, 360), st.floats(0, 360), st.integers(0, 99))
def test_a_period_is_enough_to_beat_the_true_orbit(period, e, omega, M0, seed):
    data = rvfit.simulate(Keplerian(period=period, K=30, e=e, omega=omega, M0=M0), n_obs=80, seed=seed)
    fit = rvfit.fit(data, periods=[period], jitter=False)
    assert fit.log_likelihood >= fit.model.log_likelihood([period, 30, e, omega, M0, 0])


@pytest.mark.parametrize("e", [0.0, 0.2, 0.9])
def test_noiseless_data_give_the_orbit_back(e):
    data = DATA.replace(rv=twins.velocity(DATA.time - DATA.time.min(), 37.3, 15, e, 200, 80))
    (b,) = rvfit.fit(data, periods=[37.3]).planets
    assert [b.period, b.K, b.e, (b.omega + b.M0) % 360] == pytest.approx([37.3, 15, e, 280], abs=1e-4)
    assert 0 < b.errors["t_conjunction"] < 3


@pytest.mark.slow
def test_errors_match_the_scatter_of_repeated_experiments():
    pulls = []
    for seed in range(100):
        data = rvfit.simulate(Keplerian(**TRUTH), times=DATA, jitter=2, seed=seed)
        fit = rvfit.fit(data, periods=[37.3])
        truth = {f"b.{key}": value for key, value in TRUTH.items()} | {"sim1.offset": 0, "sim1.jitter": 2}
        pulls.append(
            [((fit.values[k] - v + 180) % 360 - 180) / (fit.errors[k] or np.inf) for k, v in truth.items()]
        )
    # 100 draws give a standard deviation to 7%; fitting the jitter adds 4% more.
    assert_allclose(np.std(pulls, axis=0), 1.04, atol=0.2)
    assert_allclose(np.mean(pulls, axis=0)[:-1], 0, atol=0.35)
    assert -1 < np.mean(pulls, axis=0)[-1] < 0  # a maximum-likelihood jitter is known to come out low


def test_derived_errors_match_draws_from_the_covariance():
    fit = rvfit.fit(
        DATA.replace(rv=DATA.rv + 200 * twins.velocity(DATA.time - DATA.time.min(), **TRUTH)), periods=[37.3]
    )
    (b,) = fit.planets
    P, K, e, omega, M0 = (
        np.random.default_rng(0)
        .multivariate_normal([fit.values[n] for n in fit.model.free], fit.covariance, 20_000)
        .T[:5]
    )
    mass = minimum_mass(P, K, e, 0.9)
    draws = {"msini": mass, "a": semi_major_axis(P, mass, 0.9)}
    for key, anomaly in (("t_periastron", 0), ("t_conjunction", conjunction_anomaly(e, omega))):
        time = fit.epoch + (anomaly - M0) / 360 * P
        draws[key] = time + np.rint((getattr(b, key) - time) / P) * P
    for key, values in draws.items():
        assert b.errors[key] == pytest.approx(values.std(), rel=0.03)
        assert getattr(b, key) == pytest.approx(values.mean(), abs=0.05 * values.std())


def test_each_instrument_gets_its_own_jitter_and_large_offsets_leave_the_data_alone():
    quiet = rvfit.simulate(Keplerian(**TRUTH), n_obs=900, instruments=3, error=1)
    noise = np.random.default_rng(1).normal(size=900) * np.array([0, 2, 9])[quiet.instrument_index]
    rv = quiet.rv + noise + np.array([-33_000, 0, 71_000])[quiet.instrument_index]
    fit = rvfit.fit(quiet.replace(rv=rv), periods=[37.3])
    assert [one.jitter for one in fit.instruments] == pytest.approx([0, 2, 9], rel=0.12, abs=0.35)
    assert fit.data.rv.tolist() == rv.tolist()
    assert_allclose(fit.predict() + fit.residuals, rv, atol=1e-9)


def test_trends_are_recovered():
    t = DATA.time - DATA.time.min()
    fit = rvfit.fit(DATA.replace(rv=DATA.rv + 0.3 * t - 2e-4 * t**2), trend=2)
    assert len(fit.planets) == 1
    for name, truth in (("trend.slope", 0.3), ("trend.curvature", -2e-4)):
        assert fit.values[name] == pytest.approx(truth, abs=3 * fit.errors[name])


SETTINGS = {
    "fixed e": {"b.e": Parameter(fixed=0.2)},
    "circular": {"b.e": Parameter(fixed=0)},
    "fixed omega": {"b.omega": Parameter(fixed=10)},
    "fixed M0": {"b.M0": Parameter(fixed=70)},
    "fixed K and period": {"b.K": Parameter(fixed=14), "b.period": Parameter(fixed=37.31)},
    "bounded e": {"b.e": Parameter(bounds=(0, 0.2))},
    "bounded omega": {"b.omega": Parameter(bounds=(-30, 30))},
    "a whole turn": {"b.omega": rvfit.Uniform(0, 360), "b.M0": rvfit.Uniform(-180, 180)},
    "prior across the wrap": {"b.omega": rvfit.Normal(5, 3)},
    "priors": {
        "b.e": rvfit.Beta(0.867, 3.03),
        "b.K": rvfit.Normal(13, 0.3),
        "*.jitter": rvfit.Normal(1, 0.2),
    },
    "Rayleigh": {"b.e": rvfit.Rayleigh(0.05), "b.K": rvfit.LogUniform(1, 100)},
    "fixed noise and offset": {"*.jitter": Parameter(fixed=5), "sim1.offset": Parameter(fixed=1)},
    "transit": {"b.period": Parameter(fixed=37.3), "b.t_conjunction": Parameter(fixed=TRANSIT)},
    "transit prior": {"b.t_conjunction": rvfit.Normal(TRANSIT, 0.01), "b.period": rvfit.Normal(37.3, 0.001)},
    "circular transit": {"b.t_conjunction": rvfit.Normal(TRANSIT, 0.01), "b.e": Parameter(fixed=0)},
}


@pytest.mark.parametrize("parameters", SETTINGS.values(), ids=SETTINGS)
def test_any_parameter_can_be_fixed_bounded_or_given_a_prior(parameters):
    fit = rvfit.fit(DATA, periods=[37.3], parameters=parameters)
    assert_no_better_nearby(fit)
    assert pytest.approx(15, abs=4) == fit.planets[0].K
    assert fit.log_likelihood == pytest.approx(fit.model.log_likelihood(fit.values))
    for name, parameter in fit.model.parameters.items():
        if parameter.fixed is not None:
            assert (fit.values[name], fit.errors[name]) == (parameter.fixed, None)


def test_a_known_transit_is_the_conjunction_reported():
    fit = rvfit.fit(DATA, parameters=SETTINGS["transit prior"])
    free = rvfit.fit(DATA, periods=[37.3], parameters={"b.t_conjunction": TRANSIT}).planets[0]
    plain = rvfit.fit(DATA, periods=[37.3]).planets[0]
    assert fit.planets[0].t_conjunction == pytest.approx(TRANSIT, abs=0.01)
    assert fit.planets[0].errors["t_conjunction"] == pytest.approx(0.01, rel=0.01)
    assert [free.M0, free.errors["M0"], free.errors["K"]] == pytest.approx(
        [plain.M0, plain.errors["M0"], plain.errors["K"]], rel=1e-3
    )


def test_student_t_shrugs_off_outliers():
    data = DATA.replace(rv=DATA.rv + 80 * (np.arange(90) % 15 == 3))
    heavy, gaussian = (rvfit.fit(data, periods=[37.3], noise=noise) for noise in ("student-t", "jitter"))
    assert_no_better_nearby(heavy)
    assert heavy.values["noise.dof"] < 3
    assert heavy.errors["b.K"] < 0.3 * gaussian.errors["b.K"]
    assert pytest.approx(15, abs=3 * heavy.errors["b.K"]) == heavy.planets[0].K


def test_a_users_student_t_matches_the_built_in_one():
    class Mine(rvfit.StudentT):
        def log_density(self, residuals, data, **values):
            return super().log_density(residuals, data, **values)

    data = DATA.replace(rv=DATA.rv + np.random.default_rng(2).standard_t(2.5, 90) * 3)
    mine, built_in = (rvfit.fit(data, periods=[37.3], noise=noise) for noise in (Mine(), "student-t"))
    assert mine.log_likelihood == pytest.approx(built_in.log_likelihood, abs=1e-5)
    assert mine.errors["b.K"] == pytest.approx(built_in.errors["b.K"], rel=0.01)


def test_a_users_correlated_noise_and_linear_signal():
    class Red(rvfit.GaussianLikelihood):
        parameters = {"amplitude": Parameter(unit="m/s", start=1, bounds=(0, 50))}

        def covariance(self, data, amplitude):
            return np.diag(data.rv_err**2) + amplitude**2 * np.exp(
                -np.abs(np.subtract.outer(data.time, data.time)) / 5
            )

    class Activity(rvfit.LinearSignal):
        parameters = {"slope": "m/s"}

        def columns(self, t, data):
            return np.zeros((t.size, 1)) if data is None else data.columns["index"][:, None]

    index = np.random.default_rng(0).normal(size=90)
    fit = rvfit.fit(
        DATA.replace(rv=DATA.rv + 6 * index, columns={"index": index}),
        noise=Red(),
        signals=Activity(),
        min_period=5,
    )
    assert_no_better_nearby(fit)
    assert [planet.period for planet in fit.planets] == pytest.approx([37.3], abs=0.1)
    assert fit.values["Activity.slope"] == pytest.approx(6, abs=1)


def test_mistakes_in_a_users_class_are_explained():
    class Summed(rvfit.Likelihood):
        def log_density(self, residuals, data):
            return -np.sum(residuals**2)

    class Step(rvfit.Signal):
        parameters = {"height": "m/s"}

        def rv(self, t, height):
            return height

    for options, cause in (
        ({"noise": Summed()}, "not their sum"),
        ({"signals": Step()}, "Step.height"),
        ({"signals": Step(height=1)}, "one velocity per time"),
    ):
        with pytest.raises(rvfit.InputError, match=cause):
            rvfit.fit(DATA, **options)


def test_a_model_or_a_fit_is_fitted_as_it_stands():
    fit = rvfit.fit(rvfit.Model(DATA, Keplerian("inner", period=37.3, e=Parameter(fixed=0.3))))
    again = rvfit.fit(pickle.loads(pickle.dumps(fit)), trend=1, mstar=0.5, epoch=2460700)
    assert [(planet.name, planet.e) for planet in again.planets] == [("inner", 0.3)]
    assert again.log_likelihood >= fit.log_likelihood
    assert again.planets[0].msini == pytest.approx(fit.planets[0].msini * (0.5 / 0.9) ** (2 / 3), rel=0.02)
    assert not rvfit.fit(rvfit.Model(DATA)).planets
    assert len(rvfit.fit(rvfit.Model(DATA), search=True).planets) == 1


def test_how_many_planets():
    data = read_source("GJ581.vels")
    for options, count in (
        ({"planets": 0}, 0),
        ({"planets": 4}, 4),
        ({"max_planets": 2}, 2),
        ({"periods": 12.9}, 1),
        ({"periods": [12.9], "search": True}, 3),
    ):
        assert len(rvfit.fit(data, **options).planets) == count
    narrowed = rvfit.fit(data, parameters={"b.period": rvfit.Uniform(11, 15)})
    assert [planet.period for planet in narrowed.planets] == pytest.approx([12.914], abs=0.05)
    assert "unused_setting" in kinds(rvfit.fit(data, parameters={"g.e": Parameter(fixed=0)}))


def test_a_rounded_period_finds_its_peak():
    data = rvfit.simulate(Keplerian(period=4.2308, K=56), baseline=3000)
    assert rvfit.fit(data, periods=[4.2]).planets[0].period == pytest.approx(4.2308, abs=1e-3)


def test_reasons_for_doubt_are_reported(monkeypatch):
    assert not kinds(rvfit.fit(DATA))
    assert "at_bound" in kinds(rvfit.fit(DATA, parameters=SETTINGS["bounded e"]))
    assert "few_points" in kinds(rvfit.fit(DATA.select(slice(12)), periods=[37.3]))
    assert "long_period" in kinds(rvfit.fit(rvfit.simulate(Keplerian(period=2500, K=90)), periods=[2500]))
    twice = rvfit.fit(DATA, periods=[37.3], signals=rvfit.Trend() + rvfit.Trend(name="again"))
    assert "undetermined" in kinds(twice)
    assert twice.errors["trend.slope"] is None
    assert twice.errors["b.K"] > 0
    monkeypatch.setattr(solver, "FINE", (0.0, 1))
    with pytest.warns(rvfit.RVFitWarning, match="did not converge"):
        assert "NOT CONVERGED" in str(rvfit.fit(DATA, periods=[37.3]))


@pytest.mark.parametrize("count", [2, 3, 5, 8])
def test_tiny_data_sets_give_a_result_or_a_refusal(count):
    data = DATA.select(slice(count))
    assert "too few points" in rvfit.fit(data).stop_reason
    with pytest.raises(rvfit.InputError, match=f"12 free parameters cannot be fitted to {count} points"):
        rvfit.fit(data, planets=2)


def test_constant_velocities_and_equal_times_hold_no_planet():
    for data in (DATA.replace(rv=np.full(90, 7.0)), DATA.replace(time=np.ones(90))):
        assert rvfit.fit(data).planets == ()


def test_a_regressor_that_needs_the_observations_can_be_drawn(tmp_path):
    class Activity(rvfit.LinearSignal):
        parameters = {"slope": "m/s"}

        def columns(self, t, data):
            return data.columns["index"][:, None]

    data, index = rvfit.simulate(Keplerian(period=17.3, K=20)), np.random.default_rng(0).normal(size=60)
    fit = rvfit.fit(data.replace(rv=data.rv + 9 * index, columns={"index": index}), signals=Activity())
    assert fit.values["Activity.slope"] == pytest.approx(9, abs=1)
    assert fit.plot(tmp_path / "fit.png").axes
