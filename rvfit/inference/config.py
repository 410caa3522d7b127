"""`--config FILE.toml`: the arguments of `fit`, and settings for any parameter."""

import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from rvfit._errors import InputError
from rvfit._files import PathLike
from rvfit.data.document import Document
from rvfit.data.star import KEYWORDS
from rvfit.models.parameter import Parameter, decode_setting

_NUMBER = (int, float), "a number"
_WHOLE = (int,), "a whole number"
_SWITCH = (bool,), "true or false"
_KEYS = {
    "planets": _WHOLE,
    "periods": ((list,), "a list of numbers"),
    "search": _SWITCH,
    "max_planets": _WHOLE,
    "max_fap": _NUMBER,
    "circular": _SWITCH,
    "trend": _WHOLE,
    "jitter": _SWITCH,
    "noise": ((str,), "a name in quotes"),
    "timing_noise": ((str,), "a name in quotes"),
    "separate_amplitudes": _SWITCH,
    "decorrelate": ((list, str), "a list of columns"),
    "planet_probability": _NUMBER,
    **dict.fromkeys(KEYWORDS, _NUMBER),
    "epoch": _NUMBER,
    "min_period": _NUMBER,
    "max_period": _NUMBER,
    "seed": _WHOLE,
    **dict.fromkeys(("nbody", "coplanar", "relativity"), _SWITCH),
    "inclination": _NUMBER,
    "parameters": ((dict,), "a table"),
}
_SETTING_KEYS = {"start", "fixed", "bounds", "prior"}


def read_toml(document: Document) -> dict[str, Any]:
    text = document.text
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise document.error(None, f"this is not valid TOML: {error}. Mend that line.") from error


def configured(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are not None, over those in the file that `config` names."""
    given = {key: value for key, value in arguments.items() if value is not None}
    stored = read_config(given.pop("config")) if "config" in given else {}
    parameters = {**stored.get("parameters", {}), **(given.get("parameters") or {})}
    return stored | given | {"parameters": parameters}


def read_config(path: PathLike) -> dict[str, Any]:
    """Keyword arguments for `fit`."""
    document = Document.open(path)
    if not document.content.strip():
        return {}
    options = read_toml(document)
    try:
        for key, value in options.items():
            if key not in _KEYS:
                raise InputError._unknown("key", key, _KEYS)
            if type(value) not in _KEYS[key][0]:
                raise InputError(f"{key} is {value!r}, but must be {_KEYS[key][1]}.")
        return options | {"parameters": dict(_settings(options.get("parameters", {}), ""))}
    except InputError as error:
        raise document.error(None, str(error)) from error


def _settings(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Parameter]]:
    """TOML makes nested tables of dotted names; join them again."""
    for key, entry in table.items():
        name = prefix + key
        is_group = isinstance(entry, dict) and not entry.keys() & _SETTING_KEYS
        if is_group and (
            "." not in name
            or any(isinstance(item, dict) for item in entry.values())
            or entry.keys() & {"offset", "jitter"}
        ):
            yield from _settings(entry, f"{name}.")
        else:
            yield name, decode_setting(entry, name)
