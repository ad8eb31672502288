"""The tables of a simulation: those of the discrete step, with clocks, timers, random streams and tallies.

A pair of fields `x_from`, `x_to` is a range of rows in the table `x`.
"""

from dataclasses import dataclass
from math import inf
from typing import Annotated

from ftree.simulation.kernel.logic import Link, Logic, Point
from ftree.simulation.kernel.memory import LIVE, NONE, SCRATCH, Fixed, Live, Scratch

# Kinds of law.
EXPONENTIAL, WEIBULL, CONSTANT, UNIFORM, TABULATED = range(5)
# Kinds of task: the pools, the first four of which are wear, and then what follows from pools. PROFILED is exposure
# under a profile.
EXPOSURE, PROFILED, POWER, HAZARD, STEADY, SHOCKED, CAPACITY, JOINT, SHORTAGE, SOURCE, REPAIR, DELIVERY = range(12)
# Stages of a maintained event. One that is DOWN waits to be found or for an FDEP to clear. A FLEETING one is renewed
# once the instant has been read.
WORKING, DOWN, QUEUED, IN_REPAIR, FLEETING = range(5)
# Kinds of plan.
FINDING, INSPECTION, AGE_LIMIT, REPLACEMENT, OUTAGE_START, OUTAGE_END, SWITCH, WORK_DUE, WORK_END = range(9)
# Statuses of a claim on a spare part.
IDLE, UNSERVED, SERVED = range(3)
# How a train's share follows from those of its feeds.
LEAST, GREATEST, SUM = range(3)
# Faults for which a run must be given up.
SOUND, ENDLESS_INSTANT, TOO_MANY_ORDERS = range(3)

NO_CAUSE = 1 << 40
NUDGE = 1 - 1e-12
"""Times this near to each other are the same: the third shock of period 0.1 is at 0.3."""
JUST_AFTER = 1 + 3e-12
"""Moves a time beyond those that are the same as it."""
EARLIEST, LATEST = 2.0**-96, 2.0**96
"""The times that a simulation tells apart."""


@dataclass(slots=True)
class Law:
    """A distribution. A tabulated one is shift + scale * y, or floor + exp of that, with y read off `knots`."""

    kind: int = CONSTANT
    shift: float = 0.0
    scale: float = 1.0
    power: float = 1.0  # 1 / the Weibull shape
    floor: float = 0.0
    knots_from: int = 0
    knots_to: int = 0
    guide: int = 0  # where its part of `guides` starts
    logarithmic: bool = False


@dataclass(slots=True)
class Stream:
    """A sequence of random numbers. The caller supplies the first `supplied`, from `column` on in `draws`."""

    key: int = 0
    supplied: int = 0
    column: int = 0


@dataclass(slots=True)
class Task:
    """Something that is brought up to date when it is stale and, if it has a timer, acts when that expires."""

    kind: int = EXPOSURE
    index: int = 0  # its row in the table of its kind
    timer: int = NONE


@dataclass(slots=True)
class Slot:
    """A place in a tournament. The entrant is a task or, in a pool, the member above bit 32 and its leaf below."""

    key: float = inf
    entrant: int = NONE


@dataclass(slots=True)
class Pool:
    """Mechanisms that always run alike, and so share one clock. Pool i is task i."""

    kind: int = EXPOSURE
    drive: int = 0
    members_from: int = 0
    members_to: int = 0
    effects_from: int = 0
    effects_to: int = 0
    raised_from: int = 0
    raised_to: int = 0
    curves_from: int = 0  # the profile of its speed or its load; several are for different shares of a load
    curves_to: int = 0
    joint: int = NONE
    law: int = 0  # HAZARD: the life
    exponent: float = 1.0  # of time: theta, or that of a fade or of a capacity's power decay
    unit: float = 1.0  # of time, so that powers do not overflow; of a fade, `at`
    loss: float = 0.0  # of a fade, 1 - to; of a capacity, its rate
    load_exponent: float = 0.0
    lag: float = 0.0  # of a fade by system time: that time at the time 0
    system_time: bool = False
    exponential: bool = False  # how a capacity decays


