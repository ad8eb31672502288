"""A document as one HTML file, with its pictures inline and no script."""

from __future__ import annotations

import re
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from lxml import etree
from markupsafe import Markup
from matplotlib.figure import Figure

from ftree.report.document import Document
from viz import palette
from viz.figure import figure_bytes
from viz.scene import FONT_FAMILY, Scene
from viz.svg import scene_svg
from viz.text import printable

_WIDEST = 1000.0  # points of a drawing that the page's column shows in readable print
_REFERENCE = re.compile(r"^(url\()?#")


def html_bytes(document: Document) -> bytes:
    """Return the page, in UTF-8."""
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(kind=lambda block: type(block).__name__, svg=_svg, text=_text)
    template = environment.from_string((files("ftree.report") / "page.html").read_text(encoding="utf-8"))
    return template.render(document=document, palette=palette, widest=_WIDEST, font=Markup(FONT_FAMILY)).encode()


def _text(text: str) -> str:
    return "\n".join(map(printable, text.splitlines()))


def _svg(picture: Scene | Figure, name: str) -> Markup:
    return Markup(scene_svg(picture, fit=True) if isinstance(picture, Scene) else _inline(picture, name))


def _inline(figure: Figure, prefix: str) -> str:
    """Return a plot's SVG without what would reach beyond it in a page: its style sheet, and ids that others have."""
    root = etree.fromstring(figure_bytes(figure, "svg"), etree.XMLParser(resolve_entities=False, remove_comments=True))
    etree.strip_elements(root, "{*}metadata", "{*}style")
    for element in root.iter():
        for key, value in element.attrib.items():
            if key == "id":
                element.set(key, f"{prefix}-{value!s}")
            elif key == "clip-path" or str(key).endswith("href"):
                element.set(key, _REFERENCE.sub(rf"\g<0>{prefix}-", str(value)))
            elif key == "style":
                element.set(key, str(value).replace("url(#", f"url(#{prefix}-"))
    root.set("role", "img")
    root.set("stroke-linejoin", "round")
    return etree.tostring(root, encoding="unicode")
