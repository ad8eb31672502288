"""A model's data as its author wrote it, with units, the values of expressions, and the meaning of its terms."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from functools import partial

from gates.building.conversion import of_variate
from gates.errors import FtreeError, listed
from gates.model import Model
from gates.numbers.distributions import Distribution
from gates.numbers.parameters import Scope
from gates.records import Record
from gates.units import in_model_units, quantity
from viz.in_words import in_words, law_name, shown_keys

_FIXED_UNITS = {"energy": " eV", "temperature": " K"}
_NUMBERS = ("number", "integer", "distribution")
_MOST_LINKS = 200
_TERMS = {
    "count": "The number of identical copies. They are named with _1, _2 and so on.",
    "detected": "The share of failures that show at once: the diagnostic coverage.",
    "modes": "The exclusive ways in which a part fails, each with its share of the failures.",
    "like": "The type whose data it has. A key of its own replaces the type's.",
    "age": "Of an event: how long it has already worked at time 0. Of a replacement: the age at which it is due.",
    "restores": "The share of a part's wear that a repair takes away. 0 is minimal repair.",
    "unless": "The work waits while this event or gate holds.",
    "stock": "The stock from which the work takes a part.",
    "lead_time": "How long the order takes that each demand on the stock sets off.",
    "capacity": "What it delivers toward a demand.",
    "demand": "The gate fails when its working inputs together deliver less than this.",
    "purchase": "A cost that is paid once for each copy, or for each part of a stock.",
    "downtime": "A cost for each unit of time that it is failed or out.",
    "heating": "How much warmer than the profile the part runs, for each unit of its load.",
    "detected_factors": "The common-cause factors of the failures that show at once. factors are then for hidden ones.",
    "coverage": "The share of hidden failures that a test can find.",
    "dormancy": "How fast a spare ages while it waits, from 0 (cold) to 1 (hot).",
    "on_demand": "The probability that a spare fails to start.",
    "frequency_factor": "In figures of frequency, the event is an initiator at its probability times this.",
    "stress": "The law by which a load or a profile sets the speed of wear. The life is that at speed 1.",
    "need": "How many inputs must work.",
    "fail": "How many inputs must fail for the gate to fail.",
    "load": "A load that the working inputs share.",
    "network": 'Fails when a node of "to", by default "out", has no working path from "in".',
    "links": "Each has a node that feeds, a node that is fed, and any carrier whose failure breaks the link.",
    "points": "Nodes of a network that never fail.",
    "spare": "Uses its inputs one at a time, in the order listed, and fails when none is left.",
    "pand": "Priority AND: all its inputs fail, in the order listed.",
    "por": "Priority OR: its first input fails before any other.",
    "seq": "Its inputs can fail only in the order listed.",
    "mutex": "At most one of its inputs can be failed.",
    "fdep": "Functional dependency (FDEP): the trigger fails the targets.",
    "macc": "Mechanism acceleration (MACC): while the trigger holds, the targets take damage faster, or slower.",
    "mact": "Mechanism activation (MACT): the targets take damage only from the trigger on.",
    "partial": "The sequences leave out some cases, such as the safe ones.",
    "may_overlap": "Sequences that do not exclude each other get a warning, and are not refused.",
}


class Notation:
    """Puts values into words, and remembers the terms that it has used."""

    def __init__(self, model: Model) -> None:
        self._unit, self._scope = model.time_unit, Scope(model.system.parameters)
        self._at_mission_time = Scope(model.system.parameters, time=model.system.mission_time)
        self._names = model.system.parameters.keys()
        self._used: set[str] = set()
        self.open_names: Collection[str] = ()
        """The parameters of the subsystem at hand, which have no one value."""

    def term(self, word: str) -> str:
        """Return a key or a gate's type, which `terms` will then explain."""
        self._used.add(word)
        return word

    def terms(self) -> list[list[str]]:
        """Return each term used so far that is not common knowledge, with its meaning."""
        return [[word, meaning] for word, meaning in _TERMS.items() if word in self._used]

    def keys(self, record: Record, *without: str, variate: str = "plain") -> str:
        """Return the keys that differ from their defaults, with their values. `variate` is what a law describes."""
        return ", ".join(self.key(record, key, variate=variate) for key in shown_keys(record, without))

    def key(self, record: Record, key: str, *, variate: str = "plain") -> str:
        """Return one key with its value and unit. A value with its own unit is followed by what that comes to."""
        value, is_number = getattr(record, key), record.specs[key].kind in _NUMBERS
        dimension = of_variate(record._dimension_of(key), variate) if is_number else "plain"
        if record.specs[key].kind == "link":
            arrow = " → " if vars(record)["directed"] else " – "
            links = (arrow.join(link[:2]) + "".join(f" by {carrier}" for carrier in link[2:]) for link in value)
            return f"{self.term(key)} {listed(links, _MOST_LINKS)}"
        if isinstance(value, Distribution):
            return f"{key} {law_name(value)}({self.keys(value, variate=dimension)})"
        units = {"time": f" {self._unit}", "rate": f"/{self._unit}"} if self._unit else {}
        unit = (units | _FIXED_UNITS).get(dimension, "")
        if is_number and isinstance(value, str):
            is_open = any(name in self.open_names for name in re.findall(r"[^\W\d]\w*", value))
            point = "" if is_open else self.point_value(value) or self._converted(value, dimension)
            return f"{self.term(key)} {value}" + f" = {point}{unit}" * (point != "" and point + unit != value)
        members = value.values() if isinstance(value, Mapping) else value if isinstance(value, tuple) else ()
        has_own = any(isinstance(member, Record) or quantity(str(member)) for member in members)
        return f"{self.term(key)} {in_words(value, keys=partial(self.keys, variate=dimension))}{unit * (not has_own)}"

    def with_conversion(self, value: object) -> str:
        """Return what a number that is written with its unit comes to, with the model's unit, or else ""."""
        if not (found := isinstance(value, str) and quantity(value)):
            return ""
        units = {"time": f" {self._unit}", "rate": f"/{self._unit}"} | _FIXED_UNITS
        # With a parameter named like the unit, it is an expression.
        is_expression = any(name in self._names for name in re.findall(r"[^\W\d]\w*", str(value)))
        number = "" if is_expression else self._converted(str(value), found.dimension)
        return number and number + units.get(found.dimension, "")

    def _converted(self, text: str, dimension: str) -> str:
        try:
            return in_words(float(in_model_units(text, dimension, self._unit)), 6)
        except FtreeError:
            return ""

    def point_value(self, expression: str, *, at_mission_time: bool = False) -> str:
        """Return the value of an expression as text, or "" if it has no single one."""
        try:
            return in_words(float((self._at_mission_time if at_mission_time else self._scope).evaluate(expression)), 6)
        except (FtreeError, ArithmeticError):
            return ""  # It varies with the time or the path.