@dataclass(slots=True)
class Clock:
    """A pool as it stood at the time `since`. A member of wear fails when the dose reaches its threshold."""

    rate: float = 0.0  # of the dose; under stress or shocks, what multiplies them
    since: float = 0.0
    age: float = 0.0
    mark: float = 0.0  # the age on the history law's scale
    dose: float = 0.0
    renewals: int = 0
    curve: int = 0  # which of its curves it follows
    running: bool = False
    drawn: bool = False  # its members draw their lives when it first runs
    halted: bool = False  # its event is being replaced


@dataclass(slots=True)
class Curve:
    """A quantity over system time. From `start` on it repeats or, without a period, stays as it is."""

    stretches_from: int = 0
    stretches_to: int = 0
    start: float = 0.0
    period: float = 0.0
    start_integral: float = 0.0
    period_integral: float = 0.0
    peak: float = 0.0
    load: float = 0.0  # the share of a load that it was made for


@dataclass(slots=True)
class Stretch:
    """A straight piece of a curve. Only the curves of loads have slopes, and only those of speeds have integrals."""

    time: float = 0.0
    end: float = inf
    value: float = 0.0
    slope: float = 0.0
    integral: float = 0.0  # from 0 to its `time`


@dataclass(slots=True)
class Member:
    """A mechanism."""

    event: int = 0
    pool: int = 0
    leader: int = 0  # the first member of the same event and pool. Such members stand side by side.
    law: int = NONE  # the life, or a strength against the steady load
    drawn_law: int = NONE  # the same, or NONE where its pool works with the draw's cumulative hazard
    stream: int = 0
    key: int = 0  # of that stream
    cutoff: float = 1.0  # a draw above it cannot end within the horizon
    detected: float = 1.0


@dataclass(slots=True)
class Drawn:
    """What a mechanism has drawn for its present life, and the hits that it has taken."""

    threshold: float = inf
    strength: float = inf
    hits: float = 0.0
    least_fade: float = 1.0  # a share of the strength that is sure to be left until `fade_until`
    fade_until: float = 0.0


@dataclass(slots=True)
class Raised:
    """A MACC that gives a life, and the factor that this comes to for the present draw."""

    trigger: int = 0
    law: int = 0
    factor: float = 1.0


@dataclass(slots=True)
class Listener:
    """How a mechanism takes shocks. Its row is that of the member."""

    size_stream: int = 0
    strength_law: int = NONE
    strength_stream: int = 0
    least_strength: float = inf
    exponent: float = 1.0
    redraw: bool = False


@dataclass(slots=True)
class Source:
    """A source of shocks, which come at a rate, with a period, or else at the times in its `calendar`."""

    task: int = 0
    rate: float = 0.0
    period: float = 0.0
    calendar_from: int = 0
    calendar_to: int = 0
    lag: float = 0.0  # the time since the last periodic shock, at the time 0
    arrival_stream: int = 0
    size_law: int = 0
    largest: float = inf
    audience_from: int = 0
    audience_to: int = 0
    independent: bool = False
    weakest: bool = False


@dataclass(slots=True)
class Joint:
    """An event whose damages add up. Each of its pools has one member."""

    task: int = 0
    event: int = 0
    pools_from: int = 0
    pools_to: int = 0


@dataclass(slots=True)
class Shortage:
    """A gate with a demand whose inputs fade."""

    gate: int = 0
    holdings_from: int = 0
    holdings_to: int = 0
    stocks_from: int = 0
    stocks_to: int = 0


@dataclass(slots=True)
class Holding:
    """One input's capacity."""

    event: int = 0
    stock: int = 0
    initial: float = 0.0


@dataclass(slots=True)
class Stock:
    """The inputs of one gate that fade alike. Those that are gates never fade, and have no pool."""

    pool: int = 0
    initial: float = 0.0  # of those that work
    left: float = 1.0


