"""Pictures of a model's event trees, and the book in which their headings lead to their fault trees."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from ftree.analysis.event_trees.risk import risk
from ftree.analysis.event_trees.risk_results import InitiatorRisk, Outcome
from ftree.analysis.questions.figures import FIGURES
from ftree.estimate import Estimate
from ftree.figures.saving import Drawing
from gates.errors import AnalysisError, FtreeWarning, listed, suggestion
from gates.model import Model
from gates.sequences.scenarios import Heading, Scenario
from viz.event_tree import PAGE_NOTE_HEIGHT, EventTreeView, event_tree_scenes, linked
from viz.paper import Book, Page, with_footer
from viz.scene import stacked
from viz.text import capitalised, format_number, moment, with_unit
from viz.tree.book import indexed
from viz.tree.overlay import value_text
from viz.tree.pages import TreePages

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw_event_tree(
    model: Model,
    *,
    top: str | Iterable[str] | None = None,
    time: float | str | None = None,
    ax: Axes | None = None,
    **effort: Any,
) -> Figure:
    """Draw event trees, with each sequence's frequency and end state.

    Parameters
    ----------
    model
        The model.
    top
        One initiator or event tree, or several. By default, all.
    time
        When the headings are read. By default, the mission time.
    ax
        The axes to draw on. By default, a new figure of the drawing's own size.
    **effort
        `method`, `samples`, `precision`, `max_seconds`, `seed`, `workers`, `executor` and `progress`, as in `risk`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If no initiator starts an event tree, or a name in `top` is not known.

    Examples
    --------
    >>> leak, pump = ft.Event("leak", frequency=0.01), ft.Event("pump", probability=0.1)
    >>> sequences = {"dry": ft.Sequence(working=[pump]), "flooded": ft.Sequence(failed=[pump], end="damage")}
    >>> model = ft.Model([ft.EventTree("flood", leak, sequences)])
    >>> figure = ft.draw_event_tree(model)
    """
    from viz.render import scene_figure

    return scene_figure(EventTreeDrawing(model, top=top, time=time, **effort).scene, ax=ax)


class EventTreeDrawing(Drawing):
    """Event trees with the numbers of their sequences."""

    def __init__(
        self,
        model: Model,
        *,
        top: str | Iterable[str] | None = None,
        depth: int | None = None,
        paper: str = "a4",
        **options: Any,
    ) -> None:
        self._model, self._depth, self._paper = model, depth, paper.lower()
        scenarios = _chosen(model, top)
        solved = _solved(model, scenarios, options)
        self._views = [event_tree_view(model, scenario, solved.get(scenario.initiator)) for scenario in scenarios]
        super().__init__(with_footer(stacked([event_tree_scenes(view)[0] for view in self._views]), model))
        self.title = model.name or self.title

    def book(self) -> list[Page]:
        """Return the pages of the event trees, and after them those of their headings' fault trees."""
        model, book = self._model, Book(self._model, self._paper, "Event tree")
        asked = [heading.gate or "" for view in self._views for heading in view.headings]
        gates = [name for name in dict.fromkeys(asked) if name in model.gates]
        room = book.height - PAGE_NOTE_HEIGHT * bool(gates)
        scenes = [scene for view in self._views for scene in event_tree_scenes(view, book.width, room)]
        if not gates:
            return book.pages([(scene, []) for scene in scenes])
        trees = TreePages(model, book.width, book.height, tops=gates, depth=self._depth, first=len(scenes) + 1)
        return book.pages([*(linked(scene, trees.homes) for scene in scenes), *indexed(trees)])


def _chosen(model: Model, top: str | Iterable[str] | None) -> list[Scenario]:
    scenarios = model.system.scenarios
    if not scenarios:
        cause = "No initiator starts an event tree" if model.event_trees else "The model has no event tree"
        raise AnalysisError(f"{cause}. Add [event_trees.NAME] with an initiator, or draw the fault tree.")
    chosen: dict[str, Scenario] = {}
    for name in [top] if isinstance(top, str) else top or scenarios:
        found = {
            scenario.initiator: scenario
            for scenario in scenarios.values()
            if name in (scenario.initiator, scenario.trees[0].name)
        }
        if not found:
            mend = suggestion(name, scenarios) or f"The initiators are {listed(scenarios)}."
            raise AnalysisError(f"The model has no initiator or event tree '{name}'. {mend}")
        chosen |= found
    return list(chosen.values())


