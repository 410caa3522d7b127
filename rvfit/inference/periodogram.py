"""Lomb-Scargle periodograms that refit the offsets at every frequency."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rvfit._arrays import Floats, frozen
from rvfit._errors import InputError, Notice
from rvfit._files import PathLike, write_text
from rvfit._units import as_count, as_float
from rvfit.data.rvdata import RVData
from rvfit.inference.assembly import solution_of
from rvfit.inference.base import Result, heading, jsonable
from rvfit.inference.empirical import EmpiricalFAP, Trials
from rvfit.inference.false_alarm import FalseAlarm
from rvfit.inference.fitting import Source, fit, opened
from rvfit.inference.index_periods import IndexPeak, index_peaks, index_projections
from rvfit.inference.projection import PeriodRange, Projection
from rvfit.inference.result import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page

LEVELS = (0.1, 0.01, 0.001)


@dataclass(frozen=True)
class Peak:
    """A maximum, refined off the grid: its period in days, its power, and its false-alarm probability."""

    period: float
    power: float
    fap: float
    empirical_fap: EmpiricalFAP | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Periodogram(Result):
    """`power` is the fraction of chi-square that a sinusoid removes, at each `frequency` in cycles a day.

    It is of the residuals of `fit`, which has no planets if the periodogram is of the data.
    """

    fit: Fit
    frequency: Floats
    power: Floats
    peaks: tuple[Peak, ...]
    _false_alarm: FalseAlarm

    @property
    def period(self) -> Floats:
        return 1 / self.frequency

    @property
    def warnings(self) -> tuple[Notice, ...]:
        data = self.fit.data
        notices = [notice for notice in data.warnings if notice.kind != "stellar_mass"]
        if len(data) > 1.5 * len(data._nights):
            message = (
                f"The {len(data)} points fall in {len(data._nights)} nights. These false-alarm probabilities take "
                "them all as independent, and may be far too low; those of `rvfit ftest` do not."
            )
            notices.append(Notice("crowded_nights", message))
        return tuple(notices)

    @cached_property
    def window(self) -> Floats:
        """The spectral window of the times alone, |mean exp(2 pi i f t)|^2. Its peaks part the aliases."""
        count, t = self.frequency.size, self.fit.data.time - self.fit.data.time.mean()
        step = (self.frequency[-1] - self.frequency[0]) / (count - 1)
        width = math.isqrt(count) + 1
        total = np.zeros((self.frequency[::width].size, width), dtype=complex)
        for first in range(0, t.size, 512):  # each frequency is a coarse one plus a fine one
            angles = 2j * np.pi * t[first : first + 512]
            total += np.exp(np.outer(self.frequency[::width], angles)) @ np.exp(
                np.outer(angles, step * np.arange(width))
            )
        return frozen(np.abs(total.ravel()[:count] / t.size) ** 2)

    @cached_property
    def _indices(self) -> dict[str, Projection]:
        return index_projections(self.fit.data)

    @cached_property
    def index_power(self) -> Mapping[str, Floats]:
        """The power of each activity index's nightly means, at the same frequencies."""
        step = (self.frequency[-1] - self.frequency[0]) / (self.frequency.size - 1)
        grid = float(self.frequency[0]), float(step), self.frequency.size
        return {name: frozen(one.scan(*grid) / max(one.chi2, 1e-300)) for name, one in self._indices.items()}

    @cached_property
    def index_peaks(self) -> Mapping[str, list[IndexPeak]]:
        """The `period` and `fap` of each index's significant peaks, each found with the earlier ones taken out."""
        periods = PeriodRange(*self.fit.period_range)
        return {name: index_peaks(one, periods) for name, one in self._indices.items()}

    def fap(self, power: ArrayLike) -> Floats:
        """The chance that Gaussian noise alone reaches `power` anywhere on this grid (Baluev 2008)."""
        return self._false_alarm.probability(power)

    def level(self, fap: float) -> float:
        """The power that has this false-alarm probability."""
        if not 0 < as_float(fap, "", "fap") < 1:
            raise InputError(f"fap is {fap}, but must be between 0 and 1.")
        return self._false_alarm.level(fap)

    @property
    def _removed(self) -> list[str]:
        return [str(one.name) for signal in self.fit.model.signals for one in signal._members or [signal]]

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit periodogram --json` prints."""
        return jsonable(
            heading("periodogram", self.fit, self.warnings)
            | {
                "removed": self._removed,
                "period_range": [1 / self.frequency[-1], 1 / self.frequency[0]],
                "n_frequencies": self.frequency.size,
                "peaks": [asdict(peak) for peak in self.peaks],
                "indices": [
                    {"name": name, "peaks": [peak._asdict() for peak in peaks]}
                    for name, peaks in self.index_peaks.items()
                ],
                "levels": [{"fap": fap, "power": self.level(fap)} for fap in LEVELS],
            }
        )

    def save(self, path: PathLike) -> None:
        """Write `to_dict` as JSON, with the arrays `frequency`, `power`, `window` and `index_power` added."""
        arrays = {name: getattr(self, name).tolist() for name in ("frequency", "power", "window")}
        arrays["index_power"] = {name: power.tolist() for name, power in self.index_power.items()}
        write_text(path, json.dumps(self.to_dict() | arrays, allow_nan=False) + "\n")

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The power with its false-alarm levels, above any indices and the window. `path` saves it."""
        from rvfit.views.periodogram_figure import draw_periodogram

        return draw_periodogram(self, path)

    def _page(self) -> "Page":
        from rvfit.views.periodogram_table import periodogram_page

        return periodogram_page(self)


def periodogram(
    source: Source,
    *,
    min_period: float | None = None,
    max_period: float | None = None,
    oversample: float = 10.0,
    peaks: int = 10,
    trials: int | None = None,
    permute: bool = False,
    **model: Any,
) -> Periodogram:
    """The periodogram of data, or of the residuals of a fit. Offsets and trends are refitted at every frequency.

    The weights come from the fit's noise model. Data are first fitted with no planet, so that theirs include
    a jitter; `jitter=False` uses the quoted errors alone. Other keywords go to `fit` too: with `periods`,
    the periodogram is of what those planets leave.

    The grid is even in frequency, with `oversample` points across a peak. `peaks` of them are listed.
    With `trials`, each peak's false-alarm probability is also counted in that many sets of Gaussian noise,
    or with `permute` in shuffles of each instrument's residuals.
    """
    if not 1 <= (oversample := as_float(oversample, "", "--oversample")) <= 1000:
        raise InputError(f"--oversample is {oversample:g}, but must be from 1 to 1000.")
    asked = Trials.of(trials, permute)
    peaks = as_count(peaks, "the number of peaks (--peaks)", 1, 1000)
    source = opened(source, model)
    data = source if isinstance(source, RVData) else source.data
    PeriodRange.of(data, min_period, max_period).grid(data.baseline, oversample)
    if not isinstance(source, Fit) or model:
        limits: dict[str, Any] = (
            {} if model.get("periods") else {"min_period": min_period, "max_period": max_period}
        )
        limits["search"] = model.get("max_planets") is not None or model.get("max_fap") is not None
        source = fit(source, **limits | model)
    shortest, longest = source.period_range
    periods = PeriodRange.of(
        data, shortest if min_period is None else min_period, longest if max_period is None else max_period
    )

    solution = solution_of(source)
    if solution.dof < 3 or not data.baseline:
        message = "a periodogram needs three more points than fitted parameters, at different times. Give more data."
        raise data._error(message)
    projection = solution.projection(planets=False)
    start, step, count = periods.grid(data.baseline, oversample)
    gain, total = projection.scan(start, step, count), max(projection.chi2, 1e-300)
    alarm = FalseAlarm.of(solution.dof, projection.time_spread, periods)
    frequencies, gains = projection.peaks(gain, start, step, peaks)
    found = zip(
        (1 / frequencies).tolist(),
        (gains / total).tolist(),
        alarm.probability(gains / total).tolist(),
        asked.probabilities(
            (gains / total).tolist(), projection, periods, data.instrument_index, source.seed
        ),
        strict=True,
    )
    return Periodogram(
        source,
        frozen(start + step * np.arange(count)),
        frozen(gain / total),
        tuple(Peak(*row) for row in found),
        alarm,
    )
