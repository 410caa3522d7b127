"""A unit that the numbers contradict."""

from collections.abc import Iterator

import numpy as np

from rvfit._errors import Notice
from rvfit.data.faults.blame import Suspect, suspects
from rvfit.data.rvdata import RVData
from rvfit.data.speeds import FASTEST_STAR, SPEEDS

_FINEST, _COARSEST = 0.1, 700.0  # m/s: the median errors between which spectrographs for planets lie
_TOO_STILL, _TOO_LIVELY = 20.0, 3000.0  # errors over scatter, and scatter over errors


def faults(data: RVData) -> Iterator[Notice]:
    for one in suspects(data):
        if one.origin.basis.get("unit") != "given" and (found := _fault(one)):
            why, velocity, error = found
            units = _scaled(one.origin.rv_unit, velocity), _scaled(one.origin.error_unit, error)
            flags = [("--rv-unit", units[0]), ("--error-unit", units[1])][: 1 + (units[0] != units[1])]
            which = "velocities and errors" if velocity and error else "velocities" if velocity else "errors"
            size = "small" if velocity + error > 0 else "large"
            way = one.way(*flags) if all(units) else "Check the columns, and give --rv-unit."
            yield one.notice("units", f"{why}, so the {which} seem 1000 times too {size}. {way}")


def _scaled(unit: str, power: int) -> str | None:
    return next(
        (name for name, scale in SPEEDS.items() if np.isclose(scale, SPEEDS[unit] * 1000.0**power)), None
    )


def _fault(one: Suspect) -> tuple[str, int, int] | None:
    """The sign of it, and the powers of 1000 by which the velocities and the errors should grow."""
    error, scatter, top = float(np.median(one.rv_err)), float(one.rv.std()), float(np.abs(one.rv).max())
    typical = f"The median error is {error:.3g} m/s"
    if error < _FINEST and scatter > _TOO_LIVELY * error and top < FASTEST_STAR:
        return (
            f"{typical}, and unless this is a binary star in km/s the scatter of {scatter:.3g} is right",
            0,
            1,
        )
    if error < _FINEST:
        return typical, int(top < FASTEST_STAR), 1
    if one.rv.size >= 4 and 0 < _TOO_STILL * scatter < error:
        why = f"{typical}, but the scatter only {scatter:.3g}"
        return (why, 0, -1) if error > _COARSEST / 7 else (why, 1, 0)
    if float(np.median(np.abs(one.rv))) > 1000 * FASTEST_STAR:
        return f"The velocities reach {top / 1000:.4g} km/s", -1, -int(error > _COARSEST / 7)
    if error > _COARSEST and (one.origin.basis.get("unit"), one.origin.rv_unit) != ("guessed", "km/s"):
        return f"{typical}, which is coarse for planets", -1, -1
    return None
