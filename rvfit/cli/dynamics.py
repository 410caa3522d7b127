"""The commands for planets that pull on one another."""

from typing import Any

import rvfit
from rvfit.cli.options import Debug, Json, Out, Plot, Sources, with_model_flags
from rvfit.cli.session import Output, progress


@with_model_flags
def inclination(
    sources: Sources,
    model: dict[str, Any],
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
    debug: Debug = False,
) -> None:
    """Measure the inclination and the true masses from the planets' pull on one another, or set limits."""
    output = Output(out, plot, as_json)
    source = output.open(sources, model.get("config"))
    with progress() as report:
        result = rvfit.inclination(source, progress=report, **model)
    output.deliver(result)
