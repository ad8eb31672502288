"""Turns repairs, tests, replacements and the profiles of house events into rows and plans."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping

from ftree.simulation.kernel import timers, world
from ftree.simulation.kernel.memory import NONE
from ftree.simulation.kernel.world import Plan, World
from ftree.simulation.tables.rows import Rows
from ftree.simulation.tables.wiring import Wiring
from gates.elements.dependency import CommonCauseLink
from gates.elements.events import Event
from gates.elements.profiles import Profile
from gates.records import known


def is_renewed(event: Event) -> bool:
    """Return whether an event can begin a new life. An initiator does so each time that it has happened."""
    return bool(event.is_restored or event.replace or event.frequency is not None)


def add_upkeeps(rows: Rows, wiring: Wiring, own_pools: Mapping[str, tuple[int, int]]) -> dict[str, int]:
    """Fill the tables of maintenance, and give each renewed event's row of `upkeeps`."""
    system, numbers = wiring.system, {}
    crews = {name: rows.add("teams", world.Team(int(known(crew.size)))) for name, crew in system.crews.items()}
    drawers = {name for name, event in system.events.items() if event.hides_failures}
    links = (gate for gate in system.gates.values() if isinstance(gate, CommonCauseLink))
    drawers |= {link.trigger for link in links if not drawers.isdisjoint(link.targets)}
    for name, event in system.events.items():
        if event.profile:
            _add_switches(rows, wiring.index[name], system.profiles[event.profile])
        if not is_renewed(event):
            continue
        upkeep = world.Upkeep(wiring.index[name], *own_pools.get(name, (0, 0)), detected=event.detection())
        number = numbers[name] = rows.add("upkeeps", upkeep)
        rows.add("jobs", world.Job())
        upkeep.at_once = not event.repair and bool(event.tests or event.frequency is not None)
        if event.repair:
            upkeep.task, upkeep.crew = rows.add_task(world.REPAIR, number), crews.get(event.repair.crew or "", NONE)
            upkeep.law, upkeep.stream = rows.laws.add(event.repair.times[0], life=True), rows.stream("repair", name)
        if name in drawers:
            upkeep.detection_stream = rows.stream("detection", name)
            upkeep.coverage_stream = rows.stream("coverage", name)
        _add_plans(rows, number, event)
    return numbers


def _add_plan(rows: Rows, plan: Plan, times: Iterable[float] = (), period: float = 0.0) -> int:
    plan.calendar_from, plan.calendar_to = rows.add_all("calendar", times)
    plan.period = period
    rows.add("turns", 0)
    return rows.add("plans", plan)


def _add_plans(rows: Rows, number: int, event: Event) -> None:
    upkeep = rows["upkeeps"][number]

    def plan(kind: int, times: Iterable[float] = (), period: float = 0.0, damage: float = 0.0) -> int:
        return _add_plan(rows, Plan(kind, upkeep.event, number, damage=damage), times, period)

    tests = [world.PeriodicTest(known(test.first), known(test.period), known(test.coverage)) for test in event.tests]
    upkeep.tests_from, upkeep.tests_to = rows.add_all("tests", tests)
    if tests and event.hides_failures:
        upkeep.finding = plan(world.FINDING)
    for test, row in zip(event.tests, tests, strict=True):
        if test.duration:
            plan(world.OUTAGE_START, [row.first], row.period)
            plan(world.OUTAGE_END, [row.first + known(test.duration)], row.period)
        if test.replace_above is not None:
            plan(world.INSPECTION, [row.first], row.period, known(test.replace_above))
    if event.replace and event.replace.period:
        plan(world.REPLACEMENT, [known(event.replace.period)], known(event.replace.period))
    elif event.replace:
        upkeep.age = known(event.replace.age)
        upkeep.ageing = plan(world.AGE_LIMIT, [upkeep.age])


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
