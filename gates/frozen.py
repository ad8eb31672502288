"""Frozen dataclasses that cost little until they are used.

Making the methods of one takes most of a millisecond, and a run uses few of the kinds that it imports.
"""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, dataclass_transform

_T = TypeVar("_T")


class _MadeOnFirstUse:
    """Stands for one method of a dataclass, and puts the real ones in place when any is needed."""

    def __init__(self, owner: type, name: str, eq: bool) -> None:
        self._owner, self._name, self._eq = owner, name, eq

    def __get__(self, instance: object, owner: type) -> Any:
        real = self._owner
        fields = [(field.name, field.type, copy.copy(field)) for field in dataclasses.fields(real)]
        kept = {"__doc__": "."} | ({"__post_init__": None} if hasattr(real, "__post_init__") else {})
        twin = dataclasses.make_dataclass(real.__name__, fields, namespace=kept, frozen=True, eq=self._eq)
        for name, method in list(vars(real).items()):
            if isinstance(method, _MadeOnFirstUse):
                setattr(real, name, vars(twin)[name])
        return vars(twin)[self._name].__get__(instance, owner)


def _refuse(self: object, name: str, *_: object) -> NoReturn:
    raise dataclasses.FrozenInstanceError(f"cannot change field {name!r}")


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
def frozen(*, eq: bool = True) -> Callable[[type[_T]], type[_T]]:
    """Return a decorator that does as `dataclass(frozen=True, eq=eq)`."""

    def decorate(cls: Any) -> Any:
        if any(map(dataclasses.is_dataclass, cls.__bases__)):
            return dataclasses.dataclass(frozen=True, eq=eq)(cls)
        methods = [name for name in ("__init__", "__repr__", *("__eq__", "__hash__") * eq) if name not in vars(cls)]
        options = dataclasses.dataclass(init=False, repr=False, eq=False)(cls).__dataclass_params__
        options.init, options.repr, options.eq, options.frozen = True, True, eq, True
        cls.__setattr__ = cls.__delattr__ = _refuse
        for name in methods:
            setattr(cls, name, _MadeOnFirstUse(cls, name, eq))
        return cls

    return decorate
