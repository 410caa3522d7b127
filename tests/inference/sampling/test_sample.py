import warnings

import emcee
import numpy as np
import pytest
from scipy import stats

import rvfit
from rvfit import Keplerian, Parameter
from rvfit.inference.sampling import run
from rvfit.inference.sampling.convergence import diagnose
from rvfit.inference.sampling.defaults import with_default_priors
from rvfit.inference.sampling.mixture import Mixture
from rvfit.inference.sampling.target import Target

DATA = rvfit.simulate(
    Keplerian(period=40.0, K=20, e=0.3, omega=0.0), n_obs=50, jitter=2, baseline=500, mstar=1.0
)


@pytest.fixture(scope="module")
def samples():
    return rvfit.sample(DATA, periods=40)


def kinds(result):
    return {notice.kind for notice in result.warnings}


def test_a_linear_model_gives_its_exact_gaussian():
    data = rvfit.simulate(rvfit.Trend(1, slope=0.01), n_obs=30)
    result = rvfit.sample(data, planets=0, trend=1, jitter=False, ess=5000)
    for name, value in result.fit.values.items():
        found, error = result.intervals[name], result.fit.errors[name]
        assert (found.median, found.error) == pytest.approx((value, error), abs=0.05 * error)


@pytest.mark.slow
def test_the_posterior_matches_plain_emcee_in_the_plain_parameters():
    data = rvfit.simulate(
        Keplerian(period=40.0, K=6, e=0.45, omega=170.0, M0=180.0), n_obs=40, jitter=1, baseline=300
    )
    ours = rvfit.sample(data, periods=40, ess=5000)
    sampler = emcee.EnsembleSampler(
        32, 7, ours.model.log_probability, vectorize=True, moves=emcee.moves.DEMove()
    )
    sampler.run_mcmc(emcee.State(ours.values(32), random_state=np.random.RandomState(0).get_state()), 6000)
    for name, theirs in zip(ours.model.free, sampler.get_chain(discard=500, flat=True).T, strict=True):
        found, truth = ours.intervals[name], rvfit.Interval._of(theirs)
        assert (found.lower, found.median, found.upper) == pytest.approx(
            (truth.lower, truth.median, truth.upper), abs=0.15 * truth.error
        )


class Flat(rvfit.Likelihood):
    def log_density(self, residuals, data):
        return np.zeros(residuals.size)


@pytest.mark.parametrize(
    ("e", "truth"),
    [
        (rvfit.Beta(0.867, 3.03), stats.beta(0.867, 3.03)),
        (rvfit.Uniform(0.6, 0.95), stats.uniform(0.6, 0.35)),
    ],
)
@pytest.mark.parametrize(
    "options", [{"prior_only": True, "jitter": False}, {"noise": Flat()}], ids=["switched", "flat"]
)
def test_without_the_likelihood_the_sampler_returns_the_prior(e, truth, options):
    priors = {
        "b.period": rvfit.LogUniform(10, 100),
        "b.K": rvfit.Rayleigh(8),
        "b.e": e,
        "*.offset": rvfit.Normal(1, 3),
    }
    result = rvfit.sample(DATA, planets=1, parameters=priors, ess=3000, **options)
    truths = [
        stats.loguniform(10, 100),
        stats.rayleigh(scale=8),
        truth,
        stats.uniform(0, 360),
        stats.uniform(0, 360),
        stats.norm(1, 3),
    ]
    for draws, one in zip(result.values().T, truths, strict=True):
        assert stats.kstest(draws, one.cdf).statistic < 0.03


@pytest.mark.slow
def test_intervals_cover_the_truth():
    priors = {"b.K": rvfit.Uniform(10, 30), "b.e": rvfit.Uniform(0, 0.5), "b.period": rvfit.Uniform(39, 41)}
    rng, ranks = np.random.default_rng(0), []
    for seed in range(25):
        truth = {name[2:]: rng.uniform(prior.lower, prior.upper) for name, prior in priors.items()}
        planet = Keplerian(**truth, omega=rng.uniform(0, 360), M0=rng.uniform(0, 360))
        data = rvfit.simulate(planet, n_obs=30, baseline=300, seed=seed)
        draws = rvfit.sample(data, planets=1, jitter=False, parameters=priors, ess=300).draws
        ranks += [np.mean(draws[f"b.{key}"] < value) for key, value in truth.items()]
    assert stats.kstest(ranks, "uniform").pvalue > 0.01
    assert np.mean(np.abs(np.array(ranks) - 0.5) < 0.3413) == pytest.approx(0.6827, abs=0.15)


