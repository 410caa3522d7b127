"""Lets one thread call off the fit that another is making."""

import threading
from contextvars import ContextVar

signal: ContextVar[threading.Event | None] = ContextVar("signal", default=None)
"""The working thread sets this to an event, which any other may then set."""


class Cancelled(BaseException):
    """No `except Exception` in the work may swallow it."""


def checkpoint() -> None:
    if (event := signal.get()) and event.is_set():
        raise Cancelled
