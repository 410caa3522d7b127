"""A state as the words and numbers that the page shows. They are plain text, unless the key says `html`."""

import math
from typing import Any

from rvfit.console.bench import in_page_terms
from rvfit.console.plots import FOLDS
from rvfit.console.script import script
from rvfit.console.state import State
from rvfit.inference.check import Check
from rvfit.views.fit_table import is_fixed
from rvfit.views.numbers import counted, mass_units, measurement, probability
from rvfit.views.page import Page, Table, brief, simulation_banner, subject
from rvfit.views.palette import colour
from rvfit.views.plan_view import zone_edges

_LABELS = {"period": "P", "omega": "ω", "M0": "M₀", "t_conjunction": "T₀", "inclination": "i", "node": "Ω"}
_SHAPES = "●■◆▲▼"


def folded(state: State, chosen: str) -> list[str]:
    """The planets whose folds are in view."""
    first = FOLDS * (state.planets.index(chosen) // FOLDS) if chosen in state.planets else 0
    return state.planets[first : first + FOLDS]


def owners(state: State) -> list[str]:
    """What has parameters: the planets first. The common inclination is always in view."""
    others = (
        name.rpartition(".")[0] for name in state.fit.model.parameters if not name.endswith(".inclination")
    )
    return list(dict.fromkeys([*state.planets, *others]))


def _control(state: State, name: str) -> dict[str, Any]:
    """The slider's reach is where a hand may want to go. The field takes any value within the bounds."""
    fit, key = state.fit, name.rpartition(".")[2]
    value, parameter = fit.values[name], fit.model.parameters[name]
    scatter, span = fit.rms + max((planet.K for planet in fit.planets), default=0), fit.data.baseline or 1
    reach = {
        "period": min(value**2 / span, 0.5 * abs(value)),
        "t_conjunction": fit.values.get(name.replace("t_conjunction", "period"), 1) / 2,
        "offset": scatter,
        "slope": 2 * scatter / span,
        "curvature": 4 * scatter / span**2,
    }.get(key, abs(value) or 1.0)
    low, high = {
        "K": (0, 2 * value + fit.rms),
        "jitter": (0, 2 * max(value, fit.rms)),
        "e": (0, max(0.95, value)),
        "inclination": (min(5, value), 90 if value <= 90 else 175),
    }.get(key, (0, 360) if parameter.unit == "deg" else (value - reach, value + reach))
    lower, upper = parameter.bounds or (-math.inf, math.inf)
    low, high = max(low, lower), min(high, upper)
    shown = value % 360 if parameter.unit == "deg" and not low <= value <= high else value
    digits = max(4 - math.floor(math.log10(high - low)), 0) if high > low else 6
    return {
        "name": name,
        "label": _LABELS.get(key, key),
        "unit": parameter.unit,
        "value": round(shown, digits),
        "low": low,
        "high": high,
        "fixed": is_fixed(fit, name),
    }


def figures(state: State, chosen: str) -> dict[str, Any]:
    """What follows a slider."""
    fit = state.fit
    names = [name for name in fit.model.parameters if name.rpartition(".")[0] == chosen]
    names += [f"{fit.model._system[0].name}.inclination"] if fit.inclination is not None else []
    planets = {planet.name: planet for planet in fit.planets}
    return {
        "numbers": f"χ² {fit.chi2:.2f} · ln L {fit.log_likelihood:.2f} · rms {fit.rms:.2f} m/s",
        "standing": "" if fit.converged else "not polished",
        "controls": [_control(state, name) for name in names],
        "folds": [f"{name}: P = {planets[name].period:.6g} d" for name in folded(state, chosen)],
    }


def _summary(state: State) -> Table:
    fit = state.fit
    unit = mass_units([planet.msini or 0 for planet in fit.planets])
    mass = unit[1] if max((planet.msini or 0 for planet in fit.planets), default=1) < 0.3 else unit[0]
    key = "mass" if fit.nbody else "msini"
    rows = [
        [
            planet.name + "?" * bool(planet.activity),
            f"{planet.period:.5g}",
            f"{planet.K:.3g}" if planet.K < 1000 else f"{planet.K:.0f}",
            f"{planet.e:.2f}",
            ""
            if (own := getattr(planet, key)) is None
            else measurement(float(f"{own * mass.factor:.3g}"), None),
            probability(planet.fap),
        ]
        for planet in fit.planets
    ]
    heading = [
        "",
        "P\n(d)",
        "K\n(m/s)",
        "e",
        f"{'mass' if fit.nbody else 'm sin i'}\n({mass.label})",
        "false\nalarm",
    ]
    return Table([heading, *rows])


def words(state: State, chosen: str) -> dict[str, Any]:
    """What is renewed when a change is complete."""
    fit, data, star = state.fit, state.data, state.data.star
    result = state.result or fit
    notes = Page(None, "", Check(fit.data, True, ())._page().blocks, ())
    unsaid = ("simulated", *["not_converged"] * (state.result is None))  # the top of the page has these
    left = f", {len(state.left_out)} left out" * bool(state.left_out)
    return {
        "title": subject(data),
        "count": counted(len(data), "velocity", "velocities") + left,
        "banner": "SIMULATED DATA" if simulation_banner(data) else "",
        "legend": [[name, colour(k), _SHAPES[k % len(_SHAPES)]] for k, name in enumerate(data.instruments)],
        "owners": owners(state),
        "planets": state.planets,
        "chosen": chosen,
        "star": {"mstar": star.mass, "rstar": star.radius, "teff": star.teff},
        "noise": state.likelihood._kind or "",
        "trend": state.trend,
        "nbody": fit.nbody,
        "zone": zone_edges(star)[1],
        "warnings": [in_page_terms(brief(one)) for one in result.warnings if one.kind not in unsaid],
        "summary_html": _summary(state).html() if fit.planets else "",
        "table_html": fit._page().html() + notes.html(),
        "script": script(state),
    }
