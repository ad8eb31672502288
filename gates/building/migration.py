"""Turns the attributes that release 1.1 gave a meaning into declared keys, and back for other tools' files."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections.abc import Mapping

from gates.elements.events import Event
from gates.numbers.expressions import ExpressionError
from gates.numbers.parameters import Definition, Scope

INITIATOR = "initiator"
"""The attribute that stands for FTAP's flag I, if it is "true"."""
WRITTEN_VALUE = "ftap-value"
"""The attribute that keeps an FTAP value which is no probability."""


def migrated(event: Event, parameters: Mapping[str, Definition]) -> Event:
    """Return the event with a `frequency_factor` in place of the attributes that stand for one.

    On an event with no constant probability they never had a meaning, and stay as notes.
    """
    if not isinstance(event.attributes, dict) or event.attributes.get(INITIATOR) != "true":
        return event
    attributes = {name: text for name, text in event.attributes.items() if name != INITIATOR}
    with contextlib.suppress(ExpressionError, TypeError, ValueError):
        scope, written = Scope(parameters), float(attributes.get(WRITTEN_VALUE, 0))
        if event.probability is not None and not scope.is_timed(event.probability):
            is_above_one = 1 < written < math.inf and scope.evaluate(event.probability) == 1
            factor = float(attributes.pop(WRITTEN_VALUE)) if is_above_one else 1
            given = event.frequency_factor
            return dataclasses.replace(
                event, attributes=attributes, frequency_factor=factor if given is None else given
            )
    return event


def with_factor_as_attributes(event: Event) -> Event:
    """Return the event with attributes in place of its `frequency_factor`, or unchanged if they cannot express it."""
    factor, attributes = event.frequency_factor, {INITIATOR: "true"}
    if isinstance(factor, int | float) and factor > 1 and event.probability == 1:
        attributes[WRITTEN_VALUE] = repr(float(factor))
    elif factor != 1:
        return event
    return dataclasses.replace(event, frequency_factor=None, attributes={**event.attributes, **attributes})
