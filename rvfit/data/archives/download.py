"""One reply from a service: with patience, a limit on its size, and a look at it before it is kept."""

import logging
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from rvfit._errors import DownloadError, InputError
from rvfit._limits import MAX_FILE_BYTES
from rvfit._version import __version__
from rvfit.data.archives.cache import made_folder, safe_name

PAUSES = (0.5, 2.0)
"""In seconds, before each further try."""
_PASSING = (408, 429, 500, 502, 503, 504)
_PATIENCE = 30  # times the time-out, for a whole reply


class Absent(InputError):
    """The archive works, but does not have what was asked for."""


@dataclass(frozen=True)
class Service:
    """`archive` names its folder in the cache, and RVFIT_<ARCHIVE>_URL replaces its `address`."""

    archive: str
    title: str
    address: str
    timeout: float
    refresh: bool

    @property
    def folder(self) -> Path:
        return made_folder(self.archive)

    def failure(self, cause: str) -> DownloadError:
        return DownloadError(f"{self.title} failed: {cause[:300].rstrip('.')}. Try again later.")

    def get(
        self, path: str, name: str, vet: Callable[[Path], object], query: Mapping[str, str] | None = None
    ) -> Path:
        """The reply, from the cache or else into it as `name`. One that `vet` raises on is not kept."""
        import pooch

        target = self.folder / safe_name(name)
        if target.is_file() and not self.refresh:
            return target
        base = os.environ.get(f"RVFIT_{self.archive.upper()}_URL", self.address).rstrip("/")
        url = base + path + (f"?{urlencode(query)}" if query else "")

        def downloader(url: str, output: str, _: Any) -> None:
            self._download(url, Path(output))
            try:
                vet(Path(output))
            except (InputError, DownloadError):
                raise
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
                raise self.failure(
                    f"its reply is not what it should be ({type(error).__name__}: {error})"
                ) from error

        # pooch keeps a file that is there, so a fresh copy comes under another name and then takes its place.
        draft, logger = target.with_name(f"{target.name}.{os.getpid()}.new"), pooch.get_logger()
        level = logger.level
        logger.setLevel(logging.ERROR)
        try:
            draft.unlink(missing_ok=True)
            return Path(pooch.retrieve(url, None, draft.name, self.folder, downloader=downloader)).replace(
                target
            )
        except OSError as error:
            raise InputError._at(
                self.folder, None, f"the cache cannot be written ({error}). Set RVFIT_CACHE."
            ) from error
        finally:
            logger.setLevel(level)

    def _download(self, url: str, output: Path) -> None:
        import requests

        cause = ""
        for pause in (0.0, *PAUSES):
            time.sleep(pause)
            try:
                if not (cause := self._attempt(url, output)):
                    return
            except requests.Timeout:
                cause = f"no answer in {self.timeout:g} s (--timeout)"
            except requests.RequestException as error:
                cause = f"no connection, or a broken one ({type(error).__name__})"
        raise self.failure(f"{cause}, in {len(PAUSES) + 1} tries")

    def _attempt(self, url: str, output: Path) -> str:
        """Why it is worth another try, or nothing if it worked."""
        import requests

        headers = {"User-Agent": f"rvfit/{__version__}", "Accept": "application/json, */*;q=0.9"}
        deadline, size = time.monotonic() + _PATIENCE * self.timeout, 0
        with (
            requests.get(url, headers=headers, timeout=self.timeout, stream=True) as reply,
            output.open("wb") as stream,
        ):
            if reply.status_code == 404:
                raise Absent(f"{self.title} does not have it")
            if reply.status_code in _PASSING:
                return f"HTTP status {reply.status_code}"
            if reply.status_code != 200:
                raise self.failure(f"HTTP status {reply.status_code}")
            for chunk in reply.iter_content(1 << 14):
                if (size := size + stream.write(chunk)) > MAX_FILE_BYTES:
                    raise self.failure(f"its reply is over the limit of {MAX_FILE_BYTES // 10**6} MB")
                if time.monotonic() > deadline:
                    raise self.failure(f"its reply took over {_PATIENCE * self.timeout:g} s (--timeout)")
        return "" if size else "an empty reply"
