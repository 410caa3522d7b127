"""Data, how they were understood and what is wrong with them, in words and tables."""

from collections.abc import Iterator
from pathlib import PurePath

from rvfit.data.dates import is_julian, iso_date
from rvfit.data.rvdata import Provenance, RVData
from rvfit.inference.check import Check
from rvfit.views.numbers import counted
from rvfit.views.page import Observations, Page, Table, simulation_banner, subject

_BASIS = {"given": " (as you gave)", "guessed": " (assumed)"}
_MOST_COLUMNS = 20


def check_page(result: Check) -> Page:
    data, record = result.data, result.to_dict()
    rows = [["instrument", "points", "from", "to", "median error (m/s)", "scatter (m/s)"]]
    rows += [
        [one["name"], str(one["n_obs"]), _date(one["first_time"]), _date(one["last_time"])]
        + [f"{one[key]:.4g}" for key in ("median_error", "scatter")]
        for one in record["instruments"]
    ]
    notes = [understood(origin) for origin in data.provenance if origin.columns]
    if names := list(data.columns):
        more = f" and {len(names) - _MOST_COLUMNS} more" * (len(names) > _MOST_COLUMNS)
        notes.append(f"Further columns: {', '.join(names[:_MOST_COLUMNS])}{more}.")
    notes += [f"Stellar mass: {data.star.mass:g} M_Sun."] if data.star.mass else []
    notes += credits(data)
    notes += ["The checks that need a fit were not made."] * (not result.fitted)
    count = sum(notice.kind != "simulated" for notice in result.warnings)
    title = (
        f"{subject(data)}: {counted(len(data), 'velocity', 'velocities')} from "
        f"{counted(len(data.instruments), 'instrument')}; {counted(count, 'warning') if count else 'no fault found'}"
    )
    return Page(simulation_banner(data), title, [Table(rows), notes], result.warnings)


def _date(time: float) -> str:
    return iso_date(time)[:10] if is_julian(time) else f"{time:.2f}"


def understood(origin: Provenance) -> str:
    names = origin.columns
    unit = origin.rv_unit + f" and {origin.error_unit}" * (origin.error_unit != origin.rv_unit)
    instrument = f"; instrument {names.get('instrument')!r}" * ("instrument" in names)
    time, basis = (_BASIS.get(origin.basis.get(key, ""), "") for key in ("time", "unit"))
    return (
        f"{PurePath(origin.file).name}, read as {origin.format}: "
        f"time {names['time']!r} in {origin.time_convention}{time}; "
        f"velocity {names['velocity']!r} and error {names['error']!r} in {unit}{basis}{instrument}."
    )


def credits(data: Observations) -> list[str]:
    """A sentence that names the papers and the archives, if the files do."""
    papers, archives = (
        "; ".join(dict.fromkeys(filter(None, (origin.notes.get(key) for origin in data.provenance))))
        for key in ("reference", "archive")
    )
    return [f"Data from {', via '.join(filter(None, (papers, archives))).rstrip('.')}."] * bool(
        papers or archives
    )


def data_notes(data: RVData) -> Iterator[str]:
    """Under a result: what was assumed of the files, and whom to credit."""
    guessed = [origin for origin in data.provenance if "guessed" in origin.basis.values()]
    yield from map(understood, guessed[:3])
    yield from [f"{len(guessed) - 3} more files leave something to assume: see `rvfit check`."] * (
        len(guessed) > 3
    )
    yield from credits(data)
