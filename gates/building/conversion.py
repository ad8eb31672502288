"""Converts the numbers of a model that were written with a unit. Each field's dimension says what it may hold."""

from __future__ import annotations

import dataclasses
import functools
import math
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, cast

from gates.building.dimensions import POWERS, UNKNOWN, MixedDimensionsError, power_of, time_power
from gates.building.references import parse_with_units, unit_marked
from gates.building.twins import twin, twin_key
from gates.elements.contents import Header
from gates.elements.mechanisms import ArrheniusStress, StressLaw, Wear
from gates.elements.profiles import Profile
from gates.errors import Notice, Problem, listed
from gates.numbers.distributions import Distribution
from gates.numbers.expressions import Call, ExpressionError, names_in, parse, render, walk
from gates.numbers.functions import CONSTANTS, FUNCTIONS
from gates.numbers.parameters import TIME, Parameter, expressions_in, value_of
from gates.numbers.values import Checker, Path, field_name, shown
from gates.records import Element, Record
from gates.units import (
    Quantity,
    UnitError,
    described,
    how_to_write,
    kelvin_scale,
    level_unit,
    quantity,
    split_unit,
    with_unit,
)

_INVERSE = {"time": "rate", "rate": "time"}
_ARGUMENT = r"(?<=[(,])[^(),`]+(?=[,)])"
_DEGREES = ("°C", "°F")
_LONGEST_CHAIN = 100
_RIGHT_KEY = {
    ("chance", "rate"): "A chance per demand belongs in the event's probability, in place of its {table}.",
    ("chance", "time"): "A chance per demand belongs in the event's probability.",
    ("rate", "chance"): 'A failure rate belongs in life = {{ type = "exponential", rate = ... }}.',
    ("rate", "time"): 'A rate belongs in {key} = {{ type = "exponential", rate = ... }}.',
}
"""Where an event's number belongs, by the dimension that it has and the one that its key wants."""


class Converted(NamedTuple):
    """A model's header and elements with no unit left in any number, unless it has `problems`.

    `numbers` has what each came to, under its path and its text, as in "events/pump/life/rate=500 FIT".
    """

    header: Header
    elements: tuple[Element, ...]
    problems: list[Problem]
    warnings: list[Notice]
    numbers: dict[str, float]


def converted(header: Header, elements: Sequence[Element]) -> Converted:
    """Return a model's parts in its own units: its time_unit, fractions, kelvin and eV.

    A part that has no unit is returned as the same object.
    """
    converter = _Converter(header, elements)
    plain = tuple([converter.element(element) for element in elements])
    header = converter.record(header, ())
    return Converted(header, plain, converter.problems, converter.warnings(), converter.numbers)


def with_unit_problems(problems: Iterable[Problem], wrong_units: Sequence[Problem]) -> list[Problem]:
    """Return the problems of units, and those of the others that cannot follow from them."""
    spoilt = {problem.key[:2] for problem in wrong_units}
    if any(path[0] in ("parameters", "profiles") for path in spoilt):
        return list(wrong_units)
    return [*wrong_units, *(problem for problem in problems if problem.key[:2] not in spoilt)]


@functools.cache
def _numeric_fields(cls: Any) -> list[tuple[str, Any]]:
    return [(name, spec) for name, spec in cls.specs.items() if spec.kind not in ("text", "flag", "name", "link")]


def of_variate(declared: str, variate: str) -> str:
    """Return the dimension of a distribution's key, given that of the quantity which the distribution describes."""
    if declared == "per variate":
        return _INVERSE.get(variate, "plain")
    if declared == "spread" and variate == "temperature":
        return "temperature difference"
    return variate if declared in ("variate", "spread") else declared


def _linear(number: float | str, scale: float, offset: float) -> float | str:
    """Return scale * number + offset, as an expression if the number is one."""
    if not isinstance(number, str):
        return number * scale + offset
    return number if (scale, offset) == (1, 0) else f"({number}) * {scale!r} + {offset!r}"


def _base_scale(unit: str) -> tuple[float, float]:
    """Return the scale and the offset that take a temperature to kelvin, or a percentage to a fraction."""
    return (0.01, 0.0) if unit == "%" else kelvin_scale(unit)


