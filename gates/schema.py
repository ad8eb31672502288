"""Models as plain data, in the shape of the model file, and the JSON Schema of that shape."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Mapping
from typing import Any

from gates.elements.contents import TABLES, Header
from gates.elements.events import Event
from gates.elements.logic import KofN
from gates.elements.mechanisms import Wear
from gates.elements.reuse import FILE_TABLES
from gates.elements.service import State
from gates.errors import Problem, suggestion
from gates.model import Locations, Model, located
from gates.numbers.parameters import Parameter
from gates.numbers.values import Checker, Path, field_name, misfit, shown
from gates.records import REQUIRED, Element, Record, Spec

FORMAT = 1
CLASSES = TABLES
"""The name that `TABLES` had in release 1.0."""
_MISPLACED: dict[tuple[type[Record], str], str] = {
    (KofN, "k"): "Write need = k if k inputs must work, or fail = k if k failures fail the gate.",
    (Event, "rate"): 'Write life = { type = "exponential", rate = ... }.',
    (Event, "lambda"): 'Write life = { type = "exponential", rate = ... }.',
    (Event, "test"): "Write tests = [{ period = ... }].",
    (Event, "period"): "Write tests = [{ period = ... }].",
    (Event, "stress"): "Put it, with the life, under [events.NAME.mechanisms.wear].",
}


def _file_keys(cls: type[Record]) -> dict[str, Spec]:
    """Return the fields that stand as keys in a file. An element's name is the key of its own table."""
    return {name: spec for name, spec in cls.specs.items() if not (name == "name" and issubclass(cls, Element))}


def _spelled(field: str) -> str:
    """Return a field's key in a file. A field that would be named like a keyword of Python ends in an underscore."""
    return field.removesuffix("_")


