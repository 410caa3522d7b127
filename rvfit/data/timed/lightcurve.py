"""The brightness of one star through time."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats, frozen
from rvfit._errors import InputError, Notice, announce
from rvfit._limits import MAX_ROWS, MAX_TIME
from rvfit._units import as_floats, as_positive
from rvfit.data.dates import SECONDS
from rvfit.data.rvdata import Provenance, dropped_rows, per_row, usable_rows, with_simulation_notice
from rvfit.data.star import Star
from rvfit.data.timed.columns import scatter

FEWEST = 12


class LightCurve:
    """Times in days, at the middle of each exposure, and fluxes in any unit. Immutable, and in order of time.

    With `magnitudes`, `flux` and `flux_err` are those, and become fluxes. Without errors, the scatter of neighbouring
    points is taken. `exposure` is in seconds. `time_scale` is as for `load_times`, or None if it is not known.
    Each event's baseline has a term in any `airmass`.
    """

    time: Floats
    flux: Floats
    flux_err: Floats
    airmass: Floats | None
    exposure: float | None
    time_scale: str | None
    star: Star
    provenance: tuple[Provenance, ...]
    simulated: bool
    warnings: tuple[Notice, ...]

    def __init__(
        self,
        time: ArrayLike,
        flux: ArrayLike,
        flux_err: ArrayLike | None = None,
        *,
        magnitudes: bool = False,
        airmass: ArrayLike | None = None,
        exposure: float | None = None,
        time_scale: str | None = None,
        star: Star | None = None,
        provenance: Sequence[Provenance] = (),
        simulated: bool = False,
        warnings: Sequence[Notice] = (),
    ) -> None:
        times = as_floats(time, "d", "time")
        if times.ndim != 1 or times.size > MAX_ROWS:
            raise InputError(f"time has shape {times.shape}, but must be a list of up to {MAX_ROWS} times.")
        values, errors = (
            per_row(as_floats(getattr(one, "value", one), "", what), what, times.size, repeat=what != "flux")
            for one, what in ((flux, "flux"), (1.0 if flux_err is None else flux_err, "flux_err"))
        )
        usable, notices = usable_rows(times, values, errors) & (np.abs(times) < MAX_TIME), list(warnings)
        air = None if airmass is None else per_row(as_floats(airmass, "", "airmass"), "airmass", times.size)
        usable &= air is None or np.isfinite(air)
        rows = np.flatnonzero(usable)[np.argsort(times[usable], kind="stable")]
        times, values, errors = times[rows], values[rows], errors[rows]
        if np.unique(times).size < FEWEST:
            raise InputError(
                f"{np.unique(times).size} distinct times are too few for an event. It needs {FEWEST}."
            )
        if not usable.all():
            notices.append(dropped_rows(np.flatnonzero(~usable), "index"))
            announce(notices[-1:])
        if magnitudes:
            if np.abs(values - np.median(values)).max() > 50:
                raise InputError(
                    "these magnitudes range over more than 50. Leave out any that mark a missing value."
                )
            values = 10 ** (-0.4 * (values - np.median(values)))
            errors = errors * values * 0.4 * np.log(10)
        if flux_err is None:
            errors = np.full(times.size, scatter(values) or 1e-9 * abs(np.median(values)) or 1.0)
        vars(self).update(
            time=frozen(times),
            flux=frozen(values),
            flux_err=frozen(errors),
            airmass=None if air is None else frozen(air[rows]),
            exposure=None if exposure is None else exposure and as_positive(exposure, "s", "--exposure"),
            time_scale=time_scale,
            star=star or Star(),
            provenance=tuple(provenance),
            simulated=bool(simulated),
            warnings=with_simulation_notice(notices, simulated),
        )

    @property
    def cadence(self) -> float:
        """The usual step between points, in seconds."""
        return SECONDS * float(np.median(np.diff(np.unique(self.time))))

    def _error(self, message: str) -> InputError:
        return InputError._at(
            self.provenance[0].file if self.provenance else "the light curve", None, message
        )

    def __len__(self) -> int:
        return self.time.size

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a LightCurve is immutable. Make another.")

    def __repr__(self) -> str:
        return (
            f"<LightCurve: {len(self)} {'SIMULATED ' * self.simulated}points over {np.ptp(self.time):.2f} d>"
        )
