"""A posterior, in words and tables."""

from collections import defaultdict
from collections.abc import Iterator

from rvfit.inference.sampling.samples import LIMIT, Samples
from rvfit.views.check_table import credits
from rvfit.views.fit_table import doubt_rows, frame_note, is_fixed, planet_rows, star_notes
from rvfit.views.numbers import counted, interval, measurement
from rvfit.views.page import Page, Table, simulation_banner, subject


def samples_title(samples: Samples) -> str:
    what = "prior" if samples.prior_only else "posterior"
    title = f"{subject(samples.fit.data)}: {what} of {counted(len(samples.fit.planets), 'planet')}"
    return "NOT CONVERGED. " * (not samples.converged) + title


def samples_page(samples: Samples) -> Page:
    fit = samples.fit
    planets = {f"{planet.name}.{key}" for planet in fit.planets for key in planet.errors}
    others = [
        [name, fit.model.parameters[name].unit, _cell(samples, name)]
        for name in fit.model.free
        if name not in planets
    ]
    blocks: list[Table | list[str]] = [_planets(samples)] * bool(fit.planets)
    blocks += [Table([["parameter", "", "value"], *others], labels=2)] * bool(others)
    blocks += [_priors(samples), list(_notes(samples))]
    return Page(simulation_banner(fit.data), samples_title(samples), blocks, samples.warnings)


def _cell(samples: Samples, name: str, factor: float = 1.0) -> str:
    if name in samples.upper_limits:
        return f"< {float(f'{samples.upper_limits[name] * factor:.2g}'):g}"
    if name in samples.intervals:
        return interval(samples.intervals[name], factor)
    return (
        measurement(samples.fit.values[name], None, factor, fixed=True) if is_fixed(samples.fit, name) else ""
    )


def _planets(samples: Samples) -> Table:
    names = [planet.name for planet in samples.fit.planets]
    rows = [
        [label, unit.label, *(_cell(samples, f"{name}.{key}", unit.factor) for name in names)]
        for label, key, unit in planet_rows(samples.fit)
    ]
    zones = [samples._zones(name) or {} for name in names]
    if any(zones):
        likeliest = [max(shares.items(), key=lambda item: item[1]) for shares in zones]
        rows.append(["habitable zone", "", *(f"{zone} ({share:.0%})" for zone, share in likeliest)])
    return Table(
        [["planet", "", *names], *rows, *doubt_rows(samples.fit.planets, samples.fit.data.baseline)], labels=2
    )


def _priors(samples: Samples) -> list[str]:
    groups = defaultdict(list)
    for name, prior in samples.priors.items():
        numbers = ", ".join(f"{value:.12g}" for value in vars(prior).values())
        lower, upper = samples.model.parameters[name].bounds or (None, None)
        given = samples.fit.model.parameters[name].prior is not None
        cut = f" within {lower:.12g} to {upper:.12g}" if (lower, upper) != prior._density()[:2] else ""
        groups[f"{prior._kind}{f'({numbers})' * bool(numbers)}{cut}{', as given' * given}"].append(name)
    return ["Priors: " + "; ".join(f"{', '.join(names)} ~ {prior}" for prior, names in groups.items()) + "."]


def _notes(samples: Samples) -> Iterator[str]:
    walkers, draws = samples.log_posterior.shape
    yield "Medians, with the 16th and 84th percentiles." + f" An upper limit is the {LIMIT}th." * bool(
        samples.upper_limits
    )
    yield (
        f"{'Converged' if samples.converged else 'NOT converged'}: at least {samples.min_ess:.0f} effective samples "
        f"and R-hat at most {samples.max_rhat:.3f}, from {draws} draws of {walkers} walkers."
    )
    if stranded := samples._chain.progress.stranded:
        yield f"{counted(stranded, 'walker')} stranded far below the rest, and restarted during warm-up."
    if samples.fit.planets:
        yield f"{frame_note(samples.fit)} Each period is held near the fit's."
        yield from star_notes(samples.fit)
    yield from credits(samples.fit.data)
