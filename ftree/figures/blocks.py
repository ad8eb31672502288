"""A model's reliability block diagram."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ftree.analysis.questions.defaults import default_times
from ftree.analysis.questions.request import one_top
from ftree.figures.overlays import tree_overlay
from gates.errors import AnalysisError
from gates.model import Model
from viz.blocks import block_names, blocks_scene
from viz.paper import with_footer
from viz.scene import Scene
from viz.tree.catalogue import Catalogue
from viz.tree.event_data import EventData

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_blocks(
    model: Model,
    *,
    top: str | None = None,
    depth: int | None = None,
    time: float | None = None,
    importance: str | None = None,
    highlight: Iterable[str] = (),
    figure: str | None = None,
    ax: Axes | None = None,
    **effort: Any,
) -> Figure:
    """Draw a network, or a tree of AND, OR and k-of-n gates, as a reliability block diagram.

    Each block has its probability of being failed or, if the model gives no time for that, its failure data.

    Parameters
    ----------
    model
        The model.
    top
        A gate or an event. By default, the model's top.
    depth
        How many levels of gates to open. A gate below those is one block.
    time
        When the probabilities are taken. By default, the mission time.
    importance, highlight, figure, **effort
        As for `draw_tree`.
    ax
        The axes to draw on. By default, a new figure of the drawing's own size.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If a name or an option is wrong, the top is a dynamic gate, or a gate such as NOT has no block diagram.
    LimitError
        If there are too many blocks or links.

    Examples
    --------
    >>> pumps = ft.And("pumps", [ft.Event("pump", probability=0.1, count=2)])
    >>> figure = ft.draw_blocks(ft.Model(top=ft.Or("top", [pumps, ft.Event("valve", probability=0.01)])))
    """
    from viz.render import scene_figure

    shown = {"time": time, "importance": importance, "highlight": highlight, "figure": figure}
    return scene_figure(with_footer(blocks_picture(model, top=top, depth=depth, **shown, **effort), model), ax=ax)


def blocks_picture(model: Model, *, top: str | None = None, depth: int | None = None, **shown: Any) -> Scene:
    """Return a top's block diagram as a scene. The options are those of `draw_blocks`."""
    if depth is not None and depth < 1:
        raise AnalysisError("depth must be 1 or more.")
    system, name = model.system, one_top(model, top)
    names = block_names(system, name, depth)
    if system.has_failure_data and not default_times(system)[1]:
        shown["probabilities"] = True
    overlay = tree_overlay(model, [name], names=names, **shown)
    data = {}
    if overlay.values is None:
        words = EventData(Catalogue(model), constants=True)
        data = {block: words.lines(block, system.written[block]) for block in names if block in system.events}
    if not all(gate.has_output for gate in system.restricted([name]).gates.values()):
        note = "Dependencies or common causes act on the blocks too. Only the tree shows them."
        overlay = dataclasses.replace(overlay, notes=(*overlay.notes, note))
    title = f"{model.name}: block diagram" if model.name else "Block diagram"
    return blocks_scene(system, name, overlay, depth=depth, title=title, data=data)
