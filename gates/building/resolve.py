"""Turns a model as written into the System that engines read, or finds all of its problems."""

from __future__ import annotations

import contextlib
import dataclasses
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from gates.building.common_cause import apply_common_cause
from gates.building.modes import mend_for_unknown_mode, mode_gates, tables_by_mode, with_loads_on_parts
from gates.building.networks import resolved_network
from gates.building.service import resolved_state
from gates.building.tree_validation import TreeChecker
from gates.building.twins import twin, twin_key
from gates.building.validation import structural_problems
from gates.elements.contents import TABLES, Header
from gates.elements.dependency import Dependency, Fdep
from gates.elements.events import CommonCause, Event
from gates.elements.graph import leaves_first
from gates.elements.logic import Cardinality, Gate, InputGate, KofN
from gates.elements.mechanisms import Wear, source_of
from gates.elements.modes import FdepInModes, ModeGate, target_modes
from gates.elements.networks import Network
from gates.elements.requirements import Requirement
from gates.errors import ModelError, listed, suggestion
from gates.numbers.expressions import ExpressionError
from gates.numbers.parameters import TIME, Scope
from gates.numbers.values import ValueChecker, shown
from gates.origins import Origins
from gates.records import Element
from gates.sequences.scenarios import Scenario
from gates.system import System

MAX_COUNT = 100_000
MAX_EVENTS = 1_000_000
MAX_INPUTS = 5_000_000
SINGLE_LIFE = "life"
"""The name of the mechanism that an event's `life` stands for."""


def resolve(
    header: Header,
    elements: Sequence[Element],
    tops: Sequence[str],
    origins: Origins | None = None,
    *,
    is_library: bool = False,
) -> System:
    """Return the System of a flat model, whose elements have these `origins`. Raises ModelError with every problem."""
    return _Resolver(header, elements, is_library).system(tops, Origins(origins or {}))


