"""Static gates as nested formulas in the few connectives that every tool has."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from gates.elements.logic import StaticGate

_MOST_TERMS = 300


class Compound(NamedTuple):
    """and, or, not, nand, nor, xor of two, or atleast `least`. Any but not has two or more different operands."""

    connective: str
    operands: tuple[Formula, ...]
    least: int = 0


Formula: TypeAlias = str | Compound


def negated(formula: Formula) -> Compound:
    """Return the opposite of a formula."""
    return Compound("not", (formula,))


def _opposite(formula: Formula) -> Compound:
    if isinstance(formula, Compound) and formula.connective in ("and", "or"):
        return Compound(f"n{formula.connective}", formula.operands)
    return negated(formula)


def _joined(connective: str, operands: Sequence[Formula]) -> Formula:
    distinct = tuple(dict.fromkeys(operands))
    return Compound(connective, distinct) if len(distinct) > 1 else distinct[0]


def _at_least(least: int, operands: Sequence[Formula]) -> Formula:
    if least in (1, len(operands)):
        return _joined("or" if least == 1 else "and", operands)
    return Compound("atleast", tuple(operands), least)


def _parity(operands: Sequence[Formula]) -> Formula:
    half = len(operands) // 2
    return Compound("xor", (_parity(operands[:half]), _parity(operands[half:]))) if half else operands[0]


def _between(least: int, most: int, operands: Sequence[Formula]) -> Formula:
    if (least, most, len(operands)) == (1, 1, 2):
        return _parity(operands)
    bounds = [_at_least(least, operands)] if least else []
    if most < len(operands):
        bounds.append(_opposite(_at_least(most + 1, operands)))
    return _joined("and", bounds) if bounds else Compound("or", (operands[0], negated(operands[0])))


def formula_of(gate: StaticGate) -> Formula:
    """Return the formula of a gate of a System."""
    vote = gate.vote()
    operands = [negated(name) if position in vote.negated else name for position, name in enumerate(gate.inputs)]
    formula = _parity(operands) if vote.odd else _between(vote.least, vote.most, operands)
    return _opposite(formula) if vote.inverted else formula


def without_votes(formula: Formula) -> Formula:
    """Return the same formula with an OR of ANDs for each vote that is small enough.

    SCRAM 0.16 crashes on an <atleast> that an event tree collects, or sets a house event beside.
    """
    if isinstance(formula, str):
        return formula
    operands = tuple(map(without_votes, formula.operands))
    if not formula.least or math.comb(len(operands), formula.least) > _MOST_TERMS:
        return formula._replace(operands=operands)
    return Compound("or", tuple(Compound("and", term) for term in itertools.combinations(operands, formula.least)))
