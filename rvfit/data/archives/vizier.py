"""A catalogue of VizieR. Each spells its stars' names in its own way, so it is fetched whole and searched here."""

import re
from pathlib import Path

from rvfit._errors import InputError
from rvfit.data import dialects
from rvfit.data.archives.cache import Fetched, safe_name
from rvfit.data.archives.download import Absent, Service
from rvfit.data.dialects.containers import read_votable
from rvfit.data.document import Document
from rvfit.data.interpretation import NoSuchStar, interpret
from rvfit.data.names import star_key
from rvfit.data.reading import Reading
from rvfit.data.roles import star_column
from rvfit.data.star import Star
from rvfit.data.writing import write

TITLE, ADDRESS = "VizieR", "https://vizier.cds.unistra.fr"
CATALOGUE = "J/AJ/153/208/table1"
"""The HIRES survey of Butler et al. 2017."""


def fetch(service: Service, name: str, catalogue: str = CATALOGUE) -> Fetched:
    if not re.fullmatch(r"[A-Za-z]+(/[\w+&.-]+){1,6}", catalogue, re.ASCII):
        raise InputError(f"--catalogue is {catalogue!r}, but must be like {CATALOGUE}.")

    def vet(path: Path) -> None:
        try:
            tables = read_votable(Document("its reply", path, path.read_bytes()))
        except InputError as error:
            raise service.failure(str(error).removesuffix(" Get it again.")) from error
        if not any(map(len, tables)):
            raise Absent(f"{TITLE} has no rows in {catalogue}")

    query = {"-source": catalogue, "-out.max": "unlimited", "-out.all": ""}
    document = Document.open(service.get("/viz-bin/votable", f"{catalogue}.vot", vet, query), catalogue)
    sheet = dialects.read_sheet(document, reading := Reading(star=name))
    if star_column(sheet) is None and catalogue == CATALOGUE:
        raise service.failure("its table names no stars")
    sheet.notes.set("label", "HIRES" if catalogue == CATALOGUE else catalogue.replace("/", "_"))
    try:
        data = interpret(sheet, reading)
    except NoSuchStar as error:
        raise Absent(f"{TITLE} has no such star in {catalogue}") from error
    file = safe_name(f"{star_key(name)}_{re.sub(r'[^A-Za-z0-9]+', '_', catalogue)}.ecsv")
    write(data, service.folder / file, "ecsv")
    credit = f"{TITLE} {catalogue} (Ochsenbein et al. 2000)"
    return Fetched(service.archive, credit, Star(data.star.name or name), [file], [], list(data.warnings))