@dataclass(slots=True)
class Upkeep:
    """An event that is repaired, tested or replaced, or an initiator. Its pools are its own."""

    event: int = 0
    pools_from: int = 0
    pools_to: int = 0
    task: int = NONE  # of its repair, if it has one
    law: int = NONE
    stream: int = NONE
    crew: int = NONE
    detection_stream: int = NONE
    coverage_stream: int = NONE
    tests_from: int = 0
    tests_to: int = 0
    finding: int = NONE  # the plan by which a test finds its hidden failure
    ageing: int = NONE  # the plan by which it is replaced at an age
    age: float = inf
    detected: float = 1.0  # of a failure by an FDEP
    kept: float = 0.0  # the share of its wear that a repair leaves
    store: int = NONE  # from which its repair takes a part
    replacing: int = NONE  # its replacement, if that is among the `works`
    at_once: bool = False  # it is renewed as soon as its failure is known
    shares_claim: bool = False  # its repair can take over the part that its replacement waits for


@dataclass(slots=True)
class Job:
    """The state of a maintained event."""

    stage: int = WORKING
    renewals: int = 0
    repairs: int = 0  # that were begun
    behind: int = NONE  # the next in the crew's queue
    depth: float = 0.0  # a test finds its hidden failure if the coverage is above this
    age_left: float = inf  # under imperfect repair: from its failure until its replacement by age
    listed: bool = False  # it is in `fleeting`


@dataclass(slots=True)
class Scar:
    """A pool as an imperfect repair will leave it."""

    effective_age: float = 0.0
    age: float = 0.0


@dataclass(slots=True)
class Work:
    """A test or a replacement that may have to wait, or a replacement that takes time."""

    upkeep: int = 0
    unless: int = NONE  # the node that keeps it waiting
    store: int = NONE
    duration: float = 0.0
    ending: int = NONE  # the plan by which its outage ends
    coverage: float = 1.0
    damage: float = inf  # at which a test renews


@dataclass(slots=True)
class Store:
    """A stock of spare parts. Without a law of its lead time it orders nothing."""

    task: int = 0
    law: int = NONE
    stream: int = NONE
    orders_from: int = 0
    orders_to: int = 0
    claimants_from: int = 0
    claimants_to: int = 0


@dataclass(slots=True)
class Shelf:
    """A store in this history."""

    parts: int = 0  # less the claims that wait
    on_order: int = 0
    demands: int = 0


@dataclass(slots=True)
class Claim:
    """A repair's or a replacement's demand for a part."""

    status: int = IDLE
    ticket: int = 0  # the lowest is served first
    since: float = 0.0


@dataclass(slots=True)
class Train:
    """A gate that can deliver a share between 0 and 1."""

    kind: int = SUM
    feeds_from: int = 0
    feeds_to: int = 0


@dataclass(slots=True)
class Feed:
    """An input of a train: another train, or else a node."""

    train: int = NONE
    node: int = NONE
    portion: float = 1.0  # its capacity, as a share of the demand
    pool: int = NONE  # by which that fades


@dataclass(slots=True)
class PeriodicTest:
    """When a proof test is, and what it can find."""

    first: float = 0.0
    period: float = 1.0
    coverage: float = 1.0


@dataclass(slots=True)
class Plan:
    """Something on the agenda. It happens at the times in its `calendar`, again after each period if it has one."""

    kind: int = FINDING
    event: int = 0
    upkeep: int = NONE
    calendar_from: int = 0
    calendar_to: int = 0
    period: float = 0.0
    damage: float = 0.0  # at which an inspection renews
    work: int = NONE


@dataclass(slots=True)
class Team:
    """A crew: how many more repairs it can take on, and its queue."""

    free: int = 1
    head: int = NONE
    tail: int = NONE


@dataclass(slots=True)
class Chance:
    """An event that may be failed from the start."""

    event: int = 0
    stream: int = 0
    probability: float = 0.0


@dataclass(slots=True)
class Origin:
    """The start of some events that are not new."""

    stream: int = 0
    rows_from: int = 0
    rows_to: int = 0
    presets_from: int = 0
    presets_to: int = 0


@dataclass(slots=True)
class OriginRow:
    """One state of a start. `until` adds up its weight and those before it."""

    until: float = 1.0
    moves_from: int = 0
    moves_to: int = 0


