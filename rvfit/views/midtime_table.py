"""Measured mid-times, as a page and as files."""

from collections.abc import Iterator
from pathlib import Path

from rvfit._errors import InputError
from rvfit._files import PathLike, write_text
from rvfit.data.dates import SECONDS
from rvfit.timing.midtimes.result import MidTimes
from rvfit.views.check_table import credits
from rvfit.views.numbers import counted, measurement, short_unit, time_unit
from rvfit.views.page import Page, Table, printable, simulation_banner, subject

_SHAPES = {"transit": "a limb-darkened transit", "discs": "two uniform discs"}
_TRENDS = ("level", "sloping", "curved")
_LISTED = 60


def midtime_title(result: MidTimes) -> str:
    return f"{subject(result.curve)}: {counted(len(result.events), 'event')} in {len(result.curve)} points"


def kind_of(planet: str, secondary: bool) -> str:
    return planet + ", secondary" * secondary


def midtime_page(result: MidTimes) -> Page:
    rows = [
        [
            kind_of(one.planet, one.secondary),
            "" if one.cycle is None else str(one.cycle),
            measurement(one.time, one.error),
            f"{SECONDS * one.error:.3g}",
            measurement(one.depth, one.depth_error, 100),
        ]
        for one in result.events[:_LISTED]
    ]
    scale = (result.time_scale or time_unit(result.events[0].time)).upper().replace("-", "_")
    table = Table(
        [["event", "epoch", f"mid-time ({'d' if scale == 'D' else scale})", "error (s)", "depth (%)"], *rows]
    )
    return Page(
        simulation_banner(result.curve), midtime_title(result), [table, list(_notes(result))], result.warnings
    )


def _notes(result: MidTimes) -> Iterator[str]:
    if len(result.events) > _LISTED:
        yield f"These are the first {_LISTED}. --out and --json have them all."
    for fitted in result._fitted:
        one = result.events[fitted.places[0]]
        (factor, unit), wider = short_unit(one.duration), one.error / one.white_error
        yield (
            f"{kind_of(one.planet, one.secondary)}: {_SHAPES[one.model]} on a {_TRENDS[one.trend]} baseline. It lasts "
            f"{measurement(one.duration, one.duration_error, factor)} {unit}, "
            f"and {one.flat_duration * factor:.3g} {unit} "
            "from second contact to third."
            + f" Correlated noise widens the error {wider:.2f} times."
            * (wider > 1.05)
        )
    yield from ["Each baseline also has a term in the airmass."] * (result.curve.airmass is not None)
    yield f"Errors are 1 sigma, from the scatter. Exposures of {result.exposure:.4g} s are allowed for (--exposure)."
    yield "The file that --out saves is input to `rvfit oc` and `rvfit ttv`."
    yield from credits(result.curve)


def write_midtimes(result: MidTimes, path: PathLike) -> None:
    curve, events = result.curve, result.events
    notes = {"simulated": "yes" * curve.simulated, "Name": curve.star.name, "time_scale": result.time_scale}
    notes["reference"] = next((origin.credit for origin in curve.provenance), None)
    lines = [
        f"# {key} = {printable(value).replace(',', ' ').replace(';', ' ')}"
        for key, value in notes.items()
        if value
    ]
    if Path(path).suffix.lower() == ".tds":
        if len(result.times.planets) > 1:
            raise InputError._at(path, None, "a .tds file holds one planet, and there are several. Use .csv.")
        lines += [f"{one.time:.8f} {one.error:.4g} {1 + one.secondary}" for one in events]
    else:
        lines.append("planet,epoch,tmid,err,type,depth,duration")
        lines += [
            f"{one.planet},{'' if one.cycle is None else one.cycle},{one.time:.8f},{one.error:.4g},"
            f"{1 + one.secondary},{one.depth:.5g},{one.duration:.5g}"
            for one in events
        ]
    write_text(path, "\n".join(lines) + "\n")
