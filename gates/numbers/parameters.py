"""Parameters, and putting their values into expressions and elements."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np

from gates.errors import suggestion
from gates.numbers.distributions import DISTRIBUTIONS, Distribution, Law, LawField
from gates.numbers.expressions import Call, ExpressionError, Node, names_in, parse, render, walk
from gates.numbers.functions import CONSTANTS, FUNCTIONS, test_schedule
from gates.records import Described, Record, key, record

TIME = "time"
_R = TypeVar("_R", bound=Record)


@record
class Parameter(Described):
    """A parameter with notes. One without is written as its bare value.

    Examples
    --------
    >>> rate = ft.Parameter(ft.Uniform(1e-4, 3e-4), unit="1/h", label="From the maker's data sheet")
    >>> model = ft.Model([ft.Event("pump", ft.Exponential("rate"))], parameters={"rate": rate})
    """

    value: LawField = key(
        "distribution",
        "A number, an expression, or a distribution whose mean is the point value.",
        classes=DISTRIBUTIONS,
        dimension="variate",
    )
    unit: str = key("text", "Its unit, as a note. Nothing is converted.", default="", kw_only=True)


Definition: TypeAlias = Law | Parameter


def value_of(definition: Definition) -> Law:
    """Return a parameter's number, expression or distribution, without its notes."""
    return definition.value if isinstance(definition, Parameter) else definition


def map_expressions(item: _R, change: Callable[[str], Any]) -> _R:
    """Return a record with `change` applied to every expression in it, at any depth."""

    def changed(value: Any, numeric: bool) -> Any:
        if isinstance(value, Record):
            return map_expressions(value, change)
        if isinstance(value, tuple):
            if set(map(type, value)) <= {float, int}:
                return value
            return tuple(changed(member, numeric) for member in value)
        if isinstance(value, Mapping):
            return {name: changed(member, numeric) for name, member in value.items()}
        return change(value) if numeric and isinstance(value, str) else value

    changes = {
        name: changed(value, spec.kind != "record")
        for name, spec in item.specs.items()
        if spec.kind not in ("text", "flag", "name", "link") and (value := getattr(item, name)) is not spec.default
    }
    return dataclasses.replace(item, **changes) if changes else item


def expressions_in(value: Record | float | str) -> list[str]:
    """Return every expression in a record, at any depth."""
    found = [value] if isinstance(value, str) else []
    if isinstance(value, Record):
        map_expressions(value, found.append)
    return found


