"""The file formats of figures. Kept apart from matplotlib, so that a wrong name is refused at once."""

from pathlib import Path

from rvfit._errors import InputError
from rvfit._files import PathLike, check_writable


def figure_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in ("png", "pdf", "svg"):
        raise InputError._at(path, None, "a figure's format comes from its ending. Use .png, .pdf or .svg.")
    check_writable(path)
    return suffix
