"""A velocity in proportion to a column of the data, such as an activity index."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit.data.indices import centred
from rvfit.data.rvdata import RVData
from rvfit.models.linear import LinearSignal
from rvfit.models.parameter import Parameter, Setting


class Regressor(LinearSignal):
    """A slope for each instrument, times `column` less that instrument's mean of it. A gap counts as the mean.

    The slopes are called as in "HIRES.svalue_slope". That of an instrument which lacks the column is fixed at zero.
    """

    _kind = "regressor"

    def __init__(self, column: str, *, name: str | None = None, **settings: Setting) -> None:
        self.column = str(column)
        self._key = f"{self.column.replace('.', '_')}_slope"
        self.parameters = {self._key: Parameter(unit="m/s per unit", per_instrument=True)}
        super().__init__(name or self._key, **settings)

    def __repr__(self) -> str:
        return f"Regressor({self.column!r})"

    def columns(self, t: Floats, data: RVData | None) -> Floats:
        if data is None:
            return np.zeros((t.size, len(self._resolved)))
        return centred(data, data.columns[self.column]).T

    def _bind(self, data: RVData, epoch: float, settings: Mapping[str, Setting]) -> Self:
        if self.column not in data.columns:
            raise InputError._unknown("column (--decorrelate)", self.column, data.columns)
        rows = zip(data.instruments, centred(data, data.columns[self.column]), strict=True)
        idle = {f"{name}.{self._key}": Parameter(fixed=0.0) for name, row in rows if not row.any()}
        if len(idle) == len(data.instruments):
            raise InputError(
                f"the column {self.column!r} does not vary within any instrument. Choose another."
            )
        return super()._bind(data, epoch, {**settings, **idle})

    def _options(self) -> dict[str, Any]:
        return {"column": self.column}
