"""The evidence for each number of planets, drawn."""

import numpy as np
from matplotlib.figure import Figure

from rvfit._files import PathLike
from rvfit.inference.evidence.comparison import Comparison
from rvfit.views.comparison_table import comparison_title
from rvfit.views.palette import FAINT, MARK, colour
from rvfit.views.style import canvas, plain_log_axis


def draw_comparison(result: Comparison, path: PathLike | None) -> Figure:
    count, evidence, error, aic, bic, chance = (
        np.array([getattr(one, key) for one in result.models])
        for key in ("n_planets", "log_evidence", "error", "aic", "bic", "probability")
    )
    best = result.best.n_planets
    with canvas(4.4, comparison_title(result), result.fit.data, path) as figure:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=[2, 1])
        top.axhline(0, color=FAINT, linewidth=0.6)
        top.errorbar(
            count, evidence - evidence[best], error, fmt="o-", color=MARK, markersize=4, label="ln Z"
        )
        for k, (name, values, style) in enumerate((("BIC", bic, "s--"), ("AIC", aic, "^:")), 1):
            top.plot(
                count, (values[best] - values) / 2, style, color=colour(k), markersize=4, label=f"−{name} / 2"
            )
        top.set_yscale("symlog", linthresh=10)
        plain_log_axis(top.yaxis)
        top.set_yticks(
            [
                tick
                for size in (0, 5, 10, 100, 1e3, 1e4)
                for tick in {-size, size}
                if top.get_ylim()[0] < tick < top.get_ylim()[1]
            ]
        )
        top.set_ylabel(f"Less the value for {best}")
        top.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.1)
        bottom.bar(count, chance, 0.5, color=MARK)
        bottom.set(xlabel="Number of planets", ylabel="Probability", xticks=count, ylim=(0, 1.05))
    return figure
