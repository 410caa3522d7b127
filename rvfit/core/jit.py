"""How kernels are compiled: once, for one signature, and cached on disk."""

import functools
import logging
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core import event

from rvfit.core.lanes import WIDTH

F = TypeVar("F", bound=Callable[..., Any])

# An input is typed read-only, which writable arrays satisfy too, so nothing is ever compiled twice.
FLOAT, INT, BOOL = types.float64, types.int64, types.boolean
VECTOR = types.Array(FLOAT, 1, "C", readonly=True)
MATRIX = types.Array(FLOAT, 2, "C", readonly=True)
STRIDED = types.Array(FLOAT, 2, "A", readonly=True)
INDICES = types.Array(INT, 1, "C", readonly=True)
INDEX_MATRIX = types.Array(INT, 2, "C", readonly=True)
MASK = types.Array(BOOL, 1, "C", readonly=True)
OUT_VECTOR = types.Array(FLOAT, 1, "C")
OUT_MATRIX = types.Array(FLOAT, 2, "C")

# Python's error model checks each division, which stops vectorisation. NaN and infinity keep their meaning.
_FLAGS = {"contract", "nsz", "arcp"}
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


@functools.cache
def _announce(is_kept: bool) -> None:
    later = (
        "Each kind of job does this once."
        if is_kept
        else "Set NUMBA_CACHE_DIR to a writable folder to keep them."
    )
    logging.getLogger("rvfit").warning("rvfit is compiling its kernels. %s", later)


@functools.cache
def _digest() -> str:
    """Of every kernel's source. numba watches only a kernel's own file, but compiles in what it takes from others."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return f"{zlib.crc32(b''.join(sources)):08x}"


class _Announcer(event.Listener):
    """numba signals a compilation only when its cache has missed."""

    def __init__(self, is_kept: bool) -> None:
        self._is_kept = is_kept

    def on_start(self, _: object) -> None:
        _announce(self._is_kept)

    def on_end(self, _: object) -> None:
        pass


def kernel(*arguments: Any, reorder: bool = False) -> Callable[[F], F]:
    """Compile for these argument types. `reorder` lets sums run in any order, so that they vectorise."""
    flags = _FLAGS | {"reassoc"} if reorder else _FLAGS

    def compile_(function: F) -> F:
        function.__qualname__ += f"_{_digest()}_{WIDTH}"  # which names the file in the cache
        try:
            compiled, is_kept = njit(cache=True, fastmath=flags, **_OPTIONS)(function), True
        except RuntimeError:  # no writable folder for the cache
            compiled, is_kept = njit(fastmath=flags, **_OPTIONS)(function), False
        with event.install_listener("numba:compile", _Announcer(is_kept)):
            compiled.compile(arguments)
        compiled.disable_compile()
        return cast(F, compiled)

    return compile_


def inlined(function: F) -> F:
    """A helper of kernels. A call that is not inlined would keep the loop around it from vectorising.

    It only borrows arrays, and must neither make nor return one: counting references to them, which is atomic,
    would cost more than the arithmetic of an inner loop.
    """
    options = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False, **_OPTIONS}
    return cast(F, njit(fastmath=_FLAGS, **options)(function))
