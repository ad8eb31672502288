"""Event trees as they are written, and Open-PSA's substitutions and alignments."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias

from gates.records import (
    EMPTY,
    NON_NEGATIVE,
    Coerced,
    Described,
    Element,
    Names,
    Number,
    Range,
    Record,
    Reference,
    key,
    known,
    record,
)

OptionalName: TypeAlias = "Coerced[str | None, Reference | None]"

START = "start"
"""The branch at which a tree of forks begins."""


@record
class Step(Record):
    """An instruction on a path through an event tree. Its keys act in the order in which they are listed here."""

    when: Number | None = key(
        "number",
        "Do it only if this is not 0. It may ask state(HEADING, STATE) and initiator(NAME).",
        default=None,
        dimension="plain",
    )
    set: Mapping[str, bool] = key(
        "flag", "House events' states for the rest of the path.", default=EMPTY, many="table", keys_are_names=True
    )
    failed: Names = key("name", "The gates and events that hold.", default=(), many="list")
    working: Names = key("name", "The gates and events that do not hold.", default=(), many="list")
    formula: str = key("text", "Logic that holds, such as and(a, not(b)).", default="", is_logic=True)
    factor: Number | None = key(
        "number", "What the path's probability is multiplied by.", default=None, within=NON_NEGATIVE, dimension="chance"
    )
    rule: str = key("text", "A rule whose steps are done here.", default="")
    link: str = key("text", "The event tree in which the path goes on.", default="")


Steps: TypeAlias = "Coerced[tuple[Step, ...], Iterable[Step] | Step]"


@record
class Sequence(Described):
    """One outcome of an event tree: all of `failed` hold, and none of `working` does.

    Examples
    --------
    >>> flooded = ft.Sequence(failed=["pump"], working=["alarm"], end="damage")
    """

    failed: Names = key("name", "The gates and events that hold.", default=(), many="list")
    working: Names = key("name", "The gates and events that do not hold.", default=(), many="list")
    end: str = key("text", "Its end state.", default="")
    steps: Steps = key("record", "Further instructions.", default=(), kw_only=True, many="list", classes=(Step,))
    link: str = key("text", "The event tree in which it goes on.", default="", kw_only=True)

    def problems(self) -> Iterable[tuple[str, str]]:
        if both := [name for name in self.failed if name in self.working]:
            yield f"'{both[0]}' is both failed and working", "Remove it from one list."
        if self.end and self.link:
            yield "end and link exclude each other", "Give the end states in the tree that it links to."

    @property
    def all_steps(self) -> tuple[Step, ...]:
        """Its steps, and then one for its `failed`, `working` and `link`."""
        own = Step(failed=self.failed, working=self.working, link=self.link)
        return (*self.steps, own) if self.failed or self.working or self.link else self.steps


@record
class Path(Record):
    """One way out of a fork."""

    steps: Steps = key("record", "What is done on it.", default=(), many="list", classes=(Step,))
    branch: str = key("text", "The branch that it leads to.", default="")
    sequence: str = key("text", "The sequence that it ends in.", default="")

    def problems(self) -> Iterable[tuple[str, str]]:
        return self.exactly_one("branch", "sequence")


@record
class Branch(Described):
    """A named part of a tree of forks: some steps, and then a fork, another branch or a sequence."""

    steps: Steps = key("record", "What is done first.", default=(), many="list", classes=(Step,))
    fork: str = key("text", "The heading on whose state it forks.", default="")
    paths: Mapping[str, Path] = key(
        "record", "The path of each state, from the top down.", default=EMPTY, many="table", classes=(Path,)
    )
    branch: str = key("text", "The branch that it leads to.", default="")
    sequence: str = key("text", "The sequence that it ends in.", default="")

    def problems(self) -> Iterable[tuple[str, str]]:
        yield from self.exactly_one("fork", "branch", "sequence")
        if bool(self.fork) != bool(self.paths):
            yield "fork and paths go together", "Name the heading, and give a path for each of its states."


@record
class EventTree(Element):
    """What can follow an initiator: a list of sequences, or with `branches` a tree of forks that ends in them.

    Examples
    --------
    >>> leak, pump = ft.Event("leak", frequency=0.01), ft.Event("pump", probability=0.1)
    >>> sequences = {"dry": ft.Sequence(working=[pump]), "flooded": ft.Sequence(failed=[pump], end="damage")}
    >>> model = ft.Model([ft.EventTree("flood", leak, sequences)])
    >>> print(ft.risk(model).ends[0].frequency)
    0.001
    """

    table = "event_trees"
    initiator: Coerced[str | tuple[str, ...], Iterable[Reference] | Reference] = key(
        "name", "The event that starts it, or several. A tree that is only linked to has none.", default=(), many="some"
    )
    sequences: Mapping[str, Sequence] = key("record", "Its outcomes.", default=EMPTY, many="table", classes=(Sequence,))
    headings: Names = key("name", "The columns, from left to right.", default=(), kw_only=True, many="list")
    branches: Mapping[str, Branch] = key(
        "record",
        f"Its forks. The tree begins at the branch named {START}.",
        default=EMPTY,
        kw_only=True,
        many="table",
        classes=(Branch,),
    )
    heading_notes: Mapping[str, Described] = key(
        "record",
        "The labels of the headings of forks.",
        default=EMPTY,
        kw_only=True,
        many="table",
        classes=(Described,),
        is_note=True,
    )
    partial: bool = key("flag", "Some cases, such as the safe ones, are left out.", default=False, kw_only=True)
    may_overlap: bool = key(
        "flag", "Sequences that overlap get a warning and not an error, as in an import.", default=False, kw_only=True
    )

    def problems(self) -> Iterable[tuple[str, str]]:
        if self.branches and START not in self.branches:
            yield f"no branch is named {START}", "Give that name to the branch at which the tree begins."
        if not self.branches and not self.sequences:
            yield "it has no sequences", f"List them under [event_trees.{self.name}.sequences]."
        if len(set(self.headings)) < len(self.headings):
            yield "a heading is listed twice", "Remove one."

    @property
    def initiators(self) -> tuple[str, ...]:
        """The events that start it."""
        return (self.initiator,) if isinstance(self.initiator, str) else self.initiator


@record
class Rule(Element):
    """Steps that several paths of the event trees share."""

    table = "rules"
    steps: Steps = key("record", "What it does.", default=(), many="list", classes=(Step,))


@record
class Consequence(Element):
    """An end state that is named from outside the trees: one initiator's sequence, or a group of consequences."""

    table = "consequences"
    initiator: OptionalName = key("name", "The initiator.", default=None)
    sequence: str = key("text", "The sequence that follows it.", default="")
    members: Coerced[tuple[str, ...], Iterable[str]] = key(
        "text", "In their place, the consequences of a group.", default=(), kw_only=True, many="list"
    )

    def problems(self) -> Iterable[tuple[str, str]]:
        if bool(self.initiator) != bool(self.sequence) or (self.sequence and self.members):
            yield "it mixes a sequence and a group", "Give initiator and sequence, or else members."