def _solved(model: Model, scenarios: Sequence[Scenario], options: dict[str, Any]) -> dict[str, InitiatorRisk]:
    """Return each initiator's outcomes. A tree that has no failure data yet is drawn without them."""
    if not any(
        event.has_failure_data and event.frequency is None for event in model.system.events.values()
    ) and not any(route.factors for scenario in scenarios for route in scenario.routes):
        warnings.warn("No event has failure data, so the sequences have no numbers.", FtreeWarning, stacklevel=2)
        return {}
    tops = [None] if len(scenarios) == len(model.system.scenarios) else [scenario.initiator for scenario in scenarios]
    results = [risk(model, top=top, **options) for top in tops]
    for message in dict.fromkeys(text for result in results for text in result.warnings):
        warnings.warn(message, FtreeWarning, stacklevel=2)
    return {initiator.name: initiator for result in results for initiator in result.initiators}


def headline(outcome: Outcome) -> tuple[str, Estimate | None]:
    """Return the name and the value of the figure that says most: a frequency before a probability, and its mean."""
    names = ("mean_frequency", "frequency", "mean_probability", "probability")
    name = next((name for name in names if getattr(outcome, name)), "frequency")
    return name, getattr(outcome, name)


def quantity_of(outcome: Outcome, time_unit: str, subject: str = "") -> str:
    """Return the title of the headline figure of such outcomes, or of one that is called `subject`."""
    figure = FIGURES[headline(outcome)[0]]
    return with_unit(capitalised(figure.label) + f" of {subject}" * bool(subject), figure.unit_text(time_unit))


def event_tree_view(model: Model, scenario: Scenario, solved: InitiatorRisk | None) -> EventTreeView:
    """Return what to draw of one initiator, with its numbers if it has been `solved`."""

    def label(name: str | None) -> str:
        element = model.gates.get(name or "") or model.events.get(name or "")
        return element.label if element else ""

    tree, event = scenario.trees[0], model.system.events.get(scenario.initiator)
    title = f"Event tree {tree.name}" + f": {tree.label}" * bool(tree.label)
    notes = []
    if event and event.frequency is not None:
        per = model.time_unit or "unit of time"
        notes.append(f"The frequency of {scenario.initiator} is {format_number(float(event.frequency))} per {per}.")
    if (
        any(heading.gate and not heading.label and label(heading.gate) for heading in scenario.headings)
        and not tree.branches
    ):
        notes.append("On a failure branch, what its heading describes occurs.")
    if len(scenario.trees) > 1:
        notes.append(f"It goes on through {listed([tree.name for tree in scenario.trees[1:]])}.")
    initiator = Heading(scenario.initiator, label(scenario.initiator), None)
    headings = [heading._replace(label=heading.label or label(heading.gate)) for heading in scenario.headings]
    view = EventTreeView(
        title,
        initiator,
        headings,
        scenario.routes,
        notes=notes,
        is_partial=any(tree.partial for tree in scenario.trees),
    )
    if solved is None:
        return view
    figure = FIGURES[headline(solved.total)[0]]
    estimates = {outcome.name: estimate for outcome in solved.sequences if (estimate := getattr(outcome, figure.name))}
    if solved.time:
        when = "means up to" if figure.span == "up to" else "at"
        notes.append(f"The numbers are {when} {moment(solved.time, model.time_unit)}.")
    if not all(estimate.is_exact for estimate in estimates.values()):
        notes.append(f"≈ marks an estimate ({solved.method}).")
    if len(scenario.routes) > len(scenario.sequences):
        notes.append("A sequence's number is for all of its paths.")
    values = {name: value_text(estimate, chance=figure.unit == "probability") for name, estimate in estimates.items()}
    return view._replace(quantity=quantity_of(solved.total, model.time_unit), values=values)
