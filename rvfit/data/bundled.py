"""The simulated data sets that ship with rvfit."""

from pathlib import Path

from rvfit._files import PathLike


def bundled_files(*, every: bool = False) -> dict[str, Path]:
    """Paths by file name: of velocities, and with `every` also of mid-times, light curves and positions.

    The folder is inside the package when installed, and beside it in a checkout.
    """
    package = Path(__file__).resolve().parents[1]
    folder = package / "datasets" if (package / "datasets").is_dir() else package.parent / "datasets"
    patterns = ("*.vels", "*.csv", "*.obs") if every else ("*.vels",)
    return {path.name: path for pattern in patterns for path in sorted(folder.glob(pattern))}


def bundled_fallback(path: PathLike) -> Path | None:
    """The bundled file that a bare name stands for."""
    return bundled_files(every=True).get(str(path))
