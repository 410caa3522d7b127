"""The data files of the Systemic Console, which come as one archive of its whole repository."""

import tarfile
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath

from rvfit._errors import InputError, Notice
from rvfit._files import replacing
from rvfit._limits import MAX_FILE_BYTES
from rvfit.data.archives.cache import Fetched, safe_name
from rvfit.data.archives.download import Absent, Service
from rvfit.data.document import Document
from rvfit.data.names import star_key
from rvfit.data.systemic import read_listing, unused_timings

TITLE, ADDRESS = "Systemic's archive", "https://github.com/stefano-meschiari/Systemic2"
_COMMIT = "494eaf1f6aea910591e7b4c1b39391614063185f"
_MOST_FILES, _LARGEST = 100_000, 5_000_000


def fetch(service: Service, name: str) -> Fetched:
    service.get(f"/archive/{_COMMIT}.tar.gz", "unpacked.txt", lambda path: _unpack(service, path))
    for path in sorted(service.folder.glob("*.sys")):
        try:
            star, files, timings = read_listing(document := Document.open(path))
        except InputError:
            continue  # the fault of one star's file is none of the others'
        aliases = [one for one in (star.name, path.stem, star.notes.get("HD"), star.notes.get("HIP")) if one]
        there = [one for one in files.values() if (service.folder / safe_name(one)).is_file()]
        if there and star_key(name) in map(star_key, aliases):
            notices = [unused_timings(document, f"in {one} ") for one in timings.values()]
            if missing := [one for one in files.values() if one not in there]:
                notices.append(
                    Notice("unused_data", f"The archive lists {', '.join(missing)}, but lacks it.", str(path))
                )
            credit = f"{TITLE} (Meschiari et al. 2009)"
            return Fetched(service.archive, credit, replace(star, name=aliases[0]), there, aliases, notices)
    raise Absent(f"{TITLE} has no star of that name")


def _unpack(service: Service, path: Path) -> None:
    """Only plain files of data are taken, each under a name of our own making. A list of them replaces the archive."""
    names = []
    try:
        with tarfile.open(path, "r|gz") as archive:
            for count, member in enumerate(archive):
                if count > _MOST_FILES or member.offset_data + member.size > 4 * MAX_FILE_BYTES:
                    raise service.failure("its archive unpacks to far more than it should")
                inside = PurePosixPath(member.name)
                is_data = inside.parts[1:-1] == ("datafiles",) and inside.suffix in (".sys", ".vels")
                if (
                    is_data
                    and member.isreg()
                    and member.size < _LARGEST
                    and (source := archive.extractfile(member))
                ):
                    with replacing(service.folder / safe_name(inside.name)) as stream:
                        stream.write(source.read())
                    names.append(safe_name(inside.name))
    except (tarfile.TarError, EOFError, zlib.error) as error:
        raise service.failure(f"its reply is not a whole archive ({error})") from error
    if not names:
        raise service.failure("its archive holds no data files")
    path.write_text("\n".join(names) + "\n", encoding="utf-8")
