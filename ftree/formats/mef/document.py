"""MEF files as XML: safe parsing, included files, and the small checks that every element needs."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

from lxml import etree

from ftree.formats.draft import Refused
from ftree.formats.text import MAX_BYTES, Source
from gates.errors import LimitError, ModelError, Problem

Node: TypeAlias = Any

MAX_INCLUDES = 1000
MAX_INCLUDE_DEPTH = 20

_XINCLUDE = ("{http://www.w3.org/2001/XInclude}", "{http://www.w3.org/2003/XInclude}")
_TOO_DEEP = (1, 114)
"""The codes with which libxml2 has refused XML that nests too deeply: an internal error, and a resource limit."""
_POINTER = re.compile(r"xpointer\(\s*((?:/(?:[\w-]+|\*))+)\s*\)")


def parse_text(text: str, file: str | None) -> Node:
    """The root of an XML text. No entity, DTD or network address is ever followed."""
    if "<!ENTITY" in text and (subset := re.search(r"<!DOCTYPE[^>\[]{0,1000}\[", text)):
        line = text.count("\n", 0, subset.start()) + 1
        raise ModelError(Problem("XML entities are not read", None, "Write them out, or use XInclude.", file, line))
    # The declaration has been obeyed already. Blanking it also allows empty lines before it.
    if declaration := re.match(r"\s*<\?xml\s[^>]*>", text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    parser = etree.XMLParser(
        remove_blank_text=True,
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        return etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        cause = re.sub(r", line \d+, column \d+$", "", error.msg).strip()
        if getattr(error, "code", 0) in _TOO_DEEP:
            cause, mend = "the XML nests deeper than 256, or holds too long a text", "Define inner formulas as gates."
        else:
            cause = f"this is not well-formed XML: {cause}"
            mend = "Check that the file is whole, that each tag is closed, and that & is written &amp;."
        raise ModelError(Problem(cause, None, mend, file, error.lineno)) from None


def tag_of(node: Node) -> str:
    """An element's tag in lower case, without a namespace."""
    return _plain_tag(node.tag)


@functools.lru_cache(maxsize=256)
def _plain_tag(tag: object) -> str:
    return tag.rpartition("}")[2].lower() if isinstance(tag, str) else "entity"


def required(node: Node, attribute: str) -> str:
    """The value of an attribute that must be there."""
    value: str = (node.get(attribute) or "").strip()
    if not value:
        raise Refused(f"<{tag_of(node)}> has no {attribute}", f'Add {attribute}="...".', node.sourceline)
    return value


def only(children: Node | list[Node], what: str) -> Node:
    """The only one of these elements. Raises Refused if there are more, or none."""
    if len(children) != 1:
        line = children[1].sourceline if len(children) else getattr(children, "sourceline", None)
        raise Refused(f"it has {len(children)} {what}s", "Give it one.", line)
    return children[0]


def misplaced(child: Node) -> Refused:
    """The refusal of an element that its parent cannot hold."""
    return Refused(f"<{tag_of(child)}> cannot stand in <{tag_of(child.getparent())}>", None, child.sourceline)


def only_of(children: Iterable[Node], *tags: str) -> list[Node]:
    """The elements, each of which must have one of these tags."""
    for child in children:
        if tag_of(child) not in tags:
            raise misplaced(child)
    return list(children)


def grandchildren(children: list[Node], *tags: str) -> dict[str, list[Node]]:
    """For each of the tags that the elements may have, what those with it hold."""
    return {
        tag: [inner for child in only_of(children, *tags) if tag_of(child) == tag for inner in child] for tag in tags
    }


def number(node: Node, attribute: str = "value") -> float:
    """The finite number in an attribute."""
    text = required(node, attribute)
    try:
        if math.isfinite(value := float(text)) and "_" not in text:
            return value
    except ValueError:
        pass
    mend = "Write a number with a decimal point, such as 1.5e-3."
    raise Refused(f"the {attribute} '{text[:40]}' of <{tag_of(node)}> is no number", mend, node.sourceline)


def whole(node: Node, attribute: str) -> int:
    """The whole number in an attribute."""
    value = number(node, attribute)
    if not value.is_integer() or value < 0:
        raise Refused(f"{attribute} is {value:g}", "It must be a whole number, 0 or more.", node.sourceline)
    return int(value)


def truth(node: Node) -> bool:
    """The Boolean value of a constant."""
    text = required(node, "value").lower()
    if text not in ("true", "false", "1", "0"):
        raise Refused(f"'{text[:40]}' is no truth value", "Write true or false.", node.sourceline)
    return text in ("true", "1")


class Documents:
    """Parses files, with what they include, and knows which file each element came from."""

    def __init__(self) -> None:
        self._origins: dict[Node, str] = {}
        self._includes = 0
        self._bytes = 0

    def root(self, source: Source) -> Node:
        """The <opsa-mef> element of a file."""
        root = self._expanded(source, ())
        if tag_of(root) not in ("opsa-mef", "open-psa"):
            cause = f"the root element is <{tag_of(root)}>, so this is no Open-PSA model"
            raise source.error(cause, "Such a model begins with <opsa-mef>.", root.sourceline)
        return root

    def file_of(self, node: Node, including: str) -> str:
        """The file that an element came from, given that of its parent."""
        return self._origins.get(node, including) if self._origins else including

    def _expanded(self, source: Source, chain: tuple[Path | None, ...]) -> Node:
        root = parse_text(source.text, source.name)
        for node in list(root.iterdescendants("{*}include")):
            with source.refusing(node.sourceline):
                for part in self._included(node, source, chain):
                    node.addprevious(part)
            node.getparent().remove(node)
        return root

    def _included(self, node: Node, source: Source, chain: tuple[Path | None, ...]) -> list[Node]:
        from urllib.parse import unquote

        reference = required(node, "href" if node.tag.startswith(_XINCLUDE) else "file")
        included = source.beside(unquote(reference), ())
        if included.path in chain or len(chain) >= MAX_INCLUDE_DEPTH:
            raise Refused(f"'{reference}' includes itself, or nests too deeply", "Remove this include.")
        if node.get("parse", "xml") != "xml":
            raise Refused("only XML can be included", "Remove parse.")
        self._includes, self._bytes = self._includes + 1, self._bytes + len(included.data)
        if self._includes > MAX_INCLUDES or self._bytes > MAX_BYTES:
            raise LimitError(f"{source.name}: it includes over {MAX_INCLUDES} files or {MAX_BYTES // 10**6} MB.")
        parts = _selected(self._expanded(included, (*chain, included.path)), node.get("xpointer"))
        for part in parts:
            self._origins.setdefault(part, included.name)
        return parts


def _selected(root: Node, pointer: str | None) -> list[Node]:
    if pointer is None:
        return list(root) if tag_of(root) == "opsa-mef" else [root]
    match = _POINTER.fullmatch(pointer.strip())
    if not match:
        raise Refused(f"the xpointer '{pointer[:60]}' is not read", "Use a plain path: xpointer(/opsa-mef/*).")
    found: list[Node] = root.xpath(match[1])
    if not found:
        raise Refused(f"the xpointer '{pointer[:60]}' selects nothing", "Check its path.")
    return found
