"""A fit, in words and tables."""

from collections.abc import Iterator, Sequence

from rvfit.inference.aliases import close_rivals
from rvfit.inference.calendar import calendar_period
from rvfit.inference.derived import COUPLED
from rvfit.inference.planets import Planet
from rvfit.inference.result import Fit
from rvfit.models.coding import class_name
from rvfit.views.check_table import data_notes
from rvfit.views.numbers import Unit, counted, mass_units, measurement, probability, time_unit
from rvfit.views.page import Page, Table, simulation_banner, subject

NOISE = {
    "jitter": "Gaussian, with a jitter per instrument",
    "chi-square": "Gaussian, quoted errors only",
    "student-t": "Student-t",
    "nightly": "Gaussian, with a jitter per point and one per night",
    "moving-average": "a moving average, and a jitter",
    "matern32": "a Matern-3/2 Gaussian process, and a jitter",
    "oscillator": "a Gaussian process of one damped oscillator, and a jitter",
    "rotation": "a Gaussian process of two damped oscillators, and a jitter",
    "quasi-periodic": "a quasi-periodic Gaussian process, and a jitter",
}


def fit_page(fit: Fit) -> Page:
    data = fit.data
    active = sum(bool(planet.activity) for planet in fit.planets)
    planets = counted(len(fit.planets), "planet") + f" ({active} perhaps activity)" * bool(active)
    title = (
        f"{subject(data)}: {planets} in {counted(len(data), 'velocity', 'velocities')} "
        f"over {data.baseline:.{0 if data.baseline >= 10 else 2}f} d"
    )
    tables = [_planets(fit), instruments_table(fit), others_table(fit)]
    blocks: list[Table | list[str]] = [
        *(table for table in tables if table),
        [*_notes(fit), *data_notes(data)],
    ]
    title += ", NOT CONVERGED" * (not fit.converged)
    title += ", DOUBTFUL: see the warnings" * any(one.kind == "upgrade_matters" for one in fit.warnings)
    return Page(simulation_banner(data), title, blocks, fit.warnings)


def is_fixed(fit: Fit, name: str) -> bool:
    parameter = fit.model.parameters.get(name)
    return parameter is not None and parameter.fixed is not None


def planet_rows(fit: Fit) -> list[tuple[str, str, Unit]]:
    """The label, the key and the unit of each quantity that a table of planets shows."""
    days, date, degrees = Unit("d"), Unit(time_unit(fit.epoch)), Unit("deg")
    quantities = [
        ("P", "period", days),
        ("K", "K", Unit("m/s")),
        ("e", "e", Unit("")),
        ("omega", "omega", degrees),
        ("M0", "M0", degrees),
        ("periastron", "t_periastron", date),
        ("conjunction", "t_conjunction", date),
        *(
            ("mass", "mass", unit)
            for unit in mass_units([p.mass or 0 for p in fit.planets if p.mass is not None])
            if fit.nbody
        ),
        *(
            ("m sin i", "msini", unit)
            for unit in mass_units([p.msini for p in fit.planets if p.msini is not None])
        ),
        ("a", "a", Unit("au")),
    ]
    if fit.data.star.mass is None:
        quantities = [one for one in quantities if one[1] not in ("msini", "a")]
    if fit.nbody and fit.inclination is None:
        quantities += [(key.replace("_", " "), key, degrees) for key in COUPLED[1:]]
    if any(planet.insolation is not None for planet in fit.planets):
        quantities += [("insolation", "insolation", Unit("Earth's")), ("T_eq", "t_equilibrium", Unit("K"))]
    return quantities


def star_notes(fit: Fit) -> Iterator[str]:
    star = fit.data.star
    if star.mass is None:
        yield "m sin i and a need the stellar mass: give it with --mstar (mstar= in Python)."
        return
    yield f"Stellar mass: {_stated(star.mass, star.mass_error)} M_Sun{', taken as exact' * (not star.mass_error)}."
    if fit.planets[0].insolation is None and star.radius:
        yield "Insolation needs the star's temperature (--teff) or luminosity (--luminosity) too."
    if fit.planets[0].insolation is not None:
        source = f"{_stated(star.radius, star.radius_error)} R_Sun at {_stated(star.teff, star.teff_error)} K"
        source = f"{_stated(star.luminosity, star.luminosity_error)} L_Sun" if star.luminosity else source
        edges = "for 2600 to 7200 K" if star.teff else "with the Sun's edges, since --teff is not given"
        yield (
            f"Insolation is the orbit's average, from {source}; T_eq is for no albedo. "
            f"The habitable zone is that of Kopparapu et al. (2014), {edges}."
        )


def frame_note(fit: Fit) -> str:
    if not fit.nbody:
        return f"omega is the star's. M0 is at the epoch, {fit.epoch:.6f}."
    system, _ = fit.model._system
    members = ", ".join(str(planet.name) for planet in system._members)
    return (
        f"N-body model of {members}, {'with' if system.relativity else 'without'} relativity. The elements, and the "
        f"two times, are those of the osculating Jacobi orbits at the epoch, {fit.epoch:.6f}. omega is the star's."
    )


