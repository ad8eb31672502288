"""Lives as formulas in time, and the formulas that are lives."""

from __future__ import annotations

import math

from gates.numbers.distributions import Distribution, Erlang, Exponential, Law, Uniform, Weibull
from gates.numbers.expressions import Call, ExpressionError, Node, parse, render
from gates.numbers.parameters import TIME, Scope
from gates.records import Number

_MOST_PHASES = 10


def number_of(tree: Node) -> Number:
    """Return an expression as a model holds it."""
    return tree if isinstance(tree, float) else render(tree)


def tree_of(number: Number | None) -> Node:
    """Return a model's number as an expression."""
    return parse(number) if isinstance(number, str) else float(number or 0)


def life_of(formula: Node, scope: Scope) -> Distribution | None:
    """Return the life whose distribution function is this formula, if it plainly is one."""
    if not isinstance(formula, Call) or formula.arguments[-1:] != (TIME,):
        return None
    numbers = [number_of(argument) for argument in formula.arguments[:-1]]
    try:
        if any(map(scope.is_timed, numbers)):
            return None
        if formula.function == "exponential" and len(numbers) == 1:
            return Exponential(numbers[0])
        # A life is conditional on being positive, which the formula with a negative shift is not.
        if formula.function == "weibull" and len(numbers) == 3 and scope.evaluate(numbers[2]) >= 0:
            return Weibull(*numbers)
    except ExpressionError:
        pass  # validation reports it
    return None


def rate_of(life: Exponential) -> str:
    """Return the rate as an expression, whichever way it was given."""
    return f"1 / ({life.mean})" if life.rate is None else f"({life.rate})"


def formula_of_life(life: Law, scope: Scope) -> str | None:
    """Return the chance that a life has ended by `time`, if the functions of an expression can give it.

    A number of an Erlang or a uniform life stands in it more than once, so it must hold no deviate.
    """
    if isinstance(life, Exponential):
        return f"exponential({rate_of(life)}, time)"
    if isinstance(life, Weibull) and scope.evaluate(life.location) >= 0:
        return f"weibull({life.scale}, {life.shape}, {life.location}, time)"
    if isinstance(life, Uniform):
        low = f"max(0, {life.low})"
        return f"min(1, max(0, (time - {low}) / (({life.high}) - {low})))"
    if isinstance(life, Erlang) and not scope.is_uncertain(life.phases):
        phases = round(scope.evaluate(life.phases))
        return _erlang(phases, f"(({life.rate}) * time)") if phases <= _MOST_PHASES else None
    return None if isinstance(life, Distribution) else f"time >= ({life})"


def _erlang(phases: int, x: str) -> str:
    """Poisson terms. One minus the first few would lose every digit of a small chance, so there the rest is summed."""

    def terms(orders: range) -> str:
        return " + ".join(f"{x} ^ {order} / {float(math.factorial(order))}" if order else "1" for order in orders)

    tail = terms(range(phases, phases + 30))
    return f"max(0, min(1, ite({x} < 4, exp(-{x}) * ({tail}), 1 - exp(-{x}) * ({terms(range(phases))}))))"
