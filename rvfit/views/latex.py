"""A page's tables as LaTeX that needs no package, in which names stay text."""

import re
import unicodedata
from collections.abc import Iterator

from rvfit.views.page import Page, Table, brief, printable

_ESCAPES = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r'\texttt{"}',
    "`": r"\textasciigrave{}",
    "[": "{[}",  # after \\ these two would be taken as its options
    "*": "{*}",
    "±": r"$\pm$",
    "−": "$-$",
}
_SYMBOLS = {
    **{key: f"${key}$" for key in ("P", "K", "e", "a")},
    "omega": r"$\omega$",
    "M0": "$M_0$",
    "m sin i": r"$m \sin i$",
    "T_eq": r"$T_\mathrm{eq}$",
    "M_Jup": r"$M_\mathrm{Jup}$",
    "M_Earth": r"$M_\oplus$",
    "M_Sun": r"$M_\odot$",
    "m/s": r"m\,s$^{-1}$",
    "m/s/d": r"m\,s$^{-1}$\,d$^{-1}$",
    "m/s/d^2": r"m\,s$^{-1}$\,d$^{-2}$",
}
_NUMBER = re.compile(r"[-+<±()\d. e]*\d\)?")
_ACROSS, _DOWN = 3, 34  # planets and rows, on a letter page of the plain article class
_SMALL_PRINT = 125  # letters of a note that take the room of a row
_ADVICE = re.compile(r"(?<![\w-])--[a-z]|`rvfit ")
_ASIDE = re.compile(
    r" \([^()]*(?:--[a-z]|in Python)[^()]*\)|(?:[:;,]|, so) (?:give|see|since) [^.:]*--[a-z].*?(?=\.(?: |$))"
)


def _character(char: str) -> str:
    greek = re.fullmatch(r"GREEK SMALL LETTER (?!OMICRON)(\w+)", unicodedata.name(char, ""))
    if greek and "α" <= char <= "ω":  # noqa: RUF001
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
    return _ESCAPES.get(char, char)


def escaped(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", "".join(map(_character, printable(text))))


def _number(cell: str) -> str:
    value, fixed, _ = cell.partition(" (fixed)")
    if not _NUMBER.fullmatch(value):
        return escaped(cell)
    value = re.sub(r" \((\+[\d.]+) (-[\d.]+)\)", r"^{\1}_{\2}", value).replace("±", r"\pm")
    return "$" + re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", value) + "$" + fixed


def _tabular(table: Table) -> Iterator[str]:
    """Only the labels of a table of planets are our own words, which may become symbols."""
    symbols, labels = _SYMBOLS if table.rows[0][0] == "planet" else {}, table.labels
    yield rf"\begin{{tabular}}{{{'l' * labels}{'c' * (len(table.rows[0]) - labels)}}}"
    yield r"\hline"
    yield " & ".join(map(escaped, table.rows[0])) + r" \\ \hline"
    for row in (one for one in table.rows[1:] if any(one[labels:])):
        cells = [
            symbols.get(row[0]) or escaped(row[0]),
            *map(escaped, row[1:labels]),
            *map(_number, row[labels:]),
        ]
        if labels > 1 and row[1] != "K":
            cells[1] = _SYMBOLS.get(row[1], cells[1])
        yield " & ".join(cells) + r" \\"
    yield r"\hline"
    yield r"\end{tabular}\par\medskip"


def _floats(tables: list[Table], notes: list[str]) -> list[list[Table]]:
    """As many in each as a page holds, with the notes beneath the last."""
    floats = [list[Table]()]
    for table in tables:
        beneath = sum(len(one) / _SMALL_PRINT + 0.3 for one in notes) if table is tables[-1] else 0
        if floats[-1] and sum(len(one.rows) + 1 for one in (*floats[-1], table)) + beneath > _DOWN:
            floats.append([])
        floats[-1].append(table)
    return floats


def _for_readers(line: str) -> str:
    """Without its advice on what to type."""
    line = _ASIDE.sub("", line)
    return " ".join(one for one in re.split(r"(?<=\.) (?=[A-Z`])", line) if not _ADVICE.search(one))


def _prose(text: str) -> str:
    text = escaped(text).replace(r" \textasciitilde{} ", r" $\sim$ ")
    return re.sub(r"(?<=\d )([MRL])\\_Sun\b", r"$\1_\\odot$", text)


def _comment(text: str) -> str:
    """Escaped too, since someone may take its sign away."""
    return "% " + escaped(text.replace("`", "")).replace("-{}-", "--")


def latex_tables(page: Page) -> str:
    """A `table*`, or more if it is too long, with the notes and warnings beneath. Comments keep those in full."""
    whole = (block for block in page.blocks if isinstance(block, Table))
    tables = [part for one in whole for part in (one.parts(_ACROSS) if one.rows[0][0] == "planet" else [one])]
    groups = [block for block in page.blocks if not isinstance(block, Table)]
    notes, warnings = (
        [one for group in groups for one in group],
        [brief(one) for one in page.warnings if one.kind != "simulated"],
    )
    paragraphs = [
        *(_prose(" ".join(filter(None, map(_for_readers, group)))) for group in groups),
        *(_prose(f"Warning: {_for_readers(one) or one}") for one in warnings),
    ]
    lines = [
        "% Written by rvfit, in UTF-8. Letters that are not Latin or small Greek need XeLaTeX or LuaLaTeX.",
        *(_comment(one) for one in (*notes, *warnings) if one != _for_readers(one)),
    ]
    for k, group in enumerate(floats := _floats(tables, paragraphs)):
        caption = ". ".join(filter(None, [page.banner, page.title + " (continued)" * bool(k)]))
        lines += [
            r"\begin{table*}",
            r"\centering\renewcommand{\arraystretch}{1.25}",
            rf"\caption{{{escaped(caption)}}}\smallskip",
            *(line for table in group for line in _tabular(table)),
        ]
        if group is floats[-1]:
            text = "\\par\n".join(filter(None, paragraphs))
            lines.append(rf"\parbox{{0.9\linewidth}}{{\footnotesize {text}}}")
        lines += [r"\end{table*}", ""]
    return "\n".join(lines)