def _stated(value: float | None, error: float | None) -> str:
    return f"{value or 0:g}" + (f" ± {error:g}" if error else "")


def _planets(fit: Fit) -> Table | None:
    if not fit.planets:
        return None
    rows = [["planet", "", *(planet.name for planet in fit.planets)]]
    for label, key, unit in planet_rows(fit):
        cells = [
            measurement(
                getattr(p, key), p.errors.get(key), unit.factor, fixed=is_fixed(fit, f"{p.name}.{key}")
            )
            for p in fit.planets
        ]
        rows.append([label, unit.label, *cells])
    if any(planet.habitable_zone for planet in fit.planets):
        rows.append(["habitable zone", "", *(planet.habitable_zone or "" for planet in fit.planets)])
    rows.append(["false alarm", "", *(probability(planet.fap) for planet in fit.planets)])
    return Table([*rows, *doubt_rows(fit.planets, fit.data.baseline)], labels=2)


def doubt_rows(planets: Sequence[Planet], baseline: float) -> list[list[str]]:
    """What else each signal could be, as rows with a label and a unit. There are none if nothing is in doubt."""
    cycles = [one.errors["period"] and calendar_period(one.period, baseline) for one in planets]
    close = [close_rivals(one) for one in planets]
    rows = [
        (
            any(one.activity for one in planets),
            "activity",
            "",
            ["SUSPECTED" if one.activity else "no sign" for one in planets],
        ),
        (any(cycles), "P is close to", "", [str(one or "") for one in cycles]),
        (any(close), "rival P", "d", [f"{found[0].period:.6g}" if found else "" for found in close]),
    ]
    return [[label, unit, *cells] for is_wanted, label, unit, cells in rows if is_wanted]


def instruments_table(fit: Fit) -> Table:
    keys = [key for key in ("offset", "jitter") if f"{fit.instruments[0].name}.{key}" in fit.values]
    rows = [["instrument", "points", *(f"{key} (m/s)" for key in keys), "rms (m/s)"]]
    for one in fit.instruments:
        cells = [
            measurement(getattr(one, key), one.errors[key], fixed=is_fixed(fit, f"{one.name}.{key}"))
            for key in keys
        ]
        rows.append([one.name, str(one.n_obs), *cells, f"{one.rms:.2f}"])
    return Table(rows)


def others_table(fit: Fit) -> Table | None:
    """Trends, the likelihood's own parameters, and those of the user's signals."""
    shown = {f"{one.name}.{key}" for one in fit.instruments for key in ("offset", "jitter")}
    shown |= {f"{planet.name}.{key}" for planet in fit.planets for key in planet.errors}
    rows = [
        [name, parameter.unit, measurement(fit.values[name], fit.errors[name], fixed=is_fixed(fit, name))]
        for name, parameter in fit.model.parameters.items()
        if name not in shown
    ]
    return Table([["parameter", "", "value"], *rows], labels=2) if rows else None


def noise_note(fit: Fit) -> str:
    return f"Noise: {NOISE.get(str(fit.model.likelihood._kind), class_name(fit.model.likelihood))}."


def prior_notes(fit: Fit) -> Iterator[str]:
    if priors := [f"{name} ~ {p.prior!r}" for name, p in fit.model.parameters.items() if p.prior]:
        yield f"Priors: {'; '.join(priors)}."


def _limit_notes(fit: Fit) -> Iterator[str]:
    noise = [
        name for name in fit.model._evaluator.names[fit.model._evaluator.noise] if name in fit.model.free
    ]
    if resting := [name for name in noise if fit.values[name] in (fit.model.parameters[name].bounds or ())]:
        is_quiet = fit.model.likelihood._kind == "jitter" and not any(fit.values[name] for name in resting)
        why = ". The quoted errors explain all that scatter, and may be too large" * is_quiet
        yield f"At a limit, and so without an error: {', '.join(resting)}{why}."


def _notes(fit: Fit) -> Iterator[str]:
    yield (
        f"ln L {fit.log_likelihood:.3f}, chi-square {fit.chi2:.4f} by the quoted errors, rms {fit.rms:.2f} m/s, "
        f"{counted(len(fit.model.free), 'free parameter')}; {'converged' if fit.converged else 'NOT converged'}."
    )
    yield f"{noise_note(fit)} Errors are 1 sigma."
    yield from _limit_notes(fit)
    yield from prior_notes(fit)
    if fit.model.signals:
        yield frame_note(fit) if fit.planets else f"Time counts from the epoch, {fit.epoch:.6f}."
    if fit.integration_error is not None:
        yield f"The integration was verified to {100 * fit.integration_error:.1g} cm/s."
    if fit.planets:
        yield from ["Planets are lettered in the order found, which may not be the published one."] * (
            len(fit.planets) > 1
        )
        yield from star_notes(fit)
    yield fit.stop_reason
