"""Static gates: their output depends only on which inputs hold now. To hold is to be failed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from gates.elements.costs import Cost
from gates.elements.sharing import Load
from gates.errors import AnalysisError
from gates.records import NON_NEGATIVE, POSITIVE, Element, Names, Number, key, known, record


class Gate(Element):
    """Any entry of the gates table. One without an output only acts on other elements."""

    table = "gates"
    has_output: ClassVar[bool] = True


@record
class InputGate(Gate):
    """A gate over an ordered list of events and gates."""

    arity: ClassVar[int | None] = None
    may_repeat: ClassVar[bool] = False
    inputs: Names = key("name", "The events and gates below it.", many="list")
    capacity: Number | None = key(
        "number",
        "What it gives toward the demand of a gate above it.",
        default=None,
        kw_only=True,
        within=NON_NEGATIVE,
        dimension="plain",
        for_engines=False,
    )
    cost: Cost | None = key("record", "What it costs.", default=None, kw_only=True, classes=(Cost,), for_engines=False)


class Vote(NamedTuple):
    """The meaning of a static gate: it holds when from `least` to `most` inputs do, or with `odd` an odd number.

    The inputs at the positions in `negated` count when they do not hold, and `inverted` turns the answer round.
    """

    least: int = 0
    most: int = 0
    odd: bool = False
    inverted: bool = False
    negated: tuple[int, ...] = ()

    def holds(self, inputs: Sequence[bool]) -> bool:
        """Return the gate's output for these states of its inputs."""
        count = sum(state != (position in self.negated) for position, state in enumerate(inputs))
        return (count % 2 == 1 if self.odd else self.least <= count <= self.most) != self.inverted


class StaticGate(InputGate):
    """A Boolean function of its inputs. It is `monotone` if one more failure can never make it stop holding."""

    monotone: ClassVar[bool] = False

    def vote(self) -> Vote:
        """Return the gate's Boolean function. The gate must come from a System, where copies are made."""
        raise AnalysisError(f"'{self.name}' is a gate of the type '{self.type}', which has no Boolean meaning.")

    def _holds(self, inputs: Sequence[bool]) -> bool:
        """Return the gate's output for these states of its inputs."""
        return self.vote().holds(inputs)


class And(StaticGate):
    """Holds when all inputs hold.

    Examples
    --------
    >>> pump, valve = ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)
    >>> print(ft.analyze(ft.Model(top=ft.And("top", [pump, valve]))).points[0].probability)
    0.02
    """

    type = "and"
    monotone = may_repeat = True

    def vote(self) -> Vote:
        return Vote(len(self.inputs), len(self.inputs))


class Or(StaticGate):
    """Holds when any input holds.

    Examples
    --------
    >>> pump, valve = ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)
    >>> print(ft.analyze(ft.Model(top=ft.Or("top", [pump, valve]))).points[0].probability)
    0.28
    """

    type = "or"
    monotone = may_repeat = True

    def vote(self) -> Vote:
        return Vote(1, len(self.inputs))


class Not(StaticGate):
    """Holds when its one input does not.

    Examples
    --------
    >>> pump_works = ft.Not("pump_works", [ft.Event("pump", probability=0.1)])
    >>> print(ft.analyze(ft.Model(top=pump_works)).points[0].probability)
    0.9
    """

    type = "not"
    arity = 1

    def vote(self) -> Vote:
        return Vote(0, 0)


class Nand(StaticGate):
    """Holds unless all inputs hold.

    Examples
    --------
    >>> pump, valve = ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)
    >>> print(ft.analyze(ft.Model(top=ft.Nand("top", [pump, valve]))).points[0].probability)
    0.98
    """

    type = "nand"
    may_repeat = True

    def vote(self) -> Vote:
        return Vote(len(self.inputs), len(self.inputs), inverted=True)


class Nor(StaticGate):
    """Holds when no input holds.

    Examples
    --------
    >>> pump, valve = ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)
    >>> print(ft.analyze(ft.Model(top=ft.Nor("top", [pump, valve]))).points[0].probability)
    0.72
    """

    type = "nor"
    may_repeat = True

    def vote(self) -> Vote:
        return Vote(0, 0)


