"""The kernel's tables, with those that a tree of histories needs."""

from dataclasses import dataclass
from typing import Annotated

from ftree.simulation.kernel.memory import LIVE, NONE, SCRATCH, Fixed, Live, Scratch
from ftree.simulation.kernel.world import Drawn, Slot, Stock, World

# What a history scores.
FIRST_FAILURE, HOLDING, DOWNTIME, FAILURES, ONSETS, HIDDEN_ONSETS = range(6)
# Kinds of fork.
RESUME, FORCED_FAILURE, NEW_TOSS, LONG_REPAIR = range(4)
# A stratum is a span of time, a number of marks, a distance from the top event, and a kind of step.
COUNTS, DISTANCES, KINDS = 12, 40, 8
TOSS_KIND, REPAIR_KIND = KINDS - 2, KINDS - 1
"""The kinds below these are failures, from common to rare."""
STRATA_PER_SPAN = COUNTS * DISTANCES * KINDS
LEVELS, PARTS = 32, 3
SLOTS = 3
"""A branching round saves the state before it, before its repair is weighted, and after it."""


@dataclass(slots=True)
class Path:
    """The branch that is being played."""

    key: int = 0
    depth: int = 0  # how many weighted steps still leave a mark
    born: int = 0  # the depth below which it ends
    origin: int = NONE  # the stratum of its birth
    place: int = 0  # the number of marks and the distance, as they count in a stratum
    victim: int = NONE  # the member that is forced to fail in the next round
    factor: float = 1.0  # by which the next round's failure is weighted
    stratum: int = NONE  # of that failure
    fresh: bool = True


@dataclass(slots=True)
class Level:
    """A weighted step, and the weight of the path after it."""

    weight: float = 1.0
    stratum: int = NONE


@dataclass(slots=True)
class Tree:
    """What is asked for, and how far the present tree has got."""

    score: int = FIRST_FAILURE
    root: int = 0  # the node of the likeness
    most: float = 0.0  # branches of one fork
    toss_chance: float = 0.0  # the least
    key: int = 0
    dealt: int = 0  # random numbers
    forks: int = 0
    frame: int = 0
    trunk_work: int = 0
    tossing: float = 0.0  # if the next round is a new toss: how many such are made on average
    toss_stratum: int = NONE
    playing: bool = False
    learning: bool = False


@dataclass(slots=True)
class Fork:
    """Branches that wait to be played, one for each `stride` from `at` up to `until`."""

    kind: int = RESUME
    frame: int = 0
    index: int = 0  # a member or an upkeep
    stratum: int = NONE
    boost: float = 0.0
    at: float = 0.0
    stride: float = 1.0
    until: float = 0.0
    earliest: float = 0.0
    latest: float = 0.0


@dataclass(slots=True)
class Traffic:
    """What tuning sees of a stratum."""

    flow: float = 0.0  # the weight that enters it
    gain: float = 0.0  # the score that passes through it
    births: int = 0
    rounds: int = 0


@dataclass(slots=True)
class Victim:
    """A mechanism that can be forced to fail."""

    member: int = 0
    kind: int = 0


@dataclass(slots=True)
class Toss:
    """A link with a coin, its true chance, and the chance with which it is tossed anew."""

    link: int = 0
    chance: float = 0.0
    bold: float = 0.0


@dataclass(slots=True)
class Split:
    """A node of the likeness's BDD. Rows 0 and 1 are false and true."""

    event: int = 0
    low: int = 0
    high: int = 0
    chance: float = 0.0  # that the event is down, roughly


class BranchingWorld(World):
    """A world whose `words` hold all that a history goes on from, so that a copy of them is a branch."""

    queue: Live[Slot]
    drawn: Live[Drawn]
    stocks: Live[Stock]
    mended: Live[int]
    fleeting: Live[int]

    path: Annotated[Path, LIVE]
    levels: Live[Level]
    stamps: Live[int]  # for each of `marked`: the depth at which its mark was made, or NONE
    repairs_seen: Live[int]

    marked: Fixed[int]  # the nodes that can bear a mark
    forcible: Fixed[Victim]
    tosses: Fixed[Toss]
    start_chances: Fixed[float]  # the true ones; `chances` has those that are drawn with
    stretchable: Fixed[int]  # upkeeps
    splits: Fixed[Split]
    spans: Fixed[float]  # their ends
    parts: Fixed[float]  # the ends of the stretches of time that are scored apart
    aims: Fixed[float]  # for each stratum, the weight that a branch in it should have

    tree: Annotated[Tree, SCRATCH]
    forks: Scratch[Fork]
    saved: Scratch[int]
    tossed: Scratch[int]  # each coin's count before this round
    nearness: Scratch[float]  # for each split, the chance that it leads to true
    reach: Scratch[float]
    slopes: Scratch[float]  # for each event, what its failure adds to the nearness of the root
    traffic: Scratch[Traffic]
    scores: Scratch[float]  # for each tree and part
