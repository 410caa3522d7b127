"""Julian dates and the calendar."""

from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit._units import as_float

SECONDS = 86_400.0
"""In a day."""
_J2000, _J2000_JD = datetime(2000, 1, 1, 12, tzinfo=UTC), 2451545.0
_FIRST, _LAST = 2.3e6, 2.9e6  # the years 1585 to 3227


def is_julian(time: float) -> bool:
    """Whether a time can be a whole Julian date, and not a count from some file's own zero."""
    return _FIRST < time < _LAST


def year_start(year: ArrayLike) -> Floats:
    """The Julian date at which each whole year begins."""
    return from_calendar((np.asarray(year, np.int64) - 1970).astype("datetime64[Y]"))


def from_calendar(moments: NDArray[np.datetime64]) -> Floats:
    return _J2000_JD + (moments - np.datetime64("2000-01-01T12:00:00.000000")) / np.timedelta64(1, "D")


def calendar_date(jd: float) -> datetime:
    return _J2000 + timedelta(seconds=round((jd - _J2000_JD) * 86400))


def iso_date(jd: float) -> str:
    return calendar_date(jd).strftime("%Y-%m-%dT%H:%M:%S")


def now() -> float:
    return as_time(datetime.now(UTC), "now")


def as_time(value: Any, flag: str) -> float:
    """A number of days, an astropy `Time`, a `datetime` or an ISO date. A date with no zone is in UTC."""
    if isinstance(value, str):
        try:
            value = float(value)
        except ValueError:
            try:
                value = datetime.fromisoformat(value.strip())
            except ValueError:
                raise InputError(
                    f"{flag} is {value!r}. Give a Julian date, or a date such as 2027-03-01."
                ) from None
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
        return _J2000_JD + (moment.replace(tzinfo=moment.tzinfo or UTC) - _J2000) / timedelta(days=1)
    return as_float(value, "d", flag)
