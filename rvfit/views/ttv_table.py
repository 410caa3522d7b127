"""A fit of mid-times, in words and tables."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rvfit.data.dates import SECONDS, is_julian, iso_date
from rvfit.inference.result import Fit
from rvfit.models.coding import class_name
from rvfit.views.check_table import credits
from rvfit.views.fit_table import NOISE, instruments_table, is_fixed, others_table, prior_notes, star_notes
from rvfit.views.numbers import (
    EARTH_MASS,
    Unit,
    counted,
    mass_units,
    measurement,
    probability,
    rounded,
    short_span,
    time_unit,
)
from rvfit.views.page import Page, Table, simulation_banner, subject

if TYPE_CHECKING:
    from rvfit.timing.variations import TTV

_PREDICTED, _PERTURBERS = 3, 12
_BANDS = np.array([0, 0.25, 0.4, 0.6, 1, 1.7, 2.5, 4, np.inf])  # of the planet's period


def timed_title(fit: Fit) -> str:
    velocities = f" and {counted(len(fit.data), 'velocity', 'velocities')}" * bool(len(fit.data))
    return (
        f"{subject(fit.data if fit.data.star.name else fit.model._timed.times)}: "
        f"{counted(len(fit.planets), 'planet')} in "
        f"{counted(fit._late.size, 'mid-time')}{velocities}"
        f" over {fit.model._baseline:.0f} d{', NOT CONVERGED' * (not fit.converged)}"
    )


def timed_page(fit: Fit) -> Page:
    tables = [_planets(fit), instruments_table(fit) if len(fit.data) else None, others_table(fit)]
    blocks: list[Table | list[str]] = [*filter(None, tables), list(_notes(fit))]
    return Page(simulation_banner(fit.data), timed_title(fit), blocks, fit.warnings)


def _planets(fit: Fit) -> Table:
    times, names = fit.model._timed.times, [planet.name for planet in fit.planets]
    key, label = ("mass", "mass") if fit.nbody else ("msini", "m sin i")
    masses = [mass for planet in fit.planets if (mass := getattr(planet, key)) is not None]
    quantities = [
        *((label, key, unit) for unit in mass_units(masses) if masses),
        ("P", "period", Unit("d")),
        ("conjunction", "t_conjunction", Unit(time_unit(fit.epoch))),
        *[("K", "K", Unit("m/s"))] * bool(masses or len(fit.data)),
        *(
            (key, key, Unit(unit))
            for key, unit in (("e", ""), ("omega", "deg"), ("node", "deg"))
            if any(planet.errors.get(key) for planet in fit.planets)
        ),
        *[("a", "a", Unit("au"))] * (fit.data.star.mass is not None),
    ]
    rows = [["planet", "", *names]]
    for label, key, unit in quantities:
        cells = (
            measurement(
                getattr(p, key), p.errors.get(key), unit.factor, fixed=is_fixed(fit, f"{p.name}.{key}")
            )
            for p in fit.planets
        )
        rows.append([label, unit.label, *cells])
    own = [times.planet == name for name in names]
    if fit.nbody:
        means = (f"{times._line(name).period:.8g}" if name in times.planets else "" for name in names)
        rows.append(["mean P", "d", *means])
    rows.append(["mid-times", "", *(str(one.sum()) for one in own)])
    rows.append(
        [
            "rms",
            "s",
            *(f"{SECONDS * np.sqrt(np.mean(fit._late[one] ** 2)):.1f}" if one.any() else "" for one in own),
        ]
    )
    return Table(rows, labels=2)


def _notes(fit: Fit) -> Iterator[str]:
    model, is_joint = fit.model, bool(len(fit.data))
    share = f" ({fit._timing_chi2:.4f} from the times)" * is_joint
    yield (
        f"ln L {fit.log_likelihood:.3f}, chi-square {fit.chi2:.4f}{share}, "
        f"{counted(len(model.free), 'free parameter')}; {'converged' if fit.converged else 'NOT converged'}."
    )
    velocities, times = (
        NOISE.get(str(one._kind), class_name(one)) for one in (model.likelihood, model.timing_noise)
    )
    times = times.replace(" per instrument", "")
    yield f"Noise of the times: {times}. {f'Of the velocities: {velocities}. ' * is_joint}Errors are 1 sigma."
    yield from prior_notes(fit)
    if fit.nbody:
        yield (
            f"N-body model, {'with' if model._system[0].relativity else 'without'} relativity. P, "
            "the conjunction, e and "
            f"omega are those of the osculating Jacobi orbits at {fit.epoch:.6f}. omega is the star's. "
            f"The integration was verified to {fit.timing_error or 0:.1g} s."
        )
    elif any(planet.errors["omega"] for planet in fit.planets):
        yield "Each orbit is a fixed ellipse. omega is the star's."
    if fit.nbody or is_joint:
        yield from star_notes(fit)
    yield from credits(fit.data)


def ttv_page(result: "TTV") -> Page:
    page = timed_page(result.fit)
    return replace(
        page, blocks=[*page.blocks, *_scan(result), *_predictions(result)], warnings=result.warnings
    )


def _earths(mass: float | None) -> str:
    return "no limit" if mass is None else rounded(mass * EARTH_MASS.factor, 2)


def _scan(result: "TTV") -> Iterator[Table | list[str]]:
    if result.fap is not None:
        yield [f"The strongest wave in the times has a false-alarm probability of {probability(result.fap)}."]
    if found := result.perturbers:
        rows = [
            [
                f"{one.period:.5g}",
                one.resonance or "",
                _earths(one.mass),
                f"{one.e:.2f}",
                f"{one.chi2:.1f}",
                "yes" if one.stable else "NO",
            ]
            for one in found[:_PERTURBERS]
        ]
        yield Table(
            [["perturber's P (d)", "near", "mass (M_Earth)", "e", "chi-square", "lasts"], *rows], labels=2
        )
        more = f" --json has all {len(found)}." * (len(found) > _PERTURBERS)
        yield [
            "These fit about equally well. " * (len(found) > 1)
            + f"A mass trades against the eccentricities, so it is rough.{more}"
        ]
    elif result.limits:
        places = np.searchsorted(_BANDS, [one.period / result.planets[0].period for one in result.limits])
        rows = []
        for place in np.unique(places).tolist():
            band = [one for one, own in zip(result.limits, places, strict=True) if own == place]
            ranked = sorted(band, key=lambda one: one.mass or np.inf)
            tightest = next((one for one in ranked if one.mass and not one.unstable), None)
            best = f"{_earths(tightest.mass)} at {tightest.period:.4g} d" if tightest else ""
            rows.append(
                [
                    f"{band[0].period:.3g} to {band[-1].period:.3g}",
                    _earths(ranked[-1].mass),
                    _earths(ranked[len(ranked) // 2].mass),
                    best,
                ]
            )
        yield Table([["perturber's P (d)", "weakest limit (M_Earth)", "typical", "tightest"], *rows])
        yield [
            "Heavier planets on round orbits in the same plane are ruled out at 3 sigma. "
            "--plot and --json have each period."
        ]


def _predictions(result: "TTV") -> Iterator[Table | list[str]]:
    shown = [
        one
        for planet in result.planets
        for one in [one for one in result.predictions if one.planet == planet.name][:_PREDICTED]
    ]
    if not shown:
        return
    is_dated = is_julian(shown[0].time)
    rows = [
        [
            one.planet,
            str(one.cycle),
            f"{one.time:.5f}",
            *([iso_date(one.time)[:16].replace("T", " ")] if is_dated else []),
            short_span(one.error),
        ]
        for one in sorted(shown, key=lambda one: one.time)
    ]
    yield Table([["transit", "epoch", time_unit(shown[0].time), *["date"] * is_dated, "error"], *rows])
    more = f" --json has all {len(result.predictions)}." * (len(shown) < len(result.predictions))
    yield [
        "Predictions are in the time scale of the data. "
        f"`rvfit transits` on a saved fit gives UTC and visibility.{more}"
    ]
