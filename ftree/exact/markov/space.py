"""The tables with which compiled code explores the states of a module, beside those of the simulation's step.

A pair of fields `x_from`, `x_to` is a range of rows in the table `x`.
"""

from dataclasses import dataclass
from typing import Annotated

from ftree.simulation.kernel.logic import Logic
from ftree.simulation.kernel.memory import NONE, SCRATCH, Fixed, Live, Scratch

# Kinds of variable: like events, a gate, whether a spare is free, whether it is awake, whether a link waits to fire,
# and a mere list of other variables.
UNITS, GATE, CLAIM, AWAKE, OWED, GROUP = range(6)
KEY_BITS = 62
"""How many bits of a key stand in one word."""


@dataclass(slots=True)
class Variable:
    """A piece of the state on which the top's future may depend, and the pieces on which its own future depends.

    The `needs` of a spare gate are two for each input: the input itself, and its CLAIM.
    """

    kind: int = GROUP
    subject: int = NONE  # a node, or for OWED a link
    bits: int = 0  # of its code in a key; for UNITS, of each member's
    lasting: bool = True  # once it holds, it holds for good
    needs_from: int = 0
    needs_to: int = 0
    members_from: int = 0
    members_to: int = 0


@dataclass(slots=True)
class Unit:
    """How an event fails and is repaired."""

    clocks_from: int = 0
    clocks_to: int = 0
    steps: int = 1  # how many values its `progress` can take
    repair_rate: float = 0.0  # of each phase
    repair_phases: int = 1
    crew: int = NONE
    crew_size: int = 0
    mode_stride: int = 0  # what the number of its mode counts for in its code


@dataclass(slots=True)
class Clock:
    """A mechanism as a row of exponential phases. Its phase is the digit of `progress` with the value `stride`."""

    drive: int = 0
    rate: float = 0.0
    phases: int = 1
    stride: int = 1
    choices_from: int = 0  # its modes, if they matter
    choices_to: int = 0


@dataclass(slots=True)
class Choice:
    """A mode, by its number, and its share of some failures."""

    mode: int = 0
    share: float = 1.0


@dataclass(slots=True)
class Condition:
    """What is so of an event now, besides whether it holds."""

    progress: int = 0  # the phases of its mechanisms or, once failed, the phase of its repair
    place: int = 0  # in its crew's queue, from 1; 0 if it is not waiting


@dataclass(slots=True)
class Coin:
    """An event that is decided at time 0."""

    event: int = 0
    chance: float = 0.0
    choices_from: int = 0  # its modes: at least one
    choices_to: int = 0


@dataclass(slots=True)
class Move:
    """Something that can happen next: an event's progress changes or, with NONE, it fails or is back in service."""

    event: int = 0
    progress: int = NONE
    rate: float = 0.0
    mode: int = 0


@dataclass(slots=True)
class Transition:
    """A rate between two states or, from NONE, the chance of starting in one."""

    source: int = NONE
    target: int = 0
    rate: float = 0.0


@dataclass(slots=True)
class Search:
    """How far the exploration has got."""

    top: int = 0
    states: int = 0
    transitions: int = 0
    pending: int = 0
    forks: int = 0
    visits: int = 0
    moves: int = 0
    word: int = 0  # where the next bits of `key` go
    bit: int = 0
    stamp: int = 0
    full: bool = False  # a table has run out of room


class Space(Logic):
    """The states found so far. `saved`, `forked` and `origin` hold whole copies of `words`."""

    is_basic = True

    condition: Live[Condition]

    variables: Fixed[Variable]  # the first is the top's
    needs: Fixed[int]
    units: Fixed[Unit]
    clocks: Fixed[Clock]
    coins: Fixed[Coin]
    choices: Fixed[Choice]

    search: Annotated[Search, SCRATCH]
    members: Scratch[int]  # events, sorted within each variable by their codes
    codes: Scratch[int]  # for each event
    stamps: Scratch[int]  # for each variable, the last walk that met it
    visited: Scratch[int]
    moves: Scratch[Move]
    key: Scratch[int]
    keys: Scratch[int]
    buckets: Scratch[int]  # open addressing: a state's number plus 1, or 0
    failed: Scratch[bool]  # for each state
    transitions: Scratch[Transition]
    pending: Scratch[int]  # the states still to expand, and in `saved` their words
    saved: Scratch[int]
    forks: Scratch[float]  # the rates of the outcomes still to follow in this instant, and in `forked` their words
    forked: Scratch[int]
    origin: Scratch[int]
