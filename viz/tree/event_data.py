"""A basic event's data in a few short lines, for its box: how it fails, and how it is found, repaired and renewed."""

from collections.abc import Iterator, Mapping
from typing import Any

from gates.elements.events import Event
from gates.elements.maintenance import ProofTest, Replacement
from gates.elements.mechanisms import Wear
from gates.numbers.distributions import Distribution, Exponential, Law
from gates.numbers.expressions import Call, ExpressionError, parse, render
from gates.records import Number
from viz.in_words import in_words, law_name
from viz.text import format_number
from viz.tree.catalogue import Catalogue, some_of

_DIGITS = 4
_SHOWN = (
    *("life", "probability", "mechanisms", "combine", "kind", "state", "count", "dormancy", "repair", "capacity"),
    *("tests", "detected", "replace", "on_demand", "frequency", "profile", "modes"),
)
_LIFE = {"fixed": "life {} unit", "rate": "rate {}/unit", "mean": "MTTF {} unit"}
_REPAIR = {"fixed": "repair {} unit", "rate": "repair rate {}/unit", "mean": "MTTR {} unit", "prefix": "repair "}
_FORMULAS = {
    ("exponential", 2): ("rate {}/unit",),
    ("weibull", 4): ("Weibull scale {} unit", "shape {}", "location {} unit"),
    ("glm", 4): ("on demand {}", "rate {}/unit", "repair rate {}/unit"),
    ("periodic_test", 4): ("rate {}/unit", "test every {} unit", "first at {} unit"),
    ("periodic_test", 5): ("rate {}/unit", "repair rate {}/unit", "test every {} unit", "first at {} unit"),
}
"""What the arguments of a formula in time are, by its name and their number. The last is the time itself."""


def _in_mode(value: Any, mode: str) -> list[tuple[str, Any]]:
    """Return a key's value in a mode or, without one, each of its values with its mode's name as a prefix."""
    if not isinstance(value, Mapping):
        return [] if value is None else [("", value)]
    return [("" if mode else f"{name}: ", own) for name, own in value.items() if mode in ("", name)]


