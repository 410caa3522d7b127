"""A page's tables as LaTeX that needs no package, in which names stay text."""

import re
import unicodedata
from collections.abc import Iterator

from rvfit.views.page import Page, Table, printable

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
}
_NUMBER = re.compile(r"[-+<±()\d. e]*\d\)?")
_ACROSS = 3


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
    for row in table.rows[1:]:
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


def latex_tables(page: Page) -> str:
    """A `table*` for each table, the last with the notes and warnings."""
    whole = (block for block in page.blocks if isinstance(block, Table))
    tables = [part for one in whole for part in (one.parts(_ACROSS) if one.rows[0][0] == "planet" else [one])]
    notes = [one for block in page.blocks if not isinstance(block, Table) for one in block]
    lines = [
        "% Written by rvfit, in UTF-8. Letters that are not Latin or small Greek need XeLaTeX or LuaLaTeX."
    ]
    for k, table in enumerate(tables):
        caption = ". ".join(filter(None, [page.banner, page.title + " (continued)" * bool(k)]))
        lines += [
            r"\begin{table*}",
            r"\centering\renewcommand{\arraystretch}{1.25}",
            rf"\caption{{{escaped(caption)}}}\smallskip",
            *_tabular(table),
        ]
        if table is tables[-1]:
            text = escaped(" ".join([*notes, *page._warning_lines()]))
            lines.append(rf"\parbox{{0.9\linewidth}}{{\footnotesize {text}}}")
        lines += [r"\end{table*}", ""]
    return "\n".join(lines)
