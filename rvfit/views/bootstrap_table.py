"""Errors by resampling and the cross-validation, in words and tables."""

from collections.abc import Iterator

from rvfit.inference.bootstrap import Bootstrap
from rvfit.inference.cross_validation import CrossValidation, Influence
from rvfit.inference.result import Fit
from rvfit.views.numbers import counted, measurement, probability, time_unit
from rvfit.views.page import Page, Table, simulation_banner, subject

_UNITS = {
    "period": "d",
    "K": "m/s",
    "e": "",
    "omega": "deg",
    "M0": "deg",
    "msini": "M_Jup",
    "a": "au",
    "insolation": "Earth's",
    "t_equilibrium": "K",
    "mass": "M_Jup",
    **dict.fromkeys(("inclination", "node", "mutual_inclination"), "deg"),
}
_NAMED = 6


def bootstrap_title(result: Bootstrap) -> str:
    return f"{subject(result.fit.data)}: {result.trials} resamples of {len(result.fit.data._nights)} nights"


def fitted_quantities(fit: Fit) -> dict[str, tuple[str, float, float | None]]:
    """(unit, value, error) by name: those of each planet, and then every other free parameter."""
    found = {}
    for planet in fit.planets:
        for key, error in planet.errors.items():
            if key != "inclination" or fit.inclination is None:
                found[f"{planet.name}.{key}"] = (
                    _UNITS.get(key, time_unit(fit.epoch)),
                    getattr(planet, key),
                    error,
                )
    for name in fit.model.free:
        found.setdefault(name, (fit.model.parameters[name].unit, fit.values[name], fit.errors[name]))
    return found


def bootstrap_page(result: Bootstrap) -> Page:
    rows = [["", "", "fit", "bootstrap", "ratio of errors"]]
    for name, (unit, value, error) in fitted_quantities(result.fit).items():
        if interval := result.intervals.get(name):
            ratio = f"{interval.error / error:.2f}" if error else ""
            rows.append(
                [name, unit, measurement(value, error), measurement(interval.median, interval.error), ratio]
            )
    notes = ["The bootstrap column has the median of the refits, and half their 16% to 84% range."]
    validation = result.cross_validation
    story = (
        list(_validation(result.fit, validation))
        if validation
        else ["No night can be spared to cross-validate."]
    )
    return Page(
        simulation_banner(result.fit.data),
        bootstrap_title(result),
        [Table(rows, labels=2), notes, story],
        result.warnings,
    )


def _validation(fit: Fit, validation: CrossValidation) -> Iterator[str]:
    yield (
        f"Leaving out nights ({validation.folds} refits): they are predicted with an rms of {validation.rms:.2f} m/s, "
        f"against {fit.rms:.2f} m/s when they are fitted."
    )
    for planet in validation.planets:
        gain = measurement(planet.predictive_gain, planet.predictive_gain_error)
        yield f"{planet.name} changes the ln L of those predictions by {gain}. {_support(planet)}"


def _support(planet: Influence) -> str:
    fap, nights = probability(planet.fap_without), counted(planet.nights_removed, "night")
    if planet.hangs_on:
        points = [f"{point.time:.4f} ({point.instrument})" for point in planet.hangs_on]
        more = f" and {len(points) - _NAMED} more" * (len(points) > _NAMED)
        listed = ", ".join(points[:_NAMED]) + more
        return f"It hangs on {nights}: without the points at {listed}, its false-alarm probability is {fap}."
    if not planet.nights_removed:
        return f"With all the data its false-alarm probability is {fap}."
    return f"It stays credible without its best {nights} (false-alarm probability {fap})."
