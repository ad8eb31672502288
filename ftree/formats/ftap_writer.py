"""Writes FTAP files."""

from __future__ import annotations

import re
import textwrap

from ftree.formats import ftap, notes
from ftree.formats.extras import carried_extras
from ftree.formats.formulas import Compound, Formula, formula_of, negated
from ftree.formats.losses import Losses
from ftree.formats.names import Namer
from ftree.formats.plain import Plain
from gates.building.migration import WRITTEN_VALUE
from gates.elements.events import Event
from gates.elements.graph import parents_of
from gates.elements.logic import And, KofN, Not, Or, StaticGate, inputs_of
from gates.model import Model

_LONGEST_NAME = 32
_WIDTH = 240
_INDENT = " " * 9


def _is_legal(name: str) -> bool:
    return bool(re.fullmatch(r"(?![-+*])[!-:<-~]+", name)) and name.upper() not in ftap.COMMANDS


def write(model: Model, losses: Losses) -> str:
    """Return the model as FTAP text."""
    plain = Plain(model, losses, formulas=False, flags=True)
    plain.make_static()
    plain.fix_numbers()
    for name in [name for name, event in plain.events.items() if event.life is not None]:
        if plain.events[name].repair:
            plain.drop_repair(name)
        plain.freeze(name, "a life")
    return _Writer(plain).text()


def _wrapped(words: list[str]) -> list[str]:
    line = " ".join(words)
    if len(line) <= _WIDTH:
        return [line]
    return textwrap.wrap(line, _WIDTH, subsequent_indent=_INDENT, break_on_hyphens=False, break_long_words=False)


class _Writer:
    def __init__(self, plain: Plain) -> None:
        self.plain = plain
        self.negations = self._plain_negations()
        self.namer = Namer(_is_legal, fold=str.upper, longest=_LONGEST_NAME)
        self.renamed = self.namer.mapping(name for name in [*plain.gates, *plain.events] if name not in self.negations)
        plain.rename(self.renamed, in_labels=False)
        self.lines: list[str] = []
        self.helpers: dict[Formula, str] = {}

    def _plain_negations(self) -> set[str]:
        """Return the not gates that a reader makes of -NAME, and which are therefore written so."""
        gates, parents = self.plain.gates, parents_of(self.plain.gates)
        return {
            name
            for name, gate in gates.items()
            if isinstance(gate, Not)
            and name == ftap.NEGATION + gate.inputs[0]
            and not (gate.label or gate.attributes or name in self.plain.tops)
            and name in parents
            and all(len(inputs_of(gates[parent])) > 1 for parent in parents[name])
        }

    def text(self) -> str:
        plain = self.plain
        for name, gate in plain.gates.items():
            if isinstance(gate, And | Or | KofN):
                operator = str(gate.fail) if isinstance(gate, KofN) else "*" if isinstance(gate, And) else "+"
                self._line(name, operator, gate.inputs)
            elif isinstance(gate, StaticGate) and name not in self.negations:
                self._formula(name, formula_of(gate))
        valued = [event for event in plain.events.values() if event.kind == "house" or event.probability is not None]
        events = list(map(self._import, valued))
        extras, title = carried_extras(plain), " ".join(re.sub(r"[\x00-\x1f]", " ", plain.model.name).split())
        settings = extras.get(ftap.SETTINGS, "").splitlines()
        if all(map(ftap.SETTING.fullmatch, settings)):
            extras.pop(ftap.SETTINGS, None)
        else:
            settings = []
        header = notes.model_note(plain.model, extras)
        if header.get("name") == title:
            del header["name"]
        comments = notes.comments(";", header, [*plain.gates.values(), *plain.events.values()], self.renamed)
        process = _wrapped(["PROCESS", *plain.tops])
        ending = [*settings, f"**FTITLE: {title}", *comments, "*XEQ", ""]
        return "\n".join(["**CHAR32", *self.lines, "ENDTREE", *process, "IMPORT", *events, *ending])

    def _import(self, event: Event) -> str:
        """Return an event's line. The value -1 is taken off the event's attributes, so that no note repeats it."""
        value = float(event.state or event.probability or 0) * float(event.frequency_factor or 1)
        attributes = dict(event.attributes)
        if value == 1 and attributes.get(WRITTEN_VALUE) == "-1.0":
            value = float(attributes.pop(WRITTEN_VALUE))
            self.plain.change(event.name, attributes=attributes)
        return f"{_INDENT}{repr(value).upper()} {event.name}{' I' if event.frequency_factor else ''}"

    def _line(self, name: str, operator: str, operands: tuple[Formula, ...]) -> None:
        words = [self._operand(name, operand) for operand in operands]
        self.lines += _wrapped([name, operator, *words])

    def _operand(self, owner: str, formula: Formula) -> str:
        if isinstance(formula, str) and formula in self.negations:
            formula = negated(inputs_of(self.plain.gates[formula])[0])
        if isinstance(formula, str):
            return formula
        if formula.connective == "not":
            inner = self._operand(owner, formula.operands[0])
            return inner[1:] if inner.startswith("-") else f"-{inner}"
        if formula not in self.helpers:
            self.helpers[formula] = self.namer.fresh(owner)
            self._formula(self.helpers[formula], formula)
        return self.helpers[formula]

    def _formula(self, name: str, formula: Formula) -> None:
        if isinstance(formula, str) or formula.connective == "not":
            self._line(name, "+", (formula,))
        elif formula.connective == "xor":
            first, second = formula.operands
            either = (Compound("and", (first, negated(second))), Compound("and", (negated(first), second)))
            self._line(name, "+", either)
        elif formula.connective in ("nand", "nor"):
            self._line(name, "+" if formula.connective == "nand" else "*", tuple(map(negated, formula.operands)))
        else:
            self._line(name, {"and": "*", "or": "+"}.get(formula.connective, str(formula.least)), formula.operands)