class Scope:
    """Gives expressions their values.

    Without `rng`, anything uncertain takes its mean. With it, each uncertain parameter is drawn once, and each deviate
    each time that it is met, as an array of `samples`. `time` may be an array that broadcasts against those.
    """

    def __init__(
        self,
        parameters: Mapping[str, Definition],
        *,
        time: Any = None,
        rng: np.random.Generator | None = None,
        samples: int = 1,
    ) -> None:
        self._parameters, self._time, self._rng, self._samples = parameters, time, rng, samples
        self._values: dict[str, Any] = {}
        self._timed: dict[str, bool] = {}

    def evaluate(self, number: float | str) -> Any:
        """Return the value of a number or an expression: a float, or an array. Raises ExpressionError."""
        if not isinstance(number, str):
            return number
        for name in self._in_order(number, self._values):
            self._values[name] = self._parameter(name)
        with np.errstate(all="ignore"):
            value = self._node(parse(number))
        return value if np.ndim(value) else float(value)

    def substitute(self, item: _R) -> _R:
        """Return the record with values in place of its expressions."""
        return map_expressions(item, self.evaluate)

    def is_timed(self, number: float | str | None) -> bool:
        """Return whether a number is a formula in `time`, directly or through parameters."""
        if not isinstance(number, str):
            return False
        for name in self._in_order(number, self._timed):
            self._timed[name] = any(map(self._reads_time, self._expressions_of(name)))
        return self._reads_time(number)

    def _reads_time(self, text: str) -> bool:
        return any(self._timed.get(name, name == TIME) for name in names_in(text))

    def is_uncertain(self, value: Record | float | str) -> bool:
        """Return whether a number or a record reads a deviate or a parameter that is a distribution."""
        return any(
            bool(FUNCTIONS[node.function].draw)
            if isinstance(node, Call)
            else isinstance(node, str) and isinstance(value_of(self._parameters.get(node, 0)), Distribution)
            for text in expressions_in(value)
            for node in self._nodes(text)
        )

    def test_schedules(self, number: float | str | None) -> set[tuple[float, float]]:
        """Return the first time and the period of each series of jumps in a formula."""
        calls = [node for node in self._nodes(number) if isinstance(node, Call) and node.function == "periodic_test"]
        schedules = (test_schedule(self.arguments(call)) for call in calls)
        return {(float(first), float(period)) for schedule in schedules for first, period in schedule}

    def timed_calls(self, formula: str) -> dict[Call, list[bool]]:
        """The calls of a formula and its parameters that read the time, inner ones first, and which arguments do."""
        self.is_timed(formula)
        texts = [text for name in self._in_order(formula, {}) for text in self._expressions_of(name)]
        calls: dict[Call, list[bool]] = {}

        def reads_time(node: Node) -> bool:
            if not isinstance(node, Call):
                return isinstance(node, str) and self._timed.get(node, node == TIME)
            if any(timed := [reads_time(argument) for argument in node.arguments]):
                calls[node] = timed
            return any(timed)

        for text in (*texts, formula):
            reads_time(parse(text))
        return calls

    def arguments(self, call: Call) -> list[Any]:
        """Return the values of a call's arguments, as arrays. Raises ExpressionError."""
        for node in walk(call):
            if isinstance(node, str) and node in self._parameters:
                self.evaluate(render(node))
        with np.errstate(all="ignore"):
            return [self._node(argument) for argument in call.arguments]

    def _expressions_of(self, name: str) -> list[str]:
        return expressions_in(value_of(self._parameters[name]))

    def _nodes(self, number: float | str | None) -> Iterator[Node]:
        if isinstance(number, str):
            yield from walk(parse(number))
            for name in self._in_order(number, {}):
                for text in self._expressions_of(name):
                    yield from walk(parse(text))

    def _in_order(self, text: str, done: Mapping[str, object]) -> list[str]:
        """Return the parameters that `text` needs, each after those that it needs. A long chain must not recurse."""
        order: dict[str, None] = {}
        path = {"": iter(names_in(text))}
        while path:
            current = next(reversed(path))
            name = next(path[current], None)
            if name is None:
                del path[current]
                order[current] = None
            elif name in path:
                cycle = [*list(path)[list(path).index(name) :], name]
                raise ExpressionError(f"parameters form a cycle: {' -> '.join(cycle)}", "Give one of them a number.")
            elif name in self._parameters and name not in done and name not in order:
                path[name] = iter(
                    [needed for expression in self._expressions_of(name) for needed in names_in(expression)]
                )
        return list(order)[:-1]

    def _parameter(self, name: str) -> Any:
        definition = value_of(self._parameters[name])
        if not isinstance(definition, Distribution):
            return self.evaluate(definition)
        law = self.substitute(definition)
        return law.frozen().rvs(self._samples, random_state=self._rng) if self._rng else law.expectation()

    def _node(self, node: Node) -> Any:
        if isinstance(node, str):
            return np.asarray(self._name(node), dtype=float)
        if not isinstance(node, Call):
            return np.float64(node)
        function = FUNCTIONS.get(node.function)
        if function is None:
            raise ExpressionError(f"there is no function '{node.function}'", suggestion(node.function, FUNCTIONS))
        if len(node.arguments) not in function.arities:
            counts = " or ".join(map(str, function.arities[:3]))
            raise ExpressionError(f"{node.function} cannot take {len(node.arguments)} arguments", f"Give it {counts}.")
        arguments = [self._node(argument) for argument in node.arguments]
        value = function.value(*arguments)
        if self._rng and function.draw:
            value = function.draw(self._rng, self._samples, *arguments)
        return np.asarray(value, dtype=float)

    def _name(self, name: str) -> Any:
        if name in self._values:
            return self._values[name]
        if name in CONSTANTS:
            return CONSTANTS[name]
        if name != TIME:
            mend = suggestion(name, self._parameters) or "Define it under [parameters]."
            raise ExpressionError(f"there is no parameter '{name}'", mend, "undefined-parameter")
        if self._time is None:
            raise ExpressionError("only an event's probability may depend on time", "Give a constant here.")
        return self._time