@dataclass(slots=True)
class StartMove:
    """A step toward a starting state. See `moves`."""

    kind: int = 0
    node: int = 0
    number: int = 0
    depth: float = 0.0


@dataclass(slots=True)
class Column:
    """Where `start_values` has a number for each row of a start or, with the step 0, one for all."""

    first: int = 0
    step: int = 0


@dataclass(slots=True)
class Preset:
    """The columns of a pool that is not new, and the `law` and `spread` of `gates.elements.starts.Worn`."""

    pool: int = 0
    dose: int = 0
    age: int = 0
    floor: int = 0
    strength: int = 0  # the floor of a strength against shocks
    law: int = NONE
    spread: float = 1.0


@dataclass(slots=True)
class Resumed:
    """A repair that was called for before the time 0."""

    upkeep: int = 0
    spent: float = 0.0


@dataclass(slots=True)
class Coin:
    """The stream of a link that tosses a coin, and where its tosses are counted."""

    stream: int = NONE
    counter: int = NONE
    common: int = NONE  # the upkeep of the common cause that draws for the link's target
    detected: float = -1.0  # that cause's chance of showing at once, if it has one of its own


@dataclass(slots=True)
class ModeDraw:
    """The modes in which a cause can fail its event."""

    choices_from: int = 0
    choices_to: int = 0
    treatments_from: int = NONE  # a row for each number of a mode, if they are treated differently


@dataclass(slots=True)
class ModeChoice:
    """A mode, and its chance if none before it was drawn."""

    mode: int = 0
    chance: float = 1.0
    stream: int = NONE


@dataclass(slots=True)
class Treatment:
    """The chance that a failure in one mode shows at once, and the law of its repair."""

    detected: float = 1.0
    law: int = NONE


@dataclass(slots=True)
class Watch:
    """What follows from a change of a node."""

    effects_from: int = 0
    effects_to: int = 0
    target: int = NONE
    upkeep: int = NONE
    can_fail: bool = False  # an event that can come to hold after time 0
    can_recover: bool = False


@dataclass(slots=True)
class Note:
    """Working space for a node."""

    cause: int = NO_CAUSE  # the member that failed the event
    stamp: int = NONE  # the round in which it was doomed
    rise: int = 0  # how far the gate's count can still move
    fall: int = 0
    can_change: bool = False


@dataclass(slots=True)
class Target:
    """A node whose failures are tallied."""

    node: int = 0
    recovers: bool = False


@dataclass(slots=True)
class Track:
    """A target in this history."""

    failures: int = 0
    hidden: int = 0  # the failures that did not show at once
    recent: int = 0  # those within the window of `cell`
    since: float = 0.0
    downtime: float = 0.0
    cell: int = 0  # the first of the times that is not tallied yet
    holds: bool = False
    decided: bool = False  # it has failed, or never can
    moved: bool = False
    has_held: bool = False
    from_start: bool = False  # it held at time 0
    excused: bool = False  # it has just come to hold by an outage's start


@dataclass(slots=True)
class Cell:
    """Sums over histories for one target and time. All are integers, so the order of adding does not matter.

    A target that cannot recover is tallied only at the first time at which it holds.
    """

    firsts: int = 0
    holding: int = 0
    failures: int = 0
    failures_squared: int = 0
    share: int = 0  # of the time so far that it has held
    square: int = 0
    square_rest: int = 0
    onsets: int = 0  # failures after time 0
    onsets_squared: int = 0
    hidden: int = 0
    hidden_squared: int = 0
    recent: int = 0  # failures within the window before this time
    recent_squared: int = 0


@dataclass(slots=True)
class Bin:
    """First failure times whose leading bits are the same. The other bits are summed as integers."""

    count: int = 0
    offsets: int = 0
    squares: int = 0


@dataclass(slots=True)
class Ending:
    """How many histories ended without the target's failure: because it never can, or because they were cut short."""

    never: int = 0
    censored: int = 0


