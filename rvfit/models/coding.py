"""A model as plain lists and dictionaries, and back. Nothing in such a record is ever imported or run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NoReturn, Self

from rvfit._arrays import Floats
from rvfit._errors import InputError
from rvfit.data.rvdata import RVData
from rvfit.data.timed.timings import decode_times, encode_times
from rvfit.models.keplerian import Keplerian
from rvfit.models.likelihood import Likelihood
from rvfit.models.likelihoods import LIKELIHOODS
from rvfit.models.linear import Trend
from rvfit.models.model import Model
from rvfit.models.nbody import NBody
from rvfit.models.parameter import Parameter, Setting, as_changes, decode_setting, encode_setting
from rvfit.models.part import Part
from rvfit.models.regressor import Regressor
from rvfit.models.signal import Signal

_BUILT_IN: dict[str, Any] = {"keplerian": Keplerian, "trend": Trend, "regressor": Regressor, **LIKELIHOODS}


class _Absent(Part):
    """Stands in for a user's class, so that a saved fit opens with all of its numbers but cannot compute."""

    class_name = ""

    def refuse(self) -> NoReturn:
        raise InputError(
            f"this saved fit uses your own class {self.class_name}, and files hold no code. "
            f"Open it with rvfit.load(path, custom=[{self.class_name}()])."
        )


class _AbsentSignal(_Absent, Signal):
    def _bind(self, data: RVData, epoch: float, settings: Mapping[str, Setting]) -> Self:
        return Part._bind(self, data, epoch, settings)  # it may stand for a linear signal, per instrument

    def rv(self, t: Floats, *args: Any, **values: Any) -> Floats:
        self.refuse()


class _AbsentLikelihood(_Absent, Likelihood):
    def log_density(self, residuals: Floats, data: RVData, *args: Any, **values: Any) -> Floats:
        self.refuse()


def class_name(part: Part) -> str:
    return part.class_name if isinstance(part, _Absent) else type(part).__name__


def encode_model(model: Model) -> dict[str, Any]:
    units = {name.rpartition(".")[2]: parameter.unit for name, parameter in model.parameters.items()}
    units |= {name: parameter.unit for name, parameter in model.parameters.items()}

    def table(settings: Mapping[str, Setting], owner: str = "") -> dict[str, Any]:
        return {
            name: encode_setting(
                as_changes(one, name, units.get(owner + name, units.get(name.rpartition(".")[2], "")))
            )
            for name, one in settings.items()
        }

    def encode(part: Part) -> dict[str, Any]:
        entry: dict[str, Any] = {
            "kind": part._kind or "custom",
            "name": part.name,
            "settings": table(part._settings, f"{part.name}."),
        }
        if isinstance(part, NBody):
            entry["planets"] = [encode(planet) for planet in part._members]
        if part._kind:
            return entry | {"options": part._options()}
        declared = {key: part._declared(key) for key in part.parameters}
        return entry | {
            "class": class_name(part),
            "declared": {
                key: {
                    "unit": p.unit,
                    "per_instrument": p.per_instrument,
                    **encode_setting(as_changes(p, key, p.unit)),
                }
                for key, p in declared.items()
            },
        }

    return {
        "signals": [encode(signal) for signal in model.signals],
        "likelihood": encode(model.likelihood),
        "parameters": table(model._settings),
        "epoch": model.epoch,
        **(
            {}
            if model.times is None
            else {"times": encode_times(model.times), "timing_noise": encode(model.timing_noise)}
        ),
    }


def decode_model(entry: Mapping[str, Any], data: RVData, custom: Sequence[Part]) -> Model:
    """`custom` supplies the user's own parts, matched by class name; the rest get stand-ins."""

    def table(settings: Mapping[str, Any]) -> dict[str, Setting]:
        return {name: decode_setting(one, name) for name, one in settings.items()}

    def decode(part: Mapping[str, Any], stand_in: type[_Absent]) -> Any:
        name, settings = part["name"], table(part["settings"])
        if part["kind"] == NBody._kind:
            planets = [decode(planet, _AbsentSignal) for planet in part["planets"]]
            return NBody._restored(planets, name, part["options"], settings)
        if part["kind"] != "custom":
            return _BUILT_IN[part["kind"]](name=name, **part["options"], **settings)
        declared = {key: _decode_declared(dict(one), key) for key, one in part["declared"].items()}
        matching = [one for one in custom if type(one).__name__ == part["class"]]
        if not matching:
            return stand_in()._changed(
                name=name, _settings=settings, parameters=declared, class_name=part["class"]
            )
        own = next((one for one in matching if one.name == name), matching[0])
        if list(own.parameters) != list(declared):
            raise InputError(
                f"{part['class']} was saved with the parameters {', '.join(declared)}. Declare those."
            )
        return own._changed(name=name, _settings=settings)

    signals = [decode(part, _AbsentSignal) for part in entry["signals"]]
    likelihood = decode(entry["likelihood"], _AbsentLikelihood)
    timed: dict[str, Any] = {}
    if "times" in entry:
        timed = {
            "times": decode_times(entry["times"]),
            "timing_noise": decode(entry["timing_noise"], _AbsentLikelihood),
        }
    return Model(
        data, signals, likelihood, parameters=table(entry["parameters"]), epoch=entry["epoch"], **timed
    )


def _decode_declared(entry: dict[str, Any], name: str) -> Parameter:
    unit, per_instrument = entry.pop("unit"), entry.pop("per_instrument")
    return replace(decode_setting(entry, name), unit=unit, per_instrument=per_instrument)
