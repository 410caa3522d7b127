"""Two planets as the same model in both packages; and HD 164922, whose velocities come with RadVel."""

import contextlib
import importlib.metadata
import io
import sys
import time

import numpy as np
import radvel

import rvfit


def hd164922(priors):
    path = next(f.locate() for f in importlib.metadata.files("radvel") if f.name == "164922_fixed.txt")
    return rvfit.fit(rvfit.load(path), periods=[1200, 75.7], parameters=priors)


def radvel_posterior(fit):
    """The same model in RadVel, at the same values, with the priors of its HD 164922 example."""
    data = fit.data
    parameters = radvel.Parameters(2, basis="per tc secosw sesinw k")
    for k, planet in enumerate(fit.planets, 1):
        root, omega = np.sqrt(planet.e), np.radians(planet.omega)
        values = planet.period, planet.t_conjunction, root * np.cos(omega), root * np.sin(omega), planet.K
        for name, value in zip(("per", "tc", "secosw", "sesinw", "k"), values, strict=True):
            parameters[f"{name}{k}"] = radvel.Parameter(value=value)
    parameters["dvdt"], parameters["curv"] = (radvel.Parameter(value=0.0, vary=False) for _ in range(2))
    for one in fit.instruments:
        parameters[f"gamma_{one.name}"] = radvel.Parameter(value=one.offset)
        parameters[f"jit_{one.name}"] = radvel.Parameter(value=one.jitter)
    model, parts = radvel.RVModel(parameters), []
    for name in data.instruments:
        one = data.select(data.instrument == name)
        parts.append(
            radvel.likelihood.RVLikelihood(
                model, one.time.copy(), one.rv.copy(), one.rv_err.copy(), suffix=f"_{name}"
            )
        )
    posterior = radvel.posterior.Posterior(radvel.likelihood.CompositeLikelihood(parts))
    posterior.priors = [
        radvel.prior.EccentricityPrior(2),
        *(radvel.prior.Gaussian(f"tc{k}", p.t_conjunction, 300.0) for k, p in enumerate(fit.planets, 1)),
        *(radvel.prior.HardBounds(f"jit_{name}", 0.0, 10.0) for name in data.instruments),
    ]
    return posterior


def radvel_run(samples):
    """(CPU seconds, draws by rvfit's names), with the priors of `samples`."""
    posterior, prior = radvel_posterior(samples.fit), radvel.prior
    posterior.priors = [one for one in posterior.priors if not isinstance(one, prior.Gaussian)]
    for k, planet in enumerate(samples.fit.planets, 1):
        period, K = (samples.priors[f"{planet.name}.{key}"] for key in ("period", "K"))
        # The second 1 / P makes a flat time of conjunction a flat phase.
        posterior.priors += 2 * [prior.Jeffreys(f"per{k}", period.lower, period.upper)]
        ends = planet.t_conjunction + planet.period * np.array([-0.5, 0.5])
        posterior.priors += [prior.HardBounds(f"k{k}", K.lower, K.upper), prior.HardBounds(f"tc{k}", *ends)]
    np.random.seed(0)  # noqa: NPY002
    start = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):
        radvel.mcmc(posterior, serial=True, headless=True)
    seconds = time.process_time() - start
    chains = np.concatenate(
        [one.get_chain() for one in sys.modules["radvel.mcmc"].statevars.samplers], axis=1
    ).T
    named, draws = dict(zip(posterior.name_vary_params(), chains, strict=True)), {}
    for k, planet in enumerate(samples.fit.planets, 1):
        cos, sin = named[f"secosw{k}"], named[f"sesinw{k}"]
        found = {
            "period": named[f"per{k}"],
            "K": named[f"k{k}"],
            "t_conjunction": named[f"tc{k}"],
            "e": cos**2 + sin**2,
        }
        draws |= {f"{planet.name}.{key}": value for key, value in found.items()}
    for one in samples.fit.instruments:
        draws |= {
            f"{one.name}.offset": named[f"gamma_{one.name}"],
            f"{one.name}.jitter": named[f"jit_{one.name}"],
        }
    return seconds, draws
