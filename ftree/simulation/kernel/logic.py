"""The tables of the discrete step: which events and gates hold, who uses which spare, and who carries what load.

A pair of fields `x_from`, `x_to` is a range of rows in the table `x`.
"""

from dataclasses import dataclass
from typing import Annotated

from ftree.simulation.kernel.memory import LIVE, NONE, Bundle, Fixed, Live, Scratch

# Kinds of node. Those from PAND on remember or act, so they must never see an unfinished pass.
EVENT, COUNTER, DIAGRAM, PARITY, DEMAND, NETWORK, MODE, PAND, POR, SPARE, SEQ, MUTEX, FDEP, MACT = range(14)
# How an event lies under a SEQ or a MUTEX.
FREE, DIRECT, INDIRECT = range(3)
# Rules of load sharing.
EQUAL, WEIGHTED, FIXED_SHARES, LISTED, LINE, RING = range(6)
# Stress laws.
CONSTANT_STRESS, POWER_STRESS, EXPONENTIAL_STRESS, ARRHENIUS_STRESS, TABLE_STRESS = range(5)

FALSE, TRUE = -1, -2
"""The terminals of a decision diagram."""
BROKEN = -1
"""The memory of a PAND or POR that can no longer fail."""
STRESS_VALUES = 256
SHORTFALL = 1e-12
"""Capacities that fall short of a demand by less than this share, which is rounding, meet it."""


@dataclass(slots=True)
class Node:
    """An event or a gate. Events come first, as written, and then gates from the leaves up.

    The fields that every change reads stand first, to share a line of the processor's cache.
    """

    kind: int = EVENT
    edges_from: int = 0
    edges_to: int = 0
    seat: int = NONE  # of an input of a gate that shares with neighbours
    sharing: int = NONE
    watched: bool = False  # whether its changes are listed in `touched`
    inverted: bool = False  # of a COUNTER or a PARITY
    inclusive: bool = True
    switch_back: bool = True
    reversible: bool = False  # a dynamic gate whose inputs can recover, or whose spares can be freed
    blocks: bool = False  # an FDEP that keeps its targets from being repaired or renewed while it holds
    low: int = 0  # a COUNTER holds when its count is from low to high. A DIAGRAM's branches start at low
    high: int = 0  # a NETWORK has the places from low to high, "in" first. A MODE has its number
    root: int = FALSE  # of a DIAGRAM, in `branches`
    inputs_from: int = 0
    inputs_to: int = 0
    links_from: int = 0  # of an FDEP; of an event, the link by which it fails once a SEQ or MUTEX lets it
    links_to: int = 0
    nested_from: int = 0  # the spare gates that wake when this input of a spare gate does
    nested_to: int = 0
    starts_from: int = 0  # the links by which the events that wake with it may fail to start
    starts_to: int = 0
    hiders_from: int = 0  # the events under it whose hidden failures a demand on it finds
    hiders_to: int = 0
    rivals_from: int = 0  # the reversible spare gates that are joined to this one by shared spares, itself included
    rivals_to: int = 0
    dependents_from: int = 0  # the FDEP and MACT gates whose trigger has this event with an outage under it
    dependents_to: int = 0
    seen_from: int = 0
    module: int = NONE  # the input of a spare gate with which it wakes
    guard: int = FREE
    demand: float = 0.0


@dataclass(slots=True)
class State:
    """What is so of a node now.

    The `memory` of an event counts the FDEPs that block its repair, and that of an FDEP or MACT the excused events
    under its trigger. A SPARE has there the position of the input in use or, if it is reversible and holds, how many
    rivals have gone without for longer. A PAND or POR has how many inputs have failed in order, or BROKEN.
    """

    count: int = 0  # the weights of the inputs that hold, added up; of an event, its outages under way
    memory: int = 0
    holds: bool = False
    claimed: bool = False  # a spare gate uses it; of an FDEP, it blocks its targets' repairs
    awake: bool = False
    held: bool = False  # a SEQ or MUTEX forbids the event's failure
    excused: bool = False  # see `outages`
    found: bool = False  # the event's failure is known
    noted: bool = False  # it is in `touched`
    listed: bool = False  # it is in the simulation's `trail`


@dataclass(slots=True)
class Edge:
    """Leads from a node up to a gate that reads it."""

    gate: int = 0
    weight: int = 1


@dataclass(slots=True)
class Branch:
    """A node of a decision diagram."""

    node: int = 0
    low: int = FALSE
    high: int = TRUE


@dataclass(slots=True)
class Place:
    """A node of a network, which is fed once `need` arcs feed it."""

    need: int = 1
    is_target: int = 0
    arcs_from: int = 0
    arcs_to: int = 0


@dataclass(slots=True)
class Arc:
    """Leads from a place to the place `end`, while its carrier and the block at that end work."""

    end: int = 0
    carrier: int = NONE
    block: int = NONE


