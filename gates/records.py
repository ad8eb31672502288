"""The base of every immutable part of a model.

Each field declares once what it holds. The file reader and writer, validation, parameter substitution and the JSON
Schema all work from that declaration.
"""

from __future__ import annotations

import copy
import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, ClassVar, Generic, Literal, NamedTuple, NoReturn, TypeAlias, TypeVar, dataclass_transform

from gates.errors import Notice

Number: TypeAlias = float | str
"""A number, or arithmetic over the model's parameters."""

Kind: TypeAlias = Literal["number", "integer", "text", "flag", "name", "link", "record", "distribution"]
Dimension: TypeAlias = Literal[
    "time",
    "rate",
    "chance",
    "temperature",
    "temperature difference",
    "energy",
    "plain",
    "variate",
    "spread",
    "per variate",
    "contextual",
]
"""What a number measures, which decides the units that it may be written in.

A rate is anything per unit of time. A chance is also any share, which may be a percentage. A plain number takes no
unit. In a distribution, a variate measures what the key that holds the distribution does, and a spread is a difference
of two variates. For a contextual number, `Record._dimension_of` decides.
"""
REQUIRED: Any = dataclasses.MISSING

_V = TypeVar("_V")
_Given = TypeVar("_Given")
_R = TypeVar("_R", bound="Record")


class FrozenDict(dict[str, _V]):
    """A dict that cannot change, and so can be hashed."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("a model's tables cannot be changed; make a new model")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


EMPTY: FrozenDict[Any] = FrozenDict()


class Coerced(Generic[_V, _Given]):
    """For type checkers only: a field that accepts `_Given` and holds `_V`.

    mypy forgets `_V` in a subclass that adds fields, so such a class states the inherited field again for it.
    """

    def __get__(self, instance: object, owner: object) -> _V:
        raise NotImplementedError

    def __set__(self, instance: object, value: _Given) -> None:
        raise NotImplementedError


class Range(NamedTuple):
    """The values that a number may take, and the words for them in a message."""

    holds: Callable[[float], bool]
    words: str


FINITE = Range(math.isfinite, "a finite number")
POSITIVE = Range(lambda x: 0 < x < math.inf, "above 0")
NON_NEGATIVE = Range(lambda x: 0 <= x < math.inf, "0 or more")
FRACTION = Range(lambda x: 0 <= x <= 1, "from 0 to 1")


class Spec(NamedTuple):
    """What a field holds: one value of `kind`, or a list or table of them.

    A table that is `inline` has its entries beside the record's other keys in the file. A field of `some` holds one
    value as it is, or several as a tuple. A note changes no result. A key that is not `for_engines` is applied before
    an engine sees the system.

    A name is that of an event or a gate, unless `refers` has another table. Text that `is_logic` mentions events and
    gates, as does a table whose `keys_are_names`.
    """

    kind: Kind
    doc: str
    default: Any = REQUIRED
    many: Literal["list", "some", "table", "inline"] | None = None
    within: Range = FINITE
    choices: tuple[str, ...] = ()
    classes: tuple[type[Record], ...] = ()
    is_note: bool = False
    for_engines: bool = True
    by_mode: bool = False  # in place of its one value, it may hold a table from failure modes to values
    or_one_name: bool = False  # in place of its table of shares, it may be given one name, which has all
    or_number: bool = False  # in place of its record, it may be given the number of that record's first key
    refers: str = "node"
    is_logic: bool = False
    keys_are_names: bool = False
    dimension: Dimension | None = None


def key(kind: Kind, doc: str, *, default: Any = REQUIRED, kw_only: bool = False, **details: Any) -> Any:
    """Declare a field, which is also a key of the model file."""
    return dataclasses.field(default=default, kw_only=kw_only, metadata={"spec": Spec(kind, doc, default, **details)})


class _DocWithKeys(NamedTuple):
    """Stands for a record's docstring, and puts its declared keys in as the section Parameters when it is read."""

    written: str

    def __get__(self, instance: object, owner: type[Record]) -> str:
        summary, heading, examples = inspect.cleandoc(self.written).partition("\n\nExamples\n")
        lines = [summary, "", "Parameters", "----------"]
        for name, spec in sorted(owner.specs.items(), key=lambda item: owner.__dataclass_fields__[item[0]].kw_only):
            classes = [cls.__name__ for cls in spec.classes if spec.kind == "record"]
            kind = " or ".join([*map(repr, spec.choices), *classes]) or spec.kind
            many = {None: "", "list": "list of ", "some": "one or a list of "}.get(spec.many, "names to ")
            default = "" if spec.default is REQUIRED else f", default {spec.default!r}"
            lines += [f"{name} : {many}{kind}{default}", f"    {spec.doc}"]
        lines += ["", "Raises", "------", "ModelError", "    When it is put into a Model, if a value is not valid."]
        return "\n".join(lines) + heading + examples


