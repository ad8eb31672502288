"""The words in a table's column of types."""

from __future__ import annotations

import re
from collections.abc import Container
from typing import Any

from ftree.formats.tables.columns import ROW_TYPES
from ftree.formats.text import Refused, unknown
from gates.elements.contents import TABLES
from gates.elements.events import Event

_GATE_TYPES = [cls.type for cls in TABLES["gates"] if cls.type != "network"]
_KINDS = Event.specs["kind"].choices
_SYNONYMS = {"event": "basic", "be": "basic", "at-least": "atleast", "kofn": "k-of-n"}
_ANY_GATE = ("gate", "intermediate", "top")
_NEEDED_KEY = {"network": "links", "stock": "size"}
KNOWN = [*_GATE_TYPES, *_KINDS, *ROW_TYPES]


def type_word(text: str) -> str:
    """Return a type as it is spelled in the model file."""
    word = re.sub(r"[\s_]+", "-", text.lower()).removesuffix("-gate").removesuffix("-event")
    return _SYNONYMS.get(word, word)


def meaning_of(text: str, keys: Container[str] | None = None) -> tuple[str, dict[str, Any]] | None:
    """Return the table that a type belongs to, and the data that it implies.

    `keys` are those that the row gives. A network without links, or a stock without a size, is a kind of part.
    """
    word = type_word(text)
    if word in _NEEDED_KEY and _NEEDED_KEY[word] not in (keys or ()):
        return None
    if word in ROW_TYPES:
        return ROW_TYPES[word], {}
    if word in (*_GATE_TYPES, "atleast") or word == "network":
        return "gates", {"type": word}
    return ("events", {"kind": word}) if word in _KINDS else None


def is_vote(text: str) -> bool:
    """Return whether it is a type such as 2oo3, which may count failures or survivors."""
    return bool(re.fullmatch(r"vot(?:e|ing|\d*)|\d+-?(?:of|oo|/)-?\d+", type_word(text)))


def is_any_gate(text: str) -> bool:
    """Return whether a type only says that the row is a gate, as "top" does."""
    return type_word(text) in _ANY_GATE


def unknown_type(text: str) -> Refused:
    """Return the problem of a type that has no meaning."""
    if is_vote(text):
        return Refused(f"the type '{text}' can be read both ways", "Write k-of-n, with a column need or fail.")
    return unknown("type", text, KNOWN)
