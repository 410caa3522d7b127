import csv
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import astropy.units as u
import pytest
from astropy.table import Table
from samples import HOSTILE

import rvfit
from rvfit.views.latex import escaped

pytestmark = pytest.mark.filterwarnings("ignore::rvfit.RVFitWarning")


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def fit():
    data = rvfit.simulate(rvfit.Keplerian(period=30, K=20, e=0.2), name=HOSTILE, mstar=1)
    origin = rvfit.Provenance(HOSTILE, "table", {"reference": "A made-up paper"})
    return rvfit.fit(data.replace(rv=data.rv + 31_000, instrument=HOSTILE, provenance=[origin]))


def test_a_report_is_whole_and_self_contained_and_names_stay_text(fit):
    page = Parsed(rvfit.report(fit).html)
    assert not page.tags & {"script", "i", "link", "iframe"}
    assert all(address.startswith(("data:image/png", "#")) for address in page.addresses)
    for words in (
        HOSTILE,
        "SIMULATED",
        "A made-up paper",
        "nested F",
        "Aliases",
        "omega is the star's",
        "Baluev",
    ):
        assert words in page.text
    assert "emcee" not in page.text
    assert all(f"{velocity:.12g}" in page.text for velocity in fit.data.rv)


@pytest.mark.slow
def test_the_command_on_a_chain(command, fit):
    chain = rvfit.sample(fit, ess=200)
    chain.save("chain.nc")
    flags = "--out", "r.html", "--latex", "r.tex", "--csv", "r.csv", "--ecsv", "r.ecsv"
    record = command("report", "chain.nc", *flags, "--json").json
    assert (record["warnings"][0]["kind"], "emcee" in str(record["citations"])) == ("simulated", True)
    text = Parsed(Path("r.html").read_text(encoding="utf-8")).text
    assert all(words in text for words in ("The posterior", "R-hat", "log-uniform"))
    (row,) = (row for row in Table.read("r.ecsv") if row["name"] == "b.K")
    assert (row["value"], row["upper"]) == (chain.intervals["b.K"].median, chain.intervals["b.K"].upper)
    for arguments, cause in (((), "needs a file"), (("--out", "r.pdf"), "ends in .html")):
        assert cause in command("report", "chain.nc", *arguments).err


def test_tables_hold_the_numbers_and_names_stay_text(fit, tmp_path):
    for ending in ("csv", "ecsv", "tex"):
        fit.save_table(tmp_path / f"t.{ending}")
    rows = {row["name"]: row for row in csv.DictReader((tmp_path / "t.csv").read_text("utf-8").splitlines())}
    assert float(rows["b.K"]["error"]) == fit.planets[0].errors["K"]
    assert (rows[f"'{HOSTILE}.offset"]["star"], rows["b.K"]["simulated"]) == (f"'{HOSTILE}", "True")
    table = Table.read(tmp_path / "t.ecsv")
    (mass,) = table[table["name"] == "b.msini"]
    assert mass["value"] * u.Unit(mass["unit"]) == fit.planets[0].msini * u.jupiterMass
    assert (table.meta["star"], table.meta["simulated"]) == (HOSTILE, True)
    latex = (tmp_path / "t.tex").read_text("utf-8")
    assert escaped(HOSTILE) in latex
    assert "SIMULATED" in latex
    assert re.search(r"\$K\$ & m\\,s\$\^\{-1\}\$ & \$(19|20)\.\d+ \\pm 0\.\d\d\$", latex)


def test_latex_escapes():
    assert escaped(r"[é_α] 5% <b> \x{$}&#~^ --") == (  # noqa: RUF001
        r"{[}é\_$\alpha$] 5\% \textless{}b\textgreater{} \textbackslash{}x\{\$\}\&\#"
        r"\textasciitilde{}\textasciicircum{} -{}-"
    )


def test_names_stay_text_in_a_figure(fit, tmp_path):
    import matplotlib

    with matplotlib.rc_context({"svg.fonttype": "none"}):
        fit.plot(tmp_path / "f.svg")
    texts = [node.text for node in ElementTree.parse(tmp_path / "f.svg").iter() if node.tag.endswith("text")]
    assert f"{HOSTILE} (SIMULATED DATA)" in texts


def test_a_fit_that_was_set_by_hand_is_not_tested(fit):
    text = Parsed(rvfit.report(rvfit.evaluate(fit.model, fit.values)).html).text
    assert all(words in text for words in ("NOT CONVERGED", "No test was made", "set by hand"))


@pytest.mark.slow
def test_all_text_of_a_narrow_figure_is_inside_it_and_legible(command, tmp_path):
    fit = rvfit.fit(rvfit.simulate(rvfit.Keplerian(period=30, K=20), instruments=12, n_obs=120, mstar=1))
    for result in (fit, rvfit.periodogram(fit), rvfit.ftest(fit), rvfit.transits(fit)):
        with rvfit.narrow_figures():
            figure = result.plot(tmp_path / "f.png")
        figure.draw_without_rendering()
        box, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
        assert (width, box.x0 > -0.02, box.x1 < width + 0.02, box.y1 < height + 0.02) == (
            3.4,
            True,
            True,
            True,
        )
        assert (
            min(
                text.get_size()
                for text in figure.findobj(lambda one: hasattr(one, "get_fontsize"))
                if hasattr(text, "get_size")
            )
            >= 6.5
        )
    assert command("fit", "HD70642.vels", "--plot", "f.svg", "--narrow").status == 0
    assert 'width="244.8pt"' in Path("f.svg").read_text()


def test_data_models_planets_and_systems_show_as_tables(fit):
    for shown, words in (
        (fit.data, "median error"),
        (fit.model, "b.period"),
        (fit.planets[0], "M_Jup"),
        (fit.system(), "Jacobi"),
    ):
        page = Parsed(shown._repr_html_())
        assert ("table" in page.tags, "script" in page.tags, words in page.text) == (True, False, True)


def test_latex_is_one_float_whose_notes_have_the_doubts_but_no_flags(tmp_path):
    data = rvfit.simulate(rvfit.Keplerian(period=30, K=20), n_obs=40)
    doubt = rvfit.Notice("units", "These may be km/s. Give --rv-unit km/s.")
    rvfit.fit(data.replace(warnings=[*data.warnings, doubt]), trend=1).save_table(tmp_path / "t.tex")
    comments, _, body = (tmp_path / "t.tex").read_text("utf-8").partition(r"\begin{table*}")
    assert (body.count(r"\begin{tabular}"), body.count(r"\end{table*}")) == (3, 1)
    assert "Warning: These may be km/s." in body
    assert not re.search(r"rv-unit|mstar|\$m \\sin i", body)
    assert all(line.startswith("% ") for line in comments.splitlines())
    assert "Give --rv-unit km/s." in comments


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on the PATH")
def test_latex_compiles_with_no_package_and_no_warning_falls_off_the_page(tmp_path):
    planets = [rvfit.Keplerian(period=period, K=20) for period in (5.3, 17, 61, 230)]
    data = rvfit.simulate(planets, n_obs=120, name=HOSTILE, mstar=1)
    doubts = [rvfit.Notice("units", f"Doubt {k} " + "has many words. " * 12) for k in range(6)]
    fit = rvfit.fit(data.replace(instrument=HOSTILE, warnings=[*data.warnings, *doubts]))
    fit.save_table(tmp_path / "t.tex")
    paper = r"\documentclass{article}\begin{document}\input{t}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert (len(fit.planets), done.returncode, b"Float too large" in done.stdout) == (4, 0, False)
