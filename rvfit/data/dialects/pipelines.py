"""What is known of some pipelines' tables, beyond what the tables say."""

from dataclasses import replace

import numpy as np

from rvfit.data.sheet import Column, Sheet

NAMES = ("rdb", "lbl", "radvel", "rvbank", "carmenes", "expres", "hires", "serval")

_MARKS = {"rvbank": "rv_mlc_nzp", "carmenes": "avc", "expres": "cbc rv", "radvel": "mnvel"}
_UNNAMED = {
    "hires": ("time", "rv", "rv_err", "s_index", "h_alpha", "counts", "exposure"),
    "serval": ("BJD", "RVC", "E_RVC", "DRIFT", "E_DRIFT", "RV", "E_RV", "BERV", "SADRIFT"),
}
_INSTRUMENTS = {"rvbank": "HARPS", "carmenes": "CARMENES", "expres": "EXPRES", "hires": "HIRES"}
_MISSING = {"rvbank": -9999999, "hires": -1}


def adapted(sheet: Sheet, asked: str | None) -> Sheet:
    """With the pipeline's name, columns and marks for missing values, if the sheet is one's or is `asked` to be."""
    if asked in NAMES:
        sheet.format = asked
    elif asked is None and sheet.format == "table" and "columns" not in sheet.notes.entries:
        sheet.format = _recognised(sheet) or sheet.format
    if (names := _UNNAMED.get(sheet.format)) and not sheet.named:
        if len(names) != len(sheet.columns):
            message = f"{len(sheet.columns)} columns, where the format {sheet.format} has {len(names)}."
            raise sheet.error(0, f"{message} Leave out --format.")
        sheet.columns = [replace(one, name=name) for one, name in zip(sheet.columns, names, strict=True)]
        sheet.named = True
    if sheet.format in _MISSING:
        spared = 3 * (sheet.format == "hires")  # there -1 can also be a velocity
        sheet.columns[spared:] = [_blanked(one, _MISSING[sheet.format]) for one in sheet.columns[spared:]]
    if sheet.format in _INSTRUMENTS:
        sheet.notes.entries.setdefault("instrument", _INSTRUMENTS[sheet.format])
    return sheet


def _recognised(sheet: Sheet) -> str | None:
    if sheet.named:
        names = {column.name.lower().partition(" [")[0] for column in sheet.columns}
        return next((format for format, mark in _MARKS.items() if mark in names), None)
    if len(sheet.columns) not in (7, 9):
        return None
    values = [column.numbers() for column in sheet.columns]
    if any(isinstance(one, int) for one in values):
        return None
    table = np.nan_to_num(np.array(values))
    with np.errstate(all="ignore"):
        if len(table) == 7:
            return "hires" if (table[5:] % 1 == 0).all() and np.median(np.abs(table[3:5])) < 30 else None
        # The corrected velocity is the raw one, less the two drifts.
        agree = np.abs(table[5] - table[3] - table[8] - table[1]) < table[2]
    return "serval" if agree.mean() > 0.8 else None


def _blanked(column: Column, mark: float) -> Column:
    values = column.numbers()
    return (
        column
        if isinstance(values, int)
        else replace(column, values=np.where(values == mark, np.nan, values))
    )
