"""A long integration, in words and tables."""

from collections.abc import Iterator, Sequence

from rvfit.dynamics.ensembles import StabilityMap, Survival
from rvfit.dynamics.evolution import Evolution, EvolvedBody
from rvfit.dynamics.resonances import Angle
from rvfit.views.numbers import years
from rvfit.views.page import Page, Table, simulation_banner, subject
from rvfit.views.secular_table import modes_table

_LETTERS = {"regular": ".", "chaotic": "~", "encounter": "x", "ejection": "e", "collision": "c"}


def evolution_title(result: Evolution) -> str:
    who, when = " and ".join(body.name for body in result.planets if body.fate), years(result.years)
    found = {
        "regular": f"regular, and stable for {when} years",
        "chaotic": f"chaotic, but stable for {when} years",
        "encounter": f"unstable; {who} have a close encounter after {when} years",
        "ejection": f"unstable; {who} is ejected after {when} years",
        "collision": f"unstable; the orbit of {who} meets the star after {when} years",
    }[result.outcome]
    name = subject(result.fit.data) if result.fit else result.system.name
    return f"{name}: {found}" if name else found[0].upper() + found[1:]


def evolution_page(result: Evolution) -> Page:
    blocks: list[Table | Sequence[str]] = [_bodies("planet", result.planets, result)]
    blocks += [_bodies("small body", result.small_bodies)] if result.small_bodies else []
    blocks += [_pairs(result)] if result.pairs else []
    blocks += [list(_resonances(result)), list(_notes(result))]
    if result.secular and result.pairs:
        period = f" Its strongest beat takes {years(result.secular.period)} years." * bool(
            result.secular.period
        )
        blocks += [
            [f"Linear secular theory has these modes.{period}"],
            modes_table(result.secular, sizes=len(result.planets) <= 4),
        ]
    blocks += [_draws(result.draws)] if result.draws else []
    blocks += _map(result.map) if result.map else []
    return Page(simulation_banner(result.system), evolution_title(result), blocks, result.warnings)


def _bodies(kind: str, bodies: Sequence[EvolvedBody], result: Evolution | None = None) -> Table:
    columns = {
        kind: [body.name for body in bodies],
        "mass (M_Jup)": [f"{body.mass:.4g}" if body.mass else "" for body in bodies],
        "a (au)": [
            f"{body.a_min:#.4g} to {body.a_max:#.4g}" if body.a_min > 0 else "unbound" for body in bodies
        ],
        "e": [f"{body.e_min:.3f} to {body.e_max:.3f}" for body in bodies],
        "cycle (yr)": [years(body.e_period) for body in bodies],
        "e in theory": [f"{low:.3f} to {high:.3f}" for low, high in result.secular.e_bounds]
        if result and result.secular and result.pairs
        else [],
        "i (deg)": [
            f"{body.i_min:.2f} to {body.i_max:.2f}" for body in bodies if max(b.i_max for b in bodies) > 0.005
        ],
        "fate": [body.fate or "" for body in bodies],
    }
    return Table(list(zip(*([name, *cells] for name, cells in columns.items() if any(cells)), strict=True)))


def _pairs(result: Evolution) -> Table:
    def verdict(stable: bool | None, ratio: float | None, form: str) -> str:
        return "" if stable is None else f"{'yes' if stable else 'no'} ({ratio:{form}})"

    rows = [["pair", "closest (au)", "gap (Hill radii)", "Hill-stable", "AMD-stable", "periastra"]]
    rows += [
        [
            ", ".join(pair.planets),
            f"{pair.closest_approach:#.3g}",
            f"{pair.spacing:.1f}" if pair.spacing else "",
            verdict(pair.hill_stable, pair.hill_ratio, ".4f"),
            verdict(pair.amd_stable, pair.amd_ratio, ".3g"),
            _motion(pair.apsides, plural=True),
        ]
        for pair in result.pairs
    ]
    return Table(rows)


def _motion(angle: Angle, *, plural: bool = False) -> str:
    if angle.centre is None:
        return "undecided" if angle.librates is None else "circulate" + "s" * (not plural)
    return f"librate{'s' * (not plural)} about {round(angle.centre) % 360} by {angle.amplitude:.0f} deg"


def _resonances(result: Evolution) -> Iterator[str]:
    for one in result.resonances:
        who, ratio = f"{', '.join(one.planets[:-1])} and {one.planets[-1]}", ":".join(map(str, one.ratio))
        if one.librates:
            yield f"{who} are at {ratio}:"
            for angle in one.angles:
                yield f"- {angle.name} {_motion(angle)}{f', in {years(angle.period)} years' * bool(angle.period)}."
        else:
            state = (
                "no angle librates"
                if all(a.librates is False for a in one.angles)
                else "the run is too short to tell if they are locked"
            )
            near = (
                f" ({one.offset:+.2%}; super-period {years(one.super_period)} years)"
                if one.offset and one.super_period
                else ""
            )
            yield f"{who} are near {ratio}{near}, but {state}."


def _notes(result: Evolution) -> Iterator[str]:
    if result.secular_period:
        yield f"The strongest cycle of eccentricity takes {years(result.secular_period)} years."
    if result.megno is not None:
        yield f"MEGNO is {result.megno:.2f}; that of regular motion tends to 2 or less."
    if result.lyapunov_time:
        yield f"The Lyapunov time is about {years(result.lyapunov_time, 1)} years. Chaos alone need not end a system."
    yield f"The energy is kept to {result.energy_error:.1e}, with a step of {result.step:.2g} d at first."
    if result.pairs and result.amd is not None:
        yield (
            "The gap is between the starting semi-major axes. "
            f"The angular-momentum deficit (AMD) is {result.amd:.3g} of the whole. A pair that is neither Hill- nor "
            "AMD-stable may still last."
        )
    yield (
        "Elements are Jacobi's, in the invariable plane. "
        + "Nothing is known beyond the end of the run." * result.stable
    )


def _draws(draws: Survival) -> list[str]:
    counts = ", ".join(f"{count} {outcome}" for outcome, count in draws.counts.items() if count)
    return [
        f"Of {draws.n_draws} draws from the chain, {draws.stable_fraction:.0%} last for {years(draws.years)} years "
        "({:.0%} to {:.0%}, at 68%): ".format(*draws.interval)
        + f"{counts}.",
        "All else above is of the chain's representative draw.",
    ]


def _map(found: StabilityMap) -> list[Table | Sequence[str]]:
    key = ", ".join(f"{letter} {outcome}" for outcome, letter in _LETTERS.items())
    rows = [
        [f"{y:.5g}", (" " * (found.x.size <= 40)).join(_LETTERS[outcome] for outcome in row)]
        for y, row in zip(found.y[::-1], found.outcomes[::-1], strict=True)
    ]
    across = f"{found.x_name} from {found.x[0]:g} to {found.x[-1]:g}"
    return [
        [f"The outcome after {years(found.years)} years ({key}):"],
        Table([[found.y_name, across], *rows], labels=2),
    ]
