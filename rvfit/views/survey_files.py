"""A survey's summary table and its index page."""

import base64
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from rvfit._files import replacing
from rvfit._version import __version__
from rvfit.surveys.folder import FORMAT, INDEX, SUMMARY
from rvfit.surveys.summary import MEASURED, Survey
from rvfit.views import palette
from rvfit.views.page import brief, printable, simulation_banner
from rvfit.views.style import as_png
from rvfit.views.survey_table import PLANET_HEADS, doubt_kinds, planet_cells, survey_notes, survey_title

_UNITS = {"period": "d", "K": "m/s", "e": "", "msini": "jupiterMass", "a": "au"}
_COLUMNS: dict[str, tuple[type, str]] = {
    "star": (str, ""),
    "n_planets": (int, ""),
    "planet": (str, ""),
    **{f"{key}{end}": (float, unit) for key, unit in _UNITS.items() for end in ("", "_error")},
    "fap": (float, ""),
    "activity": (bool, ""),
    "alias": (float, "d"),
    "n_obs": (int, ""),
    "baseline": (float, "d"),
    "mstar": (float, "solMass"),
    "rms": (float, "m/s"),
    "simulated": (bool, ""),
    **dict.fromkeys(("doubts", "data_warnings", "failure", "fit", "source", "credit"), (str, "")),
}
_ROWS = 2000  # written at a time


def _rows(result: Survey) -> Iterator[dict[str, Any]]:
    for star in result.stars:
        doubts, of_data = map(" ".join, doubt_kinds(star))
        own = {
            key: getattr(star, key) for key in ("n_obs", "baseline", "mstar", "rms", "simulated", "failure")
        }
        own |= {"star": star.name, "source": star.source, "credit": star.credit, "doubts": doubts}
        own |= {"data_warnings": of_data}
        own |= {} if star.failure else {"n_planets": len(star.planets), "fit": f"{star.stem}.json"}
        yield from [own] * (not star.planets)
        for planet in star.planets:
            errors = {f"{key}_error": planet.errors[key] for key in MEASURED}
            found = {key: getattr(planet, key) for key in (*MEASURED, "fap", "activity", "alias")}
            yield own | found | errors | {"planet": planet.name}


def _table(result: Survey, rows: list[dict[str, Any]]) -> Any:
    from astropy.table import MaskedColumn, Table

    columns = []
    for name, (kind, unit) in _COLUMNS.items():
        cells = [row.get(name) for row in rows]
        values = [_text(cell or "") if kind is str else cell or kind() for cell in cells]
        mask = [cell is None or cell == "" for cell in cells]
        columns.append(MaskedColumn(np.array(values, kind), name, mask=mask, unit=unit or None))
    meta = {"format": FORMAT, "version": 1, "rvfit_version": __version__, "simulated": result.simulated}
    return Table(
        columns, meta=meta | {"warnings": [printable(str(one)) for one in result.warnings]}, copy=False
    )


def _text(cell: str) -> str:
    """A row that began with # would be a comment."""
    return "'" * cell.lstrip().startswith("#") + printable(cell)


def summary_table(result: Survey) -> Any:
    return _table(result, list(_rows(result)))


def write_survey(result: Survey) -> None:
    """Both files are written in pieces, so that memory does not grow with the survey."""
    import jinja2

    from rvfit.parallel.executor import in_batches

    with replacing(result.folder / SUMMARY) as stream:
        for k, rows in enumerate(in_batches(_rows(result), _ROWS)):
            _table(result, rows).write(text := io.StringIO(), format="ascii.ecsv")
            lines = text.getvalue().splitlines()
            stream.write("\n".join([*(lines[-len(rows) :] if k else lines), ""]).encode(errors="replace"))
    source = Path(__file__).with_name("survey.html").read_text(encoding="utf-8")
    page = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(source)
    pieces = page.generate(
        title=survey_title(result),
        banner=simulation_banner(result),
        notes=[*(str(one) for one in result.warnings), *survey_notes(result)],
        figure=f"data:image/png;base64,{base64.b64encode(as_png(result.plot)).decode()}",
        hosts=[star for star in result.stars if star.planets],
        others=[star for star in result.stars if not star.planets and not star.failure],
        failed=[star for star in result.stars if star.failure],
        credits=sorted({star.credit for star in result.stars if star.credit}),
        heads=PLANET_HEADS,
        cells=planet_cells,
        brief=brief,
        link=lambda star: f"./{quote(star.stem)}.json",
        summary=SUMMARY,
        format=FORMAT,
        palette=palette,
        version=__version__,
    )
    with replacing(result.folder / INDEX) as stream:
        stream.writelines(piece.encode(errors="replace") for piece in pieces)