class _Resolver(ValueChecker):
    def __init__(self, header: Header, elements: Sequence[Element], is_library: bool) -> None:
        super().__init__(Scope({}))
        self.header, self.is_library = header, is_library
        self.parameters = self._usable_parameters()
        self.scope = Scope(self.parameters)
        self.tables = self._tables(elements)
        self.copies: dict[str, tuple[str, ...]] = {}
        self.invalid: set[str] = set()
        self.events: dict[str, Event] = {}
        self.written: dict[str, Event] = {}
        self.scenarios: dict[str, Scenario] = {}
        self.references = 0
        self._valid_twins: dict[Any, Event] = {}
        self.modes: dict[str, dict[str, ModeGate]] = {}

    def system(self, tops: Sequence[str], origins: Origins) -> System:
        header = self.checked(self.header, (), skip=("parameters", "state"))
        self._check_parameters()
        shocks, crews = self._checked_table("shocks"), self._checked_table("crews")
        for event in self.tables["events"].values():
            self._add_event(event)
        self._add_modes(self.events.values())
        written = self.tables["gates"]
        gates: dict[str, Gate] = {name: self._gate(gate) for name, gate in written.items()}
        self._add_common_causes(gates)
        # A shared cause gives all members its mode, before the failure of one can fail another through an FDEP.
        gates = {name: gate for name, gate in gates.items() if target_modes(gate) and name not in written} | gates
        gates |= {gate.name: gate for modes in self.modes.values() for gate in modes.values()}
        for name in [name for name in gates if name not in self.invalid] if self.modes else ():
            for gate in with_loads_on_parts(gates[name], gates, self.events):
                gates[gate.name], origins[gate.name] = gate, origins[name]
        self._schedule_tests()
        self._resolve_waits()
        trees = TreeChecker(self.tables, self.events, self.parameters, self._one)
        self.scenarios = trees.scenarios()
        self.problems += trees.problems
        for name, copies in self.copies.items():
            origins.update(dict.fromkeys(copies, origins[name]))
        system = System(
            origin=origins,
            events=self.events,
            gates=gates,
            order=tuple(leaves_first(gates)),
            tops=tuple(self._tops(tops)),
            shocks=shocks,
            crews=crews,
            stocks=self._checked_table("stocks"),
            copies=self.copies,
            parameters=self.parameters,
            written=self.written,
            mission_time=header.mission_time if isinstance(header.mission_time, float) else None,
            profiles=self._checked_table("profiles"),
            requirements={
                name: self._requirement(requirement) for name, requirement in self.tables["requirements"].items()
            },
            scenarios=self.scenarios,
            substitutions=trees.substitutions,
            alignments=trees.alignments,
        )
        for code, (path, cause, mend) in structural_problems(system, self.invalid):
            self.report((path[0], origins[path[1]].element, *path[2:]), cause, mend, code)
        if header.state is not None and not self.problems:
            system = dataclasses.replace(system, state=resolved_state(header.state, system, self))
        if self.problems:
            raise ModelError(dict.fromkeys(self.problems))
        return system

    def _usable_parameters(self) -> dict[str, Any]:
        """Return the parameters, with a stand-in for any whose shape is so wrong that evaluating it would crash."""
        usable = {}
        for name, definition in self.header.parameters.items():
            probe = _ShapeChecker(self.scope)
            probe.value(self.header.specs["parameters"], definition, ("parameters", name))
            self.problems += probe.problems
            usable[name] = 1.0 if probe.problems else definition
        return usable

    def _check_parameters(self) -> None:
        # A parameter may be a formula in time. Whether its users may be is checked where they stand.
        checker = ValueChecker(Scope(self.parameters, time=1.0))
        for name, definition in self.parameters.items():
            if name in (TIME, "") or "`" in name:
                self.report(("parameters", name), f"a parameter cannot be named '{name}'", "Rename it.", "bad-name")
            elif len(checker.problems) < 100:
                checker.value(self.header.specs["parameters"], definition, ("parameters", name))
        self.problems += checker.problems

    def _tables(self, elements: Sequence[Element]) -> dict[str, dict[str, Any]]:
        tables: dict[str, dict[str, Any]] = {table: {} for table in TABLES}
        rivals = {"gates": "events", "events": "gates"}
        for element in elements:
            name, table = element.name, element.table
            if not isinstance(name, str) or not name.strip():
                self.report((table,), f"{shown(name)} is no name", "Give each element a name.", "bad-name")
            elif name in tables[table] or name in tables[rivals.get(table, table)]:
                self.report((table, name), "the name is defined twice", "Rename or remove one.", "duplicate-name")
            else:
                tables[table][name] = element
        return tables

    def _checked_table(self, table: str) -> dict[str, Any]:
        return {name: self._element(element) for name, element in self.tables[table].items()}

    def _element(self, element: Any, skip: tuple[str, ...] = ()) -> Any:
        before = len(self.problems)
        result = self.checked(element, (element.table, element.name), skip=skip)
        if len(self.problems) > before:
            self.invalid.add(element.name)
        return result

    def _is_timed(self, event: Event) -> bool:
        """Return whether the probability is a formula in time. If so it is checked here, at the time 0."""
        try:
            if not isinstance(event.probability, str) or not self.scope.is_timed(event.probability):
                return False
        except ExpressionError:
            return False
        checker = ValueChecker(Scope(self.parameters, time=0.0))
        checker.value(event.specs["probability"], event.probability, ("events", event.name, "probability"))
        self.problems += checker.problems
        return True

    def _evaluated(self, written: Event) -> Event:
        event: Event = self._element(written, ("probability",) if self._is_timed(written) else ())
        if (
            written.count is None
            and written.name not in self.written
            and any(getattr(test, "stagger", False) for test in event.tests)
        ):
            mend = "Give the event a count, or give each event's test its own first time."
            self.report(("events", event.name, "tests"), "stagger needs copies", mend, "inconsistent-keys")
        if event.life is None:
            return event
        return dataclasses.replace(event, life=None, mechanisms={SINGLE_LIFE: Wear(event.life)})

    def _add_event(self, written: Event) -> None:
        name, key, before = written.name, twin_key(written), len(self.problems)
        if key in self._valid_twins:
            event = twin(self._valid_twins[key], name)
        else:
            event = self._evaluated(written)
            self._check_outside_links(event)
            for path, cause, mend in () if name in self.invalid else tables_by_mode(event):
                self.report(path, cause, mend, "unknown-mode")
                self.invalid.add(name)
            if key and len(self.problems) == before:
                self._valid_twins[key] = event
        if event.count is None:
            self.events[name], self.written[name] = event, written
            return
        count = event.count if isinstance(event.count, int) and event.count > 0 else 1
        if count > MAX_COUNT or len(self.events) + count > MAX_EVENTS:
            limits = f"The limits are {MAX_COUNT:,} copies of one event and {MAX_EVENTS:,} events in all."
            self.report(("events", name, "count"), f"count is {count:,}", limits, "too-large")
            self.invalid.add(name)
            count = 1
        self.copies[name] = tuple(f"{name}_{index}" for index in range(1, count + 1))
        for copy in self.copies[name]:
            if copy in self.tables["events"] or copy in self.tables["gates"]:
                cause = f"its copy {copy} has the name of another element"
                self.report(("events", name, "count"), cause, "Rename one.", "duplicate-name")
                continue
            self.events[copy], self.written[copy] = _copy(event, copy), _copy(written, copy)
            if name in self.invalid:
                self.invalid.add(copy)

    def _add_modes(self, events: Iterable[Event]) -> None:
        for event in events:
            with contextlib.suppress(AttributeError, TypeError):  # a value of the wrong type, which has been reported
                if gates := mode_gates(event, self.events, self.copies, self.tables["gates"]):
                    self.modes[event.name] = {gate.mode: gate for gate in gates}

    def _modes_named(self, name: str, path: tuple[str, ...]) -> list[ModeGate] | None:
        """Return the gates that `event.mode` stands for, or None if no event is named so. Report an unknown mode."""
        event, _, mode = name.rpartition(".")
        if event not in self.events and event not in self.copies:
            return None
        parts = self._defined([event], path, "event")
        if all(mode in self.modes.get(part, ()) for part in parts):
            return [self.modes[part][mode] for part in parts]
        if parts[0] in self.events and parts[0] not in self.invalid:
            mend = mend_for_unknown_mode(self.events[parts[0]], mode)
            self.report(path, f"'{event}' has no mode '{mode}'", mend, "unknown-mode")
        self.invalid.update(path[1:2])
        return []

    def _check_outside_links(self, event: Event) -> None:
        path = ("events", event.name)
        for name, mechanism in event.mechanisms.items():
            self._check_link(source_of(mechanism), "shocks", (*path, "mechanisms", name, "source"))
            for law in mechanism.laws if isinstance(mechanism, Wear) else ():
                self._check_link(getattr(law, "of", None), "profiles", (*path, "mechanisms", name, "stress", "of"))
        self._check_link(getattr(event.repair, "crew", None), "crews", (*path, "repair", "crew"))
        for work in ("repair", "replace"):
            self._check_link(getattr(getattr(event, work), "stock", None), "stocks", (*path, work, "stock"))
        self._check_link(event.profile, "profiles", (*path, "profile"))

    def _check_link(self, name: object, table: str, path: tuple[str, ...]) -> None:
        if name and isinstance(name, str) and name not in self.tables[table]:
            mend = suggestion(name, self.tables[table]) or f"Define it under [{table}.{name}]."
            cause = f"the {'profile' if path[-1] == 'of' else path[-1]} '{name}' is not defined"
            self.report(path, cause, mend, "undefined-name")

    def _schedule_tests(self) -> None:
        """Give each test its first time, which for staggered copies depends on the copy."""
        turns = {name: (turn, len(names)) for names in self.copies.values() for turn, name in enumerate(names)}
        for name, event in self.events.items():
            if event.tests and name not in self.invalid:
                tests = [test.scheduled(*turns.get(name, (0, 1))) for test in event.tests]
                self.events[name] = dataclasses.replace(event, tests=tests)

    def _resolve_waits(self) -> None:
        """Have each `unless` name one event or gate."""
        original = {copy: name for name, copies in self.copies.items() for copy in copies}

        def resolved(work: Any, *path: str) -> Any:
            if not (work and work.unless):
                return work
            return dataclasses.replace(work, unless=self._one(work.unless, ("events", *path), "element in unless"))

        for name, event in self.events.items():
            if name not in self.invalid and (event.tests or event.replace) and event.waits_on:
                tests = [resolved(test, original.get(name, name), "tests") for test in event.tests]
                replace = resolved(event.replace, original.get(name, name), "replace", "unless")
                self.events[name] = dataclasses.replace(event, tests=tests, replace=replace)

    def _requirement(self, written: Requirement) -> Requirement:
        if written.top:
            self._one(written.top, ("requirements", written.name, "top"), "top")
        ends = dict.fromkeys(name for scenario in self.scenarios.values() for name in scenario.ends)
        if isinstance(written.end, str) and written.end not in ends and not self.problems:
            mend = suggestion(written.end, ends) or f"The end states are: {listed(ends) or 'none'}."
            cause = f"no sequence ends in '{written.end}'"
            self.report(("requirements", written.name, "end"), cause, mend, "undefined-name")
        requirement: Requirement = self._element(written)
        return requirement

    def _defined(self, names: Iterable[str], path: tuple[str, ...], role: str) -> list[str]:
        """Return the events and gates that the names stand for, copies included. Report each undefined name."""
        found = []
        for name in names:
            if not isinstance(name, str) or not name:
                if name == "" and role != "trigger":
                    self.report(path, f"a {role} has no name", "Name it, or remove it.", "bad-name")
            elif name in self.events or name in self.tables["gates"]:
                found.append(name)
            elif name in self.copies:
                self.references += len(self.copies[name])
                if self.references > MAX_INPUTS:
                    cause = f"the copies make over {MAX_INPUTS:,} inputs"
                    self.report(path, cause, "Gather them under one gate.", "too-large")
                    raise ModelError(self.problems)
                found += self.copies[name]
            elif (modes := self._modes_named(name, path)) is not None:
                found += [gate.name for gate in modes]
            else:
                near = len(self.problems) < 20 and suggestion(name, [*self.tables["events"], *self.tables["gates"]])
                cause = f"the {role} '{name}' is not defined"
                self.report(path, cause, near or "Define it as an event or a gate.", "undefined-name")
                self.invalid.update(path[1:2])
        return found

    def _is_defined(self, name: str) -> bool:
        return name in self.events or name in self.tables["gates"] or name in self.copies

    def _blocks(self, name: str, path: tuple[str, ...], role: str) -> list[str]:
        """Return the events and gates that a name in a network stands for. Report any that has no output."""
        return [self._one(block, path, role) for block in self._defined([name], path, role)]

    def _has_output(self, name: str) -> bool:
        return name not in self.tables["gates"] or bool(self.tables["gates"][name].has_output)

    def _one(self, name: str, path: tuple[str, ...], role: str) -> str:
        """Return the one event or gate that a name stands for, or "" if none. Report any other case."""
        found = self._defined([name], path, role)
        if len(found) > 1:
            cause = f"the {role} '{name}' has {len(found)} copies"
            self.report(path, cause, f"Name one, such as {found[0]}, or a gate.", "ambiguous-name")
        elif found and not self._has_output(found[0]):
            cause = f"the {role} '{name}' has no output"
            self.report(path, cause, "Name an event, or a gate that can fail.", "no-output")
        return found[0] if found else ""

    def _tops(self, tops: Sequence[str]) -> list[str]:
        if not tops and not (self.is_library or self.problems or self.tables["gates"] or self.tables["event_trees"]):
            self.report(("top",), "the model has nothing to analyse", "Add an event or a gate.", "no-top")
        if self.header.top:
            return [self._one(name, ("top",), "top") for name in tops]
        return [copy for name in tops for copy in self.copies.get(name, [name])]

    def _gate(self, written: Gate) -> Gate:
        gate, path = self._element(written), ("gates", written.name)
        if isinstance(gate, Network):
            if gate.name in self.invalid:
                return InputGate(gate.name, ())
            return resolved_network(gate, self, self._blocks, self._is_defined)
        if isinstance(gate, Dependency):
            targets, modes = self._targets(gate, (*path, "targets"))
            trigger = self._one(gate.trigger, (*path, "trigger"), "trigger")
            gate = dataclasses.replace(gate, trigger=trigger, targets=dict.fromkeys(targets))
            return FdepInModes(**{key: getattr(gate, key) for key in gate.specs}, modes=modes) if modes else gate
        self._check_link(getattr(getattr(gate, "load", None), "profile", None), "profiles", (*path, "load", "profile"))
        listed = self._defined(gate.inputs or (), (*path, "inputs"), "input")
        inputs = tuple([name for name in listed if self._has_output(name)])
        changes: dict[str, Any] = {} if inputs == gate.inputs else {"inputs": inputs}
        if gate.name not in self.invalid:
            changes |= self._fitted(gate, inputs, len(listed))
        result: Gate = dataclasses.replace(gate, **changes) if changes else gate
        return result

    def _fitted(self, gate: InputGate, inputs: tuple[str, ...], listed: int) -> dict[str, Any]:
        """Check a gate against the number of its inputs. Return the fields that state a vote's threshold as `fail`."""
        path, count = ("gates", gate.name), len(inputs)
        if not count:
            self.report(path, "none of its inputs has an output", "Add an event, or a gate that can fail.", "no-output")
        elif gate.arity and count != gate.arity:
            self.report(path, f"a {gate.type} gate cannot have {count} inputs", f"Give it {gate.arity}.", "input-count")
        if not gate.may_repeat and len(set(inputs)) < count:
            cause = f"the input '{Counter(inputs).most_common(1)[0][0]}' is listed twice"
            self.report(path, cause, "Remove one.", "duplicate-input")
        if self.invalid and self.invalid.intersection(inputs):
            return {}
        if isinstance(gate, Cardinality) and int(gate.min) > count:
            cause = f"min is {gate.min}, but it has {count} inputs"
            self.report((*path, "min"), cause, "Lower it, or add inputs.", "input-count")
        if not isinstance(gate, KofN):
            return {}
        for cause, mend in gate.load.faults_with(inputs) if gate.load else ():
            self.report((*path, "load"), cause, mend, "sharing")
        if gate.demand is not None:
            return {}
        word = "fail" if gate.need is None else "need"
        # All of a list that holds a dependency means all of the rest.
        k = count if gate.fail == listed else int(getattr(gate, word))
        if k > count:
            cause = f"{word} is {k}, but it has {count} inputs"
            self.report((*path, word), cause, "Lower it, or add inputs.", "input-count")
        return {"need": None, "fail": k if word == "fail" else count - k + 1}

    def _targets(self, gate: Dependency, path: tuple[str, ...]) -> tuple[list[str], dict[str, str]]:
        """Return a dependency's targets, and for an FDEP the mode of each target that names one."""
        targets, modes = [], dict[str, str]()
        for target in gate.targets or ():
            event, dot, mechanism = target.rpartition(".") if isinstance(target, str) else ("", "", "")
            whole = not dot or target in self.events or target in self.copies or target in self.tables["gates"]
            if whole or not (event in self.events or event in self.copies):
                targets += self._defined([target], path, "target")
            elif isinstance(gate, Fdep) and not self._is_mechanism(event, mechanism):
                for mode in self._modes_named(target, path) or ():
                    targets.append(mode.part)
                    modes[mode.part] = mode.mode
            elif isinstance(gate, Fdep):
                cause = f"the target '{target}' is a mechanism"
                self.report(path, cause, f"An fdep fails whole events: name '{event}'.", "bad-target")
            else:
                targets += [f"{name}.{mechanism}" for name in self._defined([event], path, "target")]
        if twice := [name for name, count in Counter(targets).items() if count > 1 and name in modes]:
            self.report(path, f"it fails '{twice[0]}' in two ways", "Name the part once, in one mode.", "bad-target")
        return targets, modes

    def _is_mechanism(self, event: str, word: str) -> bool:
        first = self.events.get(self.copies.get(event, [event])[0])
        return first is not None and word in first.mechanisms

    def _add_common_causes(self, gates: dict[str, Gate]) -> None:
        grouped: set[str] = set()
        for written in self.tables["ccf"].values():
            group: CommonCause = self._element(written)
            path = ("ccf", group.name)
            members = self._defined(group.members or (), (*path, "members"), "member")
            if group.name in self.invalid or self.invalid.intersection(members) or self.problems:
                continue
            if taken := grouped.intersection(members):
                cause = f"'{min(taken)}' is in another group too"
                self.report(path, cause, "Put each event in one group.", "common-cause")
                continue
            grouped.update(members)
            try:
                events, links = apply_common_cause(written, members, self.written, self.events, gates, self.parameters)
            except ModelError as error:
                self.report(path, error.problems[0].cause, error.problems[0].mend, "common-cause")
                continue
            for event in events:
                self.events[event.name], self.written[event.name] = self._evaluated(event), event
            gates.update((link.name, link) for link in links)
            self._add_modes(self.events[event.name] for event in events if event.name not in self.modes)


class _ShapeChecker(ValueChecker):
    """Checks types and missing keys, and evaluates nothing."""

    def checked(self, item: Any, path: tuple[str, ...], *, skip: tuple[str, ...] = ()) -> Any:
        for name, spec in item.specs.items():
            if (value := getattr(item, name)) is not spec.default:
                self._field(spec, value, (*path, name))
        if item.type == "exponential":
            self._check_keys_together(item, path)
        return item

    def _number(self, spec: Any, value: Any, path: tuple[str, ...]) -> Any:
        return value if isinstance(value, str) else super()._number(spec, value, path)


def _copy(event: Event, name: str) -> Event:
    # Several times quicker than dataclasses.replace, which counts for a bundle of 100,000.
    copy = object.__new__(Event)
    vars(copy).update(vars(event), name=name, count=None)
    return copy