class Record:
    """An immutable value made of declared fields. `type` is its tag in a file, where several kinds may stand."""

    type: ClassVar[str] = ""
    specs: ClassVar[dict[str, Spec]] = {}
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        if cls.__doc__:
            cls.__doc__ = _DocWithKeys(cls.__doc__)  # type: ignore[assignment]

    def __post_init__(self) -> None:
        state = self.__dict__
        for name, spec in self.specs.items():
            value = state[name]
            if value is not spec.default and (spec.many or spec.or_number or type(value) not in (str, float, int)):
                state[name] = self._coerce_field(spec, value)

    def _coerce_field(self, spec: Spec, value: Any) -> Any:
        if spec.or_one_name and isinstance(value, str):
            return FrozenDict({value: 1})
        if spec.by_mode and isinstance(value, Mapping):
            spec = spec._replace(many="table")
        if spec.many is None or (spec.many == "some" and not isinstance(value, list | tuple)):
            return self._coerce(spec, value)
        if spec.many in ("list", "some"):
            items = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
            return tuple([item if type(item) in (str, float) else self._coerce(spec, item) for item in items])
        if isinstance(value, Mapping):
            return FrozenDict({name: self._coerce(spec, item) for name, item in value.items()})
        return value

    def _coerce(self, spec: Spec, value: Any) -> Any:
        if spec.kind == "record" and isinstance(value, Record) and "attached" not in value.__dict__:
            return value
        if isinstance(value, Element) and spec.kind == "name":
            # A Model collects these, so that a script need only hand it the top.
            self.__dict__.setdefault("attached", []).append(value)
            return value.name
        if spec.or_number and isinstance(value, Real | str) and not isinstance(value, bool):
            return spec.classes[0](value)  # type: ignore[call-arg]
        if isinstance(value, Real) and not isinstance(value, bool):
            return int(value) if isinstance(value, Integral) else float(value)
        if spec.kind == "distribution" and hasattr(value, "dist"):
            return spec.classes[0].adopted(value)
        if isinstance(value, Record) and "attached" in value.__dict__:
            self.__dict__.setdefault("attached", []).extend(value.__dict__["attached"])
            return dataclasses.replace(value)
        return value

    @staticmethod
    def adopted(foreign: Any) -> Any:
        """Return our own form of another library's object, such as a scipy.stats distribution."""
        return foreign

    def problems(self) -> Iterable[tuple[str, str]]:
        """Yield a cause and a mend for each problem that involves several fields, once every number is valid."""
        return ()

    def faults(self) -> Iterable[tuple[str, str]]:
        """Return `problems`, under the name that it had in release 1.0.

        Validation calls this, so that a subclass may override either.
        """
        return self.problems()

    @property
    def _reserved_names(self) -> Iterable[str]:
        """The names that have a meaning of their own within this record, and refer to no element."""
        return ()

    def _dimension_of(self, name: str, entry: str = "") -> Dimension:
        """Return the dimension of a numeric field, or of one `entry` of its table."""
        return self.specs[name].dimension or "plain"

    def given(self, *names: str) -> list[str]:
        """Return those of the named fields that differ from their defaults."""
        return [name for name in names if self.__dict__[name] != self.specs[name].default]

    def unhandled(self, *handled: str) -> list[str]:
        """Return the keys that are set and can change a result, apart from the `handled` ones.

        An engine lists what it handles, and refuses the rest, so that a new key is never ignored.
        """
        state = self.__dict__
        return [
            name
            for name, spec in self.specs.items()
            if state[name] is not spec.default
            and not spec.is_note
            and spec.for_engines
            and name not in handled
            and state[name] != spec.default
        ]

    def exactly_one(self, *names: str) -> Iterable[tuple[str, str]]:
        """Yield a cause and a mend unless exactly one of the named fields is given."""
        given = self.given(*names)
        if len(given) != 1:
            missing = Notice(f"{' or '.join(names)} is missing", "missing-key")
            cause = f"{' and '.join(given)} exclude each other" if given else missing
            yield cause, f"Give exactly one of {', '.join(names)}."

    def __setattr__(self, name: str, value: object) -> None:
        raise dataclasses.FrozenInstanceError(f"cannot assign to field {name!r}")

    def __delattr__(self, name: str) -> None:
        raise dataclasses.FrozenInstanceError(f"cannot delete field {name!r}")

    def _values(self) -> tuple[Any, ...]:
        return tuple([self.__dict__[name] for name in self.specs])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and type(self) is type(other) and self._values() == other._values()

    def __hash__(self) -> int:
        return hash(self._values())

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={self.__dict__[name]!r}" for name in self.given(*self.specs))
        return f"{type(self).__name__}({fields})"


