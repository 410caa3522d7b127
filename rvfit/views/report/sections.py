"""What a report says, section by section."""

import base64
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rvfit._errors import Notice, RVFitError
from rvfit.inference.check import Check
from rvfit.inference.result import Fit
from rvfit.inference.sampling.samples import Samples
from rvfit.views.displays import priors_table
from rvfit.views.numbers import time_unit
from rvfit.views.page import Page, Table, brief
from rvfit.views.style import as_png

_ACROSS = {"planet": 4, "": 6}  # columns on paper, by the corner of a table that has one for each planet
_MOST_ROWS = 5000
_HEADINGS = {
    "Fit": "The most likely orbits",
    "Samples": "The posterior",
    "Comparison": "How many planets?",
    "FTest": "Is it real?",
    "Evolution": "The system's future",
    "InclinationProfile": "The inclination",
}


@dataclass
class Section:
    """`figures` are addresses that hold the whole image. A `folded` section is opened by a click."""

    heading: str
    lead: str = ""
    blocks: list[Table | Sequence[str]] = field(default_factory=list)
    figures: list[str] = field(default_factory=list)
    folded: bool = False


def image(draw: Callable[[Path], object]) -> str:
    return "data:image/png;base64," + base64.b64encode(as_png(draw)).decode()


def _blocks(page: Page) -> Iterator[Table | Sequence[str]]:
    for block in page.blocks:
        if isinstance(block, Table) and (most := _ACROSS.get(block.rows[0][0])):
            yield from block.parts(most)
        else:
            yield block


def of_result(result: Any, said: Collection[Notice]) -> Section:
    """Its warnings stand under its tables, but for those already `said`."""
    page, kind = result._page(), type(result).__name__
    own = [f"Warning: {brief(notice)}" for notice in page.warnings if notice not in said]
    section = Section(_HEADINGS.get(kind, kind), page.title, [*_blocks(page), own])
    for draw in filter(None, (getattr(result, method, None) for method in ("plot", "corner"))):
        try:
            section.figures.append(image(draw))
        except RVFitError as error:
            section.blocks.append([f"A figure is left out: {error}"])
    return section


def rivals(fit: Fit) -> Section:
    rows = [
        [planet.name, f"{planet.period:.6g}", f"{alias.period:.6g}", f"{alias.delta_log_likelihood:+.1f}"]
        for planet in fit.planets
        for alias in planet.aliases
    ]
    guide = (
        "Gaps in the observations give a signal peaks at other periods too: its aliases. Each planet was moved to "
        "its next best peaks, and all refitted. A change above -4.6 is a rival less than 100 times less likely."
    )
    table = Table([["planet", "period (d)", "rival (d)", "change in ln L"], *rows])
    return Section("Aliases", blocks=[table, [guide]] if rows else [["No rival period was fitted."]])


def conventions(source: Fit | Samples, fit: Fit) -> Section:
    stated = fit._conventions
    sentences = [
        f"The velocity is {stated['velocity']}.",
        f"omega is {stated['omega']}. M0 is {stated['M0']}, {fit.epoch:.6f}.",
        *(f"The elements are {stated[key]}." for key in stated.keys() & {"elements"}),
        f"The errors of the most likely orbits are {stated['errors']}.",
        "m sin i comes from the full mass function. chi-square is not reduced, and uses the quoted errors alone.",
        f"Periods from {fit.period_range[0]:.4g} to {fit.period_range[1]:.5g} d were considered.",
        f"The seed is {fit.seed}.",
    ]
    constrained = [
        one
        for one in source.model.parameters.values()
        if one.prior or one.fixed is not None or one.name in fit.model._settings
    ]
    if source is fit and not any(one.prior for one in constrained):
        sentences.insert(0, "No parameter has a prior: the fit maximises the likelihood.")
    return Section(
        "Priors and conventions", blocks=[*[priors_table(constrained)] * bool(constrained), sentences]
    )


def observations(fit: Fit) -> Iterator[Section]:
    data = fit.data
    yield Section("The data", blocks=list(Check(data, True, ())._page().blocks))
    if len(data) <= _MOST_ROWS:
        heading = ["instrument", f"time ({time_unit(fit.epoch)})", "RV (m/s)", "error (m/s)", "O − C (m/s)"]
        columns = zip(data.instrument, data.time, data.rv, data.rv_err, fit.residuals, strict=True)
        rows = [[name, f"{t:.14g}", f"{v:.12g}", f"{e:.8g}", f"{r:z.2f}"] for name, t, v, e, r in columns]
        yield Section("The velocities, as they were read", blocks=[Table([heading, *rows])], folded=True)