class Xor(StaticGate):
    """Holds when an odd number of inputs hold.

    Examples
    --------
    >>> pump, valve = ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)
    >>> print(ft.analyze(ft.Model(top=ft.Xor("top", [pump, valve]))).points[0].probability)
    0.26
    """

    type = "xor"

    def vote(self) -> Vote:
        return Vote(odd=True)


class Iff(StaticGate):
    """Holds when its two inputs agree.

    Examples
    --------
    >>> pump, valve = ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)
    >>> print(ft.analyze(ft.Model(top=ft.Iff("top", [pump, valve]))).points[0].probability)
    0.74
    """

    type = "iff"
    arity = 2

    def vote(self) -> Vote:
        return Vote(1, 1, inverted=True)


class Imply(StaticGate):
    """Holds unless the first of its two inputs holds and the second does not.

    Examples
    --------
    >>> pump, valve = ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)
    >>> print(ft.analyze(ft.Model(top=ft.Imply("top", [pump, valve]))).points[0].probability)
    0.92
    """

    type = "imply"
    arity = 2

    def vote(self) -> Vote:
        return Vote(1, 2, negated=(0,))


class Inhibit(StaticGate):
    """Holds when the first of its two inputs holds under the condition that is its second.

    Examples
    --------
    >>> pump, valve = ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)
    >>> print(ft.analyze(ft.Model(top=ft.Inhibit("top", [pump, valve]))).points[0].probability)
    0.02
    """

    type = "inhibit"
    arity = 2
    monotone = True

    def vote(self) -> Vote:
        return Vote(2, 2)


@record
class Cardinality(StaticGate):
    """Holds when from `min` to `max` inputs hold.

    Examples
    --------
    >>> pump, valve = ft.Event("pump", probability=0.1), ft.Event("valve", probability=0.2)
    >>> print(ft.analyze(ft.Model(top=ft.Cardinality("top", [pump, valve], min=0, max=1))).points[0].probability)
    0.98
    """

    type = "cardinality"
    if TYPE_CHECKING:
        inputs: Names
    min: Number = key("integer", "The least number of inputs that hold.", kw_only=True, within=NON_NEGATIVE)
    max: Number = key("integer", "The greatest number of inputs that hold.", kw_only=True, within=NON_NEGATIVE)

    def problems(self) -> Iterable[tuple[str, str]]:
        if known(self.min) > known(self.max):
            yield "min is above max", "Swap them."

    def vote(self) -> Vote:
        return Vote(int(self.min), min(int(self.max), len(self.inputs)))


@record
class KofN(StaticGate):
    """Holds when fewer than `need` inputs work, when `fail` inputs have failed, or when `demand` is not met.

    Examples
    --------
    >>> sensors = ft.KofN("sensors", [ft.Event("sensor", probability=0.1, count=3)], need=2)
    >>> print(ft.analyze(ft.Model(top=sensors)).points[0].probability)
    0.028
    """

    type = "k-of-n"
    monotone = True
    if TYPE_CHECKING:
        inputs: Names
    need: Number | None = key("integer", "How many inputs must work.", default=None, kw_only=True, within=POSITIVE)
    fail: Number | None = key("integer", "How many failures fail it.", default=None, kw_only=True, within=POSITIVE)
    demand: Number | None = key(
        "number",
        "What the working inputs' capacities must add up to.",
        default=None,
        kw_only=True,
        within=POSITIVE,
        dimension="plain",
    )
    load: Load | None = key("record", "A load that the inputs share.", default=None, kw_only=True, classes=(Load,))

    def problems(self) -> Iterable[tuple[str, str]]:
        return self.exactly_one("need", "fail", "demand")

    def vote(self) -> Vote:
        if self.demand is not None:
            raise AnalysisError(f"'{self.name}' has a demand, so it depends on capacities and not on a count.")
        return Vote(
            len(self.inputs) - int(known(self.need)) + 1 if self.fail is None else int(self.fail), len(self.inputs)
        )


STATIC_GATES = (And, Or, KofN, Not, Nand, Nor, Xor, Iff, Imply, Inhibit, Cardinality)


def inputs_of(element: Element) -> tuple[str, ...]:
    """Return the inputs of a gate, which for a network are its blocks. Events and dependencies have none."""
    return getattr(element, "inputs", ())
