"""Turns a system into the tables of a simulation."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ftree.simulation.kernel import curves, draws, speeds, timers, world
from ftree.simulation.kernel.memory import NONE, dtype_of
from ftree.simulation.kernel.world import LATEST, BasicWorld, World
from ftree.simulation.tables.curves import CurveTable
from ftree.simulation.tables.laws import support
from ftree.simulation.tables.modes import coin_chances, modes_by_number, repair_times
from ftree.simulation.tables.pooling import Entry, Group, pooled, top_speed
from ftree.simulation.tables.rows import Rows, stable_hash, tournament
from ftree.simulation.tables.starts import add_starts
from ftree.simulation.tables.upkeep import add_upkeeps, open_agenda
from ftree.simulation.tables.windows import window_starts
from ftree.simulation.tables.wiring import Wiring, has_outages
from gates.elements.dependency import CommonCauseLink, Fdep
from gates.elements.logic import KofN, Or, inputs_of
from gates.elements.mechanisms import Impact, Overstress, Wear, source_of
from gates.errors import AnalysisError
from gates.numbers.distributions import Array
from gates.records import known
from gates.system import System

PATIENCE, SHORT_PATIENCE = 1 << 22, 1 << 9
"""The work that a history may do beyond the horizon, before and after one has been cut short."""
BUDGET = 1 << 12
"""The work of the first call of the kernel."""


class Layout:
    """The tables of a simulation, and the names of their rows.

    Parameters
    ----------
    targets, times
        The nodes to tally, and when. The times rise.
    to_failure
        Go on beyond the last time, until each target has failed or never can.
    details
        Keep track of causes and of the order of failures.
    whole
        Give every gate a state and watch it, as a replay needs.
    booked
        Follow every target to the last time, so that its accounts can be kept.
    graded
        The gates through which production is booked, leaves first.

    Attributes
    ----------
    world
        The tables. They are a pattern to be copied, and have no tallies yet.
    members
        Each mechanism as (event, mechanism), by row.
    streams
        The row of each random stream, by (kind, names...).
    upkeeps
        The row of each maintained event.
    followed
        The targets that are tallied through every change, and not only up to their first failure.
    """

    def __init__(
        self,
        system: System,
        targets: Sequence[str],
        times: Array,
        *,
        seed: int,
        to_failure: bool = False,
        details: bool = False,
        whole: bool = False,
        booked: bool = False,
        graded: Sequence[str] = (),
    ) -> None:
        self.system = system
        feeding = [name for gate in graded for name in inputs_of(system.gates[gate])]
        self.wiring = Wiring(system, system.gates if whole else [*targets, *feeding])
        self.members: list[tuple[str, str]] = []
        self._rows = Rows()
        self.streams = self._rows.streams
        horizon = min(float(times[-1]), LATEST) if len(times) else 0.0
        self._curves = CurveTable(system, LATEST if to_failure else horizon)
        self._groups = pooled(self.wiring)
        self._watches = [world.Watch() for _ in self.wiring.names]
        self._node_effects: dict[int, list[int]] = defaultdict(list)
        self._pool_effects: dict[int, list[int]] = defaultdict(list)
        self._own_pools: dict[str, list[int]] = defaultdict(list)
        self._audiences: dict[str, list[int]] = defaultdict(list)
        for group in self._groups:
            self._add_pool(group)
        self._add_joints()
        self._add_shortages()
        self._add_sources()
        self._add_trains(graded)
        self.upkeeps = add_upkeeps(
            self._rows, self.wiring, {kind: self._pool_range(kind) for kind in self._own_pools}, booked=booked
        )
        self._add_coins()
        add_starts(self._rows, self.wiring, self._groups, self.upkeeps)
        self._add_modes()
        # A replay may go on after the target's failure. And whether a failure shows is known only once it has settled.
        waits = whole or booked or any(event.hides_failures for event in system.events.values())
        self.followed = {name for name in targets if waits or name in system.recovering}
        for number, name in enumerate(targets):
            self._watches[self.wiring.index[name]].target = number
            self._rows["targets"].append(world.Target(self.wiring.index[name], name in self.followed))
        self._add_watches(everything=whole, events=details)
        run = world.Run(stable_hash(int(seed)), horizon, 0.0, PATIENCE, SHORT_PATIENCE, BUDGET)
        run.to_failure, run.details, run.in_service = to_failure, details, system.in_service
        run.endless = any(self._rows[table] for table in ("upkeeps", "plans", "sources"))
        run.maintained = bool(self.followed or self._rows["upkeeps"] or self._rows["plans"])
        self.world = self._assemble(run, times, booked=booked)
        with np.errstate(all="ignore"):
            self._prepare(self.world, cut=not (to_failure or whole))

    @property
    def cause_names(self) -> list[str]:
        """The name of each cause that the kernel can blame: the members, the nodes, and the state at time 0."""
        events = (f"{name}.repair" if event.is_restored else name for name, event in self.system.events.items())
        gates = (f"{name}.capacity" for name in self.wiring.names[len(self.system.events) :])
        return [*map(".".join, self.members), *events, *gates, "initial state"]

    def _add_pool(self, group: Group) -> None:
        pool, number = group.pool, len(self._rows["pools"])
        self._rows["pools"].append(pool)
        summed = group.owner is not None and self.system.events[group.owner].combine == "accumulate"
        timed = pool.kind == world.STEADY or (pool.kind < world.STEADY and not summed)
        self._rows.add_task(pool.kind, number, timed=timed)
        if group.owner is not None:
            self._own_pools[group.owner].append(number)
        first = group.entries[0]
        pool.curves_from, pool.curves_to = self._curves.add(pool, first.event, first.mechanism)
        pool.members_from = len(self.members)
        leaders: dict[str, int] = {}
        for entry in group.entries if pool.kind != world.CAPACITY else ():
            self._add_member(entry, number, leaders.setdefault(entry.event, len(self.members)))
        pool.members_to = len(self.members)
        if pool.kind == world.HAZARD:
            pool.law = self._rows["members"][-1].law
        raised = [
            world.Raised(self.wiring.index[gate.trigger], self._rows.laws.add(gate.life, life=True))
            for gate in self.wiring.raised_lives.get(group.entries[0][:2], ())
            if gate.life is not None
        ]
        pool.raised_from, pool.raised_to = self._rows.add_all("raised", raised)
        for node in {*self._drivers(group), *(gate.trigger for gate in raised)} - {NONE}:
            self._node_effects[node].append(number)

    def _drivers(self, group: Group) -> Iterable[int]:
        """Yield the nodes whose changes can change a pool's speed."""
        tables = self.wiring.tables
        drive = tables["drives"][group.pool.drive]
        yield from (drive.module, drive.guarded, *tables["starters"][drive.starters_from : drive.starters_to])
        yield from (boost.trigger for boost in tables["boosts"][drive.boosts_from : drive.boosts_to])
        if drive.channel:
            gate, position = self.system.carriers[group.entries[0].event]
            member = tables["inputs"][self.wiring.nodes[self.wiring.index[gate]].inputs_from + position]
            yield self.wiring.index[gate] if self.wiring.nodes[member].seat == NONE else member

    def _add_member(self, entry: Entry, pool: int, leader: int) -> None:
        names, mechanism = entry[:2], entry.mechanism
        member, listener = world.Member(self.wiring.index[entry.event], pool, leader), world.Listener()
        member.detected = self.system.events[entry.event].detection(mechanism)
        if isinstance(mechanism, Wear | Impact):
            member.law, member.stream = (
                self._rows.laws.add(mechanism.life, life=True),
                self._rows.stream("life", *names),
            )
        if isinstance(mechanism, Impact | Overstress) and mechanism.strength is not None:
            law, stream = self._rows.laws.add(mechanism.strength, life=False), self._rows.stream("strength", *names)
            if mechanism.source is None:
                member.law, member.stream = law, stream
            else:
                listener.strength_law, listener.strength_stream = law, stream
                listener.least_strength = support(mechanism.strength)[0]
        if self._groups[pool].pool.kind == world.SHOCKED:
            member.cutoff = -1.0  # It draws for itself, as a listener.
        else:
            member.key = self._rows["streams"][member.stream].key
            by_hazard = self._groups[pool].pool.kind == world.HAZARD or names in self.wiring.raised_lives
            member.drawn_law = NONE if by_hazard else member.law
        if mechanism and (source := source_of(mechanism)):
            self._audiences[source].append(len(self.members))
            listener.size_stream = self._rows.stream("size", source, *names * self.system.shocks[source].independent)
            listener.exponent = known(mechanism.exponent) if isinstance(mechanism, Impact) else 1.0
            listener.redraw = isinstance(mechanism, Overstress) and mechanism.redraw
        self.members.append(names)
        self._rows["members"].append(member)
        self._rows["listeners"].append(listener)

    def _pool_range(self, event: str) -> tuple[int, int]:
        pools = self._own_pools[event]
        return (pools[0], pools[-1] + 1) if pools else (0, 0)

    def _add_joints(self) -> None:
        for name, event in self.system.events.items():
            if event.combine == "accumulate" and event.mechanisms:
                number = len(self._rows["joints"])
                task = self._rows.add_task(world.JOINT, number)
                self._rows["joints"].append(world.Joint(task, self.wiring.index[name], *self._pool_range(name)))
                for pool in self._own_pools[name]:
                    self._groups[pool].pool.joint = number
                    self._pool_effects[pool].append(task)

    def _add_shortages(self) -> None:
        fading = ((number, group) for number, group in enumerate(self._groups) if group.pool.kind == world.CAPACITY)
        pool_of = {entry.event: number for number, group in fading for entry in group.entries}
        for gate in self.system.gates.values():
            if not isinstance(gate, KofN) or gate.demand is None:
                continue
            pools = list(dict.fromkeys(pool_of[name] for name in gate.inputs if name in pool_of))
            if not any(self._groups[pool].pool.loss for pool in pools):
                continue
            task = self._rows.add_task(world.SHORTAGE, len(self._rows["shortages"]))
            stocked = [*pools, *[NONE] * (not pool_of.keys() >= set(gate.inputs))]
            stocks = self._rows.add_all("stocks", map(world.Stock, stocked))
            stock_of = dict(zip(stocked, range(*stocks), strict=True))
            holdings = [
                world.Holding(self.wiring.index[name], stock_of[pool_of.get(name, NONE)], known(capacity.initial))
                for name in gate.inputs
                if (capacity := self.system.capacity_of(name))
            ]
            rows = self._rows.add_all("holdings", holdings)
            self._rows["shortages"].append(world.Shortage(self.wiring.index[gate.name], *rows, *stocks))
            for effects in [
                *(self._pool_effects[pool] for pool in pools),
                *(self._node_effects[holding.event] for holding in holdings),
            ]:
                effects.append(task)

    def _add_trains(self, graded: Sequence[str]) -> None:
        """Add the gates through which production flows."""
        groups = enumerate(self._groups)
        fading = {
            entry.event: number
            for number, group in groups
            for entry in group.entries
            if group.pool.kind == world.CAPACITY and group.pool.loss
        }
        trains = {name: number for number, name in enumerate(graded)}
        for gate in (self.system.gates[name] for name in graded):
            feeds = [world.Feed(trains.get(name, NONE), self.wiring.index[name]) for name in inputs_of(gate)]
            kind = world.SUM if isinstance(gate, KofN) else world.LEAST if isinstance(gate, Or) else world.GREATEST
            for feed, name in zip(feeds, gate.inputs, strict=True) if isinstance(gate, KofN) else ():
                feed.portion = known(self.system.capacity_of(name)).initial / known(vars(gate)["demand"])
                feed.pool = fading.get(name, NONE)
            self._rows.add("trains", world.Train(kind, *self._rows.add_all("feeds", feeds)))
            self._rows.add("deliveries", 1.0)

    def _add_sources(self) -> None:
        written = {pair: number for number, pair in enumerate(self.wiring.drives)}
        for name, audience in self._audiences.items():
            shock = self.system.shocks[name]
            source = world.Source(self._rows.add_task(world.SOURCE, len(self._rows["sources"])))
            source.rate, source.period = known(shock.rate or 0), known(shock.period or 0)
            source.calendar_from, source.calendar_to = self._rows.add_all("calendar", map(known, shock.times))
            source.lag = getattr(shock, "lag", 0.0)
            if shock.rate:
                source.arrival_stream = self._rows.stream("arrival", name)
            source.size_law, source.largest = self._rows.laws.add(shock.size, life=False), support(shock.size)[1]
            audience.sort(key=lambda member: written[self.members[member]])
            source.audience_from, source.audience_to = self._rows.add_all("audience", audience)
            source.independent, source.weakest = shock.independent, shock.victims == "weakest"
            self._rows["sources"].append(source)
            self._rows["counters"].append(0)
            for pool in {self._rows["members"][member].pool for member in audience}:
                self._pool_effects[pool].append(source.task)

    def _add_coins(self) -> None:
        for name, event in self.system.events.items():
            if isinstance(event.probability, str):
                raise AnalysisError(f"'{name}' has a formula in time, which cannot be simulated. Give it a life.")
            if event.probability is not None:
                chance = world.Chance(self.wiring.index[name], self._rows.stream("chance", name), event.probability)
                self._rows["chances"].append(chance)
        names = self.wiring.names
        for link in self.wiring.tables["links"]:
            coin = world.Coin()
            if link.target == NONE or link.start or link.chance < 1:
                words: tuple[str, ...] = ("start", names[link.target]) if link.start else ("coin", names[link.gate])
                if link.mode != NONE:
                    words = (
                        "link mode",
                        names[link.target],
                        modes_by_number(self.system.events[names[link.target]])[link.mode],
                        *words,
                    )
                coin = world.Coin(self._rows.stream(*words), self._rows.add("counters", 0))
            elif link.gate != NONE and isinstance(gate := self.system.gates[names[link.gate]], CommonCauseLink):
                coin.common = self.upkeeps[gate.trigger]
                coin.detected = coin.detected if gate.detected is None else float(gate.detected)
            self._rows["coins"].append(coin)

    def _add_modes(self) -> None:
        """Give each cause of failure, a mechanism or else the event itself, its modes and their treatments."""
        rows, causes = self._rows, [*self.members, *((name, "") for name in self.system.events)]
        for name, word in causes if self.wiring.modes else ():
            event, draw = self.system.events[name], world.ModeDraw()
            rows.add("mode_draws", draw)
            modes = modes_by_number(event)
            if name in self.wiring.modes and (word or event.probability is not None):
                choices = (
                    world.ModeChoice(
                        number, chance, rows.stream("mode", name, modes[number], word) if chance < 1 else NONE
                    )
                    for number, chance in coin_chances(self.wiring.mode_shares(name, word))
                )
                draw.choices_from, draw.choices_to = rows.add_all("mode_choices", choices)
            if event.is_treated_by_mode:
                laws = [rows.laws.add(time, life=True) for time in repair_times(event)] or [NONE] * len(modes)
                detected = (event.detection(event.mechanisms.get(word), mode) for mode in modes)
                draw.treatments_from = rows.add_all("treatments", map(world.Treatment, detected, laws))[0]

    def _add_watches(self, *, everything: bool, events: bool) -> None:
        struck = {name for gate in self.system.gates.values() if isinstance(gate, Fdep) for name in gate.targets}
        for number, group in enumerate(self._groups):
            group.pool.effects_from, group.pool.effects_to = self._rows.add_all("effects", self._pool_effects[number])
        for number, (name, node) in enumerate(zip(self.wiring.names, self.wiring.nodes, strict=True)):
            watch, event = self._watches[number], self.system.events.get(name)
            watch.effects_from, watch.effects_to = self._rows.add_all("effects", self._node_effects[number])
            watch.upkeep = self.upkeeps.get(name, NONE)
            if event:
                watch.can_recover = name in self.system.recovering
                leaves = event.frequency or event.profile or has_outages(event)
                watch.can_fail = bool(event.mechanisms or event.on_demand or leaves or name in struck or node.guard)
            matters = self._node_effects[number] or watch.target != NONE or watch.upkeep != NONE
            self._rows["watched"].append(bool(everything or matters or (events and event)))

    def _assemble(self, run: world.Run, times: Array, *, booked: bool) -> World:
        tables, nodes, targets = self._rows, len(self.wiring.names), len(self._rows["targets"])
        logic = self.wiring.logic()
        logic.arrays["nodes"]["watched"] = tables.pop("watched")
        for leaf, task in enumerate(tables.timed, len(tables.timed)):
            tables["tasks"][task].timer = leaf
        blank = {"queue": (world.Slot, 2 * len(self.members)), "drawn": (world.Drawn, len(self.members))}
        needs_more = (
            booked
            or any(tables[name] for name in ("sources", "joints", "shortages", "upkeeps", "plans", "origins"))
            or self._curves.rows
        )
        kind = World if needs_more or logic.arrays["nodes"]["reversible"].any() else BasicWorld
        return kind(
            **logic.arrays,
            **tables,
            **tables.laws.tables(),
            **self._curves.tables(),
            **{name: np.zeros(size, dtype_of(row)) for name, (row, size) in blank.items()},
            progress=[world.Progress(open=targets, undecided=targets)],
            run=[run],
            timers=tournament(tables.timed),
            agenda=tournament(list(range(len(tables["plans"])))) if tables["plans"] else (),
            stale=[0] * (len(tables["tasks"]) // 32 + 1),
            clocks=[world.Clock()] * len(self._groups),
            tracks=[world.Track()] * targets,
            watches=self._watches,
            times=times,
            windows=window_starts(self.system, times),
            notes=[world.Note()] * nodes,
            outcomes=np.zeros(len(logic.branches)),
            mended=np.zeros(nodes),
            fleeting=np.zeros(nodes),
            moved=np.zeros(targets),
            trail=np.zeros(nodes),
        )

    def _prepare(self, w: World, *, cut: bool) -> None:
        """Make the state with which every history starts, and find the draws that cannot matter."""
        for number, group in enumerate(self._groups):
            if speeds.is_running(w, group.pool.drive):
                timers.mark_stale(w, number)
            pool = group.pool
            tests = self.system.events[group.owner].tests if group.owner else ()
            read = pool.joint != NONE or any(test.replace_above is not None for test in tests)
            if cut and pool.kind <= world.HAZARD and not read and pool.raised_from == pool.raised_to:
                self._cut_off(w, group, top_speed(self.wiring, group) * self._profile_bound(w, pool))
        open_agenda(w)
        w.attach("start", np.array(w.words))

    @staticmethod
    def _profile_bound(w: World, pool: world.Pool) -> float:
        """Return a constant speed that does as much damage within the horizon as a pool's profile can."""
        rows, horizon = range(pool.curves_from, pool.curves_to), w.run.horizon
        if pool.kind == world.PROFILED and horizon:
            return float(max(curves.curve_integral(w, row, horizon) for row in rows) / horizon)
        return float(max((w.curves[row].peak for row in rows), default=1.0) ** (1 / pool.exponent))

    def _cut_off(self, w: World, group: Group, fastest: float) -> None:
        members = w.arrays["members"][group.pool.members_from : group.pool.members_to]
        scaled = group.pool.kind != world.HAZARD
        time = w.run.horizon * (fastest if scaled else 1) * (1 + 1e-9)
        laws, places = np.unique(members["law"], return_inverse=True)
        hazards = np.array([draws.cumulative_hazard(w, law, time) for law in laws]) * (1 if scaled else fastest)
        if math.isfinite(fastest):
            members["cutoff"] = -np.expm1(-hazards * (1 + 1e-9))[places]
