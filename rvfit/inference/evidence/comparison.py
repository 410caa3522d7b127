"""The evidence for each number of planets."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from rvfit._errors import Notice
from rvfit._files import PathLike
from rvfit.inference.base import Result, heading, jsonable
from rvfit.inference.result import Fit
from rvfit.models.model import Model
from rvfit.models.parameter import encode_setting
from rvfit.models.priors import Prior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rvfit.views.page import Page

STRONG = 5  # in ln Z


@dataclass(frozen=True)
class Evidence:
    """Logarithms are natural, and `error` is the standard error of `log_evidence` from independent `runs`.

    `probability` is that of this number of planets, among those compared. `log_likelihood` is the highest that
    was found, at these `periods`, and AIC and BIC rest on it.
    """

    n_planets: int
    log_evidence: float
    error: float
    probability: float
    prior_probability: float
    log_likelihood: float
    n_parameters: int
    aic: float
    bic: float
    periods: tuple[float, ...]
    runs: tuple[float, ...]


def needed(models: Sequence[Evidence]) -> int:
    """The fewest planets over which no larger number has strong evidence."""
    top = max(one.log_evidence for one in models)
    return next(one.n_planets for one in models if one.log_evidence > top - STRONG)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """`models` and `fits` have an entry for each number of planets. `model` has them all, with every prior."""

    models: tuple[Evidence, ...]
    fits: tuple[Fit, ...]
    model: Model
    method: str
    warnings: tuple[Notice, ...]

    @property
    def best(self) -> Evidence:
        """The most probable."""
        return max(self.models, key=lambda one: one.probability)

    @property
    def fit(self) -> Fit:
        """With the most probable number of planets."""
        return self.fits[self.best.n_planets]

    @property
    def priors(self) -> Mapping[str, Prior]:
        return {name: one.prior for name, one in self.model.parameters.items() if one.prior}

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit compare --json` prints."""
        priors = {
            name: {key: value for key, value in encode_setting(one).items() if key != "start"}
            for name, one in self.model.parameters.items()
        }
        models = [asdict(one) for one in self.models]
        own = {"method": self.method, "best": self.best.n_planets, "models": models, "priors": priors}
        return jsonable(heading("comparison", self.fit, self.warnings) | own)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The evidence of each number of planets, beside what BIC and AIC would say. `path` saves it."""
        from rvfit.views.comparison_figure import draw_comparison

        return draw_comparison(self, path)

    def _page(self) -> "Page":
        from rvfit.views.comparison_table import comparison_page

        return comparison_page(self)
