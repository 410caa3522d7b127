"""What results share: they show themselves, and save as JSON."""

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from rvfit._errors import Notice
from rvfit._files import PathLike, write_text
from rvfit._version import __version__
from rvfit.orbits.system import System

if TYPE_CHECKING:
    from rvfit.inference.result import Fit
    from rvfit.views.page import Page


class Result:
    @property
    def simulated(self) -> bool:
        """Whether it was made from simulated data."""
        return any(notice.kind == "simulated" for notice in self.warnings)  # type: ignore[attr-defined]

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
        raise NotImplementedError

    def save(self, path: PathLike) -> None:
        """Write `to_dict` as JSON."""
        write_text(path, json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n")

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()

    def _page(self) -> "Page":
        raise NotImplementedError


def jsonable(value: Any) -> Any:
    """Plain Python containers, in which a number that is not finite becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def heading(kind: str, source: "Fit | System", warnings: tuple[Notice, ...]) -> dict[str, Any]:
    """The keys that every result made from a fit or a system begins with."""
    about: dict[str, Any] = (
        {"star": source.name}
        if isinstance(source, System)
        else {"star": source.data.star.name, "n_obs": source.n_obs, "seed": source.seed}
    )
    return preamble(kind, source.simulated, warnings) | about


def preamble(kind: str, simulated: bool, warnings: tuple[Notice, ...]) -> dict[str, Any]:
    """Those that every result has."""
    return {
        "format": f"rvfit-{kind}",
        "version": 1,
        "rvfit_version": __version__,
        "simulated": simulated,
        "warnings": [notice.to_dict() for notice in warnings],
    }
