"""ftree's own model file."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from ftree.formats.draft import Draft
from ftree.formats.text import Source
from ftree.formats.toml_lines import KeyLines
from gates.elements.contents import TABLES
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
            return any(key[0] == "parameters" for key in reported)
        is_missing = problem.code in ("missing-key", "missing-value")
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
    for source in sources:
        draft.absorb(read(source.text, source.name), source)


def write(model: Model, losses: object = None) -> str:
    """Return the text of a model file. It holds everything, so the `losses` that every writer is given stay empty."""
    # It is written directly, as tomlkit would take minutes over an industrial tree.
    data = to_data(model)
    tables = {name: data.pop(name) for name in ("parameters", *TABLES, "state", "extras") if name in data}
    lines = list(_pairs(data))
    for table, entries in tables.items():
        if table not in TABLES:
            lines += ["", f"[{table}]", *_pairs(entries)]
            continue
        for name, entry in entries.items():
            mechanisms = entry.pop("mechanisms", {})
            parts = {key: entry.pop(key) for key in ("sequences", "branches") if key in entry}
            if entry or not mechanisms:
                lines += ["", f"[{table}.{key_text(name)}]", *_pairs(entry)]
            for word, mechanism in mechanisms.items():
                lines += ["", f"[{table}.{key_text(name)}.mechanisms.{key_text(word)}]", *_pairs(mechanism)]
            for key, part in parts.items():
                lines += ["", f"[{table}.{key_text(name)}.{key}]", *_pairs(part)]
    return "\n".join(lines) + "\n"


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
