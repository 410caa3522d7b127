"""`load`: data files, a saved fit or a chain, told apart by content."""

import json
import os
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rvfit._errors import InputError, announce
from rvfit._files import PathLike
from rvfit._limits import MAX_INSTRUMENTS
from rvfit.data.document import Document
from rvfit.data.readers import open_document, read_documents
from rvfit.data.rvdata import RVData

if TYPE_CHECKING:
    from rvfit.inference.result import Fit
    from rvfit.inference.sampling.samples import Samples
    from rvfit.models.part import Part

HDF5 = b"\x89HDF\r\n\x1a\n"
MERCURY = re.compile(r"\s*\)O\+_|(?:\s*+\).*+)*+\s*(style|algorithm)\b.*=", re.IGNORECASE)
ELEMENTS = re.compile(r"(?s:.*?)^[ \t]*(\[\[ *planets? *\]\]|planets? *= *\[)", re.MULTILINE)
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{"\]])')


def load(*paths: PathLike | Iterable[PathLike], custom: "Sequence[Part]" = ()) -> Any:
    """Read velocities as `RVData`, a saved fit as a `Fit`, or a chain as `Samples`.

    Takes `.vels` and `.sys` files, and text tables of time, velocity, error and perhaps an instrument.
    Several files are several instruments. A bare name that is not in the working directory may be one of
    the bundled simulations. Whatever is doubtful about the data is raised as an `RVFitWarning`.

    A saved fit or chain holds no code. If it used classes of your own, pass an instance of each in `custom`;
    without them it still opens with all its numbers, but cannot compute or draw.
    """
    source = read_source(paths, custom)
    announce(data_of(source).warnings)
    return source


def data_of(source: "RVData | Fit | Samples") -> RVData:
    return source if isinstance(source, RVData) else source.model.data


def read_source(paths: Any, custom: "Sequence[Part]" = ()) -> "RVData | Fit | Samples":
    """`load`, which leaves the warnings to its caller."""
    names = file_names(paths)
    if not 0 < len(names) <= MAX_INSTRUMENTS:
        raise InputError(f"{len(names)} files were given. Give from 1 to {MAX_INSTRUMENTS}.")
    documents = [open_document(name) for name in names]
    for document in documents:
        if document.looks_like(MERCURY) or document.looks_like(ELEMENTS):
            raise document.error(
                None, "this holds orbits, not velocities. Use `rvfit evolve`, or rvfit.load_system."
            )
    saved = [
        document for document in documents if document.content.startswith(HDF5) or document.looks_like(_JSON)
    ]
    if not saved:
        return read_documents(documents)
    if len(documents) > 1:
        raise saved[0].error(None, "a saved fit or chain cannot be joined with other files. Give it alone.")
    if saved[0].content.startswith(HDF5):
        from rvfit.inference.sampling.chain_file import read_chain

        return read_chain(saved[0], custom)
    return _read_fit(saved[0], custom)


def file_names(paths: Any) -> list[PathLike]:
    if isinstance(paths, str | os.PathLike):
        return [paths]
    if not isinstance(paths, Iterable) or isinstance(paths, bytes):
        raise InputError(f"{paths!r} is not a file name. For arrays, use rvfit.RVData(time, rv, rv_err).")
    return [name for item in paths for name in file_names(item)]


def _read_fit(document: Document, custom: "Sequence[Part]") -> "Fit":
    from rvfit.inference.result import decode_fit  # the kernels load only when there is a model

    advice = "Restore it from a copy, or fit the data again."
    text = document.text
    try:
        return decode_fit(json.loads(text), custom)
    except json.JSONDecodeError as error:
        raise document.error(
            error.lineno, f"this saved fit is not whole JSON ({error.msg}). {advice}"
        ) from error
    except InputError as error:
        raise document.error(None, str(error)) from error
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise document.error(
            None, f"this saved fit is damaged ({type(error).__name__}: {error}). {advice}"
        ) from error
