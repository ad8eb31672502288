"""The files that the page can download."""

from __future__ import annotations

import base64
from collections.abc import Callable
from typing import Any

from ftree import formats
from ftree.editor.document import Draft
from ftree.figures.drawings import TreeDrawing, bdd_picture
from ftree.figures.saving import SUFFIXES, scene_bytes
from ftree.formats import toml

_PICTURES = {
    "-tree": "Tree",
    "-numbers": "Tree with probabilities",
    "-blocks": "Block diagram",
    "-bdd": "BDD",
    "-events": "Event trees",
}

EXPORTS: dict[str, tuple[str, str]] = {
    **{
        known.suffixes[0]: ("Model", f"{known.title.removeprefix('an ')} ({known.suffixes[0]})")
        for known in formats.FORMATS.values()
        if "model" in known.parts
    },
    **{what + suffix: ("Picture", f"{title} ({suffix})") for what, title in _PICTURES.items() for suffix in SUFFIXES},
    **{f"-report{suffix}": ("Report", f"Report ({suffix})") for suffix in (".html", ".pdf")},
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
) -> dict[str, Any]:
    """Return a file's name and content, what the format `dropped` of the model, and `notes` on it.

    A tree is drawn from `tops`, or else from the model's own. The blocks and the BDD are those of `top`. The report is
    what `ftree report` makes of the saved file, whatever the page shows.
    """
    what, _, kind = format.partition(".")
    dropped: list[str] = []
    notes: list[str] = []
    if what == "-tree":
        content = TreeDrawing(draft.model, top=tops).to_bytes(kind)
    elif what == "-numbers":
        drawing = TreeDrawing(draft.finished(), top=tops, probabilities=True, time=time, progress=progress)
        content = drawing.to_bytes(kind)
    elif what == "-blocks":
        from ftree.figures.blocks import blocks_picture

        content = scene_bytes(blocks_picture(draft.finished(), top=top, time=time), kind)
    elif what == "-bdd":
        content = scene_bytes(bdd_picture(draft.finished(), top=top), kind)
    elif what == "-events":
        from ftree.figures.event_trees import EventTreeDrawing

        content = EventTreeDrawing(draft.finished(), time=time).to_bytes(kind)
    elif what == "-report":
        from ftree.report import report_bytes

        saved = formats.load_bytes({f"{stem}.toml": toml.write(draft.finished()).encode()})
        content = report_bytes(saved, format=kind, progress=progress)
    else:
        name = next(known.name for known in formats.FORMATS.values() if format in known.suffixes)
        content, dropped, notes = formats.export(draft.finished(), name, lossy=True)
    return {"name": stem + format, "content": base64.b64encode(content).decode(), "dropped": dropped, "notes": notes}
