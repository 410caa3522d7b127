"""`sample`: from a fit to its posterior."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError, announce
from rvfit._files import PathLike, check_writable
from rvfit._limits import MAX_ESS, MAX_STEPS
from rvfit._units import as_count, as_seed
from rvfit.data.document import Document
from rvfit.data.star import KEYWORDS
from rvfit.inference.base import Result
from rvfit.inference.fitting import Source, as_fit, is_derived_only, loaded
from rvfit.inference.result import Fit
from rvfit.inference.sampling.convergence import Diagnosis, diagnose
from rvfit.inference.sampling.defaults import with_default_priors, with_inclination_free
from rvfit.inference.sampling.run import Chain, Run
from rvfit.inference.sampling.samples import Samples, by_walker, worst
from rvfit.inference.sampling.target import Target
from rvfit.inference.sources import HDF5

DEFAULT_ESS = 1000
_STEPS = 50_000
_CHECKPOINT = 2.0  # seconds, or twenty times what the last one took


def sample(
    source: Source,
    *,
    ess: int = DEFAULT_ESS,
    max_steps: int | None = None,
    prior_only: bool = False,
    checkpoint: PathLike | None = None,
    seed: int | None = None,
    progress: Callable[[str], None] | None = None,
    **model: Any,
) -> Samples:
    """Sample the posterior of a fit until it has converged. Data are fitted first; other keywords go to `fit`.

    A parameter without a prior gets a broad proper one, which the result states. Given a chain, it goes on
    from where that ended.

    Args:
        ess: The effective sample size that every free parameter must reach. R-hat must fall to 1.01 too.
        max_steps: Where to give up, in steps of each walker; by default 50 000, or ten times `ess`.
        prior_only: Switch the likelihood off, to see what the priors alone imply.
        checkpoint: A netCDF file that is kept up to date. If it holds this same run, that is resumed.
        seed: By default the fit's.
        progress: Called with a sentence now and then.
    """
    ess = as_count(ess, "the effective sample size (--ess)", 10, MAX_ESS)
    max_steps = (
        max(_STEPS, 10 * ess) if max_steps is None else as_count(max_steps, "--max-steps", 10, MAX_STEPS)
    )
    if checkpoint is not None:
        check_writable(checkpoint)
    source = loaded(source, model)
    earlier = source if isinstance(source, Samples) and is_derived_only(source.fit, model) else None
    fit = as_fit(
        source, model if isinstance(source, Result) else model | {"seed": seed}, progress, timed=True
    )
    fit = fit if seed is None else replace(fit, seed=as_seed(seed))
    fit = with_inclination_free(fit)
    if not fit.model.free:
        raise InputError("every parameter is fixed, so there is nothing to sample. Free one.")
    target = Target(with_default_priors(fit), fit, prior_only=bool(prior_only))

    def diagnosis(values: Floats) -> Diagnosis:
        draws = by_walker(fit, values)
        return worst({name: diagnose(draws[name]) for name in fit.model.free})

    def result() -> Samples:
        return Samples(fit, target.model, ess, target.prior_only, run.chain())

    resumed = None if checkpoint is None else _resumed(checkpoint, target, fit, same_star=not earlier)
    if not resumed and earlier and (earlier.prior_only, earlier.fit.seed) == (target.prior_only, fit.seed):
        resumed = replace(earlier._chain, progress=replace(earlier._chain.progress))
    run = Run(target, fit.seed, diagnosis, resumed)
    due = time.monotonic() + _CHECKPOINT
    for sentence in run.until(ess, max_steps):
        if checkpoint is not None and (began := time.monotonic()) > due:
            _write(result(), checkpoint)
            due = time.monotonic() + max(_CHECKPOINT, 20 * (time.monotonic() - began))
        if progress:
            progress(sentence)
    saved = result()
    if checkpoint is not None:
        _write(saved, checkpoint)
    announce(notice for notice in saved.warnings if notice.kind == "not_converged")
    return saved


def _star(fit: Fit) -> list[float | None]:
    return [getattr(fit.data.star, field) for field in KEYWORDS.values()]


def _write(samples: Samples, path: PathLike) -> None:
    from rvfit.inference.sampling.chain_file import write_chain

    write_chain(samples, path)


def _resumed(path: PathLike, target: Target, fit: Fit, *, same_star: bool) -> Chain | None:
    """The chain in `path`. Its last draws must have the same posterior now: that checks data, model and priors."""
    if not Path(path).exists() or not Path(path).stat().st_size:
        return None
    from rvfit.inference.sampling.chain_file import read_chain

    advice = "Choose another name, or delete it to start afresh."
    if not (document := Document.open(path)).content.startswith(HDF5):
        raise InputError._at(path, None, f"this file exists and is not a chain. {advice}")
    old = read_chain(document, [*target.model.signals, target.model.likelihood])
    chain = old._chain
    same = (list(old.model.parameters), old.model.free, old.fit.seed) == (
        list(target.model.parameters),
        target.model.free,
        fit.seed,
    )
    if not same or not np.allclose(
        target.of_values(chain.values[-1].copy()), chain.log_posterior[-1], rtol=1e-9, atol=1e-6
    ):
        raise InputError._at(path, None, f"this chain is of other data, model, priors or seed. {advice}")
    if same_star and _star(old.fit) != _star(fit):
        raise InputError._at(
            path, None, f"this chain has other values for the star. Repeat its flags. {advice}"
        )
    return chain
