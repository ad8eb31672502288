"""The independent parts of a top event, each with the method that solves it."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ftree.analysis.planning.answers import Answer
from ftree.analysis.planning.sampled import SampledModule
from ftree.analysis.questions.figures import Figure
from ftree.analysis.questions.results import Module
from ftree.estimate import Estimate
from ftree.exact.events import LoneEvent
from ftree.exact.memoryless import phases_of
from ftree.exact.modes import PartModes
from ftree.exact.solution import Solution
from gates.elements.events import Event
from gates.elements.logic import KofN, StaticGate
from gates.elements.mechanisms import Wear
from gates.elements.modes import ModeGate
from gates.elements.starts import STARTED_KEYS
from gates.errors import Notice, listed
from gates.numbers.distributions import Array, Exponential
from gates.system import System


@dataclass(eq=False)
class Leaf:
    """An event or a dynamic module whose state is independent of every other leaf's.

    Attributes
    ----------
    system
        The module, with the leaf as its one top. None for an event that has a closed form of its own.
    solution
        Its exact solution. Without one, `why_not_exact` says why, and `simulation` gives its figures.
    modes
        The exact curves of its failure modes, where the logic reads them and their shares change with time.
    """

    name: str
    system: System | None
    solution: Solution | None
    why_not_exact: str = ""
    simulation: SampledModule | None = None
    modes: PartModes | None = None

    @classmethod
    def of_event(cls, event: Event, system: System) -> Leaf:
        """Return the leaf of an event of a static view. `system` has its parameters and its load."""
        return cls(event.name, None, LoneEvent(event, system))

    @property
    def method(self) -> str:
        """The name of its method, as a result gives it."""
        return self.solution.method if self.solution else self.simulation.method if self.simulation else "simulation"

    @property
    def module(self) -> Module:
        """The leaf as a result lists it."""
        if self.simulation:
            return dataclasses.replace(self.simulation.module, name=self.name)
        events = len(self.system.events) if self.system else 1
        return Module(self.name, self.method, events, self.solution.detail if self.solution else "")

    @property
    def warnings(self) -> tuple[str, ...]:
        """What its method has to say."""
        if self.solution or not self.simulation:
            return self.solution.warnings if self.solution else ()
        return (*[self.why_not_exact] * isinstance(self.why_not_exact, Notice), *self.simulation.warnings)

    def evaluate(self, figure: Figure, times: Array) -> list[Answer]:
        """Return a figure of the leaf itself: one answer for each time, or just one if the figure has no time."""
        if self.solution:
            return exact_answers(self.solution, figure, times)
        assert self.simulation
        return self.simulation.over_time(figure.name, times) if figure.span else [self.simulation.life(figure.name)]


def exact_answers(solution: Solution, figure: Figure, times: Array) -> list[Answer]:
    """Return a figure of an exact solution: one answer for each time, or just one if the figure has no time."""
    assert figure.exact
    return [Answer(Estimate.exact(value)) for value in np.atleast_1d(figure.exact(solution, times))]


def why_not_exact(module: System) -> str:
    """Return, in words, what ties a module's events together and what keeps a Markov chain from following them."""
    ties, memories = listed(_ties(module), 3), _memories(module)
    reasons = [f"{words} ({listed(names, 3)})" for words, names in memories.items()]
    cause = "It has no closed form, and " + (
        f"no Markov chain fits {' and '.join(reasons)}." if reasons else "its Markov chain has too many states."
    )
    plain = ("probability", "mechanisms", "kind", "state", "modes")
    unusual = (key for event in module.events.values() for key in event.unhandled(*plain))
    if keys := dict.fromkeys("a past" if key in STARTED_KEYS else key for key in unusual):
        cause += f" Its events have {listed(keys)}."
    return f"{len(module.events):,} events are tied by {ties}. {cause}" if ties else cause


def _ties(module: System) -> Iterator[str]:
    yield from (f"the crew '{name}'" for name in module.crews)
    yield from (f"the stock '{name}'" for name in module.stocks)
    yield from (
        f"the wait of '{name}' for '{event.waits_on[0]}'" for name, event in module.events.items() if event.waits_on
    )
    yield from (f"the shocks '{name}'" for name in module.shocks)
    for name, gate in module.gates.items():
        if isinstance(gate, KofN) and (gate.load or gate.demand):
            yield f"the {'shared load' if gate.load else 'demand'} of '{name}'"
        elif not isinstance(gate, StaticGate | ModeGate):
            yield f"the {gate.type} gate '{name}'"


def _memories(module: System) -> dict[str, list[str]]:
    """Return the events whose future depends on more than a state, by what they remember."""
    found: dict[str, list[str]] = {}
    for name, event in module.events.items():
        mechanisms = event.mechanisms.values()
        wears = [mechanism for mechanism in mechanisms if isinstance(mechanism, Wear)]
        traits = {
            "lives that age": any(not phases_of(wear.life) or wear.theta not in (None, 1) for wear in wears),
            "damage that adds up": len(wears) < len(mechanisms) or (event.combine == "accumulate" and len(wears) > 1),
            "repair times that are not exponential": event.repair and not all(map(phases_of, event.repair.times)),
            "replacement by age or damage": (event.replace and event.replace.age)
            or any(test.replace_above for test in event.tests),
            "planned work that waits or takes time": event.waits_on
            or (event.replace and (event.replace.duration or event.stocks)),
            "lead times that are not exponential": any(
                not isinstance(module.stocks[stock].lead_time, Exponential | None) for stock in event.stocks
            ),
            "stresses that follow a profile": any(wear.laws != wear.load_laws for wear in wears),
        }
        for words in filter(traits.get, traits):
            found.setdefault(words, []).append(name)
    return found
