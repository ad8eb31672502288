"""A sequence, an end state or the total as the top event of an ordinary model."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ftree.analysis.event_trees.risk_checks import event_tree_findings, undivided
from ftree.analysis.questions.figures import figure_named
from ftree.analysis.questions.risk_targets import targets
from ftree.analysis.questions.schedule import is_tested
from gates.building.tree_validation import RISK_TABLES
from gates.elements.events import Event
from gates.elements.graph import fresh_name
from gates.errors import AnalysisError, ModelError, Notice, code_of, listed
from gates.model import Model
from gates.numbers.expressions import Call, parse, render, walk
from gates.numbers.functions import FUNCTIONS
from gates.numbers.parameters import Definition
from gates.records import Number
from gates.structure.sequence_logic import SequenceLogic, alternatives

_CHANCE_OF = {"frequency": "probability", "mean_frequency": "mean_probability"}
_RATE_OF = {chance: rate for rate, chance in _CHANCE_OF.items()}
_TINY = 2.0**-100
"""So small that two events with such a chance never meet, to the last digit. Scaling by it is exact."""


class Share(NamedTuple):
    """One term of a sum: a gate's probability times a `weight`, the product of some `numbers`, each with its name."""

    initiator: str
    gate: str
    weight: float
    numbers: Mapping[str, Number]


class Focus(NamedTuple):
    """The figure is `scale` times the probability of `top`. The `helpers` are events that only weigh its parts."""

    model: Model
    top: str
    scale: float
    helpers: frozenset[str] = frozenset()


def with_notes(result: Any, model: Model) -> Any:
    """Return a result that names the model's substitutions and alignments."""
    return dataclasses.replace(result, warnings=tuple(dict.fromkeys([*model.warnings, *result.warnings])))


