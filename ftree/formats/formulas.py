"""Static gates as nested formulas in the few connectives that every tool has."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from gates.logic import Cardinality, KofN, StaticGate


class Compound(NamedTuple):
    """and, or, not, nand, nor, xor of two, or atleast `least`. Any but not has two or more different operands."""

    connective: str
    operands: tuple[Formula, ...]
    least: int = 0


Formula: TypeAlias = str | Compound


def negated(formula: Formula) -> Compound:
    """The opposite of a formula."""
    return Compound("not", (formula,))


def _joined(connective: str, operands: Sequence[Formula]) -> Formula:
    distinct = tuple(dict.fromkeys(operands))
    if len(distinct) > 1:
        return Compound(connective, distinct)
    return negated(distinct[0]) if connective in ("nand", "nor") else distinct[0]


def _at_least(least: int, operands: Sequence[Formula]) -> Formula:
    if least in (1, len(operands)):
        return _joined("or" if least == 1 else "and", operands)
    return Compound("atleast", tuple(operands), least)


def _parity(operands: Sequence[Formula]) -> Formula:
    half = len(operands) // 2
    return Compound("xor", (_parity(operands[:half]), _parity(operands[half:]))) if half else operands[0]


def _between(least: int, most: int, operands: Sequence[str]) -> Formula:
    bounds = [_at_least(least, operands)] if least else []
    if most < len(operands):
        bounds.append(negated(_at_least(most + 1, operands)))
    return _joined("and", bounds) if bounds else Compound("or", (operands[0], negated(operands[0])))


def formula_of(gate: StaticGate) -> Formula:
    """The formula of a gate whose numbers are known, and whose vote is given as `fail`."""
    inputs = gate.inputs
    if isinstance(gate, KofN):
        return _at_least(int(gate.fail or 0), inputs)
    if isinstance(gate, Cardinality):
        return _between(int(gate.min), int(gate.max), inputs)
    match gate.type:
        case "not":
            return negated(inputs[0])
        case "xor":
            return _parity(inputs)
        case "iff":
            return negated(_parity(inputs))
        case "imply":
            return Compound("or", (negated(inputs[0]), inputs[1]))
    return _joined("and" if gate.type == "inhibit" else gate.type, inputs)