def test_an_angle_across_the_wrap_keeps_its_width(samples):
    omega, planet = samples.intervals["b.omega"], samples.fit.planets[0]
    assert omega.lower < 0 or omega.upper > 360 or np.ptp(samples.draws["b.omega"] % 360) > 300
    assert omega.error == pytest.approx(planet.errors["omega"], rel=0.3)
    assert samples.intervals["b.t_periastron"].error == pytest.approx(planet.errors["t_periastron"], rel=0.3)


def test_the_representative_orbit_is_a_real_draw_that_fits(samples):
    row = [samples.representative[name] for name in samples.model.free]
    assert (samples.values() == row).all(axis=1).any()
    assert samples.model.log_likelihood(row) > samples.fit.log_likelihood - 4


def test_every_free_parameter_has_a_proper_prior_that_is_stated(samples):
    assert list(samples.priors) == list(samples.model.free)
    assert "b.e ~ uniform(0, 0.99)" in repr(samples).replace("\n ", "")
    assert samples.to_dict()["parameters"]["b.period"]["prior"]["kind"] == "log-uniform"


def test_no_signal_gives_an_upper_limit_and_no_nan():
    known = {"b.period": Parameter(fixed=7.0), "b.t_conjunction": Parameter(fixed=2460001.0)}
    result = rvfit.sample(rvfit.simulate(n_obs=50, mstar=1.0), circular=True, parameters=known, jitter=False)
    column = rvfit.keplerian_rv(result.fit.data.time, 7.0, 1.0, epoch=2460001.0)
    design = np.column_stack([column, np.ones(50)]) / result.fit.data.rv_err[:, None]
    mean, sigma = (
        np.linalg.lstsq(design, result.fit.data.rv / result.fit.data.rv_err)[0][0],
        np.linalg.inv(design.T @ design)[0, 0] ** 0.5,
    )
    assert result.converged
    assert result.upper_limits["b.K"] == pytest.approx(
        stats.truncnorm(-mean / sigma, np.inf, mean, sigma).ppf(0.95), rel=0.06
    )
    assert "b.msini" in result.upper_limits


@pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")
def test_a_free_orbit_in_pure_noise_stays_finite_and_is_doubted():
    result = rvfit.sample(rvfit.simulate(n_obs=50), periods=20, max_steps=3000)
    assert all(np.isfinite(draws).all() for draws in result.draws.values())
    assert "b.K" in result.upper_limits or "not_significant" in kinds(result)


def test_a_very_eccentric_orbit_needs_no_tuning():
    data = rvfit.simulate(Keplerian(period=30.0, K=300, e=0.9, omega=300.0), n_obs=200, baseline=600)
    result = rvfit.sample(data, periods=30)
    assert result.converged
    assert result.intervals["b.e"].median == pytest.approx(0.9, abs=4 * result.intervals["b.e"].error)


def test_stranded_walkers_are_found_and_restarted(samples):
    target, chain = Target(samples.model, samples.fit, prior_only=False), samples._chain
    values = chain.values.copy()
    values[:, :3, 0] = 42.9
    densities = target.of_values(values.reshape(-1, 7)).reshape(values.shape[:2])
    progress = run.Progress(stage=5, steps=1000, goal=len(values), effective=1000)
    resumed = run.Run(
        target,
        0,
        lambda draws: diagnose(draws[:, :, 0].T),
        run.Chain(chain.pool, values, densities, progress),
    )
    assert list(resumed.until(1000, 10_000))
    assert progress.stranded == 3
    assert np.ptp(resumed.chain().values[:, :, 0]) < 1


def test_a_run_that_did_not_converge_says_so_first(samples):
    with pytest.warns(rvfit.RVFitWarning, match="NOT converged"):
        result = rvfit.sample(samples.fit, max_steps=200, ess=100_000)
    assert repr(result).splitlines()[1].startswith("NOT CONVERGED")
    assert (result.to_dict()["converged"], result.warnings[0].kind) == (False, "not_converged")


def test_a_rival_period_is_said_to_be_left_out():
    time = 2460000 + np.sort(np.random.default_rng(0).choice(400, 40, replace=False)).astype(float)
    result = rvfit.sample(
        rvfit.simulate(Keplerian(period=14.3, K=12), times=time), periods=14.3, circular=True
    )
    assert any("covers only one peak" in notice.message for notice in result.warnings)


def test_the_stars_errors_reach_the_mass_and_the_light():
    star = {"mstar": 1.0, "mstar_error": 0.09, "rstar": 1.0, "rstar_error": 0.03, "teff": 5772.0}
    result = rvfit.sample(rvfit.simulate(Keplerian(period=365.25, K=500), n_obs=80), periods=365, **star)
    planet = result.fit.planets[0]
    for key, share in (("msini", 0.06), ("a", 0.03), ("insolation", np.hypot(0.06, 0.06))):
        assert planet.errors[key] / getattr(planet, key) == pytest.approx(share, rel=0.03)
        assert result.intervals[f"b.{key}"].error == pytest.approx(planet.errors[key], rel=0.08)
    assert (planet.insolation, planet.t_equilibrium) == pytest.approx((1, 278.3), rel=0.02)
    assert planet.habitable_zone == "conservative"
    assert 0.8 < result.to_dict()["planets"][0]["habitable_zone"]["conservative"] < 1


