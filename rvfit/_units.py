"""The door: astropy quantities and times become plain floats here, and nowhere else.

astropy is never imported for this. Whoever passes one of its objects has imported it already.
"""

import math
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError


def as_floats(value: Any, unit: str, what: str) -> Floats:
    """`value` in `unit`. Plain numbers already mean that unit; a `Time` becomes its own scale's JD."""
    try:
        mask = getattr(value, "mask", None)
        if hasattr(value, "jd1"):
            if unit != "d":
                raise TypeError("it is a date")
            value = value.jd
        elif getattr(value, "unit", None) is not None:
            value = getattr(value, "quantity", value).to_value(unit)
        if np.asarray(value).dtype.kind in "mMc":
            raise TypeError("it holds calendar dates or complex numbers")
        array = np.asarray(getattr(value, "unmasked", value), dtype=np.float64)
        return np.where(mask, np.nan, array) if isinstance(mask, np.ndarray | np.bool_) else array
    except (TypeError, ValueError, OverflowError) as error:
        wanted = f"numbers in {unit}, or an astropy Quantity" if unit else "plain numbers"
        raise InputError(f"{what} cannot be used ({error}). Give {wanted}.") from error


def as_finite(value: Any, unit: str, what: str, *, above: float = -math.inf) -> Floats:
    """`as_floats`, with no NaN or infinity."""
    if not np.all(np.isfinite(array := as_floats(value, unit, what)) & (array > above)):
        raise InputError(f"{what} must be finite{f', and above {above:g}' * math.isfinite(above)}.")
    return array


def as_float(value: Any, unit: str, what: str, *, infinite: bool = False) -> float:
    """One number in `unit`; finite unless `infinite` allows otherwise."""
    if type(value) is not float:
        array = as_floats(value, unit, what)
        if array.ndim or isinstance(value, bool | str):
            raise InputError(f"{what} must be a single number, not {value!r}.")
        value = float(array)
    if math.isnan(value) or (math.isinf(value) and not infinite):
        raise InputError(f"{what} must be a finite number, not {value}.")
    return value


def as_positive(value: Any, unit: str, what: str) -> float:
    number = as_float(value, unit, what)
    if number <= 0:
        raise InputError(f"{what} is {number:g}, but must be above zero.")
    return number


def as_count(value: Any, what: str, lowest: int, highest: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not lowest <= value <= highest:
        raise InputError(f"{what} is {value!r}, but must be a whole number from {lowest} to {highest}.")
    return int(value)


def as_seed(value: Any) -> int:
    return as_count(value, "the seed (--seed)", 0, 2**63 - 1)