@dataclass(slots=True)
class Progress:
    """How far this history has got."""

    now: float = 0.0
    open: int = 0  # targets that can still change
    undecided: int = 0
    moved: int = 0
    mended: int = 0
    trail: int = 0
    cause: int = NO_CAUSE  # a member, or the number of members plus a node
    overtime: int = 0  # work done beyond the horizon
    next_review: int = 64
    stale_from: int = 1 << 40  # the words of `stale`, after the first, that may not be 0
    stale_to: int = 1
    fleeting: int = 0
    planned_until: float = 0.0  # all that was planned before it is done
    first_cell: int = 0  # the first of the times that is not before that
    waiting: int = 0  # works that have fallen due and not begun
    producing: int = 0  # the first of the times whose production is not all booked
    fleeting_at: float = 0.0  # when something last was renewed in no time, and in how many rounds
    fleeting_rounds: int = 0
    is_planned: bool = False  # the next round follows the agenda
    excusing: bool = False  # this round begins an outage
    unseen: bool = False  # a failure of this instant stays hidden


@dataclass(slots=True)
class Run:
    """What is asked for, and what lasts from one history to the next."""

    seed: int = 0
    horizon: float = 0.0
    warm_up: float = 0.0  # downtime before it is not counted
    patience: int = 0  # the most overtime
    short_patience: int = 0  # the same, once a history has run out of it
    budget: int = 0  # of work, for one call
    width: int = 0  # of a row of `draws`
    history: int = 0
    key: int = 0
    retossed: int = 0  # where a round is played again with another key: what turns that into the first, for its modes
    row: int = 0
    rounds: int = 0
    work: int = 0  # rounds and hits in this call
    stories: int = 0
    last_touched: int = 0
    lanes: int = 0  # how many histories draw their first lives at once; with 0, each draws its own
    block_from: int = 0  # the histories whose first lives are at hand
    block_to: int = 0
    fault: int = SOUND
    culprit: int = NONE  # the event or the store at fault
    in_service: bool = False  # what holds at the time 0 failed in the past, and is not booked
    to_failure: bool = False
    details: bool = False
    endless: bool = False  # whether a history can have any number of rounds
    maintained: bool = False  # whether the end of an instant needs a look
    paused: bool = False


@dataclass(slots=True)
class Recall:
    """How recalling known states goes."""

    states: int = 0
    most_states: int = 0
    changes: int = 0
    learned: int = 0  # states and changes, at the end of the last trial
    state: int = 0  # that of the history in the event loop
    tries: int = 0
    misses: int = 0
    in_use: bool = False
    learning: bool = False  # the event loop notes its rounds


@dataclass(slots=True)
class Bucket:
    """A place in a hash table: a known state and its number, or a start and the move to time 0."""

    key: int = 0
    move: int = 0


@dataclass(slots=True)
class Change:
    """A speed after a known move."""

    member: int = 0
    speed: float = 0.0


@dataclass(slots=True)
class Racer:
    """One life in a recalled history, with its own clock."""

    member: int = 0
    life: float = inf
    due: float = inf
    speed: float = 0.0
    since: float = 0.0
    dose: float = 0.0


