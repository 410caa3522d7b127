"""Systemic's `.sys` files, which name a star's velocity files and give its mass."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from rvfit._errors import Notice
from rvfit._limits import MAX_INSTRUMENTS
from rvfit.data.cells import number
from rvfit.data.document import Document
from rvfit.data.merging import merge
from rvfit.data.rvdata import Provenance, RVData
from rvfit.data.star import Star

_DATA_SET = re.compile(r"^[ \t]*(?:\w{1,20}[ \t]*\{[ \t]*)?(?:RV|TD)\[\]", re.MULTILINE | re.IGNORECASE)
OWN = "# Written by rvfit: each velocity file describes the star in full"
_WRAPPER = re.compile(r'^\s*(?:"[^"]*"|\w+)\s*\{')


class Listing(NamedTuple):
    """`files` has the name of each velocity file, and `timings` of each `.tds`, by the line that it is on."""

    star: Star
    files: dict[int, str]
    timings: dict[int, str]


def is_system(document: Document) -> bool:
    return document.path.suffix.lower() == ".sys" or bool(_DATA_SET.search(document.head))


def read_listing(document: Document) -> Listing:
    files: dict[int, str] = {}
    notes: dict[str, str] = {}
    timings: dict[int, str] = {}
    mass = None
    for line, text in enumerate(document.lines, 1):
        key, value, *_ = [*_WRAPPER.sub("", text).strip().rstrip("}").split(None, 1), "", ""]
        if not key or key[0] in '#{}"':
            continue
        value = re.split(r"\s#", value)[0].strip().strip('"')
        if key.upper() in ("RV[]", "TD[]"):
            if len(files) + len(timings) == MAX_INSTRUMENTS:
                raise document.error(line, f"more files than the limit of {MAX_INSTRUMENTS}. Join some.")
            (timings if value.lower().endswith(".tds") else files)[line] = value
        elif key.lower() == "mass":
            if (mass := number(value.lstrip("=: "))) is None or not 0 < mass < 1e8:
                raise document.error(line, f"Mass is {value[:40]!r}. Write it in solar masses, or remove it.")
        elif value:
            notes[{"name": "Name", "teff": "Teff"}.get(key.lower(), key)] = value
    star = Star(notes.pop("Name", None), mass, notes)
    teff = star._noted("Teff") or 0.0
    return Listing(replace(star, teff=teff if 0 < teff < 1e6 else None), files, timings)


def unused_timings(document: Document, which: str = "") -> Notice:
    return Notice(
        "unused_data",
        f"The transit times {which}are not used; only velocities are fitted. See `rvfit ttv`.",
        document.name,
    )


def read_system(document: Document, read: Callable[[Document], RVData]) -> RVData:
    star, files, timings = read_listing(document)
    notices = [unused_timings(document, f"in {name} ") for name in timings.values()]
    if not files:
        raise document.error(None, "it names no velocity file. Add a line such as 'RV[] star.vels'.")
    data = merge([read(named_file(document, line, name)) for line, name in files.items()])
    if OWN not in document.head:
        star = replace(
            star, name=star.name or data.star.name or document.path.stem, mass=star.mass or data.star.mass
        )
    else:
        star = (
            data.star
            if star.mass in (None, data.star.mass)
            else replace(data.star, mass=star.mass, mass_error=None)
        )
    return data.replace(
        star=star,
        provenance=[Provenance(document.name, "systemic"), *data.provenance],
        warnings=[*data.warnings, *notices],
    )


def placeholder_mass(data: RVData) -> list[Notice]:
    if data.star.mass != 1 or data.star.notes.get("Teff", "").upper() != "NA":
        return []
    message = (
        "'Mass 1' with 'Teff NA' is a placeholder, which Systemic's archive has even for M dwarfs. "
        "m sin i and a assume 1 solar mass; give the real one with --mstar (mstar= in Python)."
    )
    return [Notice("stellar_mass", message, data.provenance[0].file)]


def named_file(document: Document, line: int | None, name: str) -> Document:
    """Beside the file that names it if it is there, else in the working directory."""
    if found := document.beside(name, anywhere=True):
        return found
    way = "Put it beside this one" if document.companions is None else "Choose it together with this one"
    raise document.error(line, f"the file {name[:80]!r} is missing. {way}, or remove the line.")
