"""ftree's own model file."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ftree.formats.draft import Draft
from ftree.formats.includes import with_includes, without_included
from ftree.formats.text import Source
from ftree.formats.toml_lines import KeyLines
from gates.elements.reuse import FILE_TABLES
from gates.errors import ModelError, Problem
from gates.model import Model
from gates.schema import from_data, to_data

_WIDTH = 120


def _parse(text: str, file: str | None) -> tuple[Model, list[Problem]]:
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise ModelError(Problem("its tables nest too deeply", mend="Flatten them.", file=file)) from None
    except ValueError as error:
        cause, _, place = str(error).partition(" (at ")
        line = int(found[1]) if (found := re.search(r"line (\d+)", place)) else text.count("\n") + 1
        mend = "Put text in quotes, write decimals with a point, and define each key once."
        raise ModelError(Problem(f"this is not valid TOML: {cause}", None, mend, file, line)) from None
    return from_data(data, KeyLines(text, file))


def _with_the_rest(draft: Model, shape: list[Problem]) -> list[Problem]:
    """Return the problems of shape, and those of the draft that do not merely follow from them, by line."""
    reported = {problem.key[:2] for problem in shape}

    def follows(problem: Problem) -> bool:
        if problem.code == "undefined-parameter":
            return bool(draft.header.include) or any(key[0] == "parameters" for key in reported)
        is_missing = problem.code in ("missing-key", "missing-value")
        if draft.header.include and problem.code == "undefined-name":
            return True
        return problem.code == "unread-file" or (is_missing and problem.key[:2] in reported)

    rest = [problem for problem in draft.problems() if not (shape and follows(problem))]
    return sorted([*shape, *rest], key=lambda problem: problem.line or 0)


def read_draft(text: str, file: str | None = None) -> tuple[Model, list[Problem]]:
    """A draft of an unfinished model, and all of its problems. Raises ModelError only if the text is not TOML."""
    draft, shape = _parse(text, file)
    return draft, _with_the_rest(draft, shape)


def read(text: str, file: str | None = None) -> Model:
    """A draft that holds all of the text. Raises ModelError, with every problem, if some of it cannot be understood."""
    draft, shape = _parse(text, file)
    if shape:
        raise ModelError(_with_the_rest(draft, shape))
    return draft


def read_files(sources: list[Source], draft: Draft) -> None:
    """Add the files to a draft."""
    seen: set[Any] = set()
    for source in sources:
        model, problems = with_includes(read(source.text, source.name), source, read, sources, seen)
        if problems:
            raise ModelError(problems)
        draft.absorb(model, source)


def write(model: Model, losses: object = None) -> str:
    """Return the text of a model file. It holds everything, so the `losses` that every writer is given stay empty.

    What the model took from libraries stands in the text itself.
    """
    return _text({name: value for name, value in to_data(model).items() if name != "include"})


def beside_libraries(model: Model, path: Path) -> Source:
    """Return a model file for this path that includes the model's libraries, and leaves out what they define there."""
    own = without_included(model, Source(path.name, b"", path), read)
    return Source(path.name, _text(to_data(own)).encode(), path)


def _text(data: dict[str, Any]) -> str:
    # It is written directly, as tomlkit would take minutes over an industrial tree.
    return "\n".join(_lines(data, "")) + "\n"


def _lines(data: dict[str, Any], prefix: str) -> list[str]:
    """Return the lines of a model, or of the subsystem whose tables' names begin with `prefix`."""
    order = dict.fromkeys(["parameters", "types", "subsystems", "instances", *FILE_TABLES, "state", "extras"])
    tables = {name: data.pop(name) for name in order if name in data}
    lines = list(_pairs(data))
    for table, entries in tables.items():
        if table not in FILE_TABLES:
            lines += ["", f"[{prefix}{table}]", *_pairs(entries)]
            continue
        for name, entry in entries.items():
            heading = f"{prefix}{table}.{key_text(name)}"
            if table == "subsystems":
                lines += ["", f"[{heading}]", *_lines(entry, f"{heading}.")]
                continue
            mechanisms = entry.pop("mechanisms") if entry.get("mechanisms") else {}
            parts = {key: entry.pop(key) for key in ("sequences", "branches") if key in entry}
            if entry or not mechanisms:
                lines += ["", f"[{heading}]", *_pairs(entry)]
            for word, mechanism in mechanisms.items():
                lines += ["", f"[{heading}.mechanisms.{key_text(word)}]", *_pairs(mechanism)]
            for key, part in parts.items():
                lines += ["", f"[{heading}.{key}]", *_pairs(part)]
    return lines


def _pairs(data: Mapping[str, Any]) -> Iterator[str]:
    for name, value in data.items():
        line = f"{key_text(name)} = {value_text(value)}"
        if len(line) > _WIDTH and isinstance(value, list):
            abreast = 5 if isinstance(value[0], float | int) else 1
            rows = (value_text(value[start : start + abreast])[1:-1] for start in range(0, len(value), abreast))
            line = "\n".join([f"{key_text(name)} = [", *(f"    {row}," for row in rows), "]"])
        yield line


def key_text(name: str) -> str:
    """Return one part of a key, in quotes if it needs them."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else value_text(name)


def value_text(value: Any) -> str:
    """Return a value as TOML, on one line."""
    if type(value) is float:
        return repr(value)
    if isinstance(value, str):
        escaped = value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
        return '"' + re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]", lambda found: f"\\u{ord(found[0]):04X}", escaped) + '"'
    if isinstance(value, Mapping):
        return (
            "{ " + ", ".join(f"{key_text(name)} = {value_text(inner)}" for name, inner in value.items()) + " }"
            if value
            else "{}"
        )
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    return str(value).lower()
