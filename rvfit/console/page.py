"""One browser tab: it sends what the user does to the `Bench`, and shows what that then holds."""

import base64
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

    def __init__(self, bench: Bench, document: Any) -> None:
        self._bench, self._document, self._plots = bench, document, Plots(self._handle_msg)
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
        self._document.add_next_tick_callback(lambda: self._send_msg(message))

    def _changed_elsewhere(self) -> None:
        """A document may be touched only by the server's own thread."""
        if not self._is_due and self._document.session_context.session.connection_count:
            self._is_due = True
            self._document.add_next_tick_callback(self._catch_up)

    def _catch_up(self) -> None:
        self._is_due = False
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
            news["status"] = {
                "turn": self._turn,
                "message": bench.message,
                "job": bench.job and bench.job.sentence,
                "undo": bool(bench.past),
                "redo": bool(bench.future),
                "stale": [key for key in bench.shown if key not in actions.current(bench)],
            }
            self._send_msg(news)
