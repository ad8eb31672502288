"""The files that the page can download."""

from __future__ import annotations

import base64
from collections.abc import Callable
from typing import Any

from ftree import formats
from ftree.editor.document import Draft
from viz.scene import Scene
from viz.svg import scene_svg
from viz.tree import tree_scene

EXPORTS: dict[str, tuple[str, str]] = {
    **{
        it.suffixes[0]: ("Model", f"{it.title.replace('an Excel', 'Excel')} ({it.suffixes[0]})")
        for it in formats.FORMATS.values()
        if "model" in it.parts
    },
    **{f"-tree.{kind}": ("Picture", f"Tree as shown (.{kind})") for kind in ("svg", "png", "pdf")},
    **{f"-bdd.{kind}": ("Picture", f"BDD (.{kind})") for kind in ("svg", "png", "pdf")},
    **{f"-report.{kind}": ("Report", f"Report (.{kind})") for kind in ("html", "pdf")},
}
"""Group and title, by what the file's name ends in."""


def export(
    draft: Draft,
    progress: Callable[[int, int], None],
    *,
    format: str,
    stem: str,
    top: str | None,
    time: float | None,
    tops: list[str],
    collapsed: list[str],
) -> dict[str, Any]:
    """A file's name and content, what the format `dropped` of the model, and `notes` on it."""
    what, _, kind = format.partition(".")
    dropped: list[str] = []
    notes: list[str] = []
    if what == "-tree":
        content = _picture(tree_scene(draft.model, tops=tops or None, collapsed=collapsed), kind)
    elif what == "-bdd":
        from ftree.figures.drawings import bdd_picture

        content = _picture(bdd_picture(draft.finished(), top=top), kind)
    elif what == "-report":
        from ftree.report import report_bytes

        content = report_bytes(draft.finished(), format=kind, top=top, times=time or None, progress=progress)
    else:
        name = next(it.name for it in formats.FORMATS.values() if format in it.suffixes)
        content, dropped, notes = formats.export(draft.finished(), name, lossy=True)
    return {"name": stem + format, "content": base64.b64encode(content).decode(), "dropped": dropped, "notes": notes}


def _picture(scene: Scene, kind: str) -> bytes:
    if kind == "svg":
        return scene_svg(scene).encode()
    from viz.figure import figure_bytes
    from viz.render import scene_figure

    return figure_bytes(scene_figure(scene), kind)