@pytest.mark.slow
def test_a_users_own_signal_and_likelihood_are_sampled_and_drawn(tmp_path):
    class Bump(rvfit.Signal):
        parameters = {"height": "m/s", "centre": "d"}

        def rv(self, t, height, centre):
            return height * np.exp(-0.5 * ((t - centre) / 60) ** 2)

    data = rvfit.simulate(Keplerian(period=40.0, K=20) + Bump(height=15, centre=400), baseline=800)
    result = rvfit.sample(
        data, periods=40, circular=True, signals=Bump(height=10, centre=380), noise="student-t", ess=300
    )
    assert result.converged
    assert result.intervals["Bump.height"].median == pytest.approx(
        15, abs=4 * result.intervals["Bump.height"].error
    )
    for draw in (result.plot, result.corner, result.trace):
        draw(tmp_path / "figure.png")
        assert (tmp_path / "figure.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"b.e": rvfit.Uniform(0.5, 0.9)},
        {"b.omega": rvfit.Normal(0, 20)},
        {"b.t_conjunction": 2460010.0},
        {"c.period": rvfit.Uniform(900, 1100), "c.K": rvfit.Uniform(5, 9)},
    ],
)
def test_the_coordinates_invert_and_have_the_jacobian_that_they_claim(settings):
    fit = rvfit.fit(DATA, periods=40, parameters=settings)
    target = Target(with_default_priors(fit), fit, prior_only=False)
    target.suit(pool := target.scatter(200, np.random.default_rng(0)))
    x = target.coordinates.of(pool[:5])
    values, claimed = target.coordinates.values(x)
    np.testing.assert_allclose(values, pool[:5], rtol=1e-9, atol=1e-8)
    steps = np.diag(1e-3 * target.coordinates.of(pool).std(axis=0))
    changes = [
        target.coordinates.values(one + steps)[0] - target.coordinates.values(one - steps)[0] for one in x
    ]
    measured = [np.linalg.slogdet((change + 180) % 360 - 180)[1] for change in changes]
    assert np.ptp(measured - claimed) < 1e-3


@pytest.mark.parametrize("stride", [0.3, 1.0])
def test_the_mixtures_moves_keep_any_density(stride):
    rng = np.random.default_rng(0)
    mixture, x = Mixture(rng.exponential(size=(2000, 2)) - 0.5, 2000), rng.standard_normal((40_000, 2))
    for _ in range(10):
        moved, log_ratio = mixture.propose(x, stride, rng)
        accepted = 0.5 * np.sum(x * x - moved * moved, axis=1) + log_ratio > np.log(rng.random(len(x)))
        x[accepted] = moved[accepted]
    assert accepted.mean() > 0.2
    assert stats.kstest(x.ravel(), "norm").pvalue > 0.001


def test_the_diagnostics_match_arviz(samples):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz
    drifting = np.random.default_rng(0).standard_cauchy((4, 301)) + np.linspace(0, 3, 301)
    for draws in (*(np.array(samples.draws[name]) for name in ("b.K", "b.e")), drifting):
        found = diagnose(draws)
        assert found.rhat == pytest.approx(arviz.rhat(draws), abs=1e-4)
        assert found.ess == pytest.approx(
            min(arviz.ess(draws, method=kind) for kind in ("bulk", "tail")), rel=0.03
        )


def test_hd_12661_matches_its_covariance(star):
    result = rvfit.sample(star("HD12661"))
    for name, value, error in (
        ("b.period", 262.725, 0.10),
        ("c.period", 1707.1, 12),
        ("b.K", 73.55, 0.63),
        ("c.K", 30.56, 0.71),
    ):
        assert result.intervals[name].median == pytest.approx(value, abs=0.3 * error)
        assert result.intervals[name].error == pytest.approx(error, rel=0.25)
    assert (result.converged, list(result.upper_limits)) == (True, ["c.e"])


def test_hd_80606_converges(star):
    assert rvfit.sample(star("HD80606"), periods=111.4).converged


def test_an_angle_is_reported_within_its_own_bounds():
    result = rvfit.sample(DATA, periods=40, parameters={"b.omega": Parameter(bounds=(-90, 90))})
    assert np.abs(result.draws["b.omega"]).max() < 90
