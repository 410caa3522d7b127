"""The directions in which one body was seen."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rvfit._arrays import Floats, frozen
from rvfit._errors import InputError, Notice
from rvfit._files import PathLike
from rvfit._limits import MAX_POSITIONS
from rvfit._units import as_finite, as_floats
from rvfit.data.astrometry.observatories import GEOCENTRE, Observatories
from rvfit.data.astrometry.solar_system import FIRST, LAST
from rvfit.data.rvdata import per_row, with_simulation_notice


class Astrometry:
    """Julian dates in UTC, with J2000 right ascensions and declinations in degrees. Immutable, and in order of time.

    `error` is in arcseconds on the sky: one number, one a row, or a pair a row for RA and Dec. NaN is not known.
    `site` is one or a list of MPC codes, which a file of `observatories` may add to, or of "latitude,longitude".
    `observer` has instead the geocentric J2000 position in km of the rows where it is not NaN, as for a satellite.
    `lines` number the rows in their `file`.
    """

    time: Floats
    ra: Floats
    dec: Floats
    error: Floats
    site: NDArray[np.str_]
    observer: Floats
    lines: NDArray[np.int64]
    name: str | None
    file: str | None
    simulated: bool
    warnings: tuple[Notice, ...]
    _observatories: Observatories

    def __init__(
        self,
        time: ArrayLike,
        ra: ArrayLike,
        dec: ArrayLike,
        error: ArrayLike | None = None,
        site: Any = GEOCENTRE,
        *,
        observer: ArrayLike | None = None,
        observatories: PathLike | None = None,
        lines: ArrayLike | None = None,
        name: str | None = None,
        file: str | None = None,
        simulated: bool = False,
        warnings: Sequence[Notice] = (),
    ) -> None:
        times = as_finite(getattr(time, "utc", time), "d", "time")
        if times.ndim != 1 or not 0 < times.size <= MAX_POSITIONS:
            raise InputError._at(
                file or "time",
                None,
                f"{times.size} positions were given. Give a list of up to {MAX_POSITIONS}.",
            )
        east, north = (
            per_row(as_finite(one, "deg", what), what, times.size, repeat=False)
            for one, what in ((ra, "ra"), (dec, "dec"))
        )
        errors = as_floats(np.nan if error is None else error, "arcsec", "error")
        errors = _spread(errors[:, None] if errors.ndim == 1 else errors, (times.size, 2), "error")
        places = _spread(
            as_floats(np.nan if observer is None else observer, "km", "observer"), (times.size, 3), "observer"
        )
        sites = _spread(np.asarray(site, str), times.shape, "site")
        rows = _spread(
            np.asarray(np.arange(1, times.size + 1) if lines is None else lines), times.shape, "lines"
        )

        def refuse(faulty: Any, message: str) -> None:
            for row in np.flatnonzero(faulty)[:1]:
                raise InputError(f"{f'{file}, line' if file else 'row'} {rows[row]}: {message}")

        refuse(
            (times < FIRST) | (times > LAST),
            "the time is not a Julian date of the years 1800 to 2200. Mend it, or give --time-offset.",
        )
        refuse(
            (np.abs(east) > 360) | (np.abs(north) > 90),
            "this is not on the sky. RA comes first, and Dec is within 90 degrees.",
        )
        refuse(
            ((errors < 1e-6) | (errors > 1e5)).any(axis=1), "an error must be from 1e-6 to 1e5 arcseconds."
        )
        refuse((np.abs(places) > 1e11).any(axis=1), "the observer is not in the solar system. Give km.")
        known, unplaced = Observatories(observatories), np.isnan(places).any(axis=1)
        for code in np.unique(sites[unplaced]).tolist():
            own = unplaced & (sites == code)
            try:
                places[own] = known.geocentric(code, times[own])
            except InputError as fault:
                refuse(own, str(fault))
        order = np.argsort(times, kind="stable")
        arrays = {
            "time": times,
            "ra": east % 360,
            "dec": north,
            "error": errors,
            "site": sites,
            "observer": places,
            "lines": rows,
        }
        vars(self).update(
            {key: frozen(one[order], one.dtype) for key, one in arrays.items()},
            name=name,
            file=file,
            simulated=bool(simulated),
            warnings=with_simulation_notice(list(warnings), simulated),
            _observatories=known,
        )

    def __len__(self) -> int:
        return self.time.size

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("Astrometry is immutable. Make another.")

    def __repr__(self) -> str:
        return f"<{'SIMULATED ' * self.simulated}Astrometry: {len(self)} positions over {np.ptp(self.time):.4g} d>"


def _spread(values: NDArray[Any], shape: tuple[int, ...], what: str) -> NDArray[Any]:
    try:
        return np.broadcast_to(values, shape).copy()
    except ValueError:
        raise InputError(f"{what} has shape {values.shape}, but there are {shape[0]} times.") from None
