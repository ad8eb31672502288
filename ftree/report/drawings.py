"""The drawings of a report: the fault tree, block diagrams, the mechanism tree and the BDD, each sized for a page."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Iterator, Sequence
from functools import partial

from ftree.figures.blocks import blocks_picture
from ftree.figures.diagrams import mechanism_sheets, mechanisms_picture
from ftree.figures.drawings import bdd_picture
from ftree.figures.overlays import tree_overlay
from ftree.report.answer import Answer, Subject
from ftree.report.document import LYING, SHEETS, UPRIGHT, Block, Picture, is_readable, scale_to_fit
from ftree.report.runner import Missing, Runner
from ftree.report.traits import has_damage, has_formulas, has_lives, subsystem_copies, with_label
from ftree.report.wording import NO_DAMAGE, left_out
from gates.elements.networks import Network
from gates.errors import FtreeWarning, listed
from gates.model import Model
from viz.mechanisms import parts_of
from viz.tree import Overlay, drawn_names, glance_depth, tree_scene
from viz.tree.overlay import value_text
from viz.tree.pages import TreePages

_MOST_SHEETS = 6
_NODE_COUNTS = (160, 100, 60, 30)
_MOST_PARTS = 16
_MOST_NETWORKS, _LEAST_SCALE = 6, 0.45
_MOST_BDD_EVENTS = 40
_ONE_DECISION = 3  # nodes, with the terminals


def tree_blocks(subject: Subject, tops: Sequence[str], runner: Runner, name: str = "") -> Iterator[Block]:
    """Yield the fault trees with their numbers: as many levels as a few sheets hold. `name` is the picture's."""
    model = subject.model
    for nodes in _NODE_COUNTS:
        depth = glance_depth(model, tops, nodes)
        if len(_paged(model, tops, Overlay({}), depth)) <= _MOST_SHEETS:
            break
    found = runner.attempt(_numbers, subject, tops, depth, runner)
    overlay = Overlay() if isinstance(found, Missing) else found
    whole = tree_scene(model, overlay, tops=tops, depth=depth)
    sheets, cut = [], depth is not None
    if not is_readable(whole):
        pages = _paged(model, tops, overlay, depth)
        sheets = [pages.page(number, trimmed=True)[0] for number in pages.numbers[: 2 * _MOST_SHEETS]]
        cut |= len(sheets) < len(pages)
    what = f"fault tree of {tops[0]}" if len(tops) == 1 else "fault trees of the headings"
    command = "ftree draw FILE" + " --kind event-tree" * (not isinstance(subject, Answer) and not name)
    caption = f"The upper part of the {what}. For all: {command} -o tree.pdf" if cut else f"The {what}."
    yield Picture(name or ("tree" if isinstance(subject, Answer) else "headings"), whole, caption, sheets)
    if isinstance(found, Missing):
        yield left_out("numbers on the tree", found)


def _paged(model: Model, tops: Sequence[str], overlay: Overlay, depth: int | None) -> TreePages:
    """Return the tree cut for upright pages or for lying ones, whichever takes fewer."""
    cut = partial(TreePages, model, overlay=overlay, tops=tops, depth=depth, noun="sheet")
    return min((cut(*size) for size in SHEETS), key=len)


def _numbers(subject: Subject, tops: Sequence[str], depth: int | None, runner: Runner) -> Overlay:
    model, figure = subject.model, subject.figure
    time = _drawn_time(subject)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FtreeWarning)  # The drawing's legend says the same.
        names = drawn_names(model, tops, depth)
        overlay = tree_overlay(model, tops, names=names, time=time, figure=figure.name, **runner.side_effort())
    if not isinstance(subject, Answer):
        return overlay
    # The top shows the answer itself, which had more effort than the other nodes.
    own = value_text(subject.value, chance=figure.unit == "probability")
    return dataclasses.replace(overlay, values={**(overlay.values or {}), subject.top: own})


def _drawn_time(subject: Subject) -> float | None:
    model = subject.model
    is_timed = subject.time or model.mission_time or has_lives(model.system) or has_formulas(model.system)
    return subject.time if is_timed else None


def network_blocks(subject: Subject, runner: Runner) -> Iterator[Block]:
    """Yield the block diagram of each network. Of the copies that instances have of one, only the first is drawn."""
    model, firsts = subject.model, dict[object, str]()
    designs = {copy.name: name for name, family in subsystem_copies(model).items() for copy in family}
    for name in subject.system.gates:
        if isinstance(model.gates.get(name), Network):
            inside = subject.system.origin[name].instances
            firsts.setdefault((designs[inside[-1]], name.removeprefix(inside[-1])) if inside else name, name)
    names = list(firsts.values())
    options = {"time": _drawn_time(subject), "figure": subject.figure.name}
    for number, name in enumerate(names[:_MOST_NETWORKS], 1):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FtreeWarning)  # The drawing's legend says the same.
            scene = runner.attempt(blocks_picture, model, top=name, **options, **runner.side_effort())
        if (
            not isinstance(scene, Missing)
            and max(scale_to_fit(scene, room) for room in (UPRIGHT, LYING)) < _LEAST_SCALE
        ):
            scene = Missing(f"It would not be readable on a page. Try: ftree draw FILE --kind blocks --top {name}")
        if isinstance(scene, Missing):
            yield left_out(f"block diagram of {name}", scene)
        else:
            yield Picture(f"blocks-{number}", scene, f"The block diagram of {with_label(model, name)}.")
    if rest := names[_MOST_NETWORKS:]:
        yield left_out(f"block diagrams of {listed(rest, 5)}", Missing("Try: ftree draw FILE --kind blocks --top GATE"))


def mechanism_blocks(answer: Answer) -> Iterator[Block]:
    """Yield the mechanism tree, if it says more than the table of events does."""
    if not has_damage(answer.system) or not parts_of(answer.system):
        yield left_out("mechanism tree", NO_DAMAGE)
        return
    whole = mechanisms_picture(answer.model, top=answer.top, limit=_MOST_PARTS)
    sheets = mechanism_sheets(answer.model, answer.top, limit=_MOST_PARTS, height=UPRIGHT[1])
    yield Picture("mechanisms", whole, "Each part, the mechanisms that can fail it, and what drives them.", sheets)


def bdd_blocks(answer: Answer, runner: Runner) -> Iterator[Block]:
    """Yield the BDD, if a page can hold it."""
    too_large = Missing("It would not be readable on a page. Try: ftree draw FILE --kind bdd --top GATE")
    small = len(answer.system.events) <= _MOST_BDD_EVENTS
    scene = runner.attempt(bdd_picture, answer.model, top=answer.top) if small else too_large
    if isinstance(scene, Missing) or not is_readable(scene):
        yield left_out("drawing of the BDD", scene if isinstance(scene, Missing) else too_large)
    elif len(scene.nodes) <= _ONE_DECISION:
        yield left_out("drawing of the BDD", Missing("It would have one node at most."))
    else:
        yield Picture("bdd", scene, f"The logic of {answer.top} as a binary decision diagram.")
