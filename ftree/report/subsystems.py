"""The section of a report on subsystems: each design once, with the figure of each of its copies."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

from ftree.analysis.planning.nodes import node_probabilities
from ftree.analysis.questions.figures import FIGURES
from ftree.report.answer import Subject
from ftree.report.document import Block, Grid, Paragraph, Picture, Section
from ftree.report.drawings import tree_blocks
from ftree.report.runner import Missing, Runner
from ftree.report.traits import subsystem_copies
from ftree.report.wording import in_full, in_place, left_out
from gates.building.scopes import Level
from viz.scene import Scene
from viz.text import capitalised

_MOST_COPIES, _MOST_DRAWN = 20, 12


def subsystem_sections(whole: Subject, others: Sequence[Section], runner: Runner) -> list[Section]:
    """Return the section on the subsystems that are used, or none. A tree that the `others` show is not repeated."""
    system = whole.system
    used = {copy for name in (*system.events, *system.gates) for copy in system.origin[name].instances}
    families = subsystem_copies(whole.model).items()
    copies = {name: kept for name, family in families if (kept := [copy for copy in family if copy.name in used])}
    if not copies:
        return []
    # A part of a tree that initiators set off has no frequency of its own.
    whole = dataclasses.replace(whole, figure=FIGURES[whole.figure.name.replace("frequency", "probability")])
    drawn = {
        node.element
        for section in others
        for block in section.blocks
        if isinstance(block, Picture) and isinstance(block.content, Scene) and block.name in ("tree", "headings")
        for node in block.content.nodes
    }
    blocks = list(_copy_table(whole, copies, runner))
    for number, (name, first) in enumerate((name, family[0]) for name, family in families if name in copies):
        design = whole.model.subsystems[name]
        own = [first.flat(element) for element in (*design.gates, *design.events)]
        if number < _MOST_DRAWN and not drawn.issuperset(element for element in own if _is_in(whole, element)):
            blocks += tree_blocks(whole, [f"subsystem {name}"], runner, f"subsystem-{number + 1}")
    return [Section("Subsystems", in_place(blocks))]


def _is_in(whole: Subject, name: str) -> bool:
    system = whole.system
    return name in system.gates or system.copies_of(name)[0] in system.events


def _copy_table(whole: Subject, copies: dict[str, list[Level]], runner: Runner) -> Iterator[Block]:
    model = whole.model
    shown = [(name, copy) for name, family in copies.items() for copy in family[:_MOST_COPIES]]
    nodes = {
        copy.name: [node for top in copy.find(copy.top) for node in model.system.copies_of(top)] for _, copy in shown
    }
    tops = {name: found[0] for name, found in nodes.items() if len(found) == 1}
    options = {"names": list(dict.fromkeys(tops.values())), "figure": whole.figure.name, **runner.side_effort()}
    del options["precision"]
    found = runner.attempt(node_probabilities, model, whole.time, **options)
    values = {} if isinstance(found, Missing) else {name: found[top][0] for name, top in tops.items() if top in found}
    rows = [
        {
            "Subsystem": f"{name}\n{model.subsystems[name].label}".strip() * (copy is copies[name][0]),
            "Copy": copy.name,
            "Ports": "\n".join(f"{port} = {', '.join(copy.find(port) or [to])}" for port, to in copy.ports.items()),
            capitalised(whole.quantity): in_full(values[copy.name]) if copy.name in values else "",
        }
        for name, copy in shown
    ]
    count = sum(map(len, copies.values()))
    yield Grid.of(rows, (3,), f"{len(rows)} of the {count:,} copies" * (len(rows) < count))
    yield Paragraph(
        "A figure is that of the copy's own top, with all that its ports are bound to. Each subsystem is drawn once, "
        "with the numbers of its first copy, and is listed once under Input data.",
        "quiet",
    )
    if isinstance(found, Missing):
        yield left_out("figures of the copies", found)
