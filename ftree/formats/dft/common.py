"""What reading Galileo and Storm JSON have in common."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Container, Mapping, Sequence
from typing import Any

from ftree.formats.draft import Draft, Place, Refused
from gates.elements.dependency import Fdep
from gates.elements.dynamic import Mutex, Pand, Por, Seq, Spare
from gates.elements.events import Event
from gates.elements.logic import And, Gate, InputGate, KofN, Or
from gates.elements.maintenance import Repair
from gates.numbers.distributions import Erlang, Exponential, Lognormal, Weibull
from gates.numbers.expressions import Call, ExpressionError, parse, render, walk
from gates.numbers.parameters import Scope
from gates.records import Element, Number

GATES: dict[str, Any] = {"and": And, "or": Or, "pand": Pand, "por": Por, "spare": Spare, "seq": Seq, "mutex": Mutex}

_LAWS: dict[str, tuple[str, ...]] = {
    "prob": ("prob",),
    "lambda": ("lambda",),
    "shape": ("rate", "shape"),
    "stddev": ("mean", "stddev"),
}
LAW_KEYS = ("prob", "lambda", "phases", "rate", "shape", "mean", "stddev")


def number(text: str, what: str, parameters: Container[str]) -> Number:
    """Return a value: a number, a fraction, or arithmetic over the declared parameters."""
    try:
        if re.fullmatch(r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?", text):
            return float(text)
        tree = parse(text)
        names = [node for node in walk(tree) if isinstance(node, str)]
        if unknown := [name for name in names if name not in parameters]:
            mend = f"Write a number, or declare the parameter {unknown[0][:40]}."
            raise Refused(f"{what} is '{text[:40]}', which is no number", mend)
        if not names and math.isfinite(value := float(Scope({}).evaluate(text))):
            return value
        if names:
            return render(tree) if isinstance(tree, Call | str) else tree
    except ExpressionError as error:
        raise Refused(f"in {what}={text[:40]}, {error.cause}", error.mend) from None
    except ValueError:
        pass
    raise Refused(f"{what} is '{text[:40]}', which is no number", "Write one such as 1.5e-3 or 1/200.")


def dependency(name: str, inputs: Sequence[str], probability: Number = 1) -> Fdep:
    """Return an FDEP or PDEP, whose first input is its trigger."""
    if len(inputs) < 2:
        raise Refused("a dependency needs a trigger and a target", "List the trigger, then the targets.")
    return Fdep(name, inputs[0], inputs[1:], probability=probability)


def basic_event(name: str, values: Mapping[str, Number]) -> Event:
    """Return an event from its values, under Galileo's names for them."""
    given = [key for key in LAW_KEYS if key in values]
    law = next((keys for lead, keys in _LAWS.items() if lead in values), ())
    if set(given) - {"phases"} != set(law) or ("phases" in given and values["phases"] != 1 and law != ("lambda",)):
        mend = "Give prob; or lambda, perhaps with phases; or rate and shape; or mean and stddev."
        raise Refused(f"no one distribution is made of {' and '.join(given)}", mend)
    fields: dict[str, Any] = {"dormancy": values.get("dorm", 1)}
    numbers = [values[key] for key in law]
    if "prob" in law:
        fields["probability"] = numbers[0]
    elif "lambda" in law:
        single = values.get("phases", 1) == 1 or numbers[0] == 0
        fields["life"] = Exponential(numbers[0]) if single else Erlang(whole_if_so(values["phases"]), numbers[0])
    elif law:
        fields["life"] = (Weibull if "shape" in law else Lognormal)(*numbers)
    if values.get("repair", 0) != 0:
        fields["repair"] = Repair(Exponential(values["repair"]))
    return Event(name, **fields)


def whole_if_so(value: Number) -> Number:
    """Return a float that is a whole number as an int, so that it is written as one."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def without_listed_dependencies(elements: list[tuple[Element, Place]], draft: Draft) -> list[tuple[Element, Place]]:
    """Take dependencies and restrictions out of input lists, where files put them only to tie them to the tree."""
    silent = {element.name: element for element, _ in elements if isinstance(element, Gate) and not element.has_output}

    def cleaned(gate: Element, place: Place) -> Element:
        if not isinstance(gate, InputGate) or silent.keys().isdisjoint(gate.inputs):
            return gate
        inputs = [name for name in gate.inputs if name not in silent]
        for name in (child for child in gate.inputs if isinstance(silent.get(child), Seq)):
            cause = "a seq is listed as an input; as in Storm it only restricts the order, and has no output"
            draft.warn(cause, "For DFTCalc's seq, which has one, add an and gate over its inputs.", place, name)
        if isinstance(gate, KofN) and gate.fail == len(gate.inputs) and inputs:
            return dataclasses.replace(gate, inputs=inputs, fail=len(inputs))
        return dataclasses.replace(gate, inputs=inputs) if inputs else gate

    return [(cleaned(element, place), place) for element, place in elements] if silent else elements
