"""Where each element of an export stands, and how it is named, described and referred to."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping

from lxml import etree

from ftree.formats import notes
from ftree.formats.mef.document import Node
from ftree.formats.mef.outline import Names
from ftree.formats.mef.vocabulary import CONTAINER
from ftree.formats.text import NOT_XML
from gates.records import Described

_ASCII_IDENTIFIER = re.compile(r"[A-Za-z_]\w*(?:-\w+)*", re.ASCII)


@functools.cache
def _ncname_check() -> etree.XMLSchema:
    schema = '<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="n" type="NCName"/></schema>'
    return etree.XMLSchema(etree.fromstring(schema))


def is_identifier(name: str) -> bool:
    """Whether Open-PSA allows a name. Which letters of other scripts XML allows is left to the XML library."""
    if name.isascii() or not re.fullmatch(r"\w+(?:-\w+)*", name):
        return bool(_ASCII_IDENTIFIER.fullmatch(name))
    return bool(_ncname_check().validate(etree.fromstring(f"<n>{name}</n>")))


def is_path(name: str) -> bool:
    """Whether a name is an identifier, or several joined by dots."""
    return all(map(is_identifier, name.split(".")))


def container_of(name: str, item: Described | None, default: str) -> str:
    """The container of a private name, else the one that an element remembers, else the default."""
    if "." in name:
        return name.rpartition(".")[0]
    remembered = item.attributes.get(CONTAINER, "") if item else ""
    return remembered if is_path(remembered) else default


def containers(items: Mapping[str, Described], default: str) -> dict[str, str]:
    """The container of each of these, by name."""
    return {name: container_of(name, item, default) for name, item in items.items()}


class Shadowed(Exception):
    """A private name hides another that is needed, so the export must do without private names."""


class Space:
    """The events, or the parameters, of an export, by container."""

    def __init__(self, placed: dict[str, str]) -> None:
        self.containers = placed
        self._names = Names()
        for name, container in self.containers.items():
            self._names.declare(name.rpartition(".")[2], container, "." in name)
        if len(self._names.by_path) < len(self.containers):
            raise Shadowed

    def reference(self, name: str, container: str) -> str:
        """The shortest text that means `name` within a container."""
        home, word = self.containers[name], name.rpartition(".")[2]
        for text in (word if home == container else name, f"{home}.{word}" if home else word):
            if self._names.resolve(text, container) == name:
                return text
        raise Shadowed


def describe(node: Node, note: notes.Note) -> None:
    """Give a new element the label and attributes of a note. What has no other place goes into one attribute."""
    rest = {key: value for key, value in note.items() if key != "attributes"}
    label, given = note.get("label", ""), dict(note.get("attributes", {}))
    if shown := re.sub(NOT_XML, " ", label).strip():
        etree.SubElement(node, "label").text = shown
    if shown == label:
        rest.pop("label", None)
    written = []
    for name in [key for key in given if is_identifier(key) and key != notes.MARK and _fits(given[key])]:
        written.append({"name": name, "value": given.pop(name)})
        if _fits(given.get(f"{name}.type", "")):
            written[-1]["type"] = given.pop(f"{name}.type")
    if rest := rest | ({"attributes": given} if given else {}):
        written.append({"name": notes.MARK, "value": notes.dumps(rest)})
    if written:
        holder = etree.SubElement(node, "attributes")
        for fields in written:
            etree.SubElement(holder, "attribute", fields)


def _fits(value: str) -> bool:
    return bool(value.strip()) and not re.search(NOT_XML, value)
