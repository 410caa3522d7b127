"""What each message from the page does."""

import base64
import html
import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import rvfit
from rvfit._errors import InputError
from rvfit.console import opening
from rvfit.console.bench import Bench, Progress, Shown
from rvfit.console.state import State
from rvfit.inference.result import Fit
from rvfit.inference.sampling.samples import Samples
from rvfit.views.page import subject
from rvfit.views.report.sections import image

Download = Callable[[str, bytes], None]
_ANALYSES: dict[str, tuple[str, Callable[[Any, Progress], Any]]] = {
    "ftest": ("Testing", lambda source, say: rvfit.ftest(source, progress=say)),
    "sample": ("Sampling", lambda source, say: rvfit.sample(source, progress=say)),
    "transits": ("Predicting transits", lambda source, say: rvfit.transits(source, progress=say)),
    "evolve": ("Integrating", lambda source, say: rvfit.evolve(source, progress=say)),
}
_REFITS: dict[str, tuple[str, dict[str, Any]]] = {
    "polish": ("Polishing", {}),
    "search": ("Searching", {"search": True}),
    "nbody": ("Letting the planets pull on one another", {"nbody": True}),
}
_EDITS: dict[str, Callable[[State, Mapping[str, Any]], State]] = {
    "fix": lambda state, given: state.with_fixed(str(given["name"]), bool(given["value"])),
    "remove": lambda state, given: state.without_planet(str(given["name"])),
    "noise": lambda state, given: state.with_noise(str(given["value"])),
    "trend": lambda state, given: state.with_trend(int(given["value"])),
    "star": lambda state, given: state.with_star(str(given["name"]), given["value"]),
    "ellipses": lambda state, _: state.as_ellipses(),
    "point": lambda state, given: state.toggling(range(len(state.data))[given["value"]]),
}


def act(bench: Bench, given: Mapping[str, Any], download: Download) -> None:
    with bench.lock, bench.guarded():
        bench.message, action = "", given["action"]
        if action == "value":
            is_dragging = bool(given.get("dragging"))
            try:
                bench.push(
                    bench.needed().with_value(str(given["name"]), given["value"]), dragging=is_dragging
                )
            finally:
                if not is_dragging:
                    bench.release()
            return
        bench.release()
        if action in _EDITS:
            bench.push(_EDITS[action](bench.needed(), given))
        elif action in ("undo", "redo", "cancel"):
            getattr(bench, action)()
        elif action in ("choose", "upload", "flags"):
            _open(bench, given)
        elif action == "peak":
            state = bench.needed()
            _change(bench, "Adding a planet", lambda _: state.with_planet(given["value"]))
        elif action in _REFITS:
            state, (sentence, options) = bench.needed(), _REFITS[action]
            if action == "nbody" and len(state.planets) < 2:
                raise InputError("an N-body fit needs two planets or more. Click a peak to add one.")
            _change(
                bench, sentence, lambda say: state.adopting(rvfit.fit(state.fit, progress=say, **options))
            )
        elif action in _ANALYSES:
            _analyse(bench, action)
        elif action == "save":
            _save(bench, str(given["value"]), download)
        else:
            raise InputError._unknown("action", action, ())


def _change(bench: Bench, sentence: str, work: Callable[[Progress], State]) -> None:
    def run(say: Progress) -> Callable[[], None]:
        state = work(say)
        return lambda: bench.push(state)

    bench.start(sentence, run)


def _open(bench: Bench, given: Mapping[str, Any]) -> None:
    """What fails to open is remembered, so that flags can mend it."""
    if given["action"] == "choose":
        if given["value"] not in (stars := opening.stars()):
            raise InputError._unknown("star", given["value"], stars)
        bench.opening = stars[given["value"]]
    elif given["action"] == "upload":
        bench.opening = opening.uploaded({str(name): base64.b64decode(text) for name, text in given["value"]})
    if (source := bench.opening) is None:
        raise InputError("flags say how to read a file. Open one first.")
    options = opening.parse_flags(str(given["value"])) if given["action"] == "flags" else {}
    _change(bench, "Reading", lambda _: source.state(options))


def _polished(state: State, say: Progress) -> State:
    return state if state.fit.converged else state.adopting(rvfit.fit(state.fit, progress=say))


def _analyse(bench: Bench, action: str) -> None:
    """Values that were set by hand are polished first, as a step that can be undone."""
    before, (sentence, analysis) = bench.needed(), _ANALYSES[action]

    def run(say: Progress) -> Callable[[], None]:
        state = _polished(before, say)
        result = analysis(state.result, say)
        state = state.adopting(result) if isinstance(result, Samples) else state
        say("Drawing")
        figures = [image(getattr(result, method)) for method in ("plot", "corner") if hasattr(result, method)]
        page = result._page()
        pictures = "".join(f'<img src="{one}" alt="Figure: {html.escape(page.title)}">' for one in figures)

        def finish() -> None:
            if state is not before:
                bench.push(state)
            bench.shown.pop(action, None)
            bench.shown[action] = Shown(result, page.html() + pictures, state.fit)

        return finish

    bench.start(sentence, run)


def current(bench: Bench) -> dict[str, Shown]:
    """The results that belong to the present values."""
    now = bench.state.fit if bench.state else None
    return {key: one for key, one in bench.shown.items() if now and _same(one.fit, now)}


def _same(first: Fit, second: Fit) -> bool:
    return first.values == second.values and first.data is second.data


def _save(bench: Bench, ending: str, download: Download) -> None:
    state, others = bench.needed(), [one.result for key, one in current(bench).items() if key != "sample"]
    source = state.result or state.fit
    if ending == "nc" and not isinstance(source, Samples):
        raise InputError("there is no chain of these values. Press Sample first.")
    writers: dict[str, Callable[[Path, Progress], object]] = {
        "json": lambda path, _: state.fit.save(path),
        "nc": lambda path, _: source.save(path),
        "html": lambda path, say: rvfit.report(source, path, include=others, progress=say),
        **dict.fromkeys(("tex", "csv", "ecsv"), lambda path, _: source.save_table(path)),
    }
    if ending not in writers:
        raise InputError._unknown("format", ending, writers)
    stem = re.sub(r"[^\w+]+", "_", subject(state.data).replace(" ", "")).strip("_+")[:60] or "fit"

    def run(say: Progress) -> Callable[[], None]:
        with tempfile.TemporaryDirectory() as folder:
            writers[ending](path := Path(folder, f"fit.{ending}"), say)
            content = path.read_bytes()
        return lambda: download(f"{stem}{'_simulated' * state.data.simulated}.{ending}", content)

    bench.start("Saving", run)
