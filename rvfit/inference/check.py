"""`check`: how the data were understood, and what is wrong with them."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from rvfit._errors import Notice, RVFitError
from rvfit._files import PathLike
from rvfit._units import as_positive
from rvfit._version import __version__
from rvfit.data.faults import all_warnings, find_faults
from rvfit.data.faults.blame import suspects
from rvfit.data.faults.outliers import far_from_all
from rvfit.data.repairs import without
from rvfit.data.rvdata import RVData
from rvfit.data.timed.timings import TimingData
from rvfit.inference.base import Result
from rvfit.inference.sources import read_source, velocities_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page

_FEWEST, _MOST = 12, 3000  # rows for which the faults that need a fit are sought


@dataclass(frozen=True, eq=False, repr=False)
class Check(Result):
    """`fitted` says whether the faults that only a fit shows were looked for too."""

    data: RVData
    fitted: bool
    warnings: tuple[Notice, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit check --json` prints. Times are Julian dates where that is known, and velocities m/s."""
        data = self.data
        return {
            "format": "rvfit-check",
            "version": 1,
            "rvfit_version": __version__,
            "simulated": data.simulated,
            "star": data.star.name,
            "mstar": data.star.mass,
            "n_instruments": len(data.instruments),
            **_summary(data),
            "instruments": [
                {"name": one.name, "file": one.origin.file or None, **_summary(one)} for one in suspects(data)
            ],
            "files": [
                asdict(origin) | {"instruments": list(origin.instruments), "credit": origin.credit}
                for origin in data.provenance
            ],
            "columns": list(data.columns),
            "fitted": self.fitted,
            "warnings": [notice.to_dict() for notice in self.warnings],
        }

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The velocities as they were read."""
        return self.data.plot(path)

    def _page(self) -> "Page":
        from rvfit.views.check_table import check_page

        return check_page(self)


def _summary(rows: Any) -> dict[str, Any]:
    return {
        "n_obs": rows.time.size,
        "first_time": float(rows.time.min()),
        "last_time": float(rows.time.max()),
        "median_error": float(np.median(rows.rv_err)),
        "scatter": float(rows.rv.std()),
    }


def check(source: Any, *, quick: bool = False) -> Check:
    """Say how data were understood, and look for faults in them. `source` is `RVData`, a fit, or what `load` takes.

    `quick` leaves out the checks that need a fit: outliers from the model, and files that fit only when shifted.
    """
    is_open = isinstance(source, RVData | TimingData) or hasattr(source, "predict")
    data = (
        source.data
        if isinstance(source, Check)
        else velocities_of(source if is_open else read_source(source))
    )
    found = all_warnings(data)
    # A wrong unit or time spoils any fit, so it has to be mended first.
    spoilt = ("units", "time_offset")
    if quick or not _FEWEST <= len(data) <= _MOST or any(one.kind in spoilt for one in find_faults(data)):
        return Check(data, False, found)
    from rvfit.inference.misfits import misfits  # the kernels load only when there is a model

    try:
        return Check(data, True, (*found, *misfits(data)))
    except RVFitError:
        return Check(data, False, found)


def clipped(data: RVData, sigmas: Any) -> RVData:
    from rvfit.inference.misfits import outlying

    sigmas = as_positive(sigmas, "", "--clip")
    return without(data, far_from_all(data) | outlying(data, sigmas)[0], "--clip")
