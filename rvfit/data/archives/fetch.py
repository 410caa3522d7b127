"""`fetch`: a real star by its name."""

from collections.abc import Callable
from dataclasses import replace
from types import ModuleType

from rvfit._errors import DownloadError, InputError, Notice, announce
from rvfit._units import as_positive
from rvfit.data.archives import dace, nasa, systemic, vizier
from rvfit.data.archives.cache import Fetched, find_fetched
from rvfit.data.archives.download import Absent, Service
from rvfit.data.names import star_key
from rvfit.data.readers import read_sources, with_faults
from rvfit.data.reading import Readings
from rvfit.data.rvdata import RVData

ARCHIVES: dict[str, ModuleType] = {"systemic": systemic, "nasa": nasa, "dace": dace, "vizier": vizier}
_LONGEST_NAME = 100


def fetch(
    name: str,
    archive: str | None = None,
    *,
    catalogue: str | None = None,
    refresh: bool = False,
    timeout: float = 30.0,
    progress: Callable[[str], None] | None = None,
) -> RVData:
    """Download a star's published velocities into the cache. From then on `load` finds them by the bare name.

    Args:
        archive: "systemic", "nasa", "dace" or "vizier". By default the first of these that has the star.
        catalogue: A table of VizieR, in place of the HIRES survey of Butler et al. 2017.
        refresh: Ask again, even for what is in the cache.
        timeout: How many seconds to wait for a server.
        progress: Called with a sentence at each stage of the work.
    """
    if not isinstance(name, str) or not star_key(name) or len(name) > _LONGEST_NAME or not name.isprintable():
        raise InputError(f"{str(name)[:_LONGEST_NAME]!r} is not a star's name. Give one such as 'HD 70642'.")
    if archive is not None and archive not in ARCHIVES:
        raise InputError._unknown("archive (--archive)", archive, ARCHIVES)
    if catalogue is not None and archive not in (None, "vizier"):
        raise InputError("--catalogue names a table of VizieR. Leave it out, or leave out --archive.")
    name, archive, timeout = (
        name.strip(),
        "vizier" if catalogue else archive,
        as_positive(timeout, "s", "--timeout"),
    )
    known = None if refresh or catalogue else find_fetched(name)
    if known is None or archive not in (None, known.archive):
        known = _ask(name, [archive] if archive else list(ARCHIVES), catalogue, timeout, refresh, progress)
    data = with_faults(read_sources([known], Readings()))
    known.remember()
    announce(data.warnings)
    return data


def _ask(
    name: str,
    archives: list[str],
    catalogue: str | None,
    timeout: float,
    refresh: bool,
    progress: Callable[[str], None] | None,
) -> Fetched:
    absent, failed = [], []
    for key in archives:
        module = ARCHIVES[key]
        if progress:
            progress(f"Asking {module.TITLE}")
        try:
            found = module.fetch(
                Service(key, module.TITLE, module.ADDRESS, timeout, refresh), name, *filter(None, [catalogue])
            )
        except Absent as error:
            absent.append(f"{error}.")
        except DownloadError as error:
            failed.append(str(error))
        else:
            notices = [Notice("archive_failed", message[0].upper() + message[1:]) for message in failed]
            return replace(found, aliases=[*found.aliases, name], notices=[*found.notices, *notices])
    reasons = " ".join(one[0].upper() + one[1:] for one in (*absent, *failed))
    if failed:
        raise DownloadError(f"{name} could not be fetched. {reasons}")
    raise InputError(
        f"no velocities of {name} were found. {reasons} Check the name, or try another of its names."
    )