class World(Logic):
    """All that a history needs. Copying `start` over `words` begins a new one."""

    links: Scratch[Link]  # the sampler of rare failures changes their chances, and shares this bundle's compiled code
    progress: Annotated[Progress, LIVE]
    timers: Live[Slot]
    stale: Live[int]  # a bit for each task, 32 to a word
    clocks: Live[Clock]
    tracks: Live[Track]
    counters: Live[int]  # the shocks of each source, and then the tosses of each coin
    jobs: Live[Job]
    teams: Live[Team]
    agenda: Live[Slot]  # a tournament of the plans
    turns: Live[int]  # how often each plan has been carried out
    due_since: Live[float]  # for each work, if it is waiting
    shelves: Live[Shelf]
    claims: Live[Claim]  # two for each upkeep, if there is any store

    start: Fixed[int]
    laws: Fixed[Law]
    knots: Fixed[Point]  # x is the logarithm of the cumulative hazard
    streams: Fixed[Stream]
    guides: Fixed[int]  # for evenly spaced x, the last knot that is not beyond it
    draws: Fixed[float]
    tasks: Fixed[Task]
    effects: Fixed[int]  # tasks
    watches: Fixed[Watch]
    pools: Fixed[Pool]
    members: Fixed[Member]
    listeners: Fixed[Listener]
    sources: Fixed[Source]
    calendar: Fixed[float]
    audience: Fixed[int]  # members
    joints: Fixed[Joint]
    shortages: Fixed[Shortage]
    holdings: Fixed[Holding]
    curves: Fixed[Curve]
    stretches: Fixed[Stretch]
    upkeeps: Fixed[Upkeep]
    tests: Fixed[PeriodicTest]
    plans: Fixed[Plan]
    works: Fixed[Work]
    stores: Fixed[Store]
    claimants: Fixed[int]  # claims
    trains: Fixed[Train]  # leaves first, with the top last. Empty unless production is booked
    feeds: Fixed[Feed]
    chances: Fixed[Chance]
    late_chances: Fixed[Chance]  # tossed after the moves of the starts
    origins: Fixed[Origin]
    origin_rows: Fixed[OriginRow]
    start_moves: Fixed[StartMove]
    start_columns: Fixed[Column]
    start_values: Fixed[float]
    presets: Fixed[Preset]
    resumed: Fixed[Resumed]
    coins: Fixed[Coin]  # one for each link
    mode_draws: Fixed[ModeDraw]  # for each member, and then for each event. Empty if no mode matters
    mode_choices: Fixed[ModeChoice]
    treatments: Fixed[Treatment]
    targets: Fixed[Target]
    times: Fixed[float]
    windows: Fixed[float]  # for each time, the start of the span over which the frequency at that time is counted

    run: Annotated[Run, SCRATCH]
    queue: Scratch[Slot]  # each pool's tournament, from twice its first member on
    drawn: Scratch[Drawn]
    ladders: Scratch[float]  # for each law, its values at evenly spaced probabilities; NaN until needed
    raised: Scratch[Raised]
    stocks: Scratch[Stock]
    notes: Scratch[Note]
    outcomes: Scratch[int]  # for each branch: 1 if it can still lead to FALSE, plus 2 if to TRUE
    mended: Scratch[int]  # the upkeeps to renew in this round
    fleeting: Scratch[int]  # those to renew once this instant has been read
    moved: Scratch[int]
    trail: Scratch[int]  # the failed events, in order
    scars: Scratch[Scar]  # by pool, if any repair is imperfect
    orders: Scratch[float]  # when each part on order arrives
    deliveries: Scratch[float]  # each train's share

    stage_speeds: Fixed[float]  # if not empty, histories go in lockstep: each member's speed after each failure
    remaining: Scratch[float]  # of each member's life, in each lane
    lane_keys: Scratch[int]
    victims: Scratch[int]
    waits: Scratch[float]
    elapsed: Scratch[float]

    block_keys: Scratch[int]  # by history
    block_starts: Scratch[int]  # each history's rows in the next four tables
    block_members: Scratch[int]
    block_lives: Scratch[float]
    block_logs: Scratch[float]
    block_scales: Scratch[float]
    first_lives: Scratch[float]  # this history's, by member

    recall: Annotated[Recall, SCRATCH]
    buckets: Scratch[Bucket]
    moves: Scratch[int]  # for each known state, and each member or choice of a mode: the move of that failure
    changes: Scratch[Change]
    speeds: Scratch[float]  # each member's, in the last round that was noted
    racer_of: Scratch[int]  # by member
    racers: Scratch[Racer]

    cells: Scratch[Cell]
    bins: Scratch[Bin]
    endings: Scratch[Ending]
    causes: Scratch[int]
    stories: Scratch[int]  # rows of history, target, length of the trail, and its end
    firsts: Scratch[float]  # if not empty: each history's first failure time of each target
    held_at: Scratch[bool]  # if not empty: whether each history's targets that recover hold at each time
    readings: Scratch[float]  # each member's damage
    accounts: Scratch[float]  # if not empty: see `accounts.py`


class BasicWorld(World):
    """A world without shocks, sums, maintenance or profiles. Its kernel leaves those out, and compiles sooner."""

    is_basic = True
