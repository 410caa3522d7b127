"""The tests of a candidate, in words and a table."""

from collections.abc import Callable, Iterator

from rvfit.inference.assembly import solution_of
from rvfit.inference.ftest import FTest, PlanetTest
from rvfit.views.fit_table import doubt_rows
from rvfit.views.numbers import empirical_probability, probability, trial_sets
from rvfit.views.page import Page, Table, simulation_banner, subject

_ROWS: dict[str, Callable[[PlanetTest], str]] = {
    "P (d)": lambda test: f"{test.period:.6g}",
    "K (m/s)": lambda test: f"{test.K:.4g}",
    "e": lambda test: f"{test.e:.2f}",
    "chi-square without": lambda test: f"{test.chi2_without:.3f}",
    "chi-square with": lambda test: f"{test.chi2_with:.3f}",
    "change in chi-square": lambda test: f"{test.delta_chi2:+.1f}",
    "change in AIC": lambda test: f"{test.delta_aic:+.1f}",
    "change in BIC": lambda test: f"{test.delta_bic:+.1f}",
    "variance-ratio F": lambda test: f"{test.f_variance:.4g}",
    "  its p": lambda test: probability(test.p_variance),
    "nested F": lambda test: f"{test.f_nested:.4g}",
    "  its p ": lambda test: probability(test.p_nested),
    "false alarm": lambda test: probability(test.fap),
    "  by trial": lambda test: empirical_probability(test.empirical_fap),
    "verdict": lambda test: test.verdict,
}


def ftest_title(result: FTest) -> str:
    title = (
        f"{subject(result.fit.data)}: the candidate at {result.candidate.period:.5g} d is {result.verdict}"
    )
    return title + ", but DOUBTFUL" * bool(_doubts(result))


def _doubts(result: FTest) -> list[str]:
    """Causes of a significant candidate that its false-alarm probability leaves out."""
    if result.verdict == "not significant":
        return []
    own = [one for one in result.warnings if one not in result.fit.warnings]
    reasons = result.fit_with_candidate.planets[-1].activity_reasons
    return [
        *(one.message for one in own if one.kind in ("calendar_period", "correlated_noise")),
        *[f"It may be the star's activity: {'; '.join(reasons)}."] * bool(reasons),
    ]


def ftest_page(result: FTest) -> Page:
    tests = (result.candidate, *result.planets)
    rows = [[label, *map(cell, tests)] for label, cell in _ROWS.items() if cell(result.candidate)]
    planets = (result.fit_with_candidate.planets[-1], *result.fit.planets)
    rows += [[label, *cells] for label, _, *cells in doubt_rows(planets, result.fit.data.baseline)]
    table = Table(
        [["", f"candidate {result.candidate.name}", *(test.name for test in result.planets)], *rows]
    )
    blocks: list[Table | list[str]] = [list(_verdict(result)), table, list(_guide(result))]
    return Page(simulation_banner(result.fit.data), ftest_title(result), blocks, result.warnings)


def _verdict(result: FTest) -> Iterator[str]:
    fap = result.fap
    if fap < 1e-6:
        often = "less than once in a million times"
    elif fap < 0.01:
        often = f"about once in {float(f'{1 / fap:.1g}'):.0f} times"
    else:
        often = "nearly every time" if fap > 0.95 else f"about {100 * fap:.2g}% of the time"
    meaning = {
        "credible": "so it is very unlikely to be chance. It could still be the star's activity, and not a planet",
        "marginal": "so it is a hint, and needs more data before it is called a planet",
        "not significant": "so these data give no reason to believe in it",
    }
    often = f"at {'that' if result.candidate.name in _confined(result) else 'some'} period {often}"
    if doubts := _doubts(result):
        yield f"Independent noise would give a signal this strong {often}. But do not go by that alone."
        yield from doubts
    else:
        yield f"Noise alone would give a signal this strong {often}, {meaning[result.verdict]}."
    if result.fap > 0.5 and result.fit._refused:
        yield "Among peaks this weak, the search, a periodogram and this test may each rank another first."
    if result.verdict == "not significant" and result.p_nested < 0.05:
        setting = f"parameters.{result.candidate.name}.period = {{fixed = DAYS}}"
        yield (
            "The nested F-test looks hopeful only because it ignores that the period was picked from many. If it "
            f"was known beforehand, as from transits, give --candidate, and --config with the line {setting}"
        )


def _confined(result: FTest) -> list[str]:
    """The planets whose period was fixed or narrowed beforehand."""
    solver = solution_of(result.fit_with_candidate).solver
    return [name for name in solver.names if solver.searched(name) != solver.periods]


def _guide(result: FTest) -> Iterator[str]:
    shortest, longest = result.fit.period_range
    yield (
        f"False alarm: would noise give so good a signal at any period from {shortest:.4g} to {longest:.5g} d? "
        "The verdict rests on this: credible below 2%, marginal up to 5%. It takes the other planets as real, "
        "and the noise of each night as independent."
    )
    if confined := _confined(result):
        yield f"For {', '.join(confined)} it covers only the periods that the settings allow."
    if empirical := result.candidate.empirical_fap:
        yield f"By trial: the same for a sinusoid, counted in {trial_sets(empirical)}."
    yield "Nested F: does the fit improve more than by chance? It is fair only if the period was known beforehand."
    yield "Variance ratio: does the scatter shrink? It misses weak planets, and ignores the search too."
    yield "AIC and BIC: is the gain worth the added parameters? A fall says yes, but they also ignore the search."
    yield "Both chi-squares use the weights of the fit without that planet."
