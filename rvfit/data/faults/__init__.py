"""What can be seen to be wrong with data, without a fit."""

from rvfit._errors import Notice
from rvfit.data.faults import outliers, repeats, times, units
from rvfit.data.rvdata import RVData


def find_faults(data: RVData) -> list[Notice]:
    """Simulated data are taken to mean what they say."""
    found = [*repeats.faults(data), *outliers.faults(data)]
    if data.simulated:
        return found
    return [*units.faults(data), *times.shifts(data), *found, *times.upgrades(data)]


def all_warnings(data: RVData) -> tuple[Notice, ...]:
    """Those that the data carry, and any faults that are not among them yet."""
    return tuple(dict.fromkeys([*data.warnings, *find_faults(data)]))
