"""`RVData` as files that `load` gives back."""

import io
import json
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from urllib.parse import quote

import numpy as np

from rvfit._errors import InputError
from rvfit._files import PathLike, check_writable, write_text
from rvfit.data import cells
from rvfit.data.dates import is_julian
from rvfit.data.notes import ACTIVE, STAR_KEYS
from rvfit.data.roles import may_have_role
from rvfit.data.rvdata import RVData
from rvfit.data.systemic import OWN

_SUFFIXES = {".ecsv": "ecsv", ".csv": "csv", ".txt": "radvel", ".vels": "vels", ".sys": "sys"}
_USUAL = ("time", "rv", "rv_err", "instrument")
_RADVEL = ("time", "mnvel", "errvel", "tel")
_UNSAFE = re.compile(r"""^[-+=@(\[{\d\s]|\s$|[%"'#,;|\\±:/]|[^\S ]|  |\+or-|[(\[][^)\]]*$""")


def output_format(path: PathLike, format: str | None) -> str:
    if format is None:
        if (found := _SUFFIXES.get(Path(path).suffix.lower())) is None:
            raise InputError._at(
                path, None, f"its ending names no format. Use {', '.join(_SUFFIXES)}, or give --to."
            )
        return found
    if format not in _SUFFIXES.values():
        raise InputError._unknown("format (--to)", format, _SUFFIXES.values())
    return format


def write(data: RVData, path: PathLike, format: str | None = None) -> None:
    format = output_format(path, format)
    if format == "sys":
        texts = _system_texts(data, Path(path))
    else:
        texts = {Path(path): table_text(data, format, label=data.instruments != (Path(path).stem,))}
    for target in texts:
        check_writable(target)
    for target, text in texts.items():
        write_text(target, text)


class _Names:
    """Makes names safe for a table and for a spreadsheet, as a URL would, and remembers whether it had to."""

    def __init__(self, *, spaces: bool) -> None:
        self.spaces, self.escaped = spaces, False

    def __call__(self, name: str, taken: Iterable[str] = (), *, is_cell: bool = False) -> str:
        def safe(char: str) -> str:
            return "".join(f"%{byte:02X}" for byte in char.encode("utf-8", "replace"))

        checked = f"x{name}" if is_cell and name[:1].isdigit() else name
        is_plain = name.isprintable() and not _UNSAFE.search(checked) and (self.spaces or " " not in name)
        if is_plain and not cells.is_missing(name) and name not in taken and (is_cell or cells.is_word(name)):
            return name
        self.escaped = True
        is_kept = name[:1].isalpha() and cells.is_word(name) and name not in taken
        return (quote(name[:1]) if is_kept else safe(name[:1]) or "%") + quote(
            name[1:], safe="", errors="replace"
        )


def _one_line(value: object) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in str(value)).split())


def _notes(data: RVData, names: _Names, *, states_unit: bool = False) -> dict[str, object]:
    """All that the columns cannot say. Call it after the other `names` are made."""
    star, origins = (
        data.star,
        [one for one in data.provenance if set(one.instruments) & set(data.instruments)],
    )
    origins = origins or list(data.provenance[:1])
    name = (
        None
        if star.name is None
        else star.name
        if re.fullmatch(r"\w([\w .+-]*\w)?", star.name)
        else names(star.name)
    )
    notes: dict[str, object] = {"simulated": "yes" if data.simulated else None, "Name": name}
    notes |= {key: getattr(star, field) for key, field in STAR_KEYS.items()}
    notes["star_notes"] = json.dumps(dict(star.notes)) if star.notes else None
    if len(origins) == 1:
        kept = {
            key: text for key, text in origins[0].notes.items() if re.fullmatch(r"[A-Za-z_]\w{0,40}", key)
        }
        notes |= {key: _one_line(text)[:1000] for key, text in kept.items() if key not in ACTIVE}
    elif credits := list(dict.fromkeys(filter(None, (origin.credit for origin in origins)))):
        notes["reference"] = _one_line("; ".join(credits))[:20_000]
    notes["JD"] = None if is_julian(float(np.median(data.time))) else 0
    notes["value_units"] = "M/S" if states_unit or np.median(data.rv_err) < 0.1 else None
    notes["escaped"] = "yes" if names.escaped else None
    return {key: value for key, value in notes.items() if value is not None}


def table_text(data: RVData, format: str = "vels", *, label: bool = False) -> str:
    """With `label`, a `.vels` file of one instrument says what that is called."""
    names, own = _Names(spaces=format in ("csv", "ecsv")), _RADVEL if format == "radvel" else _USUAL
    labels = np.array([names(name, is_cell=True) for name in data.instruments])[data.instrument_index]
    has_labels = format != "vels" or len(data.instruments) > 1
    values = [data.time, data.rv, data.rv_err, *[labels] * has_labels, *data.columns.values()]
    header = [*own[: 3 + has_labels], *(names(name, own) for name in data.columns)]
    notes = _notes(data, names, states_unit=format == "vels")
    if label and not has_labels:
        notes["label"] = labels[0]
    if any(map(may_have_role, header[3 + has_labels :])):
        notes["columns"] = "1,2,3" + ",4" * has_labels
    if format == "ecsv":
        return _ecsv(dict(zip(header, values, strict=True)), notes)
    join: Callable[[Iterable[str]], str] = ("," if format == "csv" else " ").join
    lines = [f"# {key} = {value}" for key, value in notes.items()]
    lines.append("# " * (format == "vels") + join(header))
    texts = [list(map(str, column.tolist())) for column in values]
    if format == "vels":
        texts[:3] = (
            [cell.ljust(12) for cell in texts[0]],
            [cell.rjust(9) for cell in texts[1]],
            [cell.rjust(6) for cell in texts[2]],
        )
    return "\n".join([*lines, *map(join, zip(*texts, strict=True))]) + "\n"


def _ecsv(columns: dict[str, np.ndarray], notes: dict[str, object]) -> str:
    from astropy.table import Table

    stream = io.StringIO()
    units = dict(zip(_USUAL, ("d", "m/s", "m/s"), strict=False))
    Table(columns, units=units, meta=notes).write(stream, format="ascii.ecsv")
    return stream.getvalue().replace("\r\n", "\n")


def member_paths(data: RVData, path: Path) -> list[Path]:
    """The `.vels` file of each instrument, beside a `.sys`. Systemic takes no space in a name."""
    names = (f"{path.stem[:100]}_{k}_{name[:60]}" for k, name in enumerate(data.instruments, 1))
    return [path.parent / f"{re.sub(r'[^A-Za-z0-9.+-]', '_', name)}.vels" for name in names]


def _system_texts(data: RVData, path: Path) -> dict[Path, str]:
    """The members come first, so that a `.sys` never names a file that is not there."""
    texts = {
        member: table_text(data.select(data.instrument_index == k), label=True)
        for k, member in enumerate(member_paths(data, path))
    }
    star = data.star
    entries = {"Name": star.name, "Mass": star.mass, "Teff": star.teff or star.notes.get("Teff")}
    entries |= {key: star.notes.get(key) for key in ("HD", "HIP", "RA", "Dec")}
    lines = [*["# SIMULATED data, not observations"] * data.simulated, OWN]
    lines += [f"{key}\t{_one_line(value)}" for key, value in entries.items() if value]
    return texts | {path: "\n".join([*lines, *(f"RV[]\t{member.name}" for member in texts)]) + "\n"}
