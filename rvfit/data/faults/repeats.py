"""Observations that are there twice: rows of one instrument, or spectra under two."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rvfit._arrays import Bools, Ints
from rvfit._errors import Notice
from rvfit.data.faults.blame import Suspect, suspects
from rvfit.data.faults.times import SHIFTS, Dating, described
from rvfit.data.rvdata import RVData

SAME_EXPOSURE = 0.007
"""In days: what the choice of a clock can do to the time of one exposure."""
_BY_CHANCE = (-0.09, -0.05, -0.025, 0.025, 0.05, 0.09)  # shifts under which only chance makes a match
_MOST_INSTRUMENTS, _MOST_ROWS = 30, 2000


class _Copy(NamedTuple):
    """These `rows` of `copy`, with `shift` days added, are spectra of `original`."""

    copy: Suspect
    original: Suspect
    shift: float
    rows: Ints


def _twice(one: Suspect) -> Ints:
    """All but the first of the rows that share a time and a velocity."""
    shared = np.flatnonzero(np.diff(one.time) == 0)
    order = np.union1d(shared, shared + 1)
    order = order[np.lexsort([one.rows[order], one.rv[order], one.time[order]])]
    return one.rows[order[1:][(np.diff(one.time[order]) == 0) & (np.diff(one.rv[order]) == 0)]]


def _matches(small: Suspect, large: Suspect, shift: float, step: int = 1) -> tuple[Ints, Ints]:
    """The places in each of the rows that are at one time."""
    times = small.time[::step] + shift
    after = np.searchsorted(large.time, times).clip(0, large.time.size - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(times - large.time[before] < large.time[after] - times, before, after)
    close = np.flatnonzero(np.abs(large.time[nearest] - times) < SAME_EXPOSURE)
    return close * step, nearest[close]


def _are_same(small: Suspect, large: Suspect, shift: float) -> bool:
    """Chance does not match rows on several nights; nor, within a night, to the second and in velocity too."""
    step = 1 + small.time.size // _MOST_ROWS
    mine, theirs = _matches(small, large, shift, step)
    if mine.size < 2:
        return False
    lag, apart = small.time[mine] + shift - large.time[theirs], small.rv[mine] - large.rv[theirs]
    errors = np.hypot(small.rv_err[mine], large.rv_err[theirs])
    is_close = (np.abs(lag - np.median(lag)) < 1.1e-4) & (np.abs(apart - np.median(apart)) < 0.15 * errors)
    if is_close.sum() >= max(2 + bool(shift), 0.5 * mine.size):
        return True
    nights = 1 + int(np.sum(np.diff(small.time[mine]) > 0.3))
    chance = np.mean([_matches(small, large, shift + nudge, step)[0].size for nudge in _BY_CHANCE])
    return nights >= (4 if shift else 3) and mine.size > 5 * chance + 0.1 * small.time.size / step * bool(
        shift
    )


def _copies(everyone: list[Suspect]) -> Iterator[_Copy]:
    """The shorter series is the copy, unless the longer one's times are the impossible ones."""
    by_size = sorted(everyone, key=lambda one: -one.time.size)[_MOST_INSTRUMENTS - 1 :: -1]
    for small, large in itertools.combinations(by_size, 2):
        for shift in (0.0, *SHIFTS):
            overlaps = (
                small.time[0] + shift - 1 < large.time[-1] and small.time[-1] + shift + 1 > large.time[0]
            )
            if overlaps and _are_same(small, large, shift):
                mine, theirs = _matches(small, large, shift)
                if shift and Dating(large).objection() and not Dating(small).objection():
                    yield _Copy(large, small, -shift, large.rows[theirs])
                else:
                    yield _Copy(small, large, shift, small.rows[mine])
                break


def repeated_rows(data: RVData) -> Bools:
    rows, everyone = np.zeros(len(data), bool), suspects(data)
    for found in (*map(_twice, everyone), *(copy.rows for copy in _copies(everyone))):
        rows[found] = True
    return rows


def faults(data: RVData) -> Iterator[Notice]:
    everyone, way = suspects(data), "They count double. Give --exclude repeats."
    for one in everyone:
        if (rows := _twice(one)).size:
            count = f"{rows.size} rows repeat others" if rows.size > 1 else "1 row repeats another"
            yield one.notice("duplicates", f"{count}, the first at {data.time[rows[0]]:.5f}. {way}")
    for copy, original, shift, rows in _copies(everyone):
        moved = f", once {shift:+g} days are added to their times" * bool(shift)
        message = (
            f"{rows.size} of these {copy.time.size} rows seem to be spectra that {original} has too{moved}."
        )
        yield copy.notice("duplicates", f"{message} {way}")
        if shift and not Dating(copy).objection():
            message = f"These times are {described(shift)} to match the same spectra in {original}."
            yield copy.notice("time_offset", f"{message} {copy.shifted_by(shift)}")
