"""The best of a correlated noise's many maxima. Ordinary refits leave such noise as it is, since it is dear."""

from collections.abc import Iterator, Sequence

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError, Notice
from rvfit.inference.projection import PeriodRange
from rvfit.inference.proposals import sinusoid_peaks
from rvfit.inference.solver import THOROUGH, Solution
from rvfit.models.correlated import Correlated

_PEAKS, _GRID, _THOROUGH_TRIES = 3, 1.12, 5
_APART, _RIVAL = 0.15, 4.6  # in the log of a period; in ln L


def retuned(solution: Solution, periods: Sequence[float] = (), *, thorough: bool = False) -> Solution:
    """With the noise refitted from where it is, and from the best of many guesses. `periods` are worth a guess."""
    return max(_maxima(solution, periods, _THOROUGH_TRIES if thorough else 1), key=lambda one: one.score)


def _maxima(solution: Solution, periods: Sequence[float], tries: int) -> list[Solution]:
    """Each further try starts from another period of rotation."""
    evaluator = solution.objective.evaluator
    noise, likelihood = evaluator.noise, evaluator.likelihood
    if not isinstance(likelihood, Correlated) or not np.isfinite(solution.score):
        return [solution]
    keys = [name.rpartition(".")[2] for name in evaluator.names[noise]]
    guesses = likelihood._guesses(float(solution.point.residuals.std()), _rotations(solution, periods))
    trials = np.tile(solution.point.values, (len(guesses), 1))
    trials[:, noise] = [[guess[key] for key in keys] for guess in guesses]
    trials = np.unique(np.clip(trials, *solution.objective.bounds()), axis=0)
    scores = evaluator.score(
        np.tile(solution.point.residuals, (len(trials), 1)), trials
    ) + evaluator.log_prior(trials)
    trials, starts = trials[np.argsort(-scores)], [solution.point.values]
    place = noise.start + keys.index("rotation" if "rotation" in keys else "decay")
    while len(trials) and len(starts) <= tries:
        starts.append(trials[0])
        trials = trials[np.abs(np.log(trials[:, place] / trials[0, place])) > _APART]
    return [solution.refitted(start, THOROUGH) for start in starts]


def _rotations(solution: Solution, periods: Sequence[float]) -> Floats:
    """An even grid, and what the residuals' own peaks and `periods` could be harmonics of."""
    evaluator = solution.objective.evaluator
    rotation = solution.objective.model.parameters.get(f"{evaluator.likelihood.name}.rotation")
    if rotation is None or rotation.fixed is not None or rotation.bounds is None:
        return np.array([rotation.fixed if rotation and rotation.fixed else 1.0])
    low, high = max(rotation.bounds[0], 0.1), min(rotation.bounds[1], max(3 * evaluator.data.baseline, 1))
    low, high = (low, high) if low < high else rotation.bounds
    try:
        white = solution.projection(planets=False, sparse=True)
        peaks = [
            1 / one
            for one in sinusoid_peaks(
                white, PeriodRange(max(low / 2, min(1.2, high / 2)), high), None, _PEAKS
            )[0]
        ]
    except InputError:
        peaks = []
    grid = np.geomspace(low, high, 2 + int(np.log(high / low) / np.log(_GRID)))
    found = np.concatenate([grid, np.outer([*peaks, *periods], [1, 2, 3]).ravel()])
    return found[(low <= found) & (found <= high)]


def noise_doubts(solution: Solution) -> Iterator[Notice]:
    evaluator = solution.objective.evaluator
    data, likelihood = evaluator.data, evaluator.likelihood
    if "amplitude" in likelihood.parameters and likelihood._is_dear and len(data) > 1.3 * len(data._nights):
        yield Notice(
            "crowded_nights",
            f"The {len(data)} points fall in {len(data._nights)} nights, and this noise has no term that a night "
            "shares. Its time scales, and the errors, may come out too short: give --bin 0.5.",
        )
    period = solution.objective.model.parameters.get(f"{likelihood.name}.rotation")
    if period is None or period.fixed is not None:
        return
    own, way = solution.known[period.name], "Give it bounds or a prior in --config."
    rivals = {
        f"{one.known[period.name]:.3g}"
        for one in _maxima(solution, (), _THOROUGH_TRIES)
        if one.score > solution.score - _RIVAL and abs(np.log(one.known[period.name] / own)) > _APART
    }
    if own in (period.bounds or ()):
        yield Notice(
            "at_bound", f"{period.name} rests on its limit of {own:g} d, so it is not measured. {way}"
        )
    elif rivals:
        listed = ", ".join(sorted(rivals, key=float))
        yield Notice(
            "undetermined",
            f"{period.name} is not measured: {listed} d fit about as well as {own:.3g} d. {way}",
        )
