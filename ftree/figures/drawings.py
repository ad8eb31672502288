"""Pictures of a model's fault tree and of its BDD."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ftree.figures.saving import Drawing, picture_format
from ftree.files import write_atomically
from gates.elements.dependency import Fdep
from gates.elements.modes import ModeGate
from gates.errors import AnalysisError, listed, suggestion
from gates.model import Model
from gates.records import Element
from viz.paper import PAPERS, Page, fits, with_footer
from viz.scene import Scene
from viz.tree import Overlay, drawn_names, tree_scene
from viz.tree.book import tree_book

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from viz.bdd import Bdd


def draw_tree(
    model: Model,
    *,
    top: str | Iterable[str] | None = None,
    depth: int | None = None,
    time: float | str | None = None,
    probabilities: bool = False,
    importance: str | None = None,
    highlight: Iterable[str] = (),
    sequence: Iterable[str] = (),
    ax: Axes | None = None,
    figure: str | None = None,
    **effort: Any,
) -> Figure:
    """Draw a fault tree, with the dependencies that act on it.

    Parameters
    ----------
    model
        The model.
    top
        One gate or event, or several. By default, the model's tops.
    depth
        How many levels to draw below the top. Gates on the last level become triangles.
    time, probabilities
        Write each node's probability at `time`, or with `probabilities` alone at the mission time.
    importance
        Colour the events by "fussell_vesely", "birnbaum", "criticality", "diagnostic", "raw" or "rrw".
    highlight
        Events, such as a cut set. They are stressed, with all that holds once they have failed.
    sequence
        The same for events that fail in this order. Each carries its turn.
    ax
        The axes to draw on. By default, a new figure of the drawing's own size.
    figure
        Write this figure in place of the probability: "mean_probability", "frequency" or "mean_frequency".
    **effort
        `method`, `samples`, `max_seconds`, `seed`, `workers`, `executor` and `progress`, for the probabilities.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If a name or an option is wrong, or the numbers that are asked for cannot be had.

    Examples
    --------
    >>> model = ft.load("example:pumps")
    >>> figure = ft.draw_tree(model, depth=2)
    """
    from viz.render import scene_figure

    shown = {"time": time, "probabilities": probabilities, "importance": importance, "figure": figure}
    scene = tree_picture(model, top=top, depth=depth, highlight=highlight, sequence=sequence, **shown, **effort)
    return scene_figure(scene, ax=ax)


def save_tree(model: Model, path: str | os.PathLike[str], *, paper: str | None = None, **options: Any) -> None:
    """Write a fault tree as SVG, PNG or PDF. A large one becomes a PDF of many pages, with links and an index.

    Parameters
    ----------
    model
        The model.
    path
        Its suffix chooses the format.
    paper
        For a PDF: "a4", "letter" or "a3". By default, a drawing up to the size of A3 is one sheet cut to its own size,
        and a larger one is set on A4.
    **options
        Those of `draw_tree`, but for `ax`.

    Raises
    ------
    FtreeError
        If the suffix is not .svg, .png or .pdf, or the file cannot be written.
    AnalysisError
        As for `draw_tree`, or if `paper` is not known or the file is no PDF.
    LimitError
        If the tree is too large for a PNG.

    Examples
    --------
    >>> model = ft.load("example:pumps")
    >>> ft.save_tree(model, "pumps.pdf", paper="a4")
    """
    format = picture_format(path)
    if paper and format != "pdf":
        raise AnalysisError(f"{path}: only a PDF has a paper size.")
    write_atomically(Path(path), TreeDrawing(model, paper=paper, **options).to_bytes(format))


def tree_picture(model: Model, **options: Any) -> Scene:
    """Return a fault tree as a scene. The options are those of `draw_tree`."""
    return TreeDrawing(model, paper=None, **options).scene


class TreeDrawing(Drawing):
    """A fault tree with the results that are to be shown on it."""

    def __init__(
        self,
        model: Model,
        *,
        top: str | Iterable[str] | None = None,
        depth: int | None = None,
        paper: str | None = None,
        **shown: Any,
    ) -> None:
        if depth is not None and depth < 1:
            raise AnalysisError("depth must be 1 or more.")
        if paper is not None and paper.lower() not in PAPERS:
            raise AnalysisError(f"There is no paper '{paper}'. Choose from {', '.join(PAPERS)}.")
        self._tops, self._depth, self._paper = _drawn_tops(model, top), depth, paper
        # What is said of single events needs every copy of a subsystem.
        self._model = model = model.flat if any(map(shown.get, ("importance", "highlight", "sequence"))) else model
        self._overlay = Overlay()
        if any(value is not None and value is not False and value != () for value in shown.values()):
            from ftree.figures.overlays import tree_overlay

            self._overlay = tree_overlay(model, self._tops, names=drawn_names(model, self._tops, depth), **shown)
        super().__init__(with_footer(tree_scene(model, self._overlay, tops=self._tops, depth=depth), model))

    def book(self) -> list[Page]:
        """Return the pages of the tree, or none if no paper was chosen and an A3 sheet holds it."""
        if not self._paper and (fits(self.scene, PAPERS["a3"]) or fits(self.scene, PAPERS["a3"][::-1])):
            return []
        paper = (self._paper or "a4").lower()
        return tree_book(self._model, self._overlay, tops=self._tops, depth=self._depth, paper=paper)


def _drawn_tops(model: Model, top: str | Iterable[str] | None) -> list[str]:
    """Return the tops that were asked for. Unlike an analysis, a drawing can start from a dependency or a stack."""
    given: Iterable[Any] = [top] if isinstance(top, str | Element) else top or ()
    tops = [name for element in given for name in model._meaning(getattr(element, "name", element))]
    for name in tops:
        is_written = name in model.gates or name in model.events
        if not (is_written or name in model.system.events or isinstance(model.system.gates.get(name), ModeGate)):
            mend = suggestion(name, [*model.gates, *model.events]) or f"The tops are {listed(model.tops)}."
            raise AnalysisError(f"The model has no event or gate '{name}'. {mend}")
    if not (tops or model.tops):
        raise AnalysisError(
            "The model has no fault tree to draw." + " Try --kind event-tree." * bool(model.event_trees)
        )
    return list(dict.fromkeys(tops or model.tops))


def draw_bdd(model: Model, *, top: str | None = None, ax: Axes | None = None) -> Figure:
    """Draw the binary decision diagram of a top's logic.

    One that is too large to read is drawn module by module. If that is not enough, its lower levels are folded.

    Parameters
    ----------
    model
        The model.
    top
        A gate or an event. By default, the model's top.
    ax
        The axes to draw on. By default, a new figure of the drawing's own size.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If `top` is not known.

    Examples
    --------
    >>> top = ft.Or("top", [ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)])
    >>> figure = ft.draw_bdd(ft.Model(top=top))
    """
    from viz.render import scene_figure

    return scene_figure(with_footer(bdd_picture(model, top=top), model), ax=ax)


def bdd_picture(model: Model, *, top: str | None = None) -> Scene:
    """Return a top's BDD as a scene. See `draw_bdd`."""
    from ftree.analysis.contributors.shared_causes import with_shared_causes_apart
    from ftree.analysis.contributors.tied_events import logic_view
    from ftree.analysis.questions.request import one_top
    from ftree.figures.decisions import readable_bdds
    from viz.bdd import bdd_scene

    name = one_top(model, top)
    system = with_shared_causes_apart(model.system.restricted([name]))[0]
    view = logic_view(system)
    diagrams, left_over = readable_bdds(view, system.tops[0])
    diagrams[0] = diagrams[0]._replace(name=name)
    variables = [variable for bdd in diagrams for variable in bdd.variables]
    elements = {**system.gates, **system.events}
    labels = {variable: elements[variable].label for variable in variables if variable in elements}
    notes = []
    if not view.choices.keys().isdisjoint(variables):
        notes.append(
            "A variable that is marked (if failed) chooses that mode for the failed part. A part's choices are "
            "made in turn, and the first that holds counts."
        )
    if dynamic := [variable for variable in variables if variable in view.modules]:
        notes.append(f"A BDD cannot open {listed(dynamic)}: there, the order or timing of failures matters.")
    if view.gates.keys() - system.gates.keys() and any(isinstance(gate, Fdep) for gate in system.gates.values()):
        notes.append("The variable of an FDEP's target stands for its own failure only.")
    if len(diagrams) > 1:
        notes.append("Each module has a diagram of its own.")
    if whole := diagrams[0].whole:
        notes += _folding_notes(diagrams[0], *whole, [variable for variable in variables if variable in view.gates])
    if left_over:
        notes.append(f"Not drawn, for their size: {listed(left_over)}. Draw each as a top.")
    title = f"{model.name}: BDD of {name}" if model.name else f"BDD of {name}"
    return bdd_scene(diagrams, title=title, labels=labels, modules={*view.gates, *view.modules}, notes=notes)


def _folding_notes(bdd: Bdd, nodes: int, variables: int, gates: list[str]) -> list[str]:
    notes = []
    if gates:
        notes.append(
            "The BDD over the basic events is too large to build, so this one takes gates for its variables. They may "
            "share events, so a path may be impossible. Draw each as a top."
        )
    if bdd.branches.folded:
        shown = len(bdd.branches.low) - 2 - len(bdd.branches.folded)
        notes.append(
            f"These are the first {len(bdd.variables)} of {variables:,} levels, with {shown} of {nodes:,} nodes. "
            "The folded parts share nodes."
        )
    return notes
