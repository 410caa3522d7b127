"""The two kinds of pool: processes on this machine, and a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import AbstractContextManager, suppress
from typing import Any

from rvfit._errors import ComputationError, InputError
from rvfit._version import __version__
from rvfit.parallel.tasks import unpack_and_run

_AHEAD = 2  # tasks in flight for each worker: one at work, and one waiting
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_CONNECTING, _RECOUNT = 10, 2.0  # seconds


class WorkerDied(Exception):
    """The task may be the cause, or only have been near."""


class Pool(AbstractContextManager["Pool"]):
    def room(self) -> int:
        """How many tasks should be in flight."""
        raise NotImplementedError

    def submit(self, parcel: bytes) -> Future[Any]:
        raise NotImplementedError

    def result(self, future: Future[Any]) -> Any:
        raise NotImplementedError


def processors() -> int:
    """That this process may use, which in a container or a batch job is not all there are."""
    from loky import cpu_count

    return int(cpu_count())


def _follow(parent: int) -> None:
    """Makes a worker end with the command, even one that was killed. Ctrl-C is the command's to handle."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Processes(Pool):
    """loky starts fresh interpreters that do not run the user's script again, so that needs no `__main__` guard."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._pool = self._started()

    def _started(self) -> Any:
        from loky import ProcessPoolExecutor

        return ProcessPoolExecutor(self._size, initializer=_follow, initargs=(os.getpid(),), env=_ONE_THREAD)

    def room(self) -> int:
        return _AHEAD * self._size

    def submit(self, parcel: bytes) -> Future[Any]:
        try:
            return self._pool.submit(unpack_and_run, __version__, parcel)
        except BrokenExecutor:  # one death ends the whole pool
            self._pool.shutdown()
            self._pool = self._started()
            return self.submit(parcel)

    def result(self, future: Future[Any]) -> Any:
        try:
            return future.result()
        except BrokenExecutor:
            raise WorkerDied from None

    def __exit__(self, kind: object, *_: object) -> None:
        self._pool.shutdown(kill_workers=kind is not None)


class Cluster(Pool):
    """Workers may come and go. A client that the user gave is left open."""

    def __init__(self, scheduler: Any, say: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. Install it with: pip install "rvfit[cluster]"'
            ) from None
        self._own, self._say = not isinstance(scheduler, distributed.Client), say
        try:
            self._client = (
                distributed.Client(scheduler, timeout=_CONNECTING, set_as_default=False)
                if self._own
                else scheduler
            )
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {scheduler!r}. Give the address that `dask scheduler` prints, "
                "such as tcp://127.0.0.1:8786."
            ) from error
        self._pool, self._threads, self._counted = self._client.get_executor(pure=False), 0, -_RECOUNT

    def room(self) -> int:
        if time.monotonic() > self._counted + _RECOUNT:
            try:
                self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            except (OSError, RuntimeError, AttributeError) as error:
                raise self._gone() from error
            if not self._threads:
                self._say("Waiting for a worker to join the scheduler")
        return _AHEAD * max(self._threads, 1)

    def submit(self, parcel: bytes) -> Future[Any]:
        if self._client.status != "running":
            raise self._gone()
        return self._pool.submit(unpack_and_run, __version__, parcel)

    def result(self, future: Future[Any]) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            raise WorkerDied from None
        except CancelledError as error:
            raise self._gone() from error
        except ModuleNotFoundError as error:
            raise InputError(
                f"a worker lacks the module {error.name!r}. Install the same packages on all."
            ) from error

    def _gone(self) -> ComputationError:
        return ComputationError(
            "the connection to the Dask scheduler was lost. Start it, and run this again."
        )

    def __exit__(self, *_: object) -> None:
        with suppress(OSError, RuntimeError, AttributeError):
            self._pool.shutdown(wait=False)
        if self._own:
            self._client.close()