def _state_data(data: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of [state] as its fields hold them: `log` may name a file, and TOML has dates of its own."""
    data = dict(data)
    if isinstance(data.get("log"), str):
        data["file"] = data.pop("log")
    if isinstance(data.get("start"), datetime.date):
        data["start"] = str(data["start"])
    return data


def to_data(value: Any) -> Any:
    """Return a model or any part of it as dicts, lists and scalars. Defaults are left out."""
    if isinstance(value, Model):
        data = {"format": FORMAT, **to_data(value.header)}
        if len(value.top) == 1:
            data["top"] = value.top[0]
        return data | {table: to_data(entries) for table, entries in value._written.items() if entries}
    if isinstance(value, Record):
        data = {"type": value.type} if value.type and not isinstance(value, Wear) else {}
        for name in value.given(*_file_keys(type(value))):
            if (entry := to_data(getattr(value, name))) is not None:
                data.update(entry if value.specs[name].many == "inline" else {_spelled(name): entry})
        return data
    if isinstance(value, Mapping):
        return {name: to_data(entry) for name, entry in value.items()}
    return [to_data(entry) for entry in value] if isinstance(value, tuple) else value


def from_data(data: Mapping[str, Any], locations: Locations | None = None) -> tuple[Model, list[Problem]]:
    """Return a draft of all that can be understood in the data, and the problems of the data's shape.

    The draft's own `problems()` has the rest.
    """
    reader = _Reader()
    header = {name: value for name, value in data.items() if name != "format" and name not in FILE_TABLES}
    fields = reader.fields(Header, header, (), also=("format", *FILE_TABLES))
    if (version := data.get("format")) != FORMAT or isinstance(version, bool):
        cause = "format is missing" if version is None else f"format is {shown(version)}, but this ftree reads {FORMAT}"
        newer = isinstance(version, int) and version > FORMAT
        reader.report(
            ("format",),
            cause,
            "Upgrade ftree." if newer else f"Begin the file with format = {FORMAT}.",
            "format-version",
        )
    elements: list[Any] = []
    for table, classes in FILE_TABLES.items():
        entries = data.get(table, {})
        if not isinstance(entries, Mapping):
            reader.report(
                (table,), f"{table} is {shown(entries)}", f"Write a table [{table}.NAME] for each.", "wrong-type"
            )
            continue
        for name, entry in entries.items():
            # A stand-in keeps the name defined, so that one problem is not reported again at each use.
            stand_in = Event(name) if table in ("gates", "events") else classes[0](name, **_placeholders(classes[0]))  # type: ignore[call-arg]
            elements.append(reader.record(classes, entry, (table, name), name=name) or stand_in)
    return Model.draft(elements, locations=locations, **fields), located(reader.problems, locations or {})


def _placeholders(cls: type[Record]) -> dict[str, Any]:
    """Empty values for the required keys. Validation reports them as missing."""
    empty = {"list": (), "table": {}, "name": "", "text": ""}
    specs = _file_keys(cls).items()
    return {name: empty.get(spec.many or spec.kind) for name, spec in specs if spec.default is REQUIRED}


def is_by_mode(spec: Spec, value: Any) -> bool:
    """Return whether a value is a table by mode, and not a distribution, even one that lacks its type."""
    if not isinstance(value, Mapping) or "type" in value:
        return False
    holds_laws = any(isinstance(entry, Mapping) for entry in value.values())
    return holds_laws or not any(value.keys() <= cls.specs.keys() for cls in spec.classes)


class _Reader(Checker):
    """Makes records of plain data, and leaves out what has the wrong shape."""

    def record(self, classes: tuple[type[Record], ...], data: Any, path: Path, **known: str) -> Any:
        if not isinstance(data, Mapping):
            self.report_type(path, data, "a table of keys and values")
            return None
        cls = self._class(classes, data, path)
        if cls is None:
            return None
        entries = {name: value for name, value in data.items() if name != "type" or not cls.type}
        return cls(**(_placeholders(cls) | self.fields(cls, entries, path) | known))

    def _class(self, classes: tuple[type[Record], ...], data: Mapping[str, Any], path: Path) -> type[Record] | None:
        by_type = {cls.type: cls for cls in classes if cls.type}
        tag = data.get("type")
        if not by_type or (tag is None and Wear in classes):
            return classes[0]
        if tag is None and Parameter in classes and "value" in data:
            return Parameter
        if isinstance(tag, str) and tag.lower() in by_type:
            return by_type[tag.lower()]
        where = f"in {field_name(path)}, " if path[2:] else ""
        cause = "type is missing" if tag is None else f"there is no type {shown(tag)}"
        near = suggestion(tag, by_type) if isinstance(tag, str) else None
        self.report(
            (*path, "type"),
            where + cause,
            near or f"Choose from {', '.join(by_type)}.",
            "missing-key" if tag is None else "unknown-choice",
        )
        return None

    def fields(self, cls: type[Record], data: Mapping[str, Any], path: Path, also: Path = ()) -> dict[str, Any]:
        specs, fields = {_spelled(name): spec for name, spec in _file_keys(cls).items()}, {}
        data = _state_data(data) if cls is State else data
        inline = next((name for name, spec in specs.items() if spec.many == "inline"), None)
        if inline:
            rest = {name: value for name, value in data.items() if name not in specs or name == inline}
            fields[inline] = self._field(specs[inline], rest, path)
            data = {name: value for name, value in data.items() if name not in rest}
        for name, value in data.items():
            if name not in specs:
                mend = _MISPLACED.get((Event if issubclass(cls, Event) else cls, name)) or suggestion(
                    name, [*specs, *also]
                )
                mend = mend or f"The keys here are {', '.join([*specs, *also])}."
                self.report((*path, name), f"the key '{field_name((*path, name))}' is not known", mend, "unknown-key")
            elif (result := self._field(specs[name], value, (*path, name))) is not None:
                fields[name if name in cls.specs else f"{name}_"] = result
        return fields

    def _field(self, spec: Spec, value: Any, path: Path) -> Any:
        if (spec.or_one_name and isinstance(value, str)) or (spec.or_number and type(value) in (str, int, float)):
            return value
        if spec.by_mode and is_by_mode(spec, value):
            spec = spec._replace(many="table")
        if spec.many is None or (spec.many == "some" and not isinstance(value, list)):
            return self._value(spec, value, path)
        if spec.many in ("list", "some"):
            if spec.kind == "number" and isinstance(value, list) and set(map(type, value)) <= {float, int}:
                return value
            if path[0] == "state" and isinstance(value, list):
                return [row for at, item in enumerate(value) if (row := self._row(spec, item, path, at))]
            items = [self._value(spec, item, path) for item in (value if isinstance(value, list) else [value])]
            return [item for item in items if item is not None]
        if not isinstance(value, Mapping):
            self.report_type(path, value, "a table from names to values")
            return None
        entries = {name: self._value(spec, item, (*path, name)) for name, item in value.items()}
        return {name: item for name, item in entries.items() if item is not None}

    def _row(self, spec: Spec, value: Any, path: Path, number: int) -> Any:
        """Return one row of a log. Its problems get its own line."""
        before, row = len(self.problems), self._value(spec, value, path)
        place = (*path, str(number))
        self.problems[before:] = [dataclasses.replace(problem, key=place) for problem in self.problems[before:]]
        return row

    def _value(self, spec: Spec, value: Any, path: Path) -> Any:
        if spec.classes and isinstance(value, Mapping):
            named = {"name": path[-1]} if issubclass(spec.classes[0], Element) else {}
            return self.record(spec.classes, value, path, **named)
        if expected := misfit(spec, value):
            self.report_type(path, value, expected)
            return None
        return value.lower() if spec.choices and value.lower() in spec.choices else value


def json_schema() -> dict[str, Any]:
    """The JSON Schema of the model file. Records are under $defs by class name; `x-kind` names a field's kind."""
    definitions: dict[str, Any] = {}

    def choice(classes: tuple[type[Record], ...], *others: dict[str, Any]) -> dict[str, Any]:
        for cls in classes:
            if cls.__name__ not in definitions:
                definitions[cls.__name__] = {}
                definitions[cls.__name__] = described(cls)
        options = [*others, *({"$ref": f"#/$defs/{cls.__name__}"} for cls in classes)]
        return options[0] if len(options) == 1 else {"anyOf": options}

    def single(spec: Spec) -> dict[str, Any]:
        if spec.kind in ("record", "distribution"):
            return choice(spec.classes, *([{"type": ["number", "string"]}] if spec.kind == "distribution" else []))
        if spec.kind == "link":
            return {"type": "array", "items": {"type": "string"}, "minItems": 2, "maxItems": 3}
        if spec.choices:
            return {"type": "string", "enum": list(spec.choices)}
        return {"type": {"flag": "boolean", "text": "string", "name": "string"}.get(spec.kind, [spec.kind, "string"])}

    def field(name: str, spec: Spec) -> dict[str, Any]:
        schema = single(spec)
        if spec.many == "some":
            schema = {"anyOf": [*schema.get("anyOf", [schema]), {"type": "array", "items": schema}]}
        elif spec.many:
            schema = (
                {"type": "array", "items": schema}
                if spec.many == "list"
                else {"type": "object", "additionalProperties": schema}
            )
        if spec.by_mode:
            by_mode = {"type": "object", "propertyNames": {"not": {"const": "type"}}, "additionalProperties": schema}
            schema = {"anyOf": [*schema.get("anyOf", [schema]), by_mode]}
        elif spec.or_number:
            schema = {"anyOf": [schema, {"type": ["number", "string"]}]}
        elif spec.or_one_name:
            schema = {**schema, "type": ["object", "string"]}
        default = {"default": spec.default} if isinstance(spec.default, bool | int | str) and spec.default != "" else {}
        return {
            "title": name.replace("_", " ").capitalize(),
            "description": spec.doc,
            "x-kind": spec.kind,
            **schema,
            **default,
        }

    def described(cls: type[Record]) -> dict[str, Any]:
        specs = {_spelled(name): spec for name, spec in _file_keys(cls).items()}
        inline = next((single(spec) for spec in specs.values() if spec.many == "inline"), False)
        tag = {"type": {"const": cls.type}} if cls.type else {}
        required = [name for name, spec in specs.items() if spec.default is REQUIRED]
        return {
            "title": cls.type or cls.__name__,
            "description": (cls.__doc__ or "").split("\n")[0],
            "type": "object",
            "properties": tag | {name: field(name, spec) for name, spec in specs.items() if spec.many != "inline"},
            "required": [*(() if cls is Wear else tag), *required],
            "additionalProperties": inline,
        }

    root = described(Header)
    root["properties"]["top"]["type"] = ["array", "string"]
    definitions["State"]["properties"]["log"]["type"] = ["array", "string"]
    root["properties"]["format"] = {"const": FORMAT, "description": "The version of the file format."}
    for table, classes in FILE_TABLES.items():
        root["properties"][table] = {"type": "object", "additionalProperties": choice(classes)}
    heading = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "ftree model",
        "required": ["format"],
    }
    return root | heading | {"$defs": definitions}
