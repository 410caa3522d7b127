"""One browser tab: it sends what the user does to the `Bench`, and shows what that then holds."""

import asyncio
import base64
import contextlib
import contextvars
from collections.abc import Callable
from pathlib import Path
from typing import Any

import panel
from panel.custom import Children, JSComponent

from rvfit._limits import MAX_UPLOAD_BYTES
from rvfit.console import actions, opening, readout
from rvfit.console.bench import Bench, Shown
from rvfit.console.plots import Plots
from rvfit.console.state import State

_TABS = {"ftest": "F-test", "sample": "Posterior", "transits": "Transits", "evolve": "Evolution"}


def _text(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


class Page(JSComponent):
    """It speaks in messages, since Panel would walk through every figure at each change of a parameter."""

    plots = Children()

    _esm = _text("screen.js").replace("SCREEN_HTML", "`" + _text("screen.html") + "`")
    _stylesheets = [_text("screen.css")]

    def __init__(self, bench: Bench, document: Any, loop: asyncio.AbstractEventLoop) -> None:
        self._bench, self._document, self._loop, self._plots = bench, document, loop, Plots(self._handle_msg)
        self._chosen, self._planets, self._turn, self._is_due = "", list[str](), 0, False
        self._shown: object = None
        self._results: dict[str, Shown] = {}
        panes = [panel.pane.Bokeh(one, sizing_mode="stretch_both", margin=0) for one in self._plots.figures]
        super().__init__(plots=panes, sizing_mode="stretch_both", margin=0)

    def _handle_msg(self, data: Any) -> None:
        is_dragging = bool(data.get("dragging"))
        with self._bench.guarded():
            self._turn = data.get("turn", self._turn)
            if data["action"] == "hello":
                self._greet()
            elif data["action"] == "select":
                self._chosen = str(data["value"])
            else:
                actions.act(self._bench, data, self._download)
        self._refresh(dragging=is_dragging)
        if not is_dragging:
            self._bench.notify()

    def _greet(self) -> None:
        watchers, own = self._bench.watchers, self._changed_elsewhere
        if own not in watchers:
            watchers.append(own)
            self._document.on_session_destroyed(lambda _: watchers.remove(own))
        self._shown, self._results = None, {}
        self._send_msg({"setup": {"stars": list(opening.stars()), "limit": MAX_UPLOAD_BYTES}})

    def _download(self, name: str, content: bytes) -> None:
        message = {"file": {"name": name, "content": base64.b64encode(content).decode()}}
        self._soon(lambda: self._send_msg(message))

    def _changed_elsewhere(self) -> None:
        if not self._is_due:
            self._is_due = True
            self._soon(self._catch_up)

    def _soon(self, callback: Callable[[], None]) -> None:
        """From any thread. Even asking the document for a callback is left to the server's: a request that arrives
        while it sends the changes that it held is lost. The fresh context leaves a job's cancelling behind.
        """

        def ask() -> None:
            if self._document.session_context is not None:
                self._document.add_next_tick_callback(callback)

        with contextlib.suppress(RuntimeError):  # the server has stopped
            self._loop.call_soon_threadsafe(ask, context=contextvars.Context())

    def _catch_up(self) -> None:
        self._is_due = False
        if self._document.session_context.session.connection_count:
            self._refresh(dragging=self._bench.is_dragging)

    def _choose(self, state: State) -> None:
        """A planet that has just been added takes the sliders."""
        added, owners = [name for name in state.planets if name not in self._planets], readout.owners(state)
        if added or self._chosen not in owners:
            self._chosen = added[0] if added else owners[0]
        self._planets = state.planets

    def _refresh(self, *, dragging: bool) -> None:
        bench, news = self._bench, dict[str, Any]()
        with bench.lock, panel.io.hold(self._document):
            if state := bench.state:
                self._choose(state)
            if state and self._shown != (shown := (state, self._chosen, dragging)):
                self._shown = shown
                with bench.guarded():
                    news["figures"] = readout.figures(state, self._chosen)
                    news |= {} if dragging else {"words": readout.words(state, self._chosen)}
                    self._plots.show(
                        state, readout.folded(state, self._chosen), self._chosen * dragging or None
                    )
            if fresh := {key: one for key, one in bench.shown.items() if self._results.get(key) is not one}:
                news["results"] = [[key, _TABS[key], one.html] for key, one in fresh.items()]
                self._results |= fresh
            current = actions.current(bench)
            news["status"] = {
                "turn": self._turn,
                "message": bench.message,
                "job": bench.job and bench.job.sentence,
                "undo": bool(bench.past),
                "redo": bool(bench.future),
                "stale": [key for key in bench.shown if key not in current],
            }
            self._send_msg(news)
