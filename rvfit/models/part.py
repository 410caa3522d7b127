"""What signals and likelihoods share: declaring parameters, and taking settings for them."""

import copy
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from rvfit._errors import InputError
from rvfit.data.rvdata import RVData
from rvfit.models.parameter import Parameter, Setting, resolve


class Part:
    """A piece of a model. A `Model` works with a bound copy, and leaves the original as it was."""

    parameters: Mapping[str, str | Parameter] = {}
    """Each parameter by name: its unit alone, or a whole `Parameter`."""
    name: str | None = None
    """What its parameters' names begin with."""

    _settings: Mapping[str, Setting] = {}
    _resolved: tuple[Parameter, ...] = ()
    _kind: ClassVar[str | None] = None  # what a saved fit calls a built-in class
    _shortcuts: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    def __init__(self, name: str | None = None, **settings: Setting) -> None:
        if name is not None:
            if not isinstance(name, str) or not name or name == "*":
                raise InputError(f"the name of a {type(self).__name__} must be a word, not {name!r}.")
            self.name = name
        for key in settings.keys() - self._accepted():
            raise InputError._unknown(f"parameter of {type(self).__name__}:", key, self._accepted())
        self._settings = settings

    def __init_subclass__(cls) -> None:
        """A subclass that rewrites a plain method must not inherit the kernels that stand in for it."""
        cls._kind = vars(cls).get("_kind")
        for plain, general in cls._shortcuts.items():
            if plain in vars(cls):
                for name in general.keys() - vars(cls).keys():
                    setattr(cls, name, general[name])

    def __repr__(self) -> str:
        arguments = [repr(self.name)] * (self.name is not None)
        arguments += [f"{key}={value!r}" for key, value in self._settings.items()]
        return f"{type(self).__name__}({', '.join(arguments)})"

    def _accepted(self) -> list[str]:
        return list(self.parameters)

    def _options(self) -> dict[str, Any]:
        """Constructor arguments of a built-in other than its name and settings."""
        return {}

    def _changed(self, **attributes: Any) -> Self:
        other = copy.copy(self)
        vars(other).update(attributes)
        return other

    def _declared(self, key: str) -> Parameter:
        declared = self.parameters[key]
        return Parameter(unit=declared) if isinstance(declared, str) else declared

    def _layers(self, key: str, name: str, settings: Mapping[str, Setting]) -> list[Setting]:
        """The settings that apply to one parameter, from the most general to the most particular."""
        found = (settings.get(f"*.{key}"), self._settings.get(key), settings.get(name))
        return [setting for setting in found if setting is not None]

    def _bind(self, data: RVData, epoch: float, settings: Mapping[str, Setting]) -> Self:
        """A copy that knows its parameters' full names, starts, bounds and priors."""
        resolved = []
        for key in self.parameters:
            declared = self._declared(key)
            for owner in data.instruments if declared.per_instrument else (self.name,):
                name = f"{owner}.{key}"
                resolved.append(resolve(declared, name, self._layers(key, name, settings)))
        return self._changed(_resolved=tuple(resolved))
