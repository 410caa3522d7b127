"""The public velocities of DACE, at the University of Geneva."""

import json
import re
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from rvfit._arrays import Bools, Floats
from rvfit._errors import Notice
from rvfit._limits import MAX_ROWS
from rvfit.data.archives.cache import Fetched, safe_name
from rvfit.data.archives.download import Absent, Service
from rvfit.data.clocks import REDUCED
from rvfit.data.faults.repeats import SAME_EXPOSURE
from rvfit.data.names import star_key
from rvfit.data.rvdata import Provenance, RVData, usable_rows
from rvfit.data.star import Star
from rvfit.data.writing import write

TITLE, ADDRESS = "DACE", "https://spectroscopy-webapp-pg.obsuksprd2.unige.ch"
ROW_LIMITS = (10_000, 300_000)
_NUMBERS, _WORDS = ("doubleValues", "floatValues", "intValues"), ("stringValues", "boolValues")
_MEASURED = ("rjd", "rv", "rv_err")
_FILTERS = json.dumps({"source_product_file_ext": {"equals": ["POSTDRS_A", "PUB"]}})


def fetch(service: Service, name: str) -> Fetched:
    path, key = f"/target/{quote(name, safe='')}/timeseries/radial-velocities", star_key(name)
    for limit in ROW_LIMITS:
        query = {"limit": str(limit), "sort": "{}", "filters": _FILTERS}
        columns = _columns(service.get(path, f"{key}_{limit}.json", _columns, query))
        if columns["rjd"].size < limit:
            break
    else:
        raise service.failure(f"its reply stops at the limit of {limit} rows")

    def text(column: str) -> np.ndarray:
        return columns.get(column, np.full(columns["rjd"].size, "")).astype(str)

    time, rv, rv_err = (columns[column] for column in _MEASURED)
    good = usable_rows(time, rv, rv_err) & (np.strings.lower(text("drs_qc")) != "false")
    instrument = text("instrument_name" if "instrument_name" in columns else "ins_name")
    labels, kept = _reductions(
        time, good, instrument, text("ins_mode"), text("drs_version"), text("pub_bibcode")
    )
    if not kept.any():
        raise Absent(f"{TITLE} has no usable velocities of it")
    papers = "; ".join(sorted(set(text("pub_bibcode")[kept].tolist()) - {""}))
    data = RVData(
        time[kept] + REDUCED * (np.median(time[kept]) < REDUCED),
        rv[kept],
        rv_err[kept],
        labels[kept],
        columns={
            one: values[kept]
            for one, values in columns.items()
            if values.dtype == float and one not in _MEASURED
        },
        provenance=[Provenance(TITLE, "dace", {"reference": papers} if papers else {})],
    )
    write(data, service.folder / (file := safe_name(f"{key}.ecsv")), "ecsv")
    left = {
        "fail its quality check or lack a value": ~good,
        "are other reductions of the same spectra": good & ~kept,
    }
    notices = [
        Notice("dropped_rows", f"Left out {rows.sum()} rows of {TITLE} that {why}.")
        for why, rows in left.items()
        if rows.any()
    ]
    return Fetched(service.archive, f"{TITLE} (dace.unige.ch)", Star(name), [file], [], notices)


def _columns(path: Path) -> dict[str, Any]:
    """Each is sent as values, perhaps with how many times each repeats."""
    columns = {}
    for entry in json.loads(path.read_bytes())["parameters"]:
        name, kind = (
            str(entry["variableName"]),
            next((one for one in (*_NUMBERS, *_WORDS) if entry.get(one)), None),
        )
        counts = np.array(entry.get("occurrences") or 1, dtype=float)
        if not 0 <= counts.sum() <= MAX_ROWS or counts.min() < 0:
            raise ValueError(f"{name} has more than {MAX_ROWS} rows")
        if kind in _WORDS:
            columns[name] = np.repeat(
                [str("" if one is None else one)[:200] for one in entry[kind]], counts.astype(int)
            )
        elif kind:
            columns[name] = np.repeat(np.array(entry[kind], dtype=float), counts.astype(int))
            if errors := entry.get("minErrorValues"):
                repeats = counts.astype(int) if len(errors) == len(entry[kind]) else 1
                columns[f"{name}_err"] = np.repeat(np.array(errors, dtype=float), repeats)
    if not columns:
        raise Absent(f"{TITLE} has no velocities of it")
    if len({values.size for values in columns.values()}) > 1 or any(
        columns[one].dtype != float for one in _MEASURED
    ):
        raise ValueError("its columns do not match")
    return columns


def _reductions(
    time: Floats, good: Bools, instrument: Any, mode: Any, version: Any, paper: Any
) -> tuple[Any, Bools]:
    """A label for each row, and the rows to keep: each spectrum once, from the latest pipeline that has it.

    Every mode, version and paper has a zero point of its own, so each that is kept is an instrument.
    """
    labels, kept = np.full(time.size, "", dtype=object), np.zeros(time.size, bool)
    keys = list(zip(*(one.tolist() for one in (instrument, mode, version, paper)), strict=True))
    groups = sorted(
        set(keys),
        key=lambda key: (not key[3], [int(n) for n in re.findall(r"\d{1,9}", key[2])], key),
        reverse=True,
    )
    number = {key: k for k, key in enumerate(groups)}
    index = np.array([number[key] for key in keys])
    for k, (name, *details) in enumerate(groups):
        earlier = np.sort(time[kept & (instrument == name)])
        near = np.searchsorted(earlier, time + SAME_EXPOSURE) > np.searchsorted(earlier, time - SAME_EXPOSURE)
        rows = good & (index == k) & ~near
        labels[rows] = "_".join(filter(None, [name or TITLE, *details * bool(earlier.size)]))
        kept |= rows
    return labels, kept
