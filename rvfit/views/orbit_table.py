"""An asteroid's or a comet's orbit, in words and tables."""

from collections.abc import Iterator
from pathlib import PureWindowsPath

import numpy as np

from rvfit._arrays import Bools
from rvfit.data.astrometry.positions import Astrometry
from rvfit.data.dates import iso_date
from rvfit.minorplanets.result import Orbit
from rvfit.orbits.masses import YEAR
from rvfit.views.numbers import counted, measurement, rounded, sexagesimal, span
from rvfit.views.page import Page, Table, simulation_banner

_ROWS = (
    ("a", "au", "a", 1.0),
    ("e", "", "e", 1.0),
    ("i", "deg", "i", 1.0),
    ("node", "deg", "node", 1.0),
    ("peri", "deg", "peri", 1.0),
    ("M", "deg", "M", 1.0),
    ("q", "au", "q", 1.0),
    ("perihelion", "JD", "t_perihelion", 1.0),
    ("period", "yr", "period", 1 / YEAR),
    ("Tisserand", "Jupiter", "tisserand", 1.0),
    ("distance", "au", "distance", 1.0),
)
_LISTED, _SITES = 12, 20


def orbit_title(result: Orbit) -> str:
    data = result.data
    name = data.name or (PureWindowsPath(data.file).name if data.file else "The body")
    found = (
        "no orbit is determined by" if result.e is None else f"{counted(len(result.solutions), 'orbit')} from"
    )
    name = f"Minor planet {name}" if name.isdigit() else name
    return f"{name}: {found} {counted(len(data), 'position')} over {span(np.ptp(data.time[result.used]))}"


def orbit_page(result: Orbit) -> Page:
    blocks: list[Table | list[str]] = []
    if result.solutions:
        blocks += [_elements(result), _residuals(result), list(_notes(result))]
    elif result.circular:
        rows = [
            [
                "if it is a circle",
                "radius (au)",
                "distance (au)",
                "height (au)",
                "i (deg)",
                "node (deg)",
            ]
        ]
        for one in result.circular:
            kind = "near the Earth's: false?" if one.earthlike else "retrograde" if one.i > 90 else "prograde"
            rows.append(
                [
                    kind,
                    *(f"{x:.3g}" for x in (one.r, one.distance)),
                    f"{one.height:z.2f}",
                    f"{one.i:.1f}",
                    f"{one.node:.0f}",
                ]
            )
        blocks.append(Table(rows))
    if result.ephemeris:
        blocks += [_ephemeris(result), [_ephemeris_note(result)]]
    return Page(simulation_banner(result.data), orbit_title(result), blocks, result.warnings)


def _elements(result: Orbit) -> Table:
    count = len(result.solutions)
    heads = [f"{'rough ' * (result.e is None)}orbit{f' {k + 1}' * (count > 1)}" for k in range(count)]
    rows = [
        [label, unit, *(measurement(getattr(one, key), one.errors[key], factor) for one in result.solutions)]
        for label, unit, key, factor in _ROWS
    ]
    rows += [["chi-square", "", *(f"{one.chi2:.1f}" for one in result.solutions)]] * (count > 1)
    return Table([["element", "", *heads], *(row for row in rows if any(row[2:]))], labels=2)


def _residuals(result: Orbit) -> Table:
    """Each position's, if they are few; or else each site's."""
    data, misses, errors = result.data, np.asarray(result.residuals), np.asarray(result.position_errors)
    if len(data) <= _LISTED:
        rows = [
            [iso_date(time), site, f"{east:z.2f}", f"{north:z.2f}", "" if used else "left out"]
            for time, site, (east, north), used in zip(data.time, data.site, misses, result.used, strict=True)
        ]
        return Table([["UTC", "site", 'O-C RA (")', 'O-C Dec (")', ""], *rows], labels=2)
    rows = [["site", "points", "left out", 'rms (")', 'error (")']]
    for name, own in site_groups(data, _SITES):
        kept = misses[own & result.used]
        rms = f"{np.sqrt(np.square(kept).mean()):.2f}" if kept.size else ""
        rows.append(
            [name, str(own.sum()), str(own.sum() - len(kept)), rms, rounded(np.median(errors[own]), 2)]
        )
    return Table(rows)


def site_groups(data: Astrometry, most: int) -> list[tuple[str, Bools]]:
    """The rows of each of the commonest sites, and of any others together."""
    codes, counts = np.unique(data.site, return_counts=True)
    common = codes[np.argsort(-counts, kind="stable")[:most]]
    groups = [(str(one), data.site == one) for one in common] + [("others", ~np.isin(data.site, common))]
    return [(name, rows) for name, rows in groups if rows.any()]


def _notes(result: Orbit) -> Iterator[str]:
    fit = (
        f"rms {result.rms:.2f} arcseconds a coordinate"
        if len(result.data) > 3
        else "three fit exactly, with no check"
    )
    yield f"{result.used.sum()} positions used, {fit}; {result.method.title()}'s method, then least squares."
    yield (
        f"Heliocentric elements in the ecliptic of J2000, at JD {result.epoch:.10g} TDB "
        f"({iso_date(result.epoch)[:10]}). Errors are 1 sigma."
    )
    yield (
        "The planets and the Moon pull, and relativity is included."
        if result.nbody
        else "Only the Sun pulls."
    )


def _ephemeris(result: Orbit) -> Table:
    rival, is_whole = len(result.solutions) > 1, all(one.utc.endswith(":00") for one in result.ephemeris)
    rows = [["UTC", "RA", "Dec", 'error (")', "angle", "distance", "r", "from Sun", *['rival (")'] * rival]]
    rows += [
        [
            one.utc[: 16 if is_whole else 19],
            sexagesimal(one.ra, hours=True),
            sexagesimal(one.dec),
            f"{rounded(one.error, 2)}×{rounded(one.error_minor, 2)}",
            *(f"{one.angle:.0f}", f"{one.distance:.4f}", f"{one.r:.3f}", f"{one.elongation:.0f}"),
            *[rounded(one.rival, 2)] * rival,
        ]
        for one in result.ephemeris
    ]
    return Table(rows)


def _ephemeris_note(result: Orbit) -> str:
    seen = f"site {result.site}" if result.site else "the Earth's centre (see --site)"
    pull = "" if result.nbody else " It includes what the planets' pull would change, which --nbody removes."
    return f"Astrometric J2000, from {seen}. The error is the 1-sigma ellipse, at that angle east of north.{pull}"
