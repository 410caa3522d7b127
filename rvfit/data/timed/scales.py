"""The time scale that a file's times are in, and their conversion to BJD_TDB."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError, Notice
from rvfit.data import sky
from rvfit.data.dates import is_julian
from rvfit.data.star import Star

BARYCENTRIC = "bjd-tdb"
SCALES = ("utc", "hjd-utc", "bjd-utc", BARYCENTRIC)
_AT_STAKE = {"utc": "up to 9 minutes", "hjd-utc": "over a minute", "bjd-utc": "over a minute"}


def stated_scale(text: str) -> str:
    """The one that a column's name or a label speaks of; or "" if it names none."""
    words = " ".join(re.findall(r"[a-z]+", text[:300].lower()))
    if re.search(r"\b(bjd|btjd|bkjd|bmjd|jdb|barycent)", words):
        return "bjd-utc" if re.search(r"utc\b", words) else BARYCENTRIC
    if re.search(r"\b(hjd|heliocent)", words):
        return "hjd-utc"
    return "utc" if re.search(r"\b(m?jd|utc|jdutc)\b", words) else ""


@dataclass(frozen=True)
class Conversion:
    """What the user says of the scale, and of the star's position."""

    time_scale: str | None = None
    ra: Any = None
    dec: Any = None

    def __post_init__(self) -> None:
        if self.time_scale is not None and self.time_scale not in SCALES:
            raise InputError._unknown("time scale (--time-scale)", self.time_scale, SCALES)

    def applied(
        self, times: Floats, stated: Any, star: Star, file: str | None
    ) -> tuple[Floats, str, list[Notice]]:
        """(times, the scale that they are now in, notices), for the scale that the file `stated`, or one a row."""
        scales = np.broadcast_to(np.asarray(self.time_scale or stated, str), times.shape)
        others = sorted(set(scales.tolist()) - {BARYCENTRIC, ""})
        is_placed = self.ra is not None or self.dec is not None
        if is_placed and "" in scales:
            raise InputError._at(
                file or "the times",
                None,
                f"its time scale is not stated. Give --time-scale: {', '.join(SCALES)}.",
            )
        if not others:
            return times, "" if "" in scales else BARYCENTRIC, []
        if not is_placed and not self.time_scale:
            message = (
                f"Times in {' and '.join(others).upper()} are used as written, and differ from BJD_TDB by "
                f"{_AT_STAKE[others[-1]]}, which can pass for a signal. Give --ra and --dec to convert them, "
                "or --time-scale bjd-tdb if that is what they are."
            )
            return (
                times,
                str(scales[0]) if len(set(scales)) == 1 else "",
                [Notice("time_scale", message, file)],
            )
        if not is_julian(float(np.median(times))):
            raise InputError._at(
                file or "the times", None, "only whole Julian dates can be converted. Give --time-offset."
            )
        place = sky.Place(0.0, 0.0) if others == ["bjd-utc"] else sky.star_position(star, self.ra, self.dec)
        converted = times.copy()
        for scale in others:
            converted[scales == scale] = sky.to_barycentre(times[scales == scale], scale, place)
        message = f"The times were converted from {' and '.join(others).upper()} to BJD_TDB."
        return converted, BARYCENTRIC, [Notice("time_converted", message, file)]