class _InitOnFirstUse:
    """Stands for a record's `__init__` until that is needed. A run makes few of the kinds, and each takes 0.5 ms."""

    def __init__(self, owner: type[Record]) -> None:
        self._owner = owner

    def __get__(self, instance: object, owner: type) -> Any:
        fields = [(field.name, field.type, copy.copy(field)) for field in dataclasses.fields(self._owner)]
        twin = dataclasses.make_dataclass(
            self._owner.__name__, fields, bases=(Record,), namespace={"__doc__": "."}, frozen=True, eq=False, repr=False
        )
        init = vars(twin)["__init__"]
        self._owner.__init__ = init = _noting_defaults(init) if "like" in self._owner.specs else init  # type: ignore[method-assign]
        return init.__get__(instance, owner)


class Like(str):
    """The name of a record's type. It remembers the keys that the record sets back to their defaults."""

    restated: frozenset[str]


def _noting_defaults(init: Callable[..., None]) -> Callable[..., None]:
    """Return an `__init__` for which, beside `like`, to give a key its default differs from leaving it out."""

    @functools.wraps(init)
    def noting(self: Record, *arguments: Any, **keywords: Any) -> None:
        init(self, *arguments, **keywords)
        # dataclasses.replace passes every key, and with them the Like that was made at first.
        if type(like := self.__dict__["like"]) is str and len(keywords) < len(self.specs):
            stated = {name for name, value in keywords.items() if value is not None}
            if restated := stated.difference(self.given(*stated), ["name"]):
                self.__dict__["like"] = like = Like(like)
                like.restated = frozenset(restated)

    return noting


@dataclass_transform(frozen_default=True, field_specifiers=(key,))
def record(cls: type[_R]) -> type[_R]:
    """Make a Record class. Its methods are inherited or made late, as making them for each class slows start-up."""
    dataclasses.dataclass(init=False, eq=False, repr=False)(cls)
    cls.__init__ = _InitOnFirstUse(cls)  # type: ignore[method-assign,assignment]
    fields = sorted(dataclasses.fields(cls), key=lambda field: field.name in ("label", "attributes"))
    cls.specs = {field.name: field.metadata["spec"] for field in fields}
    return cls


@record
class Described(Record):
    """A record that can carry a user's notes."""

    label: str = key("text", "A description for people.", default="", kw_only=True, is_note=True)
    attributes: Mapping[str, str] = key(
        "text",
        "Notes of your own or of another tool. They change no result.",
        default=EMPTY,
        kw_only=True,
        many="table",
        is_note=True,
    )


@record
class Element(Described):
    """A named part of a model. `table` is the table of the file that holds it."""

    table: ClassVar[str]
    name: str = key("text", "The element's name.", is_note=True)


Reference: TypeAlias = "str | Element"
Name: TypeAlias = "Coerced[str, Reference]"
Names: TypeAlias = "Coerced[tuple[str, ...], Iterable[Reference] | Reference]"
Numbers: TypeAlias = "Coerced[tuple[Number, ...], Iterable[Number]]"


def known(number: Any) -> Any:
    """Return a field's value as a float or an array. Raises TypeError if it is still an expression, or None."""
    if isinstance(number, str) or number is None:
        raise TypeError(f"{number!r} is not a number yet; take the element from model.system")
    return number
