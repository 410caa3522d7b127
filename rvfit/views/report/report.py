"""`report`: a fit or a chain as a page to send to a colleague."""

import contextlib
import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rvfit._errors import InputError, Notice, RVFitError
from rvfit._files import PathLike, check_writable, write_text
from rvfit._version import __version__
from rvfit.data.indices import index_names
from rvfit.inference.base import Result, heading
from rvfit.inference.ftest import FTest, ftest
from rvfit.inference.periodogram import Periodogram, periodogram
from rvfit.inference.result import Fit
from rvfit.inference.sampling.opening import fit_or_chain
from rvfit.inference.sampling.samples import Samples
from rvfit.views import palette
from rvfit.views.check_table import credits
from rvfit.views.exports import fit_of, write_table
from rvfit.views.page import Page, Table, brief, simulation_banner, subject
from rvfit.views.report import sections
from rvfit.views.report.citations import citations


@dataclass(frozen=True, eq=False, repr=False)
class Report(Result):
    """`html` is the whole page about `source`, a fit or a chain. `citations` pairs each method with its paper."""

    source: Fit | Samples
    html: str
    citations: tuple[tuple[str, str], ...]
    warnings: tuple[Notice, ...]

    def save(self, path: PathLike) -> None:
        """Write the page."""
        write_text(checked_name(path), self.html)

    def to_dict(self) -> dict[str, Any]:
        """What `rvfit report --json` prints."""
        papers = [{"method": method, "paper": paper} for method, paper in self.citations]
        return heading("report", fit_of(self.source), self.warnings) | {"citations": papers}

    def _write_latex(self, path: PathLike) -> None:
        write_table(self.source, path, "latex")

    def _write_csv(self, path: PathLike) -> None:
        write_table(self.source, path, "csv")

    def _write_ecsv(self, path: PathLike) -> None:
        write_table(self.source, path, "ecsv")

    def _page(self) -> Page:
        return self.source._page()

    def _repr_html_(self) -> str:
        frame = 'sandbox style="width:100%;height:640px;border:1px solid #ccc"'
        return f'<iframe {frame} srcdoc="{html.escape(self.html)}"></iframe>'


def checked_name(path: PathLike) -> PathLike:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError._at(path, None, "a report is a web page. Give a name that ends in .html.")
    check_writable(path)
    return path


def report(
    source: Any,
    path: PathLike | None = None,
    *,
    include: Sequence[Result] = (),
    progress: Callable[[str], None] | None = None,
    **model: Any,
) -> Report:
    """One self-contained HTML page about a fit or a chain. Data are fitted first; other keywords go to `fit`.

    Args:
        path: Where to save it.
        include: Further results of this fit, such as its `Transits`. An `FTest` takes the place of the default one.
        progress: Called with a sentence at each stage of the work.
    """
    if path is not None:
        checked_name(path)
    others: list[Any] = [include] if isinstance(include, Result) else list(include)
    if not all(isinstance(one, Result) for one in others):
        raise InputError("include takes results of rvfit, such as that of rvfit.transits.")
    say = progress or (lambda _: None)
    fit = fit_of(source := fit_or_chain(source, model, progress))
    test = next((one for one in others if isinstance(one, FTest)), None) or _tested(fit, say)
    results: list[Any] = [*dict.fromkeys([source, fit]), *[test] * isinstance(test, FTest)]
    results += [one for one in others if one is not test]
    if fit.converged and index_names(fit.data) and not any(isinstance(one, Periodogram) for one in others):
        with contextlib.suppress(RVFitError):
            results.append(periodogram(fit, peaks=3))
    body: list[sections.Section] = []
    for result in results:
        say(f"Drawing the figures: {len(body) / len(results):.0%}")
        body.append(sections.of_result(result, source.warnings))
    place = 1 + (source is not fit)
    if isinstance(test, str):
        body.insert(place, sections.Section("Is it real?", blocks=[[test]]))
    body[place + 1 : place + 1] = [sections.rivals(fit)] * bool(fit.planets)
    papers = citations(fit, results)
    body += [sections.conventions(source, fit), *sections.observations(fit)]
    listed = [*credits(fit.data), *(f"{method}: {paper}." for method, paper in papers)]
    body.append(sections.Section("Papers to cite", blocks=[listed]))
    notices = tuple(dict.fromkeys(notice for one in results for notice in getattr(one, "warnings", ())))
    made = Report(source, _rendered(fit, body, source.warnings), tuple(papers), notices)
    if path is not None:
        made.save(path)
    return made


def tables_only(source: Any, model: dict[str, Any], progress: Callable[[str], None]) -> Report:
    """With no page, whose tests and figures take seconds."""
    source = fit_or_chain(source, model, progress)
    return Report(source, "", tuple(citations(fit_of(source), [source])), source.warnings)


def _tested(fit: Fit, say: Callable[[str], None]) -> FTest | str:
    """Or why there is no test."""
    if not fit.converged:
        return "No test was made, since the fit has not converged."
    try:
        say("Testing each planet")
        return ftest(fit, progress=say)
    except RVFitError as error:
        return f"No test could be made: {error}"


def _rendered(fit: Fit, body: list[sections.Section], notices: Sequence[Notice]) -> str:
    import jinja2

    text = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(text)
    return template.render(
        star=subject(fit.data),
        banner=simulation_banner(fit.data),
        credits=credits(fit.data),
        warnings=[brief(notice) for notice in notices if notice.kind != "simulated"],
        sections=body,
        is_table=lambda block: isinstance(block, Table),
        palette=palette,
        version=__version__,
    )
