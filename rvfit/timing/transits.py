"""`transits`: when to look for transits and secondary eclipses, and with what chance."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rvfit._errors import InputError, Notice
from rvfit._limits import MAX_EVENTS
from rvfit._units import as_positive
from rvfit.data import sky
from rvfit.data.dates import as_time, is_julian, iso_date, now
from rvfit.inference.fitting import Source
from rvfit.inference.planets import Planet
from rvfit.inference.result import Fit
from rvfit.inference.sampling.opening import fit_or_chain
from rvfit.inference.sampling.samples import Samples
from rvfit.models.model import Model
from rvfit.orbits.masses import YEAR
from rvfit.orbits.occultation import JUPITER_RADIUS, transit_duration, transit_probability, typical_radius
from rvfit.orbits.starlight import dwarf_radius
from rvfit.timing.ephemeris import Conjunctions, Ephemeris
from rvfit.timing.forecast import TIME_SCALES, Event, Transits
from rvfit.timing.perturbed import perturbed_conjunctions

DARK = -12.0
_BESIDE_THE_POINT = ("harmonic", "linked_periods", "no_scan", "planet_mass", "no_prediction")
"""The Sun's altitude in degrees below which it is night."""


def transits(
    source: Source,
    start: Any = None,
    end: Any = None,
    *,
    rplanet: float | Mapping[str, float] | None = None,
    site: Any = None,
    ra: Any = None,
    dec: Any = None,
    min_altitude: float = 0.0,
    time_scale: str = "utc",
    progress: Callable[[str], None] | None = None,
    **model: Any,
) -> Transits:
    """The transits and secondary eclipses that the planets of a fit or a chain would have, if they are edge-on.

    Data are fitted first; other keywords, such as `rstar`, go to `fit`.

    Args:
        start: A Julian date, an ISO date, a `datetime` or an astropy `Time`; by default now.
        end: The same; by default a year later, or the longest period if that is more.
        rplanet: Radii in Jupiter radii, by planet's name; one number if there is one planet.
        site: Keep only the events whose middle is at night and above `min_altitude` there: an observatory's
            name, (latitude, east longitude) in degrees, or an astropy `EarthLocation`.
        ra, dec: The star's position in degrees, in place of its file's.
        time_scale: What the data's times are. "utc" takes them as they stand; "bjd-tdb" converts the dates.
        progress: Called with a sentence at each stage of the work.
    """
    if time_scale not in TIME_SCALES:
        raise InputError._unknown("time scale (--time-scale)", time_scale, TIME_SCALES)
    min_altitude = sky.as_altitude(min_altitude)
    place = None if site is None else sky.as_site(site)
    given = [
        None if time is None else as_time(time, flag) for time, flag in ((start, "--from"), (end, "--to"))
    ]
    source = fit_or_chain(source, model, progress, timed=True)
    fit = source if isinstance(source, Fit) else source.fit
    dated = is_julian(fit.model._dates.min())
    if not dated and (place or time_scale != "utc"):
        raise InputError(
            "the data's times are not whole Julian dates, so they have no calendar date. Add '# JD =' to the file."
        )
    periods = [planet.period for planet in fit.planets]
    first, last = date_range(fit.model, given[0], given[1], periods, max([YEAR, *periods]))
    radii = _radii(fit, rplanet)
    position = sky.star_position(fit.data.star, ra, dec) if place or time_scale != "utc" else None

    events: list[Event] = []
    for eclipse in (False, True):
        found = conjunctions(source, first, last, eclipse=eclipse)
        for planet in fit.planets:
            ephemeris, radius = Ephemeris(source, planet), radii.get(planet.name)
            events += _events(fit, planet, ephemeris, found[planet.name], radius, eclipse=eclipse)
    events.sort(key=lambda event: event.time)
    total = len(events)
    if dated and events:
        utc = np.array([event.time for event in events])
        utc = sky.arrival_times(utc, position) if position and time_scale != "utc" else utc
        events = [replace(event, utc=iso_date(jd)) for event, jd in zip(events, utc.tolist(), strict=True)]
        if place and position:
            rows = zip(
                events, *(column.tolist() for column in sky.altitudes(utc, position, place)), strict=True
            )
            events = [
                replace(event, altitude=up, sun_altitude=sun)
                for event, up, sun in rows
                if up > min_altitude and sun < DARK
            ]
    inherited = [notice for notice in source.warnings if notice.kind not in _BESIDE_THE_POINT]
    return Transits(
        fit=fit,
        from_chain=isinstance(source, Samples),
        start=first,
        end=last,
        time_scale=time_scale,
        site=(place.latitude, place.longitude) if place else None,
        n_unobservable=total - len(events),
        transits=tuple(event for event in events if event.kind == "transit"),
        eclipses=tuple(event for event in events if event.kind == "eclipse"),
        warnings=(*inherited, *_doubts(fit, events, radii, at_site=bool(place))),
    )


def conjunctions(
    source: Fit | Samples, first: float, last: float, *, eclipse: bool
) -> dict[str, Conjunctions]:
    fit = source if isinstance(source, Fit) else source.fit
    perturbed = perturbed_conjunctions(source, first, last, eclipse=eclipse) if fit.nbody else {}
    return {
        planet.name: perturbed.get(planet.name)
        or Ephemeris(source, planet).between(first, last, eclipse=eclipse)
        for planet in fit.planets
    }