class EventData:
    """Puts the data of a model's events into words. Without `constants`, a constant probability is left unsaid."""

    def __init__(self, catalogue: Catalogue, *, constants: bool) -> None:
        self._catalogue, self._constants = catalogue, constants

    def lines(self, name: str, event: Event) -> list[str]:
        """Return what to say of an event, or of the copy or the mode of it that is called `name`."""
        mode = self._catalogue.part_and_mode(name)[1]
        lines = [*self._failure(event), *self._modes(event, mode), *self._standby(name, event)]
        lines += self._maintenance(event, mode)
        return lines + [f"{key} {in_words(getattr(event, key), _DIGITS)}" for key in event.unhandled(*_SHOWN)]

    def _fill(self, phrase: str, number: Number) -> str:
        """Return a phrase with a number for its {}, and the model's unit of time for its word "unit"."""
        unit, value = self._catalogue.model.time_unit, self._catalogue.figure(number, _DIGITS)
        before, after = phrase.split("{}")
        return before + value + (after.replace("unit", unit) if unit else after.replace("unit", "").rstrip("/ "))

    def _percent(self, share: Number) -> str:
        value = self._catalogue.number(share)
        return value if isinstance(value, str) else f"{format_number(100 * value, _DIGITS)} %"

    def _failure(self, event: Event) -> Iterator[str]:
        if event.probability is not None:
            yield from self._probability(event.probability)
        if event.life is not None:
            yield self._law(event.life, **_LIFE)
        if event.frequency is not None:
            yield self._fill("initiator, {}/unit", event.frequency)
        if event.profile:
            yield f"follows {event.profile}"
        if event.mechanisms:
            yield f"by {some_of(event.mechanisms, ' + ' if event.combine == 'accumulate' else ' or ')}"
        wears = [mechanism for mechanism in event.mechanisms.values() if isinstance(mechanism, Wear)]
        if len(event.mechanisms) == len(wears) == 1:  # Several lives stand in the mechanism tree.
            yield self._law(wears[0].life, **_LIFE)
        laws = [law for wear in wears for law in wear.laws]
        if profiles := dict.fromkeys(law.of for law in laws if law.of):
            yield f"under {some_of(profiles, ', ')}"
        if event.capacity:
            yield self._fill("capacity {}", event.capacity.initial)

    def _modes(self, event: Event, mode: str) -> Iterator[str]:
        """Yield the share of one mode of an event or, without one, of each."""
        tables = {f" by {word}": way.modes or event.modes for word, way in event.mechanisms.items()}
        if not any(way.modes for way in event.mechanisms.values()):
            tables = {"": event.modes}
        if mode:
            shares = [f"{self._percent(modes[mode])}{by}" for by, modes in tables.items() if mode in modes]
            yield ", ".join([f"mode {mode}", *shares])
        elif "" in tables and event.modes:
            yield some_of((f"{name} {self._percent(share)}" for name, share in event.modes.items()), ", ")
        elif event.mode_names:
            yield f"modes {some_of(event.mode_names, ', ')}"

    def _probability(self, probability: Number) -> Iterator[str]:
        if not isinstance(self._catalogue.number(probability), str):
            yield from [self._fill("p = {}", probability)] * self._constants
            return
        try:
            formula = parse(str(probability))
        except ExpressionError:
            formula = 0.0
        if isinstance(formula, Call) and (phrases := _FORMULAS.get((formula.function, len(formula.arguments)))):
            yield from map(self._fill, phrases, map(render, formula.arguments))
        else:
            yield f"p = {probability}"

    def _law(self, law: Law, *, fixed: str, rate: str, mean: str, prefix: str = "") -> str:
        if not isinstance(law, Distribution):
            return self._fill(fixed, law)
        if isinstance(law, Exponential) and law.given("rate", "mean"):
            return self._fill(mean, law.mean or 0) if law.rate is None else self._fill(rate, law.rate)
        numbers = [key for key in law.given(*law.specs) if law.specs[key].kind in ("number", "integer")]
        words = [self._fill(f"{key} {{}}", getattr(law, key)) for key in numbers if not law.specs[key].many]
        return ", ".join([prefix + getattr(law, "name", law_name(law)), *words])

    def _standby(self, name: str, event: Event) -> Iterator[str]:
        if event.dormancy != 1 and self._catalogue.is_spare(name):
            yield self._fill("dormancy {}", event.dormancy)
        if event.on_demand:
            yield self._fill("fails to start {}", event.on_demand)

    def _maintenance(self, event: Event, mode: str) -> Iterator[str]:
        tables = {"": event.detected} | {f"{word}: ": way.detected for word, way in event.mechanisms.items()}
        for word, detected in tables.items():
            for which, chance in _in_mode(detected, mode):
                yield f"{word}{which}{self._percent(chance)} detected"
        yield from map(self._test, event.tests)
        if repair := event.repair:
            for which, time in _in_mode(repair.time, mode):
                words = [which + self._law(time, **_REPAIR)]
                words += [f"restores {self._percent(repair.restores)}"] * (repair.restores != 1)
                yield ", ".join(
                    words + [f"{key} {name}" for key in ("crew", "stock") if (name := getattr(repair, key))]
                )
        if event.replace:
            yield self._replacement(event.replace)

    def _replacement(self, replace: Replacement) -> str:
        words = [self._fill("renewed at age {} unit", replace.age)] if replace.age is not None else []
        words += [self._fill("renewed every {} unit", replace.period)] if replace.period is not None else []
        words += [self._fill("outage {} unit", replace.duration)] * bool(replace.duration)
        words += [f"{key} {name}" for key in ("unless", "stock") if (name := getattr(replace, key))]
        return ", ".join(words)

    def _test(self, test: ProofTest) -> str:
        words = [self._fill("test every {} unit", test.period)]
        words += [self._fill("first at {} unit", test.first)] if test.first is not None else []
        words += ["staggered"] * test.stagger
        words += [f"finds {self._percent(test.coverage)}"] * (test.coverage != 1)
        words += [self._fill("outage {} unit", test.duration)] * bool(test.duration)
        words += [self._fill("renews at damage {}", test.replace_above)] if test.replace_above is not None else []
        words += [f"unless {test.unless}"] * bool(test.unless)
        return ", ".join(words)
