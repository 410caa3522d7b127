"""How long to integrate for, when the user does not say; and what is too long."""

import math

from rvfit._errors import InputError
from rvfit._limits import MAX_EVOLUTION_STEPS
from rvfit.dynamics import mercury_settings as param
from rvfit.orbits.masses import YEAR
from rvfit.orbits.system import System

BUDGET = 3e7
"""Steps of one body that a run takes at most, unless its length was asked for."""
OVERRUN = 3
"""By this factor such a run may pass its budget, if its step has to shrink."""
_SECULAR_PERIODS, _OUTER_ORBITS = 5, 1e4


def stated_years(system: System) -> float | None:
    """From the epoch to the stop time of a `param.in`; negative if that is in the past."""
    stop = param.setting(system.settings, param.STOP)
    return None if stop is None else (stop - system.epoch) / YEAR or None


def wanted_years(system: System, secular_period: float | None) -> float:
    outer = max(planet["period"] for planet in system.elements()) / YEAR
    return _rounded(max(_SECULAR_PERIODS * (secular_period or 0), _OUTER_ORBITS * outer))


def affordable(years: float, yearly: float, budget: float) -> float:
    """At `yearly` steps a year."""
    return min(years, _rounded(budget / yearly))


def check_cost(years: float, yearly: float) -> None:
    if years * yearly > MAX_EVOLUTION_STEPS:
        raise InputError(
            f"{years:.3g} years need {years * yearly:.2g} steps of one body, "
            f"over the limit of {MAX_EVOLUTION_STEPS:g}. Give --years under {0.95 * MAX_EVOLUTION_STEPS / yearly:.2g}."
        )


def _rounded(years: float) -> float:
    return round(years, 1 - math.floor(math.log10(years)))
