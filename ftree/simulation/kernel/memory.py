"""Tables of named fields, and bundles of tables, for code that runs both compiled and as plain Python.

Compiled code sees a bundle as one pointer, so a call costs nothing however many tables the bundle has.
"""

import dataclasses
import typing
from collections.abc import Callable, Iterable
from functools import cache
from typing import Annotated, Any, NamedTuple, Protocol, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

NONE = -1
"""The index of nothing."""

FIXED, LIVE, SCRATCH = "fixed", "live", "scratch"
_CACHE_LINE = 128
_INTEGERS = (int, np.integer)
_SCALARS = {int: np.int64, float: np.float64, bool: np.bool_}


class Table(Protocol[T]):
    """Rows of a dataclass, or plain numbers. Compiled code checks no bounds and has no negative indices."""

    def __getitem__(self, index: int) -> T: ...

    def __setitem__(self, index: int, value: T) -> None: ...

    def __len__(self) -> int: ...


Fixed: TypeAlias = Annotated[Table[T], FIXED]
"""Never written by compiled code."""
Live: TypeAlias = Annotated[Table[T], LIVE]
"""Part of the state: one copy of `Bundle.words` saves or restores all such tables."""
Scratch: TypeAlias = Annotated[Table[T], SCRATCH]
"""Written, but no part of the state."""


class Field(NamedTuple):
    """One member of a bundle: a table of `element`, or a `single` row."""

    name: str
    element: Any
    role: str
    single: bool = False


@cache
def dtype_of(element: Any) -> np.dtype[Any]:
    """The layout of a number, or of a dataclass of numbers."""
    if element in _SCALARS:
        return np.dtype(_SCALARS[element])
    members = [(name, _SCALARS[kind]) for name, kind in typing.get_type_hints(element).items()]
    if taken := [name for name, _ in members if hasattr(np.record, name)]:
        raise TypeError(f"in plain Python, numpy's own {taken[0]} would hide that of {element.__name__}")
    return np.dtype(members, align=True)


@cache
def members_of(row: Any) -> dict[str, tuple[np.dtype[Any], int]]:
    """The type and the offset of each member of a row."""
    return {name: (layout[0], layout[1]) for name, layout in (dtype_of(row).fields or dict[str, Any]()).items()}


@cache
def fields_of(bundle: Any) -> tuple[Field, ...]:
    """The members of a bundle class, those of its bases first."""
    fields = []
    for name, hint in typing.get_type_hints(bundle, include_extras=True).items():
        held, role = typing.get_args(hint)
        single = dataclasses.is_dataclass(held)
        fields.append(Field(name, held if single else typing.get_args(held)[0], role, single))
    return tuple(fields)


def array_of(element: Any, rows: Iterable[Any]) -> NDArray[Any]:
    """An array of these rows."""
    dtype = dtype_of(element)
    if isinstance(rows, np.ndarray):
        return np.ascontiguousarray(rows, dtype)
    rows = list(rows)
    if dtype.names is None:
        return np.array(rows, dtype)
    # Padding must be zero, so that equal states are equal words.
    array = np.zeros(len(rows), dtype)
    for name in dtype.names:
        array[name] = [getattr(row, name) for row in rows]
    return array


def _apart(array: NDArray[Any]) -> NDArray[Any]:
    """A copy that shares no cache line with anything else, or threads that write neighbours would slow each other."""
    room = np.empty(array.nbytes + 2 * _CACHE_LINE, np.uint8)[_CACHE_LINE:-_CACHE_LINE]
    room[:] = array.view(np.uint8)
    return room.view(array.dtype)


