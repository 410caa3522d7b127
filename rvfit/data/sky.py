"""Where a star and the Sun stand over a site, by astropy with no network."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit._units import as_float
from rvfit.data.star import Star

# Degrees north and east. A hundredth of a degree is a few seconds of time, which is ample.
SITES = {
    "calar-alto": (37.22, -2.55),
    "cerro-tololo": (-30.17, -70.81),
    "greenwich": (51.48, 0.0),
    "haute-provence": (43.93, 5.71),
    "keck": (19.83, -155.47),
    "kitt-peak": (31.96, -111.60),
    "la-palma": (28.76, -17.88),
    "la-silla": (-29.26, -70.73),
    "las-campanas": (-29.01, -70.69),
    "lick": (37.34, -121.64),
    "mauna-kea": (19.83, -155.47),
    "mcdonald": (30.67, -104.02),
    "paranal": (-24.63, -70.40),
    "siding-spring": (-31.27, 149.06),
    "sutherland": (-32.38, 20.81),
}


@dataclass(frozen=True)
class Place:
    """Degrees: a latitude and an east longitude, or a declination and a right ascension."""

    latitude: float
    longitude: float


def as_site(site: Any) -> Place:
    """A name in SITES, "latitude,longitude", a pair, or an astropy `EarthLocation`. A height is ignored."""
    if hasattr(site, "geodetic"):
        return Place(float(site.lat.deg), float(site.lon.deg))
    if isinstance(site, str):
        for name, place in SITES.items():
            if re.sub(r"[\W_]", "", site.lower()) == name.replace("-", ""):
                return Place(*place)
    try:
        latitude, longitude, *height = map(
            float, site.replace(",", " ").split() if isinstance(site, str) else site
        )
    except (TypeError, ValueError):
        raise InputError(
            f"--site is {site!r}. Give LATITUDE,LONGITUDE in degrees north and east, or one of {', '.join(SITES)}."
        ) from None
    if not (abs(latitude) <= 90 and abs(longitude) <= 360 and len(height) <= 1):
        raise InputError(
            f"--site is {site!r}, which is not on the Earth. Give the latitude first, in degrees."
        )
    return Place(latitude, longitude)


def as_altitude(value: Any) -> float:
    if not -90 <= (degrees := as_float(value, "deg", "--min-altitude")) < 90:
        raise InputError(f"--min-altitude is {degrees:g}, but must be from -90 to below 90 degrees.")
    return degrees


def star_position(star: Star, ra: Any, dec: Any) -> Place:
    """From the arguments, or else the star's notes. Plain numbers are degrees; "09:22:37" is hours for RA."""
    from astropy.coordinates import Angle

    if ra is None and dec is None:
        ra, dec = star._noted("RA"), star._noted("Dec")
    if ra is None or dec is None:
        raise InputError("the star's position is not known. Give both --ra and --dec, in degrees.")
    angles = []
    for value, flag, limit in ((dec, "--dec", 90), (ra, "--ra", 360)):
        in_hours = flag == "--ra" and isinstance(value, str) and re.search(r"\d[: ]\d", value)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                angles.append(float(Angle(value, unit="hourangle" if in_hours else "deg").deg))
        except (ValueError, TypeError, Warning):
            angles.append(np.nan)
        if not abs(angles[-1]) <= limit:
            raise InputError(f"{flag} is {value!r}. Give degrees, or a form such as 09:22:37.6 or +50:36:13.")
    return Place(*angles)


@contextmanager
def _offline() -> Iterator[None]:
    """The Earth's rotation beyond astropy's bundled tables is off by seconds, which does not matter here."""
    from astropy.utils import data, iers

    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        iers.conf.set_temp("iers_degraded_accuracy", "ignore"),
        data.conf.set_temp("allow_internet", False),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        yield


def altitudes(jd: Floats, star: Place, site: Place) -> tuple[Floats, Floats]:
    """Of the star and of the Sun, in degrees and without refraction, at these UTC Julian dates."""
    from astropy.coordinates import AltAz, EarthLocation, SkyCoord, get_sun
    from astropy.time import Time

    with _offline():
        time = Time(jd, format="jd", scale="utc")
        frame = AltAz(obstime=time, location=EarthLocation.from_geodetic(site.longitude, site.latitude))
        target = SkyCoord(star.longitude, star.latitude, unit="deg")
        return target.transform_to(frame).alt.deg, get_sun(time).transform_to(frame).alt.deg


def arrival_times(bjd: Floats, star: Place) -> Floats:
    """The UTC Julian dates at which light reaches the Earth that reaches the barycentre at these BJD_TDB."""
    from astropy.coordinates import EarthLocation, SkyCoord
    from astropy.time import Time

    with _offline():
        time = Time(bjd, format="jd", scale="tdb", location=EarthLocation.from_geocentric(0, 0, 0, unit="m"))
        return (time - time.light_travel_time(SkyCoord(star.longitude, star.latitude, unit="deg"))).utc.jd


def to_barycentre(times: Floats, scale: str, star: Place) -> Floats:
    """BJD_TDB from Julian dates in "utc", "hjd-utc" or "bjd-utc". The observer is at the Earth's centre (0.02 s)."""
    from astropy.coordinates import EarthLocation, SkyCoord
    from astropy.time import Time

    with _offline():
        centre = EarthLocation.from_geocentric(0, 0, 0, unit="m")
        time, target = (
            Time(times, format="jd", scale="utc", location=centre),
            SkyCoord(star.longitude, star.latitude, unit="deg"),
        )
        if scale == "bjd-utc":
            return time.tdb.jd
        if scale == "hjd-utc":
            time = time - (time - time.light_travel_time(target, "heliocentric")).light_travel_time(
                target, "heliocentric"
            )
        return (time.tdb + time.light_travel_time(target)).jd
