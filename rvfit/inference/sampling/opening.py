"""The source of an analysis that can use a whole posterior."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rvfit._errors import InputError
from rvfit.data.star import KEYWORDS
from rvfit.inference.assembly import with_star
from rvfit.inference.fitting import Source, as_fit, is_derived_only, loaded
from rvfit.inference.result import Fit
from rvfit.inference.sampling.samples import Samples
from rvfit.inference.sources import refuse_times


def fit_or_chain(
    source: Source, model: dict[str, Any], progress: Callable[[str], None] | None, *, timed: bool = False
) -> Fit | Samples:
    """A chain stays one if only the star is changed, since velocities know nothing of that."""
    found = loaded(source, model)
    if not isinstance(found, Samples):
        return as_fit(found, model, progress, timed=timed)
    if not timed:
        refuse_times(found)
    if others := model.keys() - KEYWORDS.keys():
        raise InputError(
            f"a chain cannot be fitted again, so {', '.join(sorted(others))} cannot be set. Sample anew."
        )
    if not is_derived_only(found.fit, model):
        raise InputError(
            "an N-body chain holds for its own stellar mass alone. Leave out --mstar, or sample anew."
        )
    if not model:
        return found
    fit = with_star(found.fit, model)
    return replace(found, fit=fit, model=found.model.replace(data=fit.data))
