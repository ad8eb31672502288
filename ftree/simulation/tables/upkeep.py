"""Turns repairs, tests, replacements and the profiles of house events into rows and plans."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from ftree.simulation.kernel import timers, world
from ftree.simulation.kernel.memory import NONE
from ftree.simulation.kernel.world import Plan, World
from ftree.simulation.tables.rows import Rows
from ftree.simulation.tables.wiring import Wiring
from gates.elements.dependency import CommonCauseLink
from gates.elements.events import Event
from gates.elements.maintenance import ProofTest, Replacement, Stock
from gates.elements.profiles import Profile
from gates.elements.starts import out_until
from gates.records import known

MOST_ORDERS = 10_000
"""How many parts a stock can have on order at once, beyond those that its users wait for."""


def is_renewed(event: Event) -> bool:
    """Return whether an event can begin a new life. An initiator does so each time that it has happened."""
    return bool(event.is_restored or event.replace or event.frequency is not None)


def add_upkeeps(
    rows: Rows, wiring: Wiring, own_pools: Mapping[str, tuple[int, int]], *, booked: bool
) -> dict[str, int]:
    """Fill the tables of maintenance, and give each renewed event's row of `upkeeps`."""
    system, numbers = wiring.system, {}
    crews = {name: rows.add("teams", world.Team(int(known(crew.size)))) for name, crew in system.crews.items()}
    stores = {name: _add_store(rows, stock, len(system.events)) for name, stock in system.stocks.items()}
    # Where any work can wait for another's outage, all outages begin one by one, in the order written.
    in_turn = any(event.waits_on for event in system.events.values())
    drawers = {name for name, event in system.events.items() if event.hides_failures}
    links = (gate for gate in system.gates.values() if isinstance(gate, CommonCauseLink))
    drawers |= {link.trigger for link in links if not drawers.isdisjoint(link.targets)}
    for name, event in system.events.items():
        if event.profile:
            _add_switches(rows, wiring.index[name], system.profiles[event.profile])
        # Only an upkeep counts the failure of an event that is out of service.
        if not (is_renewed(event) or (booked and out_until(event))):
            continue
        upkeep = world.Upkeep(wiring.index[name], *own_pools.get(name, (0, 0)), detected=event.detection())
        number = numbers[name] = rows.add("upkeeps", upkeep)
        rows.add("jobs", world.Job())
        upkeep.at_once = not event.repair and bool(event.tests or event.frequency is not None)
        if event.repair:
            upkeep.task, upkeep.crew = rows.add_task(world.REPAIR, number), crews.get(event.repair.crew or "", NONE)
            upkeep.law, upkeep.stream = rows.laws.add(event.repair.times[0], life=True), rows.stream("repair", name)
            upkeep.kept, upkeep.store = 1 - known(event.repair.restores), stores.get(event.repair.stock or "", NONE)
            by_age = event.replace and event.replace.age
            upkeep.shares_claim = bool(by_age and not upkeep.kept and known(event.replace).stock == event.repair.stock)
        if name in drawers:
            upkeep.detection_stream = rows.stream("detection", name)
            upkeep.coverage_stream = rows.stream("coverage", name)
        _add_plans(rows, wiring, number, event, in_turn=in_turn)
    if any(upkeep.kept for upkeep in rows["upkeeps"]):
        rows.add_all("scars", [world.Scar()] * len(rows["pools"]))
    if stores:
        _add_claims(rows)
    return numbers


def _add_store(rows: Rows, stock: Stock, users: int) -> int:
    size = int(known(stock.size))
    store = world.Store(rows.add_task(world.DELIVERY, len(rows["stores"])))
    if stock.lead_time is not None:
        store.law, store.stream = rows.laws.add(stock.lead_time, life=True), rows.stream("lead time", stock.name)
        store.orders_from, store.orders_to = rows.add_all("orders", [0.0] * (2 * users + MOST_ORDERS))
    rows.add("shelves", world.Shelf(min(size, 1 << 60)))
    return rows.add("stores", store)


def _add_claims(rows: Rows) -> None:
    stores = [
        store
        for upkeep in rows["upkeeps"]
        for store in (upkeep.store, NONE if upkeep.replacing == NONE else rows["works"][upkeep.replacing].store)
    ]
    rows.add_all("claims", [world.Claim()] * len(stores))
    for number, store in enumerate(rows["stores"]):
        claimants = (claim for claim, source in enumerate(stores) if source == number)
        store.claimants_from, store.claimants_to = rows.add_all("claimants", claimants)


def _add_plan(rows: Rows, plan: Plan, times: Iterable[float] = (), period: float = 0.0) -> int:
    plan.calendar_from, plan.calendar_to = rows.add_all("calendar", times)
    plan.period = period
    rows.add("turns", 0)
    return rows.add("plans", plan)


def _add_plans(rows: Rows, wiring: Wiring, number: int, event: Event, *, in_turn: bool) -> None:
    upkeep = rows["upkeeps"][number]

    def plan(kind: int, times: Iterable[float] = (), period: float = 0.0, **fields: Any) -> int:
        return _add_plan(rows, Plan(kind, upkeep.event, number, **fields), times, period)

    def add_work(task: ProofTest | Replacement, **fields: Any) -> int:
        work = world.Work(number, wiring.index.get(task.unless or "", NONE), duration=known(task.duration), **fields)
        if task.duration:
            work.ending = plan(world.WORK_END, work=len(rows["works"]))
        rows.add("due_since", math.inf)
        return rows.add("works", work)

    punctual = [test for test in event.tests if not (test.unless or (in_turn and test.duration))]
    tests = [world.PeriodicTest(known(test.first), known(test.period), known(test.coverage)) for test in punctual]
    upkeep.tests_from, upkeep.tests_to = rows.add_all("tests", tests)
    if tests and event.hides_failures:
        upkeep.finding = plan(world.FINDING)
    for test in event.tests:
        first, period = known(test.first), known(test.period)
        damage = math.inf if test.replace_above is None else known(test.replace_above)
        if test not in punctual:
            plan(world.WORK_DUE, [first], period, work=add_work(test, coverage=known(test.coverage), damage=damage))
            continue
        if test.duration:
            plan(world.OUTAGE_START, [first], period)
            plan(world.OUTAGE_END, [first + known(test.duration)], period)
        if test.replace_above is not None:
            plan(world.INSPECTION, [first], period, damage=damage)
    if not (replace := event.replace):
        return
    kind = world.REPLACEMENT if replace.period else world.AGE_LIMIT
    if replace.duration or replace.unless or replace.stock:
        store = list(wiring.system.stocks).index(replace.stock) if replace.stock else NONE
        kind, upkeep.replacing = world.WORK_DUE, add_work(replace, store=store)
    if replace.period:
        plan(kind, [known(replace.period)], known(replace.period), work=upkeep.replacing)
    else:
        upkeep.age = known(replace.age)
        upkeep.ageing = plan(kind, [upkeep.age], work=upkeep.replacing)


def _add_switches(rows: Rows, node: int, profile: Profile) -> None:
    times, on = profile.switches()
    period = known(profile.period or 0.0)
    switches = [*times[1:].tolist(), *([period] if period and on[-1] != on[0] else [])]
    if switches:
        _add_plan(rows, Plan(world.SWITCH, node), switches, period)


def open_agenda(w: World) -> None:
    """Put each plan's first turn on the agenda."""
    for number in range(len(w.plans)):
        plan = w.plans[number]
        first = w.calendar[plan.calendar_from] if plan.calendar_to > plan.calendar_from else math.inf
        timers.set_plan(w, number, first)