class _Converter(Checker):
    def __init__(self, header: Header, elements: Sequence[Element]) -> None:
        super().__init__()
        self._time_unit = header.time_unit if isinstance(header.time_unit, str) else ""
        self._parameters = header.parameters if isinstance(header.parameters, Mapping) else {}
        self._elements = elements
        self.numbers: dict[str, float] = {}
        self._twins: dict[Hashable, tuple[Any, Any, dict[str, float]]] = {}
        self._parameter_units: dict[str, Quantity | None] = {}
        self._powers: dict[str, float | None] = {}
        self._doubts: dict[tuple[str, str], Notice] = {}

    def element(self, element: Any) -> Any:
        """Return an element with its numbers converted."""
        path = (element.table, element.name)
        if (key := twin_key(element)) is None:
            return self.record(element, path)
        place = "/".join(path)
        if key not in self._twins:
            others, self.numbers, before = self.numbers, {}, len(self.problems)
            plain = self.record(element, path)
            own, self.numbers = self.numbers, others
            others.update(own)
            if len(self.problems) == before:
                self._twins[key] = element, plain, {text.removeprefix(place): number for text, number in own.items()}
            return plain
        first, plain, numbers = self._twins[key]
        self.numbers.update({place + text: number for text, number in numbers.items()})
        return element if plain is first else twin(plain, element.name)

    def record(self, item: Any, path: Path, variate: str = "plain") -> Any:
        """Return a record with its numbers converted. `variate` is the dimension of the key that holds it."""
        state, changes = vars(item), {}
        if isinstance(item, Profile):
            changes = self._profile_changes(item, path)
        for name, spec in _numeric_fields(cast(Hashable, type(item))):
            value = state[name]
            if value is spec.default or type(value) is float or (name == "values" and isinstance(item, Profile)):
                continue
            if (result := self._field(item, name, value, (*path, name), variate)) is not value:
                changes[name] = result
        return dataclasses.replace(item, **changes) if changes else item

    def _field(self, item: Record, name: str, value: Any, path: Path, variate: str, entry: str = "") -> Any:
        if isinstance(value, tuple):
            if set(map(type, value)) <= {float, int}:
                return value
            members = [self._field(item, name, member, path, variate) for member in value]
            return value if all(new is old for new, old in zip(members, value, strict=True)) else tuple(members)
        if isinstance(value, Mapping):
            base = path[:-1] if item.specs[name].many == "inline" else path
            entries = {word: self._field(item, name, old, (*base, word), variate, word) for word, old in value.items()}
            return value if all(entries[word] is old for word, old in value.items()) else entries
        if not isinstance(value, Record | str) or (isinstance(value, str) and item.specs[name].kind == "record"):
            return value
        dimension = of_variate(item._dimension_of(name, entry), variate)
        if dimension == "contextual" and name == "parameters":
            written = self._unit_of_parameter(entry)
            dimension = written.dimension if written else "any"
        if isinstance(value, Record):
            return self.record(value, path, dimension)
        try:
            if dimension == "contextual" and isinstance(item, StressLaw):
                return self._level(value, self._unit_read_by(item))
            number = self._number(value, dimension)
        except UnitError as error:
            mend = error.code == "wrong-unit" and self._right_key(item, value, dimension, path, variate)
            self._report(path, value, error, mend or error.mend)
            return value
        if isinstance(number, float):
            self.numbers[f"{'/'.join(map(str, path))}={value}"] = number
        elif number != value or self._has_parameters_with_units:
            self._check_dimension(value, dimension, path)
        return number

    @functools.cached_property
    def _has_parameters_with_units(self) -> bool:
        texts = (text for value in self._parameters.values() for text in expressions_in(value_of(value)))
        return any(quantity(piece) for text in texts for piece in (text, *re.findall(_ARGUMENT, text)))

    def _check_dimension(self, text: str, dimension: str, path: Path) -> None:
        """Warn of arithmetic whose units do not fit its key. It is no error, as a bare factor may be a time."""
        try:
            power = time_power(parse_with_units(text), self._power_of_name)
        except ExpressionError:
            return
        except MixedDimensionsError:
            cause = "terms of different dimensions are added or compared. Check their units"
        else:
            if power is None or math.isnan(power) or POWERS.get(dimension, power) == power:
                return
            found = next((described(name) for name in POWERS if POWERS[name] == power), f"a time to the power {power}")
            cause = (
                f"the units give {found}, where {described(dimension)} belongs. If a bare number in it is a time or "
                "a rate, write it with its unit, as in (8 h)"
            )
        where = f"{path[1]}: " if path[1:] and path[0] != "parameters" else ""
        notice = Notice(f"{where}in {field_name(path)} = {shown(text)}, {cause}.", "doubtful-dimension")
        self._doubts.setdefault((text, dimension), notice)

    def _power_of_name(self, name: str, depth: int) -> float | None:
        if name not in self._parameters:
            return None if name in CONSTANTS else power_of(unit_marked(name))
        if name not in self._powers:
            self._powers[name] = power_of(written := self._unit_of_parameter(name))  # also ends a cycle
            if not written and isinstance(text := value_of(self._parameters[name]), str):
                power = time_power(parse_with_units(text), self._power_of_name, depth)
                self._powers[name] = UNKNOWN if power is None else power
        return self._powers[name]

    def _report(self, path: Path, text: str, error: UnitError, mend: str) -> None:
        self.report(path, f"in {field_name(path)} = {shown(text)}, {error.cause}", mend, error.code)

    def _right_key(self, item: Record, text: str, wanted: str, path: Path, variate: str) -> str | None:
        """Return a mend that names the key in which a number of the wrong dimension belongs, if there is one."""
        if not (found := self._unit_in(text)):
            return None
        if path[-1] == "mu":
            return f'It is a logarithm. For a median of {text}, write "log({text})".'
        for name in ("rate", "mean", "period"):
            if name in item.specs and of_variate(item._dimension_of(name), variate) == found.dimension:
                return f"Write it as {name}, in place of {path[-1]}."
        fails = path[0] == "events" and path[2:3] in (("life",), ("probability",), ("frequency",), ("mechanisms",))
        is_law = item.specs[path[-1]].kind == "distribution" if path[-1] in item.specs else False
        mend = _RIGHT_KEY.get((found.dimension, wanted))
        applies = is_law if (found.dimension, wanted) == ("rate", "time") else fails
        return mend.format(table=path[2], key=path[-1]) if mend and applies and path[2:] else None

    def _names(self, text: str) -> list[str] | None:
        """Return the parameters that a text reads, or None if it is no valid expression over them."""
        try:
            names = names_in(text)
        except ExpressionError:
            return None
        is_valid = all(name in self._parameters or name in CONSTANTS or name == TIME for name in names)
        return [name for name in names if name in self._parameters] if is_valid else None

    def _quantity(self, text: str) -> Quantity | None:
        """Return the number with a unit that a text is. A valid expression stays one."""
        return quantity(text) if self._names(text) is None else None

    def _named(self, text: str) -> str | None:
        """Return the parameter whose name is all of a text."""
        node = parse(text) if self._names(text) else None
        return node if isinstance(node, str) else None

    def _unit_in(self, text: str, depth: int = 0) -> Quantity | None:
        """Return what gives a text its unit: itself, the parameter that it names, or an argument of its deviate."""
        if name := self._named(text):
            return self._unit_of_parameter(name, depth + 1)
        if re.match(r"\s*(?:(?:uniform|normal|lognormal|gamma)_deviate|histogram)\([^()]*\)\s*$", text):
            arguments = (self._unit_in(argument, depth + 1) for argument in re.findall(_ARGUMENT, text))
            return next((found for found in arguments if found and found.unit != "%"), None)
        return self._quantity(text)

    def _unit_of_parameter(self, name: str, depth: int = 0) -> Quantity | None:
        """Return a number with the unit and the dimension that a parameter was written in, if any."""
        if name not in self._parameter_units and depth < _LONGEST_CHAIN:
            self._parameter_units[name] = None  # ends a cycle
            value = value_of(self._parameters[name])
            if isinstance(value, Distribution):
                self._parameter_units[name] = next(self._units_of_variate(value, depth), None)
            elif isinstance(value, str):
                self._parameter_units[name] = self._unit_in(value, depth)
        return self._parameter_units.get(name)

    def _units_of_variate(self, law: Distribution, depth: int) -> Iterator[Quantity]:
        for name, _ in _numeric_fields(cast(Hashable, type(law))):
            value = getattr(law, name)
            for entry, text in value.items() if isinstance(value, Mapping) else [("", value)]:
                declared = law._dimension_of(name, entry)
                if declared != "plain" and isinstance(text, str) and (found := self._unit_in(text, depth)):
                    inverse = _INVERSE.get(found.dimension, "plain")
                    if declared == "spread" and found.dimension == "temperature":
                        found = found._replace(unit="K")  # it has no offset to take off again
                    yield found._replace(dimension=inverse) if declared == "per variate" else found

    def _number(self, text: str, dimension: str) -> float | str:
        """Return a number or an expression without units. "any" stands for a parameter's dimension."""
        if found := self._quantity(text):
            return found.to(found.dimension if dimension == "any" else dimension, self._time_unit)
        if (found := self._unit_in(text)) and dimension != "any":
            found.to(dimension, "h")
        if self._names(text) is None:
            return self._with_plain_arguments(text, dimension)
        if dimension == "temperature difference" and found and found.unit in _DEGREES and self._named(text):
            return _linear(text, 1.0, -kelvin_scale(found.unit)[1])
        if not self._named(text):
            self._check_degrees(text, dimension)
        return text

    def _with_plain_arguments(self, text: str, dimension: str) -> str:
        """Return an expression with each bracket or argument that is a number with a unit converted."""
        whole = self._unit_in(text)

        def plain(argument: re.Match[str]) -> str:
            if not (found := self._quantity(argument[0])):
                return argument[0]
            if found.unit in _DEGREES:
                raise UnitError(f"{found.unit} may be a temperature or a difference there", "Write it in K.")
            return repr(found.to(whole.dimension if whole and found.unit != "%" else found.dimension, self._time_unit))

        result = re.sub(_ARGUMENT, plain, text)
        if result != text and re.fullmatch(r"\s*lognormal_deviate\([^,()]*,[^,()]*\)\s*", text):
            mend = "Give the mean, the error factor and its level, as in lognormal_deviate(500 FIT, 3, 0.95)."
            raise UnitError("mu and sigma are of a logarithm, and take no unit", mend)
        if self._names(result) is not None:
            self._check_degrees(result, dimension)
        elif (parts := split_unit(text)) and re.fullmatch(r"(?:[^\W\d]|°)[\w °/]*", parts[1]):
            mend = how_to_write(None if dimension == "any" else dimension)
            raise UnitError(f"'{parts[1]}' is no known unit", mend, "unknown-unit")
        return text if result == text else result

    def _reads(self, text: str, units: Iterable[str]) -> list[str]:
        """Return the parameters in one of these units that an expression reads, directly or through others."""
        names = dict.fromkeys(self._names(text) or ())
        queue = list(names)
        for name in queue:  # the list grows as it is read
            definition = value_of(self._parameters[name])
            needed = (self._names(definition) or ()) if isinstance(definition, str) else ()
            queue += [other for other in dict.fromkeys(needed) if other not in names]
            names.update(dict.fromkeys(needed))
        return [name for name in queue if (found := self._unit_of_parameter(name)) and found.unit in units]

    def _check_degrees(self, text: str, dimension: str) -> None:
        """Refuse arithmetic in which a parameter in °C or °F, which has become kelvin, is meant as a difference."""
        if not self._in_degrees:
            return
        mend = "Write a difference of temperatures in K."
        if dimension == "temperature difference" and (names := self._reads(text, _DEGREES)):
            raise UnitError(f"'{names[0]}' would count from absolute zero", mend)
        for call in (node for node in walk(parse(text)) if isinstance(node, Call) and node.function in FUNCTIONS):
            names = [name for name in call.arguments if isinstance(name, str) and name in self._in_degrees]
            if call.function == "add" and sum(bool(self._reads(render(term), _DEGREES)) for term in call.arguments) > 1:
                raise UnitError("two temperatures are added, and each counts from absolute zero", mend)
            if call.function == "normal_deviate" and call.arguments[-1] in names:
                raise UnitError(f"'{names[-1]}' would count from absolute zero", mend)

    @functools.cached_property
    def _in_degrees(self) -> set[str]:
        return {
            name for name in self._parameters if (found := self._unit_of_parameter(name)) and found.unit in _DEGREES
        }

    @functools.cached_property
    def _profile_uses(self) -> dict[str, set[str]]:
        """By profile, the types of the stress laws that read it, and "load" if it multiplies one."""
        uses: dict[str, set[str]] = {}
        for element in self._elements:
            mechanisms = getattr(element, "mechanisms", None)
            for wear in mechanisms.values() if isinstance(mechanisms, Mapping) else ():
                for law in wear.laws if isinstance(wear, Wear) else ():
                    if isinstance(law, StressLaw) and isinstance(law.of, str):
                        uses.setdefault(law.of, set()).add(law.type)
            if isinstance(name := getattr(getattr(element, "load", None), "profile", None), str):
                uses.setdefault(name, set()).add("load")
        return uses

    @functools.cached_property
    def _profile_units(self) -> dict[str, str]:
        """By profile, its unit of temperature or "%", from its `unit` or else from its values. Any other is ""."""
        units = {}
        for profile in (element for element in self._elements if isinstance(element, Profile)):
            stated = profile.unit if isinstance(profile.unit, str) else ""
            if not stated:
                written = (self._unit_in(value) for value in profile.values if isinstance(value, str))
                stated = next((found.unit for found in written if found), "")
            units[profile.name] = level_unit(stated)
        return units

    def _unit_read_by(self, law: StressLaw) -> str:
        return self._profile_units.get(law.of, "") if isinstance(law.of, str) else ""

    def _level(self, text: str, unit: str) -> float | str:
        """Return a value in a profile's own unit, for a law that reads the profile as it is written."""
        found = self._unit_in(text)
        if found and (not unit or found.dimension == "rate" or level_unit(found.unit) != unit):
            cause = f"the profile is in {unit}" if unit else "the load or the profile has no such unit"
            raise UnitError(
                cause, f"Write it in {unit}." if unit else "Write a bare number, or give the profile a unit."
            )
        if written := self._quantity(text):
            return float(written.number)
        if found and self._named(text):
            scale, offset = _base_scale(unit)
            return _linear(text, 1 / scale, -offset / scale)
        if unit and unit != "K" and (found or self._reads(text, [unit])):
            raise UnitError(f"arithmetic would not keep its {unit}", "Write the number, or a parameter's name alone.")
        return self._number(text, "any")

    def _profile_changes(self, profile: Profile, path: Path) -> dict[str, Any]:
        """Return a profile's values in kelvin for an Arrhenius law, as factors for a load, and else as written."""
        if not profile.unit and set(map(type, profile.values)) <= {float, int}:
            return {}
        unit, uses = self._profile_units[profile.name], self._profile_uses.get(profile.name, set())
        is_heat = ArrheniusStress.type in uses
        to_base = (is_heat and unit not in ("", "%")) or (unit == "%" and "load" in uses)
        if is_heat and profile.unit and unit in ("", "%"):
            cause = f"an Arrhenius law reads it, but {shown(profile.unit)} is no unit of temperature"
            self.report((*path, "unit"), cause, "Write °C, °F or K.", "wrong-unit")
        elif to_base and unit != "K" and len(uses) > 1:
            cause = f"the values are in {unit}, and one of its uses needs {'kelvin' if is_heat else 'a factor'}"
            self.report((*path, "unit"), cause, "Make two profiles.", "wrong-unit")
        # Bare numbers beside ones with a unit are in kelvin, or fractions, unless the profile has a unit.
        scale, offset = _base_scale(unit) if to_base and profile.unit else (1.0, 0.0)

        def plain(value: Any) -> Any:
            if not isinstance(value, str):
                return _linear(value, scale, offset) if type(value) in (float, int) else value
            try:
                if not to_base:
                    return self._level(value, unit)
                has_unit = self._unit_in(value) or self._reads(value, ["%"] if unit == "%" else ["K", *_DEGREES])
                number = self._number(value, "chance" if unit == "%" else "temperature")
            except UnitError as error:
                self._report((*path, "values"), value, error, error.mend)
                return value
            return number if has_unit else _linear(number, scale, offset)

        values = tuple(map(plain, profile.values))
        changes = {"values": values, "unit": ("K" if is_heat else "") if to_base else profile.unit or unit}
        return {name: value for name, value in changes.items() if value != getattr(profile, name)}

    def warnings(self) -> list[Notice]:
        """Return the doubts about dimensions, and a warning of each `unit` that would have changed its parameter."""
        noted = [
            f"{name} ({parameter.unit})"
            for name, parameter in self._parameters.items()
            if isinstance(parameter, Parameter)
            and isinstance(parameter.unit, str)
            and self._would_change(parameter.unit)
            and not self._unit_of_parameter(name)
        ]
        text = (
            f"A parameter's unit is only a note, so these are not converted: {listed(noted)}. To convert one, write "
            'the unit in its value, as in "500 FIT".'
        )
        return [*self._doubts.values(), *([Notice(text, "unit-is-a-note")] if noted else [])]

    def _would_change(self, unit: str) -> bool:
        if not (one := with_unit(Decimal(1), unit.strip())):
            return False
        try:
            return one.to(one.dimension, self._time_unit) != 1
        except UnitError:
            return one.to(one.dimension, "h") != 1
