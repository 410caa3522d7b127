"""The simulated data sets that ship with rvfit."""

from pathlib import Path

from rvfit._files import PathLike


def bundled_files() -> dict[str, Path]:
    """Paths by file name. The folder is inside the package when installed, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "datasets" if (package / "datasets").is_dir() else package.parent / "datasets"
    return {path.name: path for path in sorted(folder.glob("*.vels"))}


def bundled_fallback(path: PathLike) -> Path | None:
    """The bundled file that a bare name stands for."""
    return bundled_files().get(str(path))
