"""An event whose probability is a formula in time."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from gates.elements.events import Event
from gates.errors import AnalysisError
from gates.numbers.distributions import Array
from gates.numbers.expressions import Call, ExpressionError, Node, parse, render
from gates.numbers.functions import FUNCTIONS, causes_failures
from gates.numbers.parameters import TIME, Scope, value_of
from gates.system import System


def formula_value(event: Event, times: Array, system: System) -> Any:
    """Return the event's probability at each time."""
    try:
        p = Scope(system.parameters, time=times).evaluate(str(event.probability))
    except ExpressionError as error:
        raise AnalysisError(f"{event.name}: {error.cause}. {error.mend or ''}") from None
    p, times = np.broadcast_arrays(p, times)
    wrong = ~((p >= 0) & (p <= 1))
    if wrong.any():
        raise AnalysisError(
            f"{event.name}: its probability is {p[wrong][0]:g} at the time {times[wrong][0]:g}. "
            "Mend its formula to stay from 0 to 1, or ask for an earlier time."
        )
    return p


class PartFormula(NamedTuple):
    """A constant share, such as a common cause takes, of a function that stands for a part that fails."""

    share: float
    function: str
    arguments: list[float]  # all but the time

    @classmethod
    def of(cls, event: Event, system: System) -> PartFormula:
        """Return the event's formula in this form. Any other says nothing of how often it fails, and is refused."""
        scope = Scope(system.parameters)

        def is_timed(node: Node) -> bool:
            return scope.is_timed(render(node))

        def defined(node: Node) -> Node:
            while isinstance(node, str) and node in system.parameters:
                if not isinstance(text := value_of(system.parameters[node]), str):
                    break
                node = parse(text)
            return node

        share, node = 1.0, defined(parse(str(event.probability)))
        while isinstance(node, Call) and node.function == "mul" and sum(map(is_timed, node.arguments)) == 1:
            share *= math.prod(
                scope.evaluate(render(argument)) for argument in node.arguments if not is_timed(argument)
            )
            node = defined(next(filter(is_timed, node.arguments)))
        if isinstance(node, Call) and FUNCTIONS[node.function].frequency:
            *constants, last = node.arguments
            if defined(last) == TIME and not any(map(is_timed, constants)):
                return cls(share, node.function, [scope.evaluate(render(constant)) for constant in constants])
        raise AnalysisError(
            f"The probability of '{event.name}' is a formula in time that says nothing of how often it fails. Give the "
            "event a life, or one of glm, periodic_test, exponential and weibull with time as its last argument."
        )

    @property
    def is_hidden(self) -> bool:
        """Whether the part's failures wait for a test."""
        return self.function == "periodic_test"

    @property
    def fails_at_set_times(self) -> bool:
        return self.is_hidden and causes_failures([*self.arguments, TIME])

    def frequency(self, times: Array) -> Array:
        rate = FUNCTIONS[self.function].frequency
        assert rate is not None
        with np.errstate(all="ignore"):
            return np.asarray(self.share * rate(*map(np.float64, self.arguments), times))
