"""The one way in which work is done in parallel."""

import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any, TypeVar

from rvfit._cancel import checkpoint
from rvfit._errors import ComputationError, InputError
from rvfit._limits import MAX_WORKERS
from rvfit._units import as_count
from rvfit.parallel.pools import Cluster, Pool, Processes, WorkerDied, processors
from rvfit.parallel.tasks import alone, packed

T = TypeVar("T")
R = TypeVar("R")
Progress = Callable[[str], None]

_GLANCE, _WORTHWHILE = 0.5, 6.0  # seconds of work done here, and of work left, before processes are started
_LOADING = 5.0
_POLL = 0.25
_DEATHS = 2  # after which a task runs by itself, to see whether it is the cause


class Lost:
    """In place of the result of a task that kills each worker it is given to."""

    reason = "a worker process died each time that it was given this. It may have run out of memory."


@dataclass(frozen=True)
class Executor:
    """`workers` local processes, of which one means this one; or the Dask `scheduler`, as an address or a client.

    With neither, work starts here, and spreads over all the processors if enough of it is left. A task is a pure
    function of what it is sent, and runs on one thread, so its result is the same wherever it runs.
    """

    workers: int | None = None
    scheduler: Any = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            as_count(self.workers, "--workers", 1, MAX_WORKERS)
            if self.scheduler is not None:
                raise InputError("--workers is for this machine, and --scheduler for a cluster. Give one.")

    def map(
        self, function: Callable[[T], R], tasks: Iterable[T], count: int, what: str, say: Progress
    ) -> list[R]:
        """The results of `count` tasks, in their order."""
        results: dict[int, R] = {}
        say(f"{what}: 0%")
        for k, result in self.as_done(function, tasks, lambda: count - len(results), say):
            if isinstance(result, Lost):
                raise ComputationError(f"{what.lower()} failed: {result.reason}")
            results[k] = result
            say(f"{what}: {len(results) / count:.0%}")
        return [results[k] for k in range(len(results))]

    def as_done(
        self, function: Callable[[T], R], tasks: Iterable[T], left: Callable[[], int], say: Progress
    ) -> Iterator[tuple[int, R | Lost]]:
        """(place, result) as each is done. Tasks are drawn only as workers need them; about `left()` remain."""
        numbered: Iterator[tuple[int, T]] = enumerate(tasks)
        size = self.workers or processors()
        if self.scheduler is None and (self.workers is None or size == 1):
            began, start = time.monotonic(), math.nan
            for k, task in numbered:
                checkpoint()
                # The first task may load kernels, so it counts only until there is another, and for less.
                spent = (start - began) / _LOADING if k == 1 else time.monotonic() - start
                if size > 1 and spent > _GLANCE and spent / max(k - 1, 1) * left() > _WORTHWHILE:
                    if _can_travel(function, task):
                        numbered = itertools.chain([(k, task)], numbered)
                        break
                    size = 1
                yield k, alone(function, task)
                start = start if k else time.monotonic()
        if (first := next(numbered, None)) is None:
            return
        with Processes(size) if self.scheduler is None else Cluster(self.scheduler, say) as pool:
            parcels = ((k, packed(function, task)) for k, task in itertools.chain([first], numbered))
            yield from _Flight(pool, parcels).results()


def _can_travel(function: Callable[[T], R], task: T) -> bool:
    try:
        return bool(packed(function, task))
    except InputError:
        return False


class _Flight:
    """Keeps a pool busy with no more tasks than it has room for, and sends again those that a death took with it."""

    def __init__(self, pool: Pool, parcels: Iterator[tuple[int, bytes]]) -> None:
        self._pool, self._parcels = pool, parcels
        self._again: deque[tuple[int, bytes, int]] = deque()
        self._flying: dict[Future[Any], tuple[int, bytes, int]] = {}

    def results(self) -> Iterator[tuple[int, Any]]:
        while self._refill():
            checkpoint()
            for future in wait(self._flying, _POLL, FIRST_COMPLETED).done:
                k, parcel, deaths = self._flying.pop(future)
                try:
                    result = self._pool.result(future)
                except WorkerDied:
                    if deaths < _DEATHS:
                        self._again.append((k, parcel, deaths + 1))
                        continue
                    result = Lost()
                yield k, result

    def _refill(self) -> bool:
        room = self._pool.room()
        while len(self._flying) < room and not any(one[2] == _DEATHS for one in self._flying.values()):
            if self._again and self._again[0][2] == _DEATHS and self._flying:
                break
            task = self._again.popleft() if self._again else next(((*one, 0) for one in self._parcels), None)
            if task is None:
                break
            self._flying[self._pool.submit(task[1])] = task
        return bool(self._flying)


def in_batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    """For work whose pieces are too small to be worth a journey each."""
    items = iter(items)
    return iter(lambda: list(itertools.islice(items, size)), [])
