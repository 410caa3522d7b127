"""The console's work: its history, its one job at a time, and what it has to say. It knows nothing of the page."""

import threading
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from rvfit import _cancel
from rvfit._errors import InputError, RVFitError
from rvfit.console.opening import Opening
from rvfit.console.state import State

_HISTORY = 200
_CONTROLS = {
    " (mstar= in Python)": "",
    "--mstar": "the field Mass",
    "--rstar": "the field Radius",
    "--nbody": "the button N-body",
    "--noise student-t": "Student-t noise",
    "a known one with --period": "one by a click on its peak",
}
Progress = Callable[[str], None]


@dataclass(frozen=True)
class Shown:
    """A finished `result` as HTML, and the fit that it was made from."""

    result: Any
    html: str
    fit: Any


@dataclass
class Job:
    sentence: str
    cancelled: threading.Event = field(default_factory=threading.Event)
    thread: threading.Thread | None = field(default=None, repr=False)


class Bench:
    """It outlives any page, so that a reload loses nothing. `watchers` are called, from any thread, after a change."""

    def __init__(self) -> None:
        self.state: State | None = None
        self.past: list[State] = []
        self.future: list[State] = []
        self.opening: Opening | None = None
        self.job: Job | None = None
        self.shown: dict[str, Shown] = {}
        self.message = ""
        self.watchers: list[Callable[[], None]] = []
        self.lock = threading.RLock()
        self.is_dragging = False

    def needed(self) -> State:
        if self.state is None:
            raise InputError("there are no data yet. Choose a star, or open a file.")
        return self.state

    def notify(self) -> None:
        for watcher in list(self.watchers):
            watcher()

    @contextmanager
    def guarded(self) -> Any:
        """An error becomes the message, and the work stays as it was."""
        try:
            yield
        except Exception as error:
            self.message = describe(error)

    def push(self, state: State, *, dragging: bool = False) -> None:
        """All the moves of one drag are one step."""
        state.fit  # noqa: B018  (what cannot be computed never enters the history)
        with self.lock:
            if self.state is not None and state is not self.state and not self.is_dragging:
                self.past, self.future = [*self.past[1 - _HISTORY :], self.state], []
            self.state, self.is_dragging = state, dragging

    def release(self) -> None:
        self.is_dragging = False

    def undo(self) -> None:
        self._step(self.past, self.future)

    def redo(self) -> None:
        self._step(self.future, self.past)

    def _step(self, source: list[State], target: list[State]) -> None:
        with self.lock:
            if source:
                target.append(self.needed())
                self.state, self.is_dragging = source.pop(), False

    def start(self, sentence: str, work: Callable[[Progress], Callable[[], None]]) -> None:
        """`work` runs in a thread, and returns what to do with its result unless it has been cancelled."""
        if self.job:
            raise InputError("a job is running. Wait for it, or cancel it.")
        self.job = job = Job(sentence)

        def progress(stage: str) -> None:
            _cancel.checkpoint()
            job.sentence = stage
            self.notify()

        def run() -> None:
            _cancel.signal.set(job.cancelled)
            try:
                finish = work(progress)
            except _cancel.Cancelled:
                return
            except Exception as error:
                message = describe(error)

                def finish() -> None:
                    self.message = message

            with self.lock:
                if not job.cancelled.is_set():
                    with self.guarded():
                        self.release()
                        finish()
                    self.job = None
            self.notify()

        job.thread = threading.Thread(target=run, daemon=True)
        job.thread.start()

    def cancel(self) -> None:
        """The page is free at once. The thread ends at its next step."""
        with self.lock:
            if self.job:
                self.job.cancelled.set()
                self.job = None


def in_page_terms(text: str) -> str:
    """With the control in the place of the flag."""
    for flag, control in _CONTROLS.items():
        text = text.replace(flag, control)
    return text


def describe(error: Exception) -> str:
    text = str(error) if isinstance(error, RVFitError) else f"That failed ({type(error).__name__}: {error})."
    text = in_page_terms(text)
    first = text.partition(" ")[0]
    return text[0].upper() + text[1:] if first.isalpha() and len(first) > 1 else text
