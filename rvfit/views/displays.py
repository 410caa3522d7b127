"""How a notebook shows what is not a result: data, a model, a system and one planet."""

from collections.abc import Iterable

from rvfit.data.rvdata import RVData
from rvfit.inference.check import check
from rvfit.inference.planets import Planet
from rvfit.models.model import Model
from rvfit.models.parameter import Parameter
from rvfit.orbits.system import ELEMENT_UNITS, System
from rvfit.views.numbers import counted, measurement, probability, unit_of
from rvfit.views.page import Page, Table, simulation_banner, subject


def data_page(data: RVData) -> Page:
    return check(data, quick=True)._page()


def priors_table(parameters: Iterable[Parameter]) -> Table:
    def rule(one: Parameter) -> str:
        if one.fixed is not None:
            return f"fixed at {one.fixed:.12g}"
        lower, upper = one.bounds or (0, 0)
        numbers = ", ".join(f"{value:.12g}" for value in vars(one.prior).values()) if one.prior else ""
        shape = f"{one.prior._kind}{f'({numbers})' * bool(numbers)}" if one.prior else "flat"
        is_cut = (lower, upper) != (one.prior._density()[:2] if one.prior else (-float("inf"), float("inf")))
        return shape + f" from {lower:.12g} to {upper:.12g}" * is_cut

    return Table([["parameter", "", "prior"], *([one.name, one.unit, rule(one)] for one in parameters)], 3)


def model_page(model: Model) -> Page:
    title = f"A model of {subject(model.data)} with {counted(len(model.free), 'free parameter')}"
    return Page(simulation_banner(model.data), title, [priors_table(model.parameters.values())], ())


def system_page(system: System) -> Page:
    planets = system.elements()
    rows = [
        [key, unit_of(key, unit), *(measurement(planet[key], None) for planet in planets)]
        for key, unit in ELEMENT_UNITS.items()
        if all(key in planet for planet in planets)
    ]
    table = Table([["planet", "", *(planet["name"] for planet in planets)], *rows], 2)
    notes = [f"Jacobi elements at {system.epoch:.6f}, about a star of {system.mstar:g} M_Sun."]
    return Page(simulation_banner(system), system.name or "A system", [table, notes], system.warnings)


def planet_page(planet: Planet) -> Page:
    rows = [
        [key, unit_of(key), measurement(getattr(planet, key), error)]
        for key, error in planet.errors.items()
        if getattr(planet, key) is not None
    ]
    rows += [["fap", "", probability(planet.fap)]] * (planet.fap is not None)
    return Page(None, "", [Table([["planet", "", planet.name], *rows], 2)], ())