@dataclass(slots=True)
class Link:
    """A failure that follows within an instant or, with the target NONE, an FDEP's coin. Earlier links fire first.

    One without a gate is a failure to `start`, or one that a SEQ or MUTEX has postponed. A failure whose mode is
    drawn has a link for each mode, with its chance if none before it has fired.
    """

    gate: int = NONE
    target: int = NONE
    chance: float = 1.0
    start: bool = False
    mode: int = NONE  # in which the target fails, if that matters and is not yet settled


@dataclass(slots=True)
class Sharing:
    """The load of a k-of-n gate. Input i carries `loads[channel + i]`, or all carry `loads[channel]` if `common`."""

    rule: int = EQUAL
    total: float = 1.0
    channel: int = 0
    shares_from: int = 0  # the weights; for LISTED, rows of shares in which a failed input has -1
    shares_to: int = 0
    common: bool = False


@dataclass(slots=True)
class Seat:
    """An input of a gate that shares with neighbours. A gate's seats stand together, in order."""

    gate: int = 0
    position: int = 0
    node: int = 0


@dataclass(slots=True)
class Neighbours:
    """The nearest seats whose inputs work."""

    left: int = NONE
    right: int = NONE


@dataclass(slots=True)
class Drive:
    """All that sets a mechanism's speed. Mechanisms that always run alike have the same drive."""

    channel: int = 0
    stresses_from: int = 0
    stresses_to: int = 0
    module: int = NONE
    dormancy: float = 1.0
    guarded: int = NONE  # the event, if it can be held back
    boosts_from: int = 0
    boosts_to: int = 0
    starters_from: int = 0
    starters_to: int = 0


@dataclass(slots=True)
class Stress:
    """A stress law. A constant one stands for the laws that read a profile, at one time."""

    kind: int = CONSTANT_STRESS
    strength: float = 1.0  # the constant, the exponent, the coefficient, or the energy over Boltzmann's constant
    reference: float = 1.0
    ambient: float = 0.0
    heating: float = 0.0
    points_from: int = 0
    points_to: int = 0


@dataclass(slots=True)
class StressValue:
    """A stress law's value at a load, kept because histories meet the same few loads again and again."""

    stress: int = NONE
    load: float = 0.0
    speed: float = 0.0


@dataclass(slots=True)
class Point:
    """A corner of a curve."""

    x: float = 0.0
    y: float = 0.0


@dataclass(slots=True)
class Boost:
    """A MACC with a factor."""

    trigger: int = 0
    factor: float = 1.0


@dataclass(slots=True)
class Cursor:
    """How far the work of an instant has got."""

    dirty_from: int = 1 << 40
    dirty_to: int = 0
    doomed: int = 0
    owed: int = 0
    touched: int = 0
    recheck: bool = False  # the input of a SEQ or MUTEX has changed
    forbidden: bool = False  # the last pass broke a SEQ or MUTEX


class Logic(Bundle):
    """A system's logic and its discrete state. The state is the start of `words`, as long as `backup`."""

    cursor: Annotated[Cursor, LIVE]
    state: Live[State]
    dirty: Live[int]  # a bit for each gate whose inputs have changed, 32 to a word
    owed: Live[int]  # a bit for each link that waits to fire
    seen: Live[int]  # for each input of a reversible PAND, POR, SEQ or MUTEX: 1 if it held at the gate's last update
    neighbours: Live[Neighbours]  # for each seat
    mode_of: Live[int]  # each event's mode, from just before its failure. Empty if no mode matters
    loads: Live[float]  # loads[0] is 1, for events that share nothing

    nodes: Fixed[Node]
    inputs: Fixed[int]
    edges: Fixed[Edge]
    branches: Fixed[Branch]
    places: Fixed[Place]
    arcs: Fixed[Arc]
    links: Fixed[Link]
    nested: Fixed[int]
    hiders: Fixed[int]
    rivals: Fixed[int]
    dependents: Fixed[int]
    guarded: Fixed[int]  # the events under a SEQ or MUTEX, those under a gate there first
    macts: Fixed[int]
    sharings: Fixed[Sharing]
    seats: Fixed[Seat]
    shares: Fixed[float]
    drives: Fixed[Drive]
    stresses: Fixed[Stress]
    points: Fixed[Point]
    boosts: Fixed[Boost]
    starters: Fixed[int]

    supply: Scratch[float]  # each node's capacity now
    doomed: Scratch[int]  # the events that fail together in the next pass
    touched: Scratch[int]  # the watched nodes that have changed, in order
    via: Scratch[int]  # for each event, the link that failed it
    waking: Scratch[int]
    blocked: Scratch[int]  # for each node, 1 if the network that is being flooded takes it as failed
    lacking: Scratch[int]  # for each place, how many more arcs must feed it
    flood: Scratch[int]  # the places that are fed, and whose arcs are still to follow
    stress_values: Scratch[StressValue]  # by a hash of the law and the load
    backup: Scratch[int]
