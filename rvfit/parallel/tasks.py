"""A task on its way to a worker, and there. It travels as bytes, so a scheduler need load none of the science."""

import pickle
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from rvfit._errors import InputError, RVFitWarning
from rvfit._version import __version__

T = TypeVar("T")
R = TypeVar("R")


def alone(function: Callable[[T], R], task: T) -> R:
    """On one thread, and quietly: a result carries its own warnings."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", RVFitWarning)
        return function(task)


def packed(function: Callable[[T], R], task: T) -> bytes:
    """A class that the user wrote in a script or a notebook goes along as code."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps((function, task)))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(f"the model cannot be sent to another process ({error}). Use workers=1.") from error


def unpack_and_run(version: str, parcel: bytes) -> Any:
    if version != __version__:
        raise InputError(f"a worker has rvfit {__version__}, and this is {version}. Install the same on all.")
    return alone(*pickle.loads(parcel))
