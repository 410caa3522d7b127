"""The history of a long integration, as CSV."""

from dataclasses import fields

import numpy as np

from rvfit._files import PathLike
from rvfit.dynamics.evolution import Evolution
from rvfit.views.csv_file import write_rows


def write_history(result: Evolution, path: PathLike) -> None:
    history, names = result.history, [planet.name for planet in result.planets]
    columns = {"years": history.years}
    for field in fields(history)[1:]:
        owners = [", ".join(pair.planets) for pair in result.pairs] if field.name == "separation" else names
        columns |= zip(
            (f"{field.name}({name})" for name in owners), getattr(history, field.name).T, strict=True
        )
    columns |= {angle.name: angle.values for one in result.resonances for angle in one.angles}
    rows = np.column_stack(list(columns.values())).tolist()
    write_rows(path, [[*columns, "simulated"], *([*row, result.system.simulated] for row in rows)])