class _Checked(np.ndarray):
    """A table in plain Python. A negative index is an error too, as compiled code would read outside the table."""

    def __getitem__(self, index: Any) -> Any:
        return np.ndarray.__getitem__(self, _checked(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        np.ndarray.__setitem__(self, _checked(index), value)


def _checked(index: Any) -> Any:
    if isinstance(index, _INTEGERS) and index < 0:
        raise IndexError(f"the index {index} is negative")
    return index


class Bundle:
    """Named tables. A subclass declares them by annotation; one that is not given is empty, or a default row."""

    is_basic = False
    words: Scratch[int]

    def __init__(self, **contents: Any) -> None:
        fields = self.fields()
        arrays = {}
        for field in fields:
            given = contents.pop(field.name, [field.element()] if field.single else ())
            array = array_of(field.element, given)
            arrays[field.name] = array if field.role == FIXED else _apart(array)
        if contents:
            raise TypeError(f"{type(self).__name__} has no table {next(iter(contents))}")
        live = [field.name for field in fields if field.role == LIVE]
        words = arrays["words"] = _apart(np.concatenate([arrays[name].view(np.int64) for name in live]))
        start = 0
        for name in live:
            stop = start + arrays[name].nbytes // 8
            arrays[name], start = words[start:stop].view(arrays[name].dtype), stop
        self.arrays: dict[str, NDArray[Any]] = arrays
        self.slots = np.zeros((len(fields), 2), np.int64)
        for field in fields:
            self.attach(field.name, arrays[field.name])

    def fields(self) -> tuple[Field, ...]:
        """The members of this kind of bundle."""
        kind: type = type(self)
        return fields_of(kind)

    def attach(self, name: str, array: NDArray[Any]) -> None:
        """Use this flat array, not a copy, as a table that is no part of the state."""
        index, field = next((i, member) for i, member in enumerate(self.fields()) if member.name == name)
        if array.dtype != dtype_of(field.element) or array.ndim != 1 or not array.flags.c_contiguous:
            raise TypeError(f"the array does not fit the table {name}")
        self.arrays[name] = array
        self.slots[index] = array.ctypes.data, len(array)
        table = array.view((np.record, array.dtype) if array.dtype.names else array.dtype, _Checked)
        setattr(self, name, table[0] if field.single else table)

    def allocate(self, **rows: int) -> None:
        """Attach tables of so many rows of zeros, by name. Memory that is never written costs nothing."""
        elements = {field.name: field.element for field in self.fields()}
        for name, count in rows.items():
            self.attach(name, np.zeros(count, dtype_of(elements[name])))

    @property
    def address(self) -> int:
        """Where compiled code finds the address and length of each table."""
        return self.slots.ctypes.data

    def copy(self) -> Self:
        """A bundle that shares only its fixed tables with this one."""
        return type(self)(**self.arrays)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self.arrays)


def _rebuild(kind: type[Bundle], arrays: dict[str, NDArray[Any]]) -> Bundle:
    return kind(**arrays)


COMPILED: dict[Callable[..., Any], bool] = {}
"""The functions that compiled code may call, and whether each is always inlined."""
ADVANCED: set[Callable[..., Any]] = set()


def compiled(function: F) -> F:
    """Let compiled code call this function. It stays a plain function."""
    COMPILED[function] = False
    return function


def inlined(function: F) -> F:
    """Like `compiled`, for a function on the path that every history takes."""
    COMPILED[function] = True
    return function


def advanced(function: F) -> F:
    """Like `compiled`, for a function that no basic bundle needs. For such a bundle, a call of it only raises."""
    ADVANCED.add(function)
    COMPILED.setdefault(function, False)
    return function


def lowest_bit(word: int) -> int:
    """The position of the lowest bit that is set."""
    return (int(word) & -int(word)).bit_length() - 1


def float_bits(number: float) -> int:
    """The bits of a float, which rise with it."""
    return int(np.float64(number).view(np.int64))


def bits_float(bits: int) -> float:
    """The float that has these bits."""
    return float(np.int64(bits).view(np.float64))


def choose(condition: bool, chosen: T, otherwise: T) -> T:
    """`chosen if condition else otherwise`, compiled without a branch, for conditions that cannot be predicted."""
    return chosen if condition else otherwise


def copy_words(target: Any, source: Any, count: int) -> None:
    """Copy the start of one table of integers over another."""
    target[:count] = source[:count]