def date_range(
    model: Model, start: Any, end: Any, periods: list[float], length: float
) -> tuple[float, float]:
    """By default from now, or the end of data that have no dates, for `length` days."""
    start, end = (
        None if time is None else as_time(time, flag) for time, flag in ((start, "--from"), (end, "--to"))
    )
    dated = is_julian(model._dates.min())
    for time, flag in ((start, "--from"), (end, "--to")):
        if time is not None and is_julian(time) != dated:
            kind = "a whole Julian date or an ISO date" if dated else "a time in the file's own reckoning"
            raise InputError(
                f"{flag} is {time:.8g}, but the data begin at {model._dates.min():.8g}. Give {kind}."
            )
    if start is None:
        start = now() if dated else float(model._dates.max())
    if end is None:
        end = start + length
    if not start < end:
        raise InputError(
            f"--to ({end:.10g}) must be after --from ({start:.10g}). Change one; --from is now by default."
        )
    if (count := sum((end - start) / period for period in periods)) > MAX_EVENTS:
        raise InputError(
            f"{count:.3g} transits are more than the limit of {MAX_EVENTS}. Bring --from and --to closer."
        )
    return start, end


def _radii(fit: Fit, rplanet: float | Mapping[str, float] | None) -> dict[str, float]:
    """In solar radii, by name."""
    names = [planet.name for planet in fit.planets]
    if rplanet is None:
        return {}
    if not isinstance(rplanet, Mapping):
        if len(names) != 1:
            raise InputError(
                f"--rplanet is one number, but the fit has {len(names)} planets. Name one, as in b=1.1."
            )
        rplanet = {names[0]: rplanet}
    for name in rplanet.keys() - names:
        raise InputError._unknown("planet (--rplanet)", name, names)
    return {
        name: JUPITER_RADIUS * as_positive(radius, "jupiterRad", "--rplanet")
        for name, radius in rplanet.items()
    }


def _events(
    fit: Fit,
    planet: Planet,
    ephemeris: Ephemeris,
    found: Conjunctions,
    radius: float | None,
    *,
    eclipse: bool,
) -> Iterator[Event]:
    period, e, omega, a, _ = ephemeris.elements.values()
    mstar, mass, omega = fit.data.star.mass, planet.mass or planet.msini, omega + 180 * eclipse
    rstar, size = ephemeris.rstar, radius or (None if mass is None else typical_radius(mass))
    probability = duration = depth = None
    if mstar is not None:
        reach = (dwarf_radius(mstar) if rstar is None else rstar) + (radius or 0.0)
        probability = float(np.mean(transit_probability(reach, a, e, omega)))
    if fit.times is not None and (seen := fit.times.secondary[fit.times.planet == planet.name]).size:
        lean = e * np.sin(np.radians(omega))  # one kind of event bounds the tilt for the other
        probability = 1.0 if eclipse in seen else float(np.mean(np.minimum((1 + lean) / (1 - lean), 1)))
    if rstar is not None and size and mstar is not None:
        duration = float(np.median(transit_duration(rstar + size, a, e, omega, period)))
    if rstar is not None and size and not eclipse:
        depth = min(float(np.median(size / rstar)) ** 2, 1.0)
    for cycle, time, lower, upper in zip(*(column.tolist() for column in found), strict=True):
        known = np.isfinite(lower)
        yield Event(
            planet=planet.name,
            kind="eclipse" if eclipse else "transit",
            cycle=int(cycle),
            time=time,
            error=0.5 * (upper - lower) if known else None,
            lower=lower if known else None,
            upper=upper if known else None,
            probability=probability,
            duration=duration,
            depth=depth,
        )


def _doubts(fit: Fit, events: list[Event], radii: dict[str, float], *, at_site: bool) -> Iterator[Notice]:
    star = fit.data.star
    if fit.planets and star.mass is None:
        yield Notice(
            "stellar_mass", "The probabilities and durations need the stellar mass: give it with --mstar."
        )
    elif fit.planets and star.mass and star.radius is None:
        yield Notice(
            "stellar_radius",
            f"The probabilities assume a main-sequence star of {dwarf_radius(star.mass):.2f} solar radii, "
            "and are far too low for a giant. Give the real radius with --rstar, "
            "which also brings durations and depths.",
        )
    elif guessed := [planet.name for planet in fit.planets if planet.name not in radii]:
        yield Notice(
            "planet_radius",
            f"The depths and durations of {', '.join(guessed)} use a radius typical of the mass "
            "(Chen and Kipping 2017), so a depth can be off twofold. Give a known radius with --rplanet.",
        )
    if tilted := [
        p
        for p in fit.planets
        if p.inclination and abs(90 - p.inclination) > 10 + 2 * (p.errors["inclination"] or 0)
    ]:
        yield Notice(
            "not_edge_on",
            f"The fit has {', '.join(f'{p.name} at {p.inclination:.0f}' for p in tilted)} degrees from face-on, where "
            "there are most likely no transits. The probabilities are for orbits that may face any way.",
        )
    for planet in fit.planets:
        errors = [
            np.inf if event.error is None else event.error for event in events if event.planet == planet.name
        ]
        if errors and max(errors) > planet.period / 6:
            yield Notice(
                "phase_lost",
                f"The error of {planet.name} reaches a sixth of its period, so its phase is lost by then. "
                "New data would restore it.",
            )
        elif at_site and errors and max(errors) > 0.1:
            yield Notice(
                "wide_window",
                f"The error of {planet.name} is over 2.4 hours, "
                "but only its predicted middle was checked against the night and the horizon.",
            )
