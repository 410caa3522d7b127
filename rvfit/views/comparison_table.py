"""The evidence for each number of planets, in words and tables."""

from collections.abc import Iterator
from dataclasses import replace

from rvfit.inference.evidence.comparison import STRONG, Comparison, needed
from rvfit.models.parameter import Parameter
from rvfit.views.check_table import credits
from rvfit.views.displays import priors_table
from rvfit.views.fit_table import noise_note
from rvfit.views.numbers import counted, measurement, probability
from rvfit.views.page import Page, Table, simulation_banner, subject

_METHODS = {"annealing": "annealed importance sampling", "nested": "nested sampling with nautilus"}


def comparison_title(result: Comparison) -> str:
    best, most = result.best, result.models[-1].n_planets
    verb = "is" if best.n_planets == 1 else "are"
    chance = "over 99%" if best.probability > 0.99 else f"{best.probability:.0%}"
    planets = counted(best.n_planets, "planet")
    least = needed(result.models)
    fewer = f", but the data need {f'only {least}' if least else 'none'}" * (least < best.n_planets)
    return f"{subject(result.fit.data)}: of 0 to {most}, {planets} {verb} likeliest ({chance}){fewer}"


def comparison_page(result: Comparison) -> Page:
    rows = [["planets", "ln Z", "gain", "probability", "ln L", "AIC", "BIC", "best periods (d)"]]
    for one, fewer in zip(result.models, [None, *result.models], strict=False):
        rows.append(
            [
                str(one.n_planets),
                measurement(one.log_evidence, one.error),
                f"{one.log_evidence - fewer.log_evidence:+.1f}" if fewer else "",
                probability(one.probability),
                *(f"{value:.1f}" for value in (one.log_likelihood, one.aic, one.bic)),
                ", ".join(f"{period:.4g}" for period in sorted(one.periods)),
            ]
        )
    blocks: list[Table | list[str]] = [Table(rows), priors_table(_parameters(result)), list(_notes(result))]
    return Page(simulation_banner(result.fit.data), comparison_title(result), blocks, result.warnings)


def _parameters(result: Comparison) -> Iterator[Parameter]:
    """Those of one kind and one prior share a row."""
    groups: dict[Parameter, list[str]] = {}
    for name, one in result.model.parameters.items():
        owner, _, key = name.rpartition(".")
        groups.setdefault(replace(one, name=key, start=None), []).append(owner)
    for one, owners in groups.items():
        listed = owners[0] if len(owners) == 1 else f"({', '.join(owners)})"
        yield replace(one, name=f"{listed if len(listed) < 30 else f'({len(owners)} of them)'}.{one.name}")


def _notes(result: Comparison) -> Iterator[str]:
    chances = [one.prior_probability for one in result.models]
    listed = "the same" if len(set(chances)) == 1 else ", ".join(f"{chance:.3g}" for chance in chances)
    yield "Z is the evidence: the likelihood averaged over these priors, on which it depends."
    yield (
        f"The data need {counted(needed(result.models), 'planet')}: a further one would have to gain {STRONG} "
        "to be strong. A gain near zero means that they cannot tell, since a planet may be too small to see."
    )
    yield f"Each number of planets has a prior probability: {listed}."
    yield f"The errors are from {len(result.models[0].runs)} independent runs of {_METHODS[result.method]}."
    yield "AIC and BIC are lower for a better model, but ignore that each period was picked from many."
    yield f"{noise_note(result.fit)} A signal that this noise cannot explain counts as a planet, whatever its cause."
    yield from credits(result.fit.data)
