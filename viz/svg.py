"""A scene as SVG, written directly. Text stays text."""

from html import escape

from viz import palette
from viz.scene import FONT_FAMILY, Scene, Shape, Text, svg_element
from viz.text import printable


def scene_svg(scene: Scene, *, fit: bool = False) -> str:
    """Return the scene as an ``<svg>`` element that stands alone or inside an HTML page.

    Parameters
    ----------
    fit
        Shrink to the width of the page that holds it.
    """
    width, height = round(scene.width, 2), round(scene.height, 2)
    style = ' style="max-width:100%;height:auto"' if fit else ""
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" viewBox="0 0 {width} {height}"'
        f' role="img" font-family="{FONT_FAMILY}" stroke-linejoin="round"{style}>'
    ]
    if scene.title:
        lines.append(f"<title>{_escaped(scene.title)}</title>")
    lines.append(f'<rect width="{width}" height="{height}" fill="{palette.PAPER}"/>')
    lines.extend(map(_markup, scene.shapes))
    return "\n".join([*lines, "</svg>\n"])


def _markup(shape: Shape) -> str:
    tag, attributes = svg_element(shape)
    if shape.element:
        attributes["data-element"] = _escaped(shape.element)
    opening = " ".join([tag, *(f'{key}="{value}"' for key, value in attributes.items())])
    return f"<{opening}>{_escaped(shape.text)}</text>" if isinstance(shape, Text) else f"<{opening}/>"


def _escaped(text: str) -> str:
    return escape(printable(text))
