"""A fit as the JSON that it is saved as, and back."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from rvfit._arrays import frozen
from rvfit._errors import InputError, Notice
from rvfit._files import PathLike, check_version, write_text
from rvfit.data.rvdata import decode_data, encode_data
from rvfit.inference.base import jsonable
from rvfit.inference.planets import Alias, Instrument, Planet
from rvfit.inference.result import FORMAT, FORMAT_VERSION, Fit
from rvfit.models.coding import decode_model, encode_model
from rvfit.models.part import Part


def record_text(record: dict[str, Any]) -> str:
    """A key to a line."""
    lines = [f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in record.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def write_record(path: PathLike, record: dict[str, Any]) -> None:
    write_text(path, record_text(record))


def encode_fit(fit: Fit) -> dict[str, Any]:
    return fit.to_dict() | jsonable(
        {
            "model": encode_model(fit.model),
            "covariance": {"names": fit.model.free, "matrix": fit.covariance},
            "data": encode_data(fit.data),
            "residuals": fit.residuals,
            "refused": fit._refused and dict(zip(("period", "fap"), fit._refused, strict=True)),
            **({} if fit.times is None else {"timing_residuals": fit.timing_residuals}),
        }
    )


def decode_fit(record: Any, custom: Sequence[Part]) -> Fit:
    """The inverse of `encode_fit`. A damaged record raises whatever its first fault gives rise to."""
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError("this JSON is not a saved fit. Give a data file, or a fit written by --out.")
    check_version(record["version"], FORMAT_VERSION)
    if "data" not in record:
        raise InputError("this is the output of --json, which holds no data. Save a fit with --out.")
    model = decode_model(record["model"], decode_data(record["data"]), custom)
    parameters = {name: record["parameters"][name] for name in model.parameters}
    values = {name: float(entry["value"]) for name, entry in parameters.items()}
    model._possible(values)
    names = record["covariance"]["names"]
    order = [names.index(name) for name in model.free]
    shortest, longest = map(float, record["period_range"])
    refused = record.get("refused")
    return Fit(
        _refused=(float(refused["period"]), float(refused["fap"])) if refused else None,
        model=model,
        values=values,
        errors={name: entry["error"] for name, entry in parameters.items()},
        covariance=frozen(
            np.array(record["covariance"]["matrix"], float).reshape(len(names), len(names))[
                np.ix_(order, order)
            ]
        ),
        residuals=frozen(record["residuals"]).reshape(len(model.data)),
        log_likelihood=float(record["log_likelihood"]),
        planets=tuple(
            Planet(
                **entry
                | {
                    "aliases": tuple(Alias(**one) for one in entry["aliases"]),
                    "activity_reasons": tuple(entry.get("activity_reasons", ())),
                }
            )
            for entry in record["planets"]
        ),
        instruments=tuple(Instrument(**entry) for entry in record["instruments"]),
        period_range=(shortest, longest),
        integration_error=record.get("integration_error"),
        timing_residuals=None
        if model.times is None
        else frozen(record["timing_residuals"]).reshape(len(model.times)),
        timing_error=record.get("timing", {}).get("integration_error"),
        warnings=tuple(Notice(**entry) for entry in record["warnings"]),
        **{name: record[name] for name in ("converged", "stop_reason", "seed", "rvfit_version")},
    )
