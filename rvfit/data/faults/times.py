"""Times at which the observations cannot have been made, and series that span an upgrade."""

import re
from collections.abc import Iterator

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import Notice
from rvfit.data.clocks import YEARS_BEHIND, are_years
from rvfit.data.dates import is_julian, iso_date, now, year_start
from rvfit.data.faults.blame import Suspect, suspects
from rvfit.data.faults.observatories import SITES, Site, spectrograph_of
from rvfit.data.reading import mend
from rvfit.data.rvdata import RVData

SHIFTS = (0.5, -0.5, 1000.0, -1000.0, 2000.0, -2000.0, 10_000.0, -10_000.0)
"""The slips that copying a table makes, in days."""

_LONGEST = 100_000  # days of a series
_MOST = 500  # nights that are looked at
_DAY = 0.3  # the sine of that Sun's altitude above which it is day in any season


class Dating:
    """What the calendar and the sky say of one instrument's times, if some days were added to them."""

    def __init__(self, one: Suspect) -> None:
        self.one, self.known = one, spectrograph_of(one)
        self.site: Site | None = SITES[self.known.site] if self.known else None
        nights = one.time[np.diff(one.time, prepend=-np.inf) > 0.3]
        self.nights = nights[:: 1 + nights.size // _MOST]
        if not is_julian(float(one.time[0])) or np.mean(one.time * 2 % 1 == 0) > 0.5:  # these have no hour
            self.site = None
        ra, dec = (one.data.star._noted(key) for key in ("RA", "Dec"))
        self.ra = ra if ra and dec is not None and abs(dec) < 75 else None

    def anachronism(self, shift: float) -> str | None:
        first, last = (float(self.one.time[k] + shift) for k in (0, -1))
        if not (is_julian(first) and is_julian(last)):
            return None
        if last > now() + 2:
            return f"The times run to {iso_date(last)[:10]}, which is yet to come"
        paper = re.match(r"(19|20)\d\d", self.one.origin.notes.get("bibcode", ""))
        if paper and last > year_start(int(paper[0]) + 1):
            return f"The times run to {iso_date(last)[:10]}, after their paper of {paper[0]}"
        if self.known and self.known.first_year and first < year_start(self.known.first_year):
            return f"The times begin on {iso_date(first)[:10]}, before {self.known.name} did in {self.known.first_year}"
        return None

    def _hour_angles(self, shift: float, ra: Floats | float) -> Floats:
        longitude = self.site.longitude if self.site else 0.0
        return np.radians(280.46 + 360.98564736629 * (self.nights + shift - 2451545.0) + longitude - ra)

    def daylight(self, shift: float) -> float:
        """The share of the nights that begin by day. The Sun is taken to move evenly along the equator."""
        if not self.site:
            return 0.0
        sun = self._hour_angles(shift, 280.46 + 0.98564736 * (self.nights + shift - 2451545.0))
        return float(np.mean(np.cos(sun) * np.cos(np.radians(self.site.latitude)) > _DAY))

    def nearness(self, shift: float) -> float | None:
        """The mean cosine of the star's hour angle. Observers keep near the meridian, where that is 1."""
        return float(np.cos(self._hour_angles(shift, self.ra)).mean()) if self.site and self.ra else None

    def objection(self, shift: float = 0.0) -> str | None:
        where, nearness = self.known and self.known.site, self.nearness(shift)
        if found := self.anachronism(shift):
            return found
        if self.nights.size >= 3 and self.daylight(shift) > 0.6:
            return f"The times fall in daylight at {where}"
        if self.nights.size >= 3 and nearness is not None and nearness < 0.35 - 0.5 / self.nights.size:
            return f"At these times the star was low or had set at {where}"
        return None

    def cures(self) -> list[float]:
        """The shifts against which there is nothing, from the best."""
        nearness = {shift: self.nearness(shift) for shift in SHIFTS if not self.objection(shift)}
        cures = [
            shift
            for shift, near in nearness.items()
            if (near is None or near > 0.6) and self.daylight(shift) < 0.1
        ]
        return sorted(cures, key=lambda shift: -round(nearness[shift] or 0, 1))


def described(shift: float) -> str:
    return (
        f"{'half a day' if abs(shift) < 1 else f'{abs(shift):g} days'} too {'early' if shift > 0 else 'late'}"
    )


def shifts(data: RVData) -> Iterator[Notice]:
    for one in suspects(data):
        dating = Dating(one)
        if one.time.size >= 20 and is_julian(one.time[0]) and are_years(one.time % YEARS_BEHIND):
            way = one.way(("--time-offset", "years"))
            yield one.notice(
                "time_offset", f"The times seem to be decimal years that were taken for days. {way}"
            )
            continue
        if one.time[-1] - one.time[0] > _LONGEST:
            message = f"The times run from {one.time[0]:.1f} to {one.time[-1]:.1f}, so some count from another zero."
            yield one.notice("time_offset", f"{message} Write them all alike.")
            continue
        if one.time.size >= 5 and is_julian(one.time[0]) and not (one.time % 1).any():
            message = "The times are rounded to whole days or worse, as a spreadsheet does. Save them with every digit."
            yield one.notice("time_offset", message)
            continue
        if not (objection := dating.objection()):
            continue
        if cures := dating.cures():
            others = f" (or {', or '.join(map(described, cures[1:3]))})" * (len(cures) > 1)
            yield one.notice(
                "time_offset",
                f"{objection}. They may be {described(cures[0])}{others}. {one.shifted_by(cures[0])}",
            )
        elif dating.anachronism(0.0):  # the sky alone could as well mean a wrong name in the header
            yield one.notice("time_offset", f"{objection}. Check them and the header, and see --time-offset.")


def spanned_upgrades(data: RVData) -> Iterator[tuple[Suspect, float, str, str]]:
    """(an instrument's rows, a date within them, what was done then, the flag that splits them there)."""
    for one in suspects(data):
        known = spectrograph_of(one)
        for date, what in known.upgrades if known else ():
            if known and one.time[0] < date - 30 and one.time[-1] > date + 30:
                way = mend("--split-at", one.name if len(data.instruments) > 1 else None, date)
                yield one, date, f"{known.name} had {what}", way


def upgrades(data: RVData) -> Iterator[Notice]:
    for one, date, what, way in spanned_upgrades(data):
        before = int(np.searchsorted(one.time, date))
        yield one.notice(
            "instrument_upgrade",
            f"{what}, which can move its zero point; {before} of these rows come before and "
            f"{one.time.size - before} after. Give {way}.",
        )