class Target:
    """The `figure` of some sequences as a weighted sum of gates' `chance`, which is a probability or its mean."""

    def __init__(self, model: Model, name: str, figure: str | None = None) -> None:
        problems, self.warnings = event_tree_findings(model, thorough=False)
        if problems:
            raise ModelError(problems)
        self.model, self.name, system = model, name, model.system
        self.logic, self.selection = SequenceLogic(system), targets(system)[name]
        self.frequencies = {
            initiator: system.written[initiator].frequency if initiator in system.events else None
            for initiator in self.selection
        }
        self.figure = self._figure(figure)
        self.chance = _CHANCE_OF.get(self.figure, self.figure)
        self.shares = list(self._shares())

    def _figure(self, asked: str | None) -> str:
        lacking = [name for name, frequency in self.frequencies.items() if frequency is None]
        chance = "mean_probability" if is_tested(self.model.system) else "probability"
        figure = figure_named(asked).name if asked else chance if lacking else _RATE_OF[chance]
        if figure not in (*_CHANCE_OF, *_RATE_OF):
            raise AnalysisError(
                f"'{self.name}' has a probability and a frequency, but no {figure_named(figure).label}."
            )
        if figure in _CHANCE_OF and lacking:
            raise AnalysisError(f"These initiators have no frequency: {listed(lacking)}. Give each one.")
        if figure in _RATE_OF and len(self.selection) > 1:
            raise AnalysisError(
                f"'{self.name}' follows several initiators, so only its frequency adds up. Give each initiator one, or "
                f"name one of them, as in {next(iter(self.selection))}/{self.name}."
            )
        return figure

    def _shares(self) -> Iterator[Share]:
        logic, system = self.logic, self.model.system
        alignment = next(iter(system.alignments.values()), None)
        if alignment:
            self.warnings.append(
                f"The figures are weighted over the phases of '{alignment.name}', each at the full time."
            )
        for initiator, names in self.selection.items():
            scenario, wanted = system.scenarios[initiator], set(names)
            groups = alternatives(route for route in scenario.routes if route.sequence in wanted)
            if any(a.sequence != b.sequence for group in groups for a, b in undivided(group)):
                self.warnings.append(f"Where sequences of '{self.name}' overlap, that case counts once here.")
            for phase in alignment.phases.values() if alignment else [None]:
                logic.settings = frozenset(phase.set.items() if phase else ())
                for gate, factors in (logic.term(scenario, group) for group in groups):
                    numbers = {f"factor {factor.step}": factor.value for factor in factors}
                    if len(numbers) < len(factors):  # A rule may bring the same step twice.
                        numbers = {
                            f"factor {factor.step}.{position}": factor.value for position, factor in enumerate(factors)
                        }
                    if self.figure in _CHANCE_OF:
                        numbers[f"frequency of {initiator}"] = self.frequencies[initiator] or 0.0
                    if phase:
                        numbers["fraction"] = phase.fraction
                    yield Share(initiator, gate, math.prod(map(logic.scope.evaluate, numbers.values())), numbers)

    def apart(self) -> list[tuple[Share, Focus]]:
        """Return a top for each share."""
        model = self._model([share.gate for share in self.shares])
        return [(share, Focus(model, share.gate, share.weight)) for share in self.shares]

    def whole(self) -> Focus:
        """Return one top, in which made events choose one share by its weight."""
        logic, helpers = self.logic, list[str]()
        largest, *others = sorted(self.shares, key=lambda share: -share.weight)
        top, total = largest.gate, largest.weight
        for share in (other for other in others if other.weight):
            total += share.weight
            helpers.append(
                coin := logic.add(Event(logic.name(f"share {len(helpers)}"), probability=share.weight / total))
            )
            ways = [[coin, share.gate], [logic.negated(coin), top]]
            top = logic.any_of(f"{coin} or not", [logic.all_of(f"{coin} way", way) for way in ways])
        return Focus(self._model([top]), top, total, frozenset(helpers))

    def drawn(self) -> Focus:
        """Return one top whose weights are drawn too, if any is uncertain."""
        logic, ways, parameters = self.logic, [], dict(self.model.parameters)
        if not any(logic.scope.is_uncertain(number) for share in self.shares for number in share.numbers.values()):
            return self.whole()
        named: dict[tuple[str, Number], str] = {}

        def once(word: str, number: Number) -> str:
            """Return a number as text. A deviate becomes a parameter, so that the shares have one draw of it."""
            if not isinstance(number, str) or not any(
                isinstance(node, Call) and FUNCTIONS[node.function].draw for node in walk(parse(number))
            ):
                return f"({number})"
            if (word, number) not in named:
                named[word, number] = fresh_name(word, parameters)
                parameters[named[word, number]] = number
            return render(named[word, number])

        for position, share in enumerate(self.shares):
            chance = " * ".join([repr(_TINY), *(once(*named_number) for named_number in share.numbers.items())])
            weight = logic.add(Event(logic.name(f"{share.initiator} ({position + 1})"), probability=chance))
            ways.append(logic.all_of(f"{weight} way", [weight, share.gate]))
        top = logic.any_of(self.name, ways)
        return Focus(self._model([top], parameters), top, 1 / _TINY)

    def _model(self, tops: list[str], parameters: Mapping[str, Definition] | None = None) -> Model:
        system, logic = self.model.system, self.logic
        kept = [element for element in self.model.flat.elements if element.table not in (*RISK_TABLES, "requirements")]
        model = self.model.flat.replace(
            [*kept, *logic.events.values(), *logic.gates.values()],
            top=list(dict.fromkeys([*system.tops, *tops])),
            parameters=self.model.parameters if parameters is None else parameters,
        )
        if model.system.spare_modules != system.spare_modules:
            raise AnalysisError(
                f"A heading of '{self.name}' is a dormant spare, which only `ftree risk` can ask about."
            )
        return model

    def worded(self, focus: Focus, warnings: tuple[str, ...]) -> tuple[str, ...]:
        """Return every warning, with the made top renamed to the name that the user gave."""
        own = (Notice(text.replace(f"'{focus.top}'", f"'{self.name}'"), code_of(text)) for text in warnings)
        return tuple(dict.fromkeys([*self.model.warnings, *self.warnings, *own]))
