"""A model in the terms of Open-PSA: static gates, events with a formula each, and legal names."""

from __future__ import annotations

import dataclasses
from typing import Any

from ftree.formats.lives import formula_of_life, rate_of
from ftree.formats.losses import Losses
from ftree.formats.mef.layout import is_identifier, is_path
from ftree.formats.names import Namer
from ftree.formats.plain import Plain, relabelled
from gates.elements.events import Event
from gates.elements.graph import fresh_name
from gates.elements.logic import Or
from gates.model import Model
from gates.numbers.distributions import Distribution, Erlang, Exponential, Gamma, Lognormal, Normal, Scipy, Uniform
from gates.numbers.parameters import Definition, Parameter
from gates.records import Number


class Prepared(Plain):
    """With `private`, a name with dots stays, as a private name within containers.

    `initiators` has the events that only start event trees, and `asked` what stands for each name that the trees use.
    """

    def __init__(self, model: Model, losses: Losses, *, private: bool) -> None:
        # Open-PSA splits a group's probability. The split of a life's rate must be written out.
        system = model.system
        members = {
            name: [copy for member in group.members for copy in system.copies.get(member, [member])]
            for name, group in model.ccf.items()
        }
        kept = [
            name
            for name, group in model.ccf.items()
            if system.written[members[name][0]].probability is not None
            and not system.written[members[name][0]].modes
            and not group.unhandled("members", "model", "factors")
        ]
        self.written, asked = model, model.asked_names
        used = {
            *asked,
            *system.tops,
            *(part for name in [*system.gates, *system.events] for part in system.influences(name)),
        }
        starters = [system.written[name] for name in system.scenarios if name in system.events and name not in used]
        self.initiators = {
            starter.name: starter
            for starter in starters
            if starter.name in model.events and not starter.unhandled("frequency")
        }
        if self.initiators or model.substitutions:
            model = model.replace(
                [
                    Event(element.name) if element.table == "events" and element.name in self.initiators else element
                    for element in model.elements
                    if element.table != "substitutions"
                ]
            )
        super().__init__(model, losses, kept)
        for name in self.initiators:
            del self.events[name]
        # As tops, these names follow every rewriting.
        count = len(self.tops)
        self.tops += asked
        self.groups = [dataclasses.replace(model.ccf[name], members=members[name]) for name in kept]
        self.make_static()
        self._repaired: list[str] = []
        for event in list(self.events.values()):
            if event.life is not None:
                self._life_as_formula(event)
        self.note("repair is written as GLM, which gives the same unavailability but no first failure", self._repaired)
        if self.gates or model.top:
            self._give_each_top_a_gate(count)
        self._legalise(private)
        self.tops, self.asked = self.tops[:count], dict(zip(asked, self.tops[count:], strict=True))

    def _life_as_formula(self, event: Event) -> None:
        name, life, repair = event.name, event.life, event.repair
        if repair and isinstance(life, Exponential) and isinstance(repair.time, Exponential):
            self._repaired.append(name)
            formula: str | None = f"glm(0, {rate_of(life)}, {rate_of(repair.time)}, time)"
        else:
            if repair:
                self.drop_repair(name, "repair where a time is not exponential")
            formula = formula_of_life(life or 0, self.scope)
        if formula is None:
            self.freeze(name, f"this {getattr(life, 'type', '')} life")
        else:
            self.change(name, life=None, repair=None, probability=formula)

    def _give_each_top_a_gate(self, count: int) -> None:
        for position, top in enumerate(self.tops[:count]):
            if top in self.events:
                name = self.tops[position] = fresh_name(f"{top}-top", self.events, self.gates)
                self.gates[name] = Or(name, [top])

    def _legalise(self, private: bool) -> None:
        legal = is_path if private else is_identifier
        # SCRAM cannot refer to a private member of a group.
        public = {name for group in self.groups for name in group.members}
        # With a dot, a mode would stand in a container of its own, where SCRAM takes it for a top.
        public.update(name for modes in self.system.modes.values() for name in modes.values())

        def allowed(name: str) -> bool:
            return is_identifier(name) if name in public else legal(name)

        events = Namer(allowed).mapping([*self.gates, *self.events])
        self.rename(events, in_labels=True)
        groups = Namer(is_identifier).mapping(group.name for group in self.groups)
        self.groups = [
            dataclasses.replace(
                group,
                members=[events.get(name, name) for name in group.members],
                **relabelled(group.name, groups.get(group.name, group.name), group.label),
            )
            for group in self.groups
        ]
        changed = Namer(legal).mapping(self.system.parameters)
        self.parameter_names = {name: changed.get(name, name) for name in self.system.parameters}
        self.parameters = {
            self.parameter_names[name]: self._parameter(name, definition)
            for name, definition in self.system.parameters.items()
        }

    def _parameter(self, name: str, definition: Definition) -> Parameter:
        parameter = definition if isinstance(definition, Parameter) else Parameter(definition)
        value: Any = parameter.value
        if isinstance(value, Distribution):
            value = _deviate(value)
        if value is None:
            self.losses.drop(name, "this distribution of a parameter", "its mean is written")
            value = self.scope.evaluate(f"`{name}`")
        label = relabelled(name, self.parameter_names[name], parameter.label)["label"]
        return dataclasses.replace(parameter, value=value, label=label)


def _deviate(law: Distribution) -> Number | None:
    match law:
        case Normal():
            return f"normal_deviate({law.mean}, {law.sd})"
        case Lognormal():
            return f"lognormal_deviate({law.mu}, {law.sigma})"
        case Uniform():
            return f"uniform_deviate({law.low}, {law.high})"
        case Gamma():
            return f"gamma_deviate({law.shape}, {law.scale})"
        case Erlang():
            return f"gamma_deviate({law.phases}, 1 / ({law.rate}))"
        case Exponential():
            return f"gamma_deviate(1, 1 / ({rate_of(law)}))"
        case Scipy(name="beta"):
            given = {"loc": 0, "scale": 1, **law.arguments}
            return f"({given['loc']}) + ({given['scale']}) * beta_deviate({given['a']}, {given['b']})"
    return None