@record
class Substitution(Element):
    """Without a `source`, every top event also needs the target wherever the hypothesis holds.

    With one, it only rewrites the minimal cut sets that meet the hypothesis.
    """

    table = "substitutions"
    hypothesis: str = key("text", "Logic over events, such as and(a, b).", is_logic=True)
    target: OptionalName = key("name", "The event that is added.", default=None)
    source: Names = key("name", "The events that are taken out of a cut set.", default=(), kw_only=True, many="list")
    delete: bool = key(
        "flag", "In place of a target: what meets the hypothesis is left out.", default=False, kw_only=True
    )

    def problems(self) -> Iterable[tuple[str, str]]:
        if self.target and self.delete:
            yield "target and delete exclude each other", "Keep one."
        elif not (self.target or self.delete or self.source):
            yield "it has no effect", "Give a target, or delete = true."


@record
class Phase(Described):
    """One configuration of the plant."""

    fraction: Number = key(
        "number",
        "Its share of the time.",
        within=Range(lambda x: 0 < x <= 1, "above 0, and at most 1"),
        dimension="chance",
    )
    set: Mapping[str, bool] = key(
        "flag", "House events' states during it.", default=EMPTY, many="table", keys_are_names=True
    )


@record
class Alignment(Element):
    """The configurations between which the time is divided. Each phase is solved by itself."""

    table = "alignments"
    phases: Mapping[str, Phase] = key("record", "The phases.", many="table", classes=(Phase,))

    def problems(self) -> Iterable[tuple[str, str]]:
        total = math.fsum(known(phase.fraction) for phase in self.phases.values())
        if abs(total - 1) > 1e-4:
            yield f"the fractions of its phases add up to {total:g}", "Make them add up to 1."
