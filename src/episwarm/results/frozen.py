"""Values that cannot be changed by accident. They are still dicts and arrays, and a copy of one is an ordinary one."""

import copy
import dataclasses
from typing import Any, NoReturn

import numpy as np

# Studies, models and solvers are what a result was made from. They are shared with it, and not a part of it.
_SHARED = ("episwarm.study.", "episwarm.model.", "episwarm.kernel.")


class FrozenDict(dict[Any, Any]):
    def _refuse(self, *given: Any, **named: Any) -> NoReturn:
        raise TypeError("A result cannot be changed. Take a copy with dict(...), and change that.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def frozen(value: Any) -> Any:
    """The value, read-only at every depth. What was given is left as it was, and has no hold on what comes back."""
    if isinstance(value, str | float | int | FrozenDict):
        return value
    if isinstance(value, np.ndarray):
        if value.flags.writeable or value.base is not None:
            value = value.copy(order="K")
            value.flags.writeable = False
        return value
    if isinstance(value, dict):
        return FrozenDict({key: frozen(item) for key, item in value.items()})
    if isinstance(value, list | tuple):
        return getattr(type(value), "_make", tuple)(map(frozen, value))  # A named tuple keeps its names.
    if isinstance(value, set):
        return frozenset(value)
    shared = type(value).__module__.startswith(_SHARED)
    if dataclasses.is_dataclass(value) and not shared and not isinstance(value, Frozen | type):
        value = copy.copy(value)
        _freeze_fields(value)
    return value


def _freeze_fields(owner: Any) -> None:
    for field in dataclasses.fields(owner):
        object.__setattr__(owner, field.name, frozen(getattr(owner, field.name)))


class Frozen:
    """The base of a frozen dataclass whose contents are frozen too, also after `replace`, a copy or a pickle."""

    def __post_init__(self) -> None:
        _freeze_fields(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        _freeze_fields(self)
