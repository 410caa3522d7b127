"""The NASA Exoplanet Archive: a star's other names, its properties, and the velocities that were given to it."""

import contextlib
import csv
import json
import re
from collections.abc import Iterator
from pathlib import Path

from rvfit._errors import DownloadError, InputError, Notice
from rvfit._limits import MAX_INSTRUMENTS
from rvfit.data.archives.cache import Fetched
from rvfit.data.archives.download import Absent, Service
from rvfit.data.cells import number
from rvfit.data.document import Document
from rvfit.data.names import star_key
from rvfit.data.star import Star

TITLE, ADDRESS = "the NASA Exoplanet Archive", "https://exoplanetarchive.ipac.caltech.edu"
_PROPERTIES = {"st_mass": "mass", "st_rad": "radius", "st_teff": "teff"}
_HIGHEST_HIP = 200_000


def fetch(service: Service, name: str) -> Fetched:
    lookup = service.get(
        "/cgi-bin/Lookup/nph-aliaslookup.py",
        f"{star_key(name)}.json",
        lambda path: _names(service, path),
        {"objname": name},
    )
    host, *aliases = _names(service, lookup)
    number_of = next(
        (int(found[1]) for one in aliases if (found := re.fullmatch(r"HIP (\d{1,6})( A)?", one))), None
    )
    files = list(_tables(service, number_of or _listed_number(service, [host, *aliases])))
    if not files:
        raise Absent(f"{TITLE} knows it as {host}, but has no velocities of it")
    try:
        star, notices = _star(service, host), []
    except (DownloadError, Absent) as error:
        star, notices = Star(host), [Notice("stellar_mass", f"No stellar mass was fetched: {error}")]
    return Fetched(service.archive, TITLE, star, files, aliases, notices)


def _names(service: Service, path: Path) -> list[str]:
    """The host's own first. A planet's name stands for its star."""
    reply = json.loads(path.read_bytes())
    if (status := reply["manifest"]["lookup_status"]) != "OK":
        raise (
            Absent(f"{TITLE} does not know that name")
            if "not found" in status.lower()
            else service.failure(status)
        )
    stars = reply["system"]["objects"]["stellar_set"]["stars"]
    host = max(
        stars,
        key=lambda one: (stars[one].get("requested_object") == "True", stars[one].get("is_host") == "True"),
    )
    return [host, *map(str, stars[host]["alias_set"]["aliases"])]


def _table(service: Service, uid: int, count: int) -> Path:
    def vet(path: Path) -> None:
        content = path.read_bytes()
        if not re.search(rb"^\|", content, re.MULTILINE):
            # What a missing file gets is not documented: a page that says so is taken as one.
            is_missing = re.search(rb"not found|404|no such file", content[:5000], re.IGNORECASE)
            raise Absent(f"{TITLE} lacks it") if is_missing else service.failure("its reply is not a table")
        promised = re.search(rb"NUMBER_OF_POINTS *= *.(\d{1,9})", content)
        if promised and len(re.findall(rb"^ *[-\d]", content, re.MULTILINE)) < int(promised[1]):
            raise service.failure("a table has fewer rows than it says")

    name = f"UID_{uid:07}_RVC_{count:03}.tbl"
    return service.get(f"/data/ExoData/{f'{uid:07}'[:4]}/{uid:07}/data/{name}", name, vet)


def _tables(service: Service, uid: int | None) -> Iterator[str]:
    with contextlib.suppress(Absent):
        for count in range(1, MAX_INSTRUMENTS + 1) if uid else ():
            yield _table(service, uid or 0, count).name


def _listed_number(service: Service, names: list[str]) -> int | None:
    """A star with no HIP number is named only inside its files, so the first of each such star is read."""

    def numbers(path: Path) -> list[int]:
        if not (found := re.findall(rb"UID_(\d{7})_RVC_001", path.read_bytes())):
            raise service.failure("its list of files is empty")
        return sorted({int(uid) for uid in found if int(uid) > _HIGHEST_HIP})[:1000]

    for uid in numbers(service.get("/bulk_data_download/wget_RADIAL.bat", "wget_RADIAL.txt", numbers)):
        with contextlib.suppress(Absent):
            found = re.search(
                r"""^\\STAR_ID *= *["']?([^"'\n]*)""",
                Document.open(_table(service, uid, 1)).head,
                re.MULTILINE,
            )
            if found and star_key(found[1]) in map(star_key, names):
                return uid
    return None


def _star(service: Service, host: str) -> Star:
    def read(path: Path) -> Star:
        text = path.read_bytes().decode("utf-8", "replace")
        if not text.startswith("hostname,"):  # an error comes with HTTP 200, as a VOTable or as JSON
            raise service.failure(
                f"it answered {' '.join(re.sub(r'<[^>]*>', ' ', text[:5000]).split())[:150]!r}"
            )
        row = next(csv.DictReader(text.splitlines()[:2]), None)
        if row is None:
            raise Absent(f"{TITLE} has no confirmed planet of it.")
        notes = {key: row[key.lower()] for key in ("RA", "Dec") if row.get(key.lower())}
        fields: dict[str, float] = {}
        for column, key in _PROPERTIES.items():
            value, *errors = (number(row.get(column + end) or "") for end in ("", "err1", "err2"))
            if value and value > 0:
                known = [abs(error) for error in errors if error and abs(error) < value]
                fields |= {key: value} | ({f"{key}_error": sum(known) / len(known)} if known else {})
        try:
            return Star(host, notes=notes, **fields)
        except InputError as error:
            raise service.failure(str(error)) from error

    columns = ",".join(column + end for column in _PROPERTIES for end in ("", "err1", "err2"))
    quoted = host.replace("'", "''")
    query = f"select hostname,ra,dec,{columns} from pscomppars where hostname='{quoted}'"
    return read(service.get("/TAP/sync", f"{star_key(host)}.csv", read, {"query": query, "format": "csv"}))
