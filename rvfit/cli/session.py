"""The steps that every analysis shares: open the source, show progress, deliver the result."""

import json
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rvfit._errors import InputError, Notice
from rvfit._files import check_writable
from rvfit.data.rvdata import RVData
from rvfit.inference.sources import data_of, read_source
from rvfit.views.formats import figure_format
from rvfit.views.page import Credited, printable, simulation_banner

if TYPE_CHECKING:
    from rvfit.data.timed.timings import TimingData
    from rvfit.inference.result import Fit
    from rvfit.inference.sampling.samples import Samples
    from rvfit.models.model import Model

_PATIENCE = 5.0  # seconds before a run that is not watched starts to log its progress


@dataclass(frozen=True)
class Output:
    """Where a result goes. A destination that cannot work is refused before any work is done."""

    out: Path | None
    plot: Path | None
    as_json: bool
    figures: Mapping[str, Path | None] = field(default_factory=dict)
    """Further figures, by the method of the result that draws each."""
    files: Mapping[str, Path | None] = field(default_factory=dict)

    def _writers(self) -> dict[str, Path | None]:
        return {"save": self.out, **self.files, "plot": self.plot, **self.figures}

    def open(
        self,
        sources: Sequence[str],
        reading: Mapping[str, Any],
        config: Path | None = None,
        *,
        saves: str = "",
    ) -> "RVData | TimingData | Model | Fit | Samples":
        """Read the source. If it is simulated, that is the first thing said.

        A command may write over its source only if that is the kind of result which it `saves`.
        """
        self.check()
        source = read_source(sources, **reading)
        data = data_of(source)
        inputs = [origin.file for origin in data.provenance] + (
            [] if saves == type(source).__name__.lower() else list(sources)
        )
        self.begin(data, [*inputs, str(config or "")])
        return source

    def check(self) -> None:
        paths = [path for path in self._writers().values() if path]
        for method, path in self._writers().items():
            if path:
                (figure_format if method in ("plot", *self.figures) else check_writable)(path)
                if sum(path.resolve() == other.resolve() for other in paths) > 1:
                    raise InputError._at(path, None, "two outputs name the same file. Choose two names.")

    def begin(self, read: Credited, inputs: Sequence[str]) -> None:
        refuse_overwriting(list(self._writers().values()), inputs)
        if banner := simulation_banner(read):
            with suppress(BrokenPipeError):  # the files are still wanted
                print(banner, file=sys.stderr if self.as_json else sys.stdout, flush=True)

    def deliver(self, result: Any, *, saved: bool = False) -> None:
        """Files first, so that a closed pipe cannot lose them; but the numbers are shown even if those fail."""
        page = result._page()
        try:
            for method, path in self._writers().items():
                if path and not (saved and method == "save"):
                    getattr(result, method)(path)
        finally:
            if self.as_json:
                print_json(result.to_dict())
                print_warnings(page.warnings)
            else:
                print(page.text(terminal_width(), banner=False))


def refuse_overwriting(outputs: Sequence[Path | None], inputs: Sequence[str]) -> None:
    for output in outputs:
        if (
            output
            and output.exists()
            and any(Path(name).is_file() and output.samefile(name) for name in inputs)
        ):
            raise InputError._at(output, None, "this is one of the input files. Write to another name.")


def terminal_width() -> int:
    return max(min(shutil.get_terminal_size((100, 24)).columns, 120), 40)


def print_warnings(notices: Sequence[Notice]) -> None:
    for notice in notices:
        if notice.kind != "simulated":
            print(f"Warning: {printable(str(notice))}", file=sys.stderr)


def print_json(record: dict[str, Any]) -> None:
    print(json.dumps(record, indent=1, allow_nan=False))


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A callback for sentences of progress: a bar in a terminal, and otherwise a line now and then on a long run.

    The bar fills to any percentage in the sentence, and else pulses.
    """
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        columns = BarColumn(16), TextColumn("{task.description}", markup=False)
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("", total=None)

            def show(message: str) -> None:
                share = re.search(r"(\d+)%", message)
                bar.update(
                    task,
                    description=printable(message),
                    total=100 if share else None,
                    completed=int(share[1]) if share else 0,
                )

            yield show
        return
    last = time.monotonic()

    def log(message: str) -> None:
        nonlocal last
        if time.monotonic() - last > _PATIENCE:
            print(f"{printable(message)}...", file=sys.stderr)
            last = time.monotonic()

    yield log
