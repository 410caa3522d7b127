"""Ephemerides and companions, in words and tables."""

from collections.abc import Iterator

import numpy as np

from rvfit.data.dates import SECONDS
from rvfit.orbits.masses import YEAR
from rvfit.timing.diagram import OC
from rvfit.views.check_table import credits
from rvfit.views.numbers import Unit, counted, mass_units, measurement, probability, time_unit
from rvfit.views.page import Page, Table, simulation_banner, subject


def oc_title(result: OC) -> str:
    times = result.times
    found = f", with {counted(len(result.companions), 'companion')}" * bool(result.companions)
    return f"{subject(times)}: {counted(len(times), 'mid-time')} over {times.baseline:.0f} days{found}"


def oc_page(result: OC) -> Page:
    blocks: list[Table | list[str]] = [_ephemerides(result)]
    blocks += [_companions(result)] if result.companions else []
    if result.peaks:
        rows = [[f"{one.period:.6g}", f"{one.power:.3f}", probability(one.fap)] for one in result.peaks[:3]]
        blocks.append(Table([["peak of the O-C (d)", "power", "false alarm"], *rows]))
    return Page(
        simulation_banner(result.times), oc_title(result), [*blocks, list(_notes(result))], result.warnings
    )


def _ephemerides(result: OC) -> Table:
    fits = {
        "linear": result.linear,
        "quadratic": result.quadratic,
        "with companions": result.ephemeris if result.companions else None,
    }
    shown = {name: one for name, one in fits.items() if one}
    rows = [["ephemeris", "", *shown]]
    for label, key, unit in (
        ("T0", "t0", Unit(time_unit(result.linear.t0))),
        ("P", "period", Unit("d")),
        ("Q", "quadratic", Unit("d")),
        ("dP/dt", "period_derivative", Unit("ms/yr", 1e3 * SECONDS * YEAR)),
        ("secondary's lag", "secondary_lag", Unit("d")),
    ):
        cells = [measurement(getattr(one, key), one.errors[key], unit.factor) for one in shown.values()]
        rows += [[label, unit.label, *cells]] * any(cells)
    for label, key in (("jitter", "jitter"), ("secondary's jitter", "secondary_jitter")):
        if getattr(result.linear, key) is not None:
            rows.append([label, "s", *(f"{getattr(one, key) or 0:.2f}" for one in shown.values())])
    rows.append(["chi-square", "", *(f"{one.chi2:.1f}" for one in shown.values())])
    rows.append(["ln L", "", *(f"{one.log_likelihood:.2f}" for one in shown.values())])
    return Table(rows, labels=2)


def _companions(result: OC) -> Table:
    found = result.companions
    masses = [one.msini for one in found if one.msini is not None]
    rows = [["companion", "", *(one.name for one in found)]]
    for label, key, unit in (
        ("P", "period", Unit("d")),
        ("P", "period", Unit("yr", 1 / YEAR)),
        ("a sin i / c", "amplitude", Unit("s")),
        ("e", "e", Unit("")),
        ("omega", "omega", Unit("deg")),
        ("periastron", "t_periastron", Unit(time_unit(result.linear.t0))),
        ("mass function", "mass_function", Unit("M_Sun")),
        *(("m sin i", "msini", unit) for unit in mass_units(masses)),
        ("a", "a", Unit("au")),
    ):
        cells = [measurement(getattr(one, key), one.errors[key], unit.factor) for one in found]
        rows += [[label, unit.label, *cells]] * any(cells)
    return Table([*rows, ["false alarm", "", *(probability(one.fap) for one in found)]], labels=2)


def _notes(result: OC) -> Iterator[str]:
    kind = "linear" if result.ephemeris.quadratic is None else "quadratic"
    rms = SECONDS * np.sqrt(np.mean(result.residuals**2))
    yield f"Event E is at T0 + P E + Q E^2. The {kind} ephemeris is adopted, and the model leaves {rms:.3g} s rms."
    if result.quadratic_fap is not None and not result.companions:
        yield f"Noise would bend the times as much with a probability of {probability(result.quadratic_fap)}."
    if result.companions:
        mass = result.times.star.mass
        yield "Errors are 1 sigma. omega is the eclipsing system's. " + (
            "m sin i needs its whole mass: give it with --mstar."
            if mass is None
            else f"Its whole mass is {mass:g} M_Sun."
        )
    yield from filter(None, [result.stop_reason])
    yield from credits(result.times)
