"""Chains on disk: netCDF with ArviZ's groups, and a group `rvfit` with all that is needed to reopen or resume."""

import io
import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any
from urllib.parse import quote

import h5netcdf
import h5py
import numpy as np

from rvfit._errors import InputError
from rvfit._files import PathLike, check_version, replacing
from rvfit._version import __version__
from rvfit.data.document import Document
from rvfit.inference.base import jsonable
from rvfit.inference.fit_file import decode_fit, encode_fit
from rvfit.inference.sampling.run import WALKERS, Chain, Progress
from rvfit.inference.sampling.samples import Samples
from rvfit.models.coding import decode_model, encode_model
from rvfit.models.part import Part

FORMAT, FORMAT_VERSION = "rvfit-chain", 1


def variable_name(name: str) -> str:
    """A slash would make a group of it, so that and the like are written as in a URL."""
    return "".join(
        quote(c, safe="", errors="replace") if c in "/%" or not c.isprintable() else c for c in name
    )


def write_chain(samples: Samples, path: PathLike) -> None:
    chain, data = samples._chain, samples.fit.data
    record = {
        "fit": encode_fit(samples.fit),
        "model": encode_model(samples.model),
        "parameters": list(samples.model.parameters),
        "target_ess": samples.target_ess,
        "prior_only": samples.prior_only,
        "progress": asdict(chain.progress),
    }
    about = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "rvfit_version": __version__,
        "inference_library": "emcee",
        "simulated": int(data.simulated),
        "converged": int(samples.converged),
    }
    walkers, draws = samples.log_posterior.shape
    axes = {"chain": np.arange(walkers), "draw": np.arange(draws)}
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:

        def group(name: str, dimensions: dict[str, Any], variables: dict[str, Any]) -> Any:
            made = file.create_group(name)
            made.attrs.update(about)
            made.dimensions = {key: len(axis) for key, axis in dimensions.items()}
            for key, axis in dimensions.items():
                made.create_variable(key, (key,), data=axis)
            for key, array in variables.items():
                made.create_variable(variable_name(key), tuple(dimensions), data=array, fletcher32=True)
            return made

        file.attrs.update(about)
        group("posterior", axes, dict(samples.draws))
        group("sample_stats", axes, {"lp": samples.log_posterior})
        group(
            "observed_data",
            {"row": np.arange(len(data))},
            {key: getattr(data, key) for key in ("time", "rv", "rv_err")},
        )
        own = group(
            "rvfit",
            axes | {"parameter": np.arange(chain.pool.shape[1])},
            {"values": chain.values.transpose(1, 0, 2)},
        )
        text = np.frombuffer(json.dumps(jsonable(record), allow_nan=False).encode(), np.uint8)
        own.dimensions.update({"member": len(chain.pool), "byte": text.size})
        own.create_variable("pool", ("member", "parameter"), data=chain.pool, fletcher32=True)
        own.create_variable("record", ("byte",), data=text, compression="gzip")
    with replacing(path) as stream:
        stream.write(buffer.getbuffer())


def _refuse_links(group: Any, depth: int = 0) -> None:
    """HDF5 can keep a part in any other file on the machine. A chain never does."""
    for name in group:
        member = (
            group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) and depth < 3 else None
        )
        if isinstance(member, h5py.Group):
            _refuse_links(member, depth + 1)
        elif member is None or getattr(member, "external", None) or getattr(member, "is_virtual", False):
            raise InputError("this file refers to other files, which a chain of rvfit's never does.")


def read_chain(document: Document, custom: Sequence[Part]) -> Samples:
    try:
        with h5py.File(io.BytesIO(document.content), "r") as raw:
            _refuse_links(raw)
        with h5netcdf.File(io.BytesIO(document.content), "r") as file:
            if file.attrs.get("format") != FORMAT:
                raise InputError(
                    "this netCDF or HDF5 file is not a chain of rvfit's. Give one written by `rvfit sample`."
                )
            check_version(file.attrs["version"], FORMAT_VERSION)
            own = file["rvfit"]
            record = json.loads(own["record"][:].tobytes())
            pool, values, log_posterior = own["pool"][:], own["values"][:], file["sample_stats"]["lp"][:]
        fit = decode_fit(record["fit"], custom)
        model = decode_model(record["model"], fit.data, custom)
        # A stand-in for a user's class may take another place among the parameters.
        order = [record["parameters"].index(name) for name in model.parameters]
        values = values.reshape(WALKERS, log_posterior.shape[1], len(order)).transpose(1, 0, 2)
        pool, values = (np.ascontiguousarray(array[..., order]) for array in (pool, values))
        if not np.isfinite(model._evaluator.log_prior(values.reshape(-1, values.shape[2]))).all():
            raise ValueError("a draw lies outside the prior")
        chain = Chain(pool, values, log_posterior.T, Progress(**record["progress"]))
        return Samples(fit, model, record["target_ess"], record["prior_only"], chain)
    except InputError as error:
        raise document.error(None, str(error)) from error
    except (OSError, LookupError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        message = f"this chain is damaged ({type(error).__name__}: {error}). Restore it from a copy, or sample again."
        raise document.error(None, message) from error
