"""The mid-times of one star's transits and eclipses."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rvfit._arrays import Bools, Floats, frozen
from rvfit._errors import InputError, Notice
from rvfit._limits import MAX_EVENTS, MAX_PLANETS, MAX_TIME
from rvfit._units import as_floats, as_positive
from rvfit.data.dates import SECONDS
from rvfit.data.rvdata import (
    NoVelocities,
    Provenance,
    RVData,
    decode_origin,
    encode_origin,
    per_row,
    with_simulation_notice,
)
from rvfit.data.star import Star
from rvfit.data.timed.cycles import Line, RowError, check_cycles, infer_cycles

TIMES = "times"
"""What the timing noise's parameters begin with, as in "times.jitter"."""
_ARRAYS = ("time", "time_err", "planet", "cycle", "secondary")


class TimingData:
    """Mid-times and their errors, in days. Immutable, and in the order given.

    `planet` is one name, or a name per row. `cycle` counts each planet's orbits from any zero, and may have gaps.
    Without it the events are numbered by `period`, one value or values by planet, or else by the period that their
    spacing shows; where it shows none, their cycles are NaN.
    `secondary` marks secondary eclipses, each of which has the cycle of the transit before it.
    """

    time: Floats
    time_err: Floats
    planet: NDArray[np.str_]
    cycle: Floats
    secondary: Bools
    planets: tuple[str, ...]
    """The distinct names, in order of first appearance."""
    star: Star
    provenance: tuple[Provenance, ...]
    simulated: bool
    warnings: tuple[Notice, ...]

    def __init__(
        self,
        time: ArrayLike,
        time_err: ArrayLike,
        planet: ArrayLike = "b",
        *,
        cycle: ArrayLike | None = None,
        secondary: ArrayLike = False,
        period: float | Mapping[str, float] | None = None,
        star: Star | None = None,
        provenance: Sequence[Provenance] = (),
        simulated: bool = False,
        warnings: Sequence[Notice] = (),
    ) -> None:
        times = as_floats(time, "d", "time")
        if times.ndim != 1 or not 0 < times.size <= MAX_EVENTS:
            raise InputError(f"time has shape {times.shape}, but must be from 1 to {MAX_EVENTS} mid-times.")
        errors = per_row(as_floats(time_err, "d", "time_err"), "time_err", times.size)
        names = per_row(np.asarray(planet, str), "planet", times.size)
        behind = per_row(np.asarray(secondary, bool), "secondary", times.size).copy()
        cycles = per_row(
            as_floats(np.nan if cycle is None else cycle, "", "cycle"), "cycle", times.size
        ).copy()
        for wrong, complaint in (
            (~(np.abs(times) < MAX_TIME), "the time is not a number of days."),
            (~((errors > 1e-12) & (errors < MAX_TIME)), "the error must be a number above zero."),
            (np.isin(names, ["", "*"]), "the planet has no name."),
            (np.nan_to_num(cycles) % 1 != 0, "the epoch number must be a whole one."),
        ):
            if wrong.any():
                raise RowError(int(wrong.argmax()), f"{complaint} Mend it, or leave the row out.")
        planets, notices = tuple(dict.fromkeys(names.tolist())), list(warnings)
        if len(planets) > MAX_PLANETS:
            raise InputError(
                f"{len(planets)} planets are more than the limit of {MAX_PLANETS}. Check that column."
            )
        for name, given in _by_planet(period, planets).items():
            rows = np.flatnonzero(names == name)
            try:
                if np.isnan(cycles[rows]).any():
                    cycles[rows], behind[rows], found = infer_cycles(
                        name, times[rows], errors[rows], behind[rows], given
                    )
                    notices += found
                check_cycles(name, times[rows], errors[rows], cycles[rows], behind[rows])
            except RowError as error:
                raise RowError(int(rows[error.row]), error.cause) from None
        vars(self).update(
            time=frozen(times),
            time_err=frozen(errors),
            planet=frozen(names, str),
            cycle=frozen(cycles),
            secondary=frozen(behind, bool),
            planets=planets,
            star=star or Star(),
            provenance=tuple(provenance),
            simulated=bool(simulated),
            warnings=with_simulation_notice(notices, simulated),
        )

    @cached_property
    def baseline(self) -> float:
        """Days from the first event to the last."""
        return float(np.ptp(self.time))

    def replace(self, **changes: Any) -> "TimingData":
        """A copy with some of the constructor's arguments changed."""
        names = (*_ARRAYS, "star", "provenance", "simulated", "warnings")
        return TimingData(**{name: getattr(self, name) for name in names} | changes)

    def select(self, rows: ArrayLike | slice) -> "TimingData":
        """The rows picked by a mask, indices or a slice."""
        picked = rows if isinstance(rows, slice) else np.asarray(rows)
        return self.replace(**{name: getattr(self, name)[picked] for name in _ARRAYS})

    def _line(self, name: str) -> Line:
        """A planet's linear ephemeris."""
        rows = self.planet == name
        return Line.through(self.time[rows], self.time_err[rows], self.cycle[rows], self.secondary[rows])

    def _known_line(self, name: str, more: str = "") -> Line:
        if np.isnan((line := self._line(name)).period):
            if np.sum(self.planet == name) == 1 and not more:
                raise self._error(f"{name} has only one mid-time. An ephemeris takes two or more.")
            raise self._error(
                f"the times of {name} show no one period. It takes two events with epoch numbers or --event-period, "
                f"or three without{more}. Several planets need a column 'planet', and secondary eclipses one of 'type'."
            )
        return line

    @cached_property
    def _series(self) -> RVData:
        """The errors in seconds, in the shape that a likelihood takes."""
        return RVData(self.time, 0 * self.time, SECONDS * self.time_err, TIMES)

    @cached_property
    def _alone(self) -> RVData:
        """The velocities of a model that has only these times."""
        return NoVelocities(
            [],
            [],
            [],
            star=self.star,
            provenance=self.provenance,
            simulated=self.simulated,
            warnings=self._simulations,
        )

    @property
    def _simulations(self) -> list[Notice]:
        return [notice for notice in self.warnings if notice.kind == "simulated"]

    def _error(self, message: str) -> InputError:
        return InputError._at(self.provenance[0].file if self.provenance else "the times", None, message)

    def __len__(self) -> int:
        return self.time.size

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"TimingData is immutable. Use times.replace({name}=...) for a changed copy.")

    def __repr__(self) -> str:
        what = "SIMULATED mid-times" if self.simulated else "mid-times"
        return f"<TimingData: {len(self)} {what} of {', '.join(self.planets)} over {self.baseline:.1f} d>"


def _by_planet(period: Any, planets: tuple[str, ...]) -> dict[str, float | None]:
    if period is not None and not isinstance(period, Mapping):
        if len(planets) > 1:
            raise InputError(
                f"--event-period is one number, but there are {len(planets)} planets. Write b=3.52."
            )
        period = {planets[0]: period}
    given = period or {}
    for name in given.keys() - set(planets):
        raise InputError._unknown("planet (--event-period)", name, planets)
    return {
        name: as_positive(given[name], "d", "--event-period") if name in given else None for name in planets
    }


def encode_times(times: TimingData) -> dict[str, Any]:
    """Plain lists and dictionaries, from which `decode_times` gives the same times back."""
    return {name: getattr(times, name).tolist() for name in _ARRAYS} | encode_origin(times)


def decode_times(entry: Mapping[str, Any]) -> TimingData:
    return TimingData(**{name: entry[name] for name in _ARRAYS}, **decode_origin(entry))
