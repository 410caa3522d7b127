"""The observations of one star."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rvfit._arrays import Bools, Floats, Ints, frozen
from rvfit._errors import InputError, Notice, announce
from rvfit._files import PathLike
from rvfit._limits import MAX_INSTRUMENTS, MAX_ROWS, MAX_SPEED, MAX_TIME, MIN_ERROR
from rvfit._units import as_floats
from rvfit.data.nights import Nights
from rvfit.data.star import Star

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIMULATED = Notice(
    "simulated", "These data are SIMULATED, not observed. No result from them is a measurement."
)


@dataclass(frozen=True)
class Provenance:
    """Where the rows of some `instruments` came from, and how they were understood.

    `notes` are from the file's header, and hold the observers' credit. `columns` names the one read for each of
    "time", "velocity", "error" and "instrument". `time_offset` is the days added to the times as written.
    `basis` says of the "time" and the "unit" whether it was "given" by the user, "stated" by the file, or "guessed".
    """

    file: str
    format: str
    notes: Mapping[str, str] = field(default_factory=dict)
    instruments: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    rv_unit: str = "m/s"
    error_unit: str = "m/s"
    time_convention: str | None = None
    time_offset: float = 0.0
    basis: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "instruments", tuple(self.instruments))

    @property
    def credit(self) -> str | None:
        """The paper or the archive that its header names."""
        found = (self.notes[key] for key in ("reference", "archive") if self.notes.get(key))
        return ", via ".join(found) or self.notes.get("bibcode")


class RVData:
    """Radial velocities of one star: days and m/s, positive receding. Immutable, and in the order given.

    `instrument` is one name, or a name per row. Each instrument gets its own offset and jitter. `columns`
    holds further numbers per row, such as activity indices. astropy quantities and times are converted.
    Rows with a missing value, or an error of zero or less, are left out with a warning.
    """

    time: Floats
    rv: Floats
    rv_err: Floats
    instruments: tuple[str, ...]
    """The distinct names, in order of first appearance."""
    instrument_index: Ints
    """For each row, its place in `instruments`."""
    star: Star
    provenance: tuple[Provenance, ...]
    simulated: bool
    warnings: tuple[Notice, ...]
    _columns: dict[str, Floats]

    def __init__(
        self,
        time: ArrayLike,
        rv: ArrayLike,
        rv_err: ArrayLike,
        instrument: ArrayLike | None = None,
        *,
        columns: Mapping[str, ArrayLike] | None = None,
        star: Star | None = None,
        provenance: Sequence[Provenance] = (),
        simulated: bool = False,
        warnings: Sequence[Notice] = (),
    ) -> None:
        times = as_floats(time, "d", "time")
        if times.ndim != 1:
            raise InputError(f"time has shape {times.shape}, but must be one number per observation.")
        if times.size > MAX_ROWS:
            raise InputError(f"{times.size} rows are more than the limit of {MAX_ROWS}. Bin or split them.")
        velocities = per_row(as_floats(rv, "m/s", "rv"), "rv", times.size, repeat=False)
        errors = per_row(as_floats(rv_err, "m/s", "rv_err"), "rv_err", times.size)
        labels = per_row(
            np.asarray("rv" if instrument is None else instrument, str), "instrument", times.size
        )
        extras = {
            name: per_row(as_floats(getattr(column, "value", column), "", name), name, times.size)
            for name, column in (columns or {}).items()
        }

        keep = usable_rows(times, velocities, errors)
        if not keep.any() and not isinstance(self, NoVelocities):
            raise InputError("no usable row. Each needs a time, a velocity, and an error above zero.")
        if (fault := unphysical_row(times, velocities, errors, keep)) is not None:
            raise InputError(f"index {fault[0]}: {fault[1]}")
        notices = list(warnings)
        if not keep.all():
            notices.append(dropped_rows(np.flatnonzero(~keep), "index"))
            announce(notices[-1:])

        names, index = _index(labels[keep])
        vars(self).update(
            time=frozen(times[keep]),
            rv=frozen(velocities[keep]),
            rv_err=frozen(errors[keep]),
            instruments=names,
            instrument_index=frozen(index, np.int64),
            star=star or Star(),
            provenance=tuple(provenance),
            simulated=bool(simulated),
            warnings=with_simulation_notice(notices, simulated),
            _columns={name: frozen(column[keep]) for name, column in extras.items()},
        )

    @cached_property
    def instrument(self) -> NDArray[np.str_]:
        """The instrument of each row."""
        return frozen(np.array(self.instruments, str)[self.instrument_index], str)

    @property
    def columns(self) -> Mapping[str, Floats]:
        return MappingProxyType(self._columns)

    @cached_property
    def baseline(self) -> float:
        """Days from the first observation to the last."""
        return float(np.ptp(self.time)) if len(self) else 0.0

    @cached_property
    def _by_instrument(self) -> tuple[Ints, Ints]:
        """(order, edges): the rows of instrument j are order[edges[j]:edges[j + 1]], in order of time."""
        order = np.lexsort([self.time, self.instrument_index])
        return order, np.searchsorted(self.instrument_index[order], np.arange(len(self.instruments) + 1))

    @cached_property
    def _nights(self) -> Nights:
        return Nights.of(self.time, *self._by_instrument)

    def _error(self, message: str) -> InputError:
        """About the data as a whole, named by their first file."""
        return InputError._at(self.provenance[0].file if self.provenance else "the data", None, message)

    def _origin(self, instrument: str) -> Provenance | None:
        return next((origin for origin in self.provenance if instrument in origin.instruments), None)

    def _rows(self, k: int) -> Ints:
        """Those of instrument `k`, in order of time."""
        order, edges = self._by_instrument
        return order[edges[k] : edges[k + 1]]

    def save(self, path: PathLike, format: str | None = None) -> None:
        """Write "ecsv", "csv", "radvel", "vels" or "sys", by default as the name ends. `load` gives the data back.

        A `.sys` file gets a `.vels` file beside it for each instrument, so its rows are grouped by instrument.
        """
        from rvfit.data.writing import write

        write(self, path, format)

    def replace(self, **changes: Any) -> "RVData":
        """A copy with some of the constructor's arguments changed."""
        names = "time rv rv_err instrument columns star provenance simulated warnings".split()  # noqa: SIM905
        return type(self)(**{name: getattr(self, name) for name in names} | changes)

    def select(self, rows: ArrayLike | slice) -> "RVData":
        """The rows picked by a mask, indices or a slice."""
        picked = rows if isinstance(rows, slice) else np.asarray(rows)
        arrays = {name: getattr(self, name)[picked] for name in ("time", "rv", "rv_err", "instrument")}
        return self.replace(**arrays, columns={name: values[picked] for name, values in self.columns.items()})

    def __len__(self) -> int:
        return self.time.size

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"RVData is immutable. Use data.replace({name}=...) for a changed copy.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in (*state.values(), *state["_columns"].values()):
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self).update(state)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The velocities, each instrument about its own median."""
        from rvfit.views.data_figure import draw_data

        return draw_data(self, path)

    def _repr_html_(self) -> str:
        from rvfit.views.displays import data_page

        return data_page(self).html()

    def __repr__(self) -> str:
        what = "SIMULATED velocities" if self.simulated else "velocities"
        star = f" of {self.star.name}" if self.star.name else ""
        return f"<RVData: {len(self)} {what}{star} over {self.baseline:.1f} d; {', '.join(self.instruments)}>"


class NoVelocities(RVData):
    """The star alone, for a model that has only mid-times."""


def with_simulation_notice(notices: Sequence[Notice], simulated: bool) -> tuple[Notice, ...]:
    is_missing = simulated and not any(notice.kind == SIMULATED.kind for notice in notices)
    return (SIMULATED, *notices) if is_missing else tuple(notices)


def per_row(values: NDArray[Any], what: str, size: int, *, repeat: bool = True) -> NDArray[Any]:
    if values.shape != (size,) and not (repeat and values.ndim == 0):
        raise InputError(f"{what} has shape {values.shape}, but there are {size} times. Give one per time.")
    return np.broadcast_to(values, size)


def _index(labels: NDArray[np.str_]) -> tuple[tuple[str, ...], Ints]:
    names, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    if names.size > MAX_INSTRUMENTS:
        raise InputError(
            f"{names.size} instruments are more than the limit of {MAX_INSTRUMENTS}. "
            "Check that the instrument column is the right one."
        )
    order = np.argsort(first)
    return tuple(names[order].tolist()), np.argsort(order)[inverse]


def usable_rows(time: Floats, rv: Floats, rv_err: Floats) -> Bools:
    return np.isfinite(time) & np.isfinite(rv) & np.isfinite(rv_err) & (rv_err > 0)


def unphysical_row(time: Floats, rv: Floats, rv_err: Floats, among: Bools) -> tuple[int, str] | None:
    """The first row whose numbers cannot be what they claim to be, and why."""
    for values, wrong, complaint in (
        (time, np.abs(time) > MAX_TIME, "the time {:g} is too large for days"),
        (rv, np.abs(rv) > MAX_SPEED, "the velocity {:g} m/s is faster than light"),
        (rv_err, (rv_err > MAX_SPEED) | (rv_err < MIN_ERROR), "the error {:g} m/s is not a possible one"),
    ):
        if (rows := np.flatnonzero(wrong & among)).size:
            return int(rows[0]), complaint.format(values[rows[0]]) + ". Check the units and the column order."
    return None


def first_few(places: Sequence[int] | Ints, most: int = 8) -> str:
    return ", ".join(map(str, places[:most])) + ", ..." * (len(places) > most)


def dropped_rows(places: Ints, noun: str, file: str | None = None) -> Notice:
    listed = first_few(places)
    rows = "1 row" if places.size == 1 else f"{places.size} rows"
    message = f"Left out {rows} with a missing value or an error of zero or less ({noun} {listed})."
    return Notice("dropped_rows", message, file)


def encode_data(data: RVData) -> dict[str, Any]:
    """Plain lists and dictionaries, from which `decode_data` gives the same data back."""
    return {
        **{name: getattr(data, name).tolist() for name in ("time", "rv", "rv_err", "instrument")},
        "columns": {name: column.tolist() for name, column in data.columns.items()},
        **encode_origin(data),
    }


def encode_origin(data: Any) -> dict[str, Any]:
    """What every kind of data has besides its rows."""
    return {
        "star": asdict(data.star),
        "provenance": [asdict(entry) for entry in data.provenance],
        "simulated": data.simulated,
        "warnings": [notice.to_dict() for notice in data.warnings],
    }


def decode_data(entry: Mapping[str, Any]) -> RVData:
    return (RVData if entry["time"] else NoVelocities)(
        *(entry[name] for name in ("time", "rv", "rv_err", "instrument")),
        columns=dict(entry["columns"].items()),
        **decode_origin(entry),
    )


def decode_origin(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "star": Star(**entry["star"]),
        "provenance": [Provenance(**item) for item in entry["provenance"]],
        "simulated": entry["simulated"],
        "warnings": [Notice(**item) for item in entry["warnings"]],
    }
