"""A state as a Python script, in which every name is a literal."""

import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from rvfit.console.state import State
from rvfit.data.rvdata import RVData
from rvfit.models.coding import class_name
from rvfit.models.linear import Trend
from rvfit.models.nbody import NBody
from rvfit.models.parameter import Parameter
from rvfit.models.part import Part
from rvfit.models.regressor import Regressor

_REFIT = (
    "shown, fit = fit, rvfit.fit(fit)  # for the errors; it tries other starts too",
    "if fit.log_likelihood > shown.log_likelihood + 0.01:",
    "    print('Warning: this fit went on to a better solution than the one in the console, which is `shown`.')",
)


def script(state: State) -> str:
    return "\n".join(_lines(state)) + "\n"


def _lines(state: State) -> Iterator[str]:
    now = state.fit
    yield from ["# The data are SIMULATED, not observed."] * now.simulated
    yield from ("from math import inf, nan", "", "import rvfit", "")
    yield f"data = {state.source}" if state.source else _literal(state.data)
    if state.left_out:
        yield f"data = data.select([row not in {sorted(state.left_out)} for row in range(len(data))])"
    star = (f"{key}={value!r}" for key, value in asdict(state.data.star).items() if value)
    yield f"data = data.replace(star=rvfit.Star({', '.join(star)}))"
    yield from ("", "model = rvfit.Model(", "    data,", f"    [{', '.join(map(_part, state.signals))}],")
    yield from (f"    {_part(state.likelihood)},", f"    epoch={state.epoch!r},", "    parameters={")
    yield from (f"        {name!r}: {_setting(one)}," for name, one in state.settings.items())
    yield from ("    },", ")", "values = {")
    yield from (f"    {name!r}: {now.values[name]!r}," for name in state.model.free)
    yield "}"
    yield f"fit = rvfit.evaluate(model, values, min_period={state.periods[0]!r}, max_period={state.periods[1]!r})"
    yield from _REFIT if now.converged else ["# fit = rvfit.fit(fit) would polish these values."]
    yield "print(fit)"


def _listed(values: Any) -> str:
    return textwrap.fill(str(values.tolist()), 100, subsequent_indent=" " * 8, break_on_hyphens=False)


def _literal(data: RVData) -> str:
    lines = [f"    {name}={_listed(getattr(data, name))}," for name in ("time", "rv", "rv_err")]
    each = f"[{data.instruments!r}[k] for k in {_listed(data.instrument_index)}]"
    lines.append(f"    instrument={each if len(data.instruments) > 1 else repr(data.instruments[0])},")
    columns = ", ".join(f"{name!r}: {_listed(values)}" for name, values in data.columns.items())
    lines += [f"    columns={{{columns}}},"] * bool(columns)
    credits = [f"# Data: {origin.credit!r}" for origin in data.provenance if origin.credit]
    return "\n".join(
        [*dict.fromkeys(credits), "data = rvfit.RVData(", *lines, f"    simulated={data.simulated},", ")"]
    )


def _part(part: Part) -> str:
    if isinstance(part, NBody):
        planets = ", ".join(map(_part, part._members))
        return f"rvfit.NBody([{planets}], coplanar={part.coplanar}, relativity={part.relativity}, name={part.name!r})"
    arguments = [str(part.degree)] if isinstance(part, Trend) else []
    arguments += [repr(part.column)] if isinstance(part, Regressor) else []
    arguments += ["separate_amplitudes=True"] * bool(part._options().get("separate_amplitudes"))
    arguments += [f"name={part.name!r}"] * (part.name != type(part).name)
    return f"{'rvfit.' * bool(part._kind)}{class_name(part)}({', '.join(arguments)})"


def _setting(one: Parameter) -> str:
    given = [
        f"{key}={getattr(one, key)!r}"
        for key in ("start", "bounds", "fixed")
        if getattr(one, key) is not None
    ]
    given += [f"prior=rvfit.{one.prior!r}"] * bool(one.prior)
    return f"rvfit.Parameter({', '.join(given)})"
