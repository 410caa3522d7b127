"""Velocities that lie far from all the others, or from a model of them."""

from collections.abc import Iterator

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit._errors import Notice
from rvfit.data.faults.blame import suspects
from rvfit.data.rvdata import RVData

GROSS = 8.0
"""In standard deviations."""
_RANGES = 6.0  # how many times the range of the others, to be sure that it is no orbit
_FEWEST = 8  # rows of an instrument that has a scatter of its own


def far_from_all(data: RVData) -> Bools:
    found = np.zeros(len(data), bool)
    for one in suspects(data):
        if one.rv.size >= 6:
            distance = np.abs(one.rv - np.median(one.rv))
            bulk = one.rv[np.argsort(distance)[: -1 - one.rv.size // 20]]
            found[one.rows] = distance > np.maximum(_RANGES * np.ptp(bulk), 3 * GROSS * one.rv_err)
    return found


def deviations(data: RVData, residuals: Floats) -> Floats:
    """In standard deviations, of a scatter that outliers do not inflate, and is never below the quoted error."""
    scatter = np.full(len(data), 1.48 * np.median(np.abs(residuals)))
    for one in suspects(data):
        own = 1.48 * np.median(np.abs(residuals[one.rows]))
        scatter[one.rows] = own if one.rows.size >= _FEWEST else max(own, scatter[one.rows[0]])
    return np.abs(residuals) / np.hypot(scatter, data.rv_err / 2).clip(data.rv_err)


def reported(data: RVData, rows: Bools, distances: Floats, what: str) -> Iterator[Notice]:
    """`distances` are in m/s, from `what`."""
    for one in suspects(data) if rows.any() else ():
        if (own := one.rows[rows[one.rows]]).size:
            worst = own[np.argmax(np.abs(distances[own]))]
            which = "The velocity" if own.size == 1 else f"The worst of {own.size} outliers,"
            way = f"--exclude {data.time[worst]:.5f}" if own.size == 1 else f"--clip {GROSS:g}"
            yield one.notice(
                "outlier",
                f"{which} at {data.time[worst]:.5f}{',' * (own.size > 1)} is {abs(distances[worst]):.4g} m/s "
                f"from {what}. Unless that is the star's own doing, give {way}, or --noise student-t.",
            )


def flagged(data: RVData) -> Bools:
    """The rows that their catalogue doubts, as the HARPS RVBank and DACE do."""
    flags, passed = (data.columns.get(name, np.full(len(data), np.nan)) for name in ("f_RV", "drs_qc"))
    return (np.nan_to_num(flags) != 0) | (passed == 0)


def faults(data: RVData) -> Iterator[Notice]:
    marked = flagged(data)
    for one in suspects(data) if marked.any() else ():
        if count := marked[one.rows].sum():
            message = f"The quality column, f_RV or drs_qc, flags {count} of these {one.rows.size} rows."
            yield one.notice("flagged_rows", f"{message} They are used, unless you give --exclude flagged.")
    if (rows := far_from_all(data)).any():
        middles = np.array([np.median(one.rv) for one in suspects(data)])
        yield from reported(data, rows, data.rv - middles[data.instrument_index], "the others")


def residual_faults(data: RVData, residuals: Floats) -> Iterator[Notice]:
    """Those that only a model shows."""
    return reported(data, (deviations(data, residuals) > GROSS) & ~far_from_all(data), residuals, "the model")
