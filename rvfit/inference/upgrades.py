"""Whether a fit has taken the step of an instrument's upgrade for an orbit."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from rvfit._errors import Notice, RVFitError
from rvfit.data.faults.times import spanned_upgrades
from rvfit.data.repairs import split
from rvfit.data.rvdata import RVData
from rvfit.inference.result import Fit

_DECISIVE, _MOVED = 10.0, 3.0  # in ln L; in errors


def step_doubts(result: Fit, refit: Callable[[RVData], Fit]) -> Iterator[Notice]:
    """`refit` makes the same fit of other data."""
    data, found = result.data, list(spanned_upgrades(result.data))
    if not found or not result.planets:
        return
    cuts, other = defaultdict[str, list[float]](list), None
    for one, date, _, _ in found:
        cuts[one.name].append(date)
    with contextlib.suppress(RVFitError):
        other = refit(split(data, cuts))
    if other is None or (gain := other.log_likelihood - result.log_likelihood) < -_DECISIVE * len(
        result.planets
    ):
        return
    changes = []
    for planet in result.planets:
        gaps = [abs(1 / one.period - 1 / planet.period) * data.baseline for one in other.planets]
        if not gaps or min(gaps) > 0.5:
            changes.append(f"{planet.name} is gone")
        elif abs((K := other.planets[int(np.argmin(gaps))].K) - planet.K) > _MOVED * (
            planet.errors["K"] or np.inf
        ):
            changes.append(f"K of {planet.name} is {K:.4g} m/s")
    if changes:
        what, ways = " and ".join(one[2] for one in found), " ".join(one[3] for one in found)
        yield Notice(
            "upgrade_matters",
            f"Do not trust this fit. {what}. With an offset of its own from then on, {', '.join(changes)}, and "
            f"ln L changes by {gain:+.0f}. Give {ways}.",
        )
