"""Linear secular theory, in tables."""

import numpy as np

from rvfit.dynamics.secular import TURN, Secular
from rvfit.views.numbers import years
from rvfit.views.page import Page, Table, simulation_banner


def secular_page(theory: Secular) -> Page:
    system = theory.system
    title = f"{system.name or 'The system'}: linear secular theory{', with relativity' * theory.relativity}"
    bounds = [["planet", "e", "i (deg)"]] + [
        [
            planet.name,
            "{:.4f} to {:.4f}".format(*theory.e_bounds[k]),
            "{:.2f} to {:.2f}".format(*theory.i_bounds[k]),
        ]
        for k, planet in enumerate(system.planets)
    ]
    notes = [f"The strongest beat of two modes takes {years(theory.period)} years."] if theory.period else []
    return Page(
        simulation_banner(system), title, [Table(bounds), modes_table(theory), notes], theory.warnings
    )


def modes_table(theory: Secular, *, sizes: bool = True) -> Table:
    """`sizes` adds the eccentricity that each mode gives each planet. A flat system has no rates of nodes."""
    tilted = bool(theory.i_bounds.max() > 1e-6)
    names = [f"e({planet.name})" for planet in theory.system.planets if sizes]
    rows = [["mode", 'g ("/yr)', "turn (yr)", *names, *['f ("/yr)'] * tilted]]
    for k, (g, f) in enumerate(zip(theory.g.tolist(), theory.f.tolist(), strict=True)):
        cells = (f"{size:.4f}" for size in np.abs(theory.e_modes[:, k]) if sizes)
        rows.append([str(k + 1), f"{g:.5g}", years(TURN / g if g else None), *cells, *[f"{f:.5g}"] * tilted])
    return Table(rows)
