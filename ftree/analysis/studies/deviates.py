"""The uncertain numbers of a system, draws of them, and the system as it is in each draw."""

from __future__ import annotations

import dataclasses
import graphlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from ftree.exact.events import RepairableUnit, chances
from gates.building.resolve import SINGLE_LIFE
from gates.elements.events import Event
from gates.elements.graph import fresh_name, reach
from gates.elements.logic import KofN
from gates.elements.mechanisms import Wear
from gates.elements.networks import Network
from gates.errors import AnalysisError, LimitError
from gates.model import Model
from gates.numbers.distributions import Array, Distribution, Tails
from gates.numbers.expressions import Call, ExpressionError, Node, names_in, parse, render, walk
from gates.numbers.functions import FUNCTIONS
from gates.numbers.parameters import Definition, Scope, expressions_in, map_expressions, value_of
from gates.numbers.values import ValueChecker
from gates.records import Element, Record
from gates.system import System

BLOCKS = 16
"""The draws come in so many Latin hypercubes, whose differences give the error of sampling."""
_MOST_CELLS = 50_000_000
MOST_RANKED = 5000
"""So many draws are enough to tell what drives the spread."""
_MOST_RANKED_CELLS = 4_000_000

_R = TypeVar("_R", bound=Record)


def _is_deviate(node: Node) -> bool:
    return isinstance(node, Call) and FUNCTIONS[node.function].draw is not None


def has_deviate(value: Record | float | str) -> bool:
    """Return whether a deviate stands in a value, not counting those of the parameters that it reads."""
    return any(_is_deviate(node) for text in expressions_in(value) for node in walk(parse(text)))


def _reads(value: Record | float | str, parameters: Mapping[str, Definition]) -> list[str]:
    return [name for text in expressions_in(value) for name in names_in(text) if name in parameters]


def parameters_under(elements: Iterable[Record], parameters: Mapping[str, Definition]) -> list[str]:
    """Return the parameters that some elements read, directly or not."""
    direct = [name for element in elements for name in _reads(element, parameters)]
    return list(reach(direct, lambda name: _reads(value_of(parameters[name]), parameters)))


def _profiles_of(system: System) -> set[str | None]:
    wears = (wear for event in system.events.values() for wear in event.mechanisms.values() if isinstance(wear, Wear))
    loads = (gate.load for gate in system.gates.values() if isinstance(gate, KofN) and gate.load)
    return {
        *(law.of for wear in wears for law in wear.laws),
        *(load.profile for load in loads),
        *(event.profile for event in system.events.values()),
    }


def uncertain_elements(model: Model, system: System) -> list[Element]:
    """Return the elements of a restricted system that have an uncertain number, as written."""
    scope, model = Scope(system.parameters), model._converted
    for name, copies in system.copies.items():
        if scope.is_uncertain(model.events[name].count or 0) and not system.events.keys().isdisjoint(copies):
            raise AnalysisError(
                f"The count of '{name}' is uncertain, so each draw would be another tree. Sweep over it, or fix it "
                "with --set."
            )
    for name, gate in system.gates.items():
        written = system.origin[name].element
        if written != name and isinstance(gate, KofN) and scope.is_uncertain(vars(model.gates[written])["load"]):
            raise AnalysisError(
                f"The load of '{written}' is uncertain, and its inputs are modes. Give the load to a gate of its own, "
                "over the whole parts."
            )
    tables: list[tuple[Mapping[str, Element], Any]] = [
        (system.written, system.events),
        (model.gates, system.gates),
        (model.shocks, system.shocks),
        (model.crews, system.crews),
        (model.stocks, system.stocks),
        (model.profiles, _profiles_of(system)),
    ]
    return [
        element
        for table, used in tables
        for name, element in table.items()
        if name in used and scope.is_uncertain(element)
    ]


def _histogram(shares: Array, *arguments: float) -> Array:
    weights = np.cumsum([0, *arguments[2::2]])
    return np.asarray(np.interp(shares * weights[-1], weights, [arguments[0], *arguments[1::2]]))


def _lognormal(scores: Array, first: Any, spread: Any, level: Any = None) -> Array:
    from scipy.special import ndtri

    if level is None:
        return np.asarray(np.exp(first + spread * scores))
    sigma = np.log(spread) / ndtri(level)
    return np.asarray(first * np.exp(sigma * scores - sigma**2 / 2))


def _quantile_function(name: str) -> Callable[..., Array]:
    from scipy import special

    functions: dict[str, Callable[..., Array]] = {
        "uniform_deviate": lambda shares, low, high: low + (high - low) * shares,
        "normal_deviate": lambda shares, mean, sd: mean + sd * special.ndtri(shares),
        "lognormal_deviate": lambda shares, *arguments: _lognormal(special.ndtri(shares), *arguments),
        "gamma_deviate": lambda shares, shape, scale: scale * special.gammaincinv(shape, shares),
        "beta_deviate": lambda shares, a, b: special.betaincinv(a, b, shares),
        "histogram": _histogram,
    }
    if name not in functions:
        raise AnalysisError(f"{name} can be drawn only for the probability of independent events.")
    return functions[name]


class PlainDraws:
    """`count` independent draws, each made only when it is needed, so that there may be any number.

    Attributes
    ----------
    values
        The first draws of each uncertain parameter, and of each event that has a deviate of its own.
    """

    is_stratified = False

    def __init__(self, system: System, count: int, seed: int) -> None:
        self.count, self._system, self._rng = count, system, np.random.default_rng(seed)
        self.values: dict[str, Array] = {}
        self._chances: Counter[str] = Counter()
        self._clipped: Counter[str] = Counter()

    @property
    def clipped(self) -> dict[str, float]:
        """The share of each event's probabilities that was moved into 0 to 1, where any was. The largest is first."""
        shares = {name: count / self._chances[name] for name, count in self._clipped.items() if count}
        return dict(sorted(shares.items(), key=lambda item: -item[1]))

    def fill(self, events: Mapping[int, Event], chosen: slice, times: Array, holds: Array, works: Array) -> None:
        """Write the chances of some uncertain events, by row, into two arrays (leaves, times, chosen draws)."""
        parameters = self._system.parameters
        scope = Scope(parameters, time=float(times[0]), rng=self._rng, samples=holds.shape[-1])
        self._fill(events, scope, times, holds, works)
        written = {name: value_of(parameters[name]) for name in parameters_under(events.values(), parameters)}
        sources = [name for name, value in written.items() if isinstance(value, Distribution) or has_deviate(value)]
        own = {event.name: holds[row, 0] for row, event in events.items() if has_deviate(event)}
        wanted = int(np.clip(_MOST_RANKED_CELLS // max(len(sources) + len(own), 1), 1000, MOST_RANKED)) - chosen.start
        if wanted > 0:
            for name, drawn in ({name: scope.evaluate(render(name)) for name in sources} | own).items():
                self.values[name] = np.append(self.values.get(name, ()), drawn[:wanted])

    def _fill(self, events: Mapping[int, Event], scope: Scope, times: Array, holds: Array, works: Array) -> None:
        grid = np.broadcast_to(times[:, None], holds.shape[1:])
        for row, event in events.items():
            try:
                with np.errstate(all="ignore"):
                    holds[row], works[row] = self._tails(scope.substitute(event), grid)
            except ExpressionError as error:
                raise out_of_range(event.name, error.cause) from None
            if not np.all((holds[row] >= 0) & (works[row] >= 0)):
                raise out_of_range(event.name, "it has no valid probability")

    def _tails(self, event: Any, times: Array) -> Tails:
        """Return the chances of an event whose numbers are arrays of draws."""
        if event.probability is not None:
            holds = self._clip(event.name, event.probability)
            return holds, 1 - holds
        _check_ranges(event)
        if event.repair:
            life = event.life or next(iter(event.mechanisms.values())).life
            return RepairableUnit(life.hazard, event.repair.time.hazard).probability(times)
        return chances(event, times, self._system)

    def _clip(self, name: str, drawn: Any) -> Any:
        """Return an event's drawn probabilities, moved into 0 to 1, and count those that had to be."""
        kept = np.clip(drawn, 0, 1)
        self._chances[name] += np.size(kept)
        self._clipped[name] += int(np.sum(kept != drawn))
        return kept


def _check_ranges(item: Any) -> None:
    """Hold the drawn numbers of a record, at any depth, to the ranges that its written ones must keep."""
    for field, spec in getattr(item, "specs", {}).items():
        value = getattr(item, field)
        for drawn in value.values() if isinstance(value, Mapping) else value if isinstance(value, tuple) else [value]:
            if not isinstance(drawn, np.ndarray):
                _check_ranges(drawn)
            elif not all(map(spec.within.holds, (drawn.min(), drawn.max()))):
                raise ExpressionError(f"its {field} is out of range")


class Draws(PlainDraws):
    """Stratified draws, all made at once, so that any can be looked up. Each deviate is made a parameter of its own.

    Attributes
    ----------
    elements
        The uncertain elements by table and name, rewritten to read those parameters.
    values
        The draws of each deviate, and of each parameter that is a distribution.
    """

    is_stratified = True

    def __init__(self, system: System, elements: Iterable[Element], count: int, seed: int) -> None:
        super().__init__(system, count, seed)
        self._parameters, self._sources = dict(system.parameters), set[str]()
        self.elements = {(element.table, element.name): self._hoisted(element, element.name) for element in elements}
        for name in parameters_under(self.elements.values(), self._parameters):
            definition = value_of(self._parameters[name])
            if isinstance(definition, Distribution):
                self._parameters[name] = self._hoisted(definition, name)
                self._sources.add(name)
            elif isinstance(definition, str) and name not in self._sources:
                self._parameters[name] = render(self._rewritten(parse(definition), name, is_whole=True))
        if len(self._sources) * count > _MOST_CELLS:
            raise LimitError(f"{count:,} draws of {len(self._sources):,} numbers are too many. Ask for fewer.")
        self._draw(self._rng)

    def _hoisted(self, item: _R, owner: str) -> _R:
        return map_expressions(item, lambda text: render(self._rewritten(parse(text), owner)))

    def _rewritten(self, node: Node, owner: str, *, is_whole: bool = False) -> Node:
        if not isinstance(node, Call):
            return node
        call = Call(node.function, tuple(self._rewritten(argument, owner) for argument in node.arguments))
        if not _is_deviate(node):
            return call
        name = owner if is_whole else fresh_name(f"{owner}: {render(node)}".replace("`", "'"), self._parameters)
        self._sources.add(name)
        self._parameters[name] = render(call)
        return call if is_whole else name

    def _draw(self, rng: np.random.Generator) -> None:
        used = parameters_under(self.elements.values(), self._parameters)
        needs = {name: _reads(value_of(self._parameters[name]), self._parameters) for name in used}
        drawn: dict[str, Any] = dict(self._parameters)
        scope, sizes = Scope(drawn), [len(block) for block in np.array_split(np.arange(self.count), BLOCKS)]
        for name in (source for source in graphlib.TopologicalSorter(needs).static_order() if source in self._sources):
            shares = np.concatenate([(rng.permutation(size) + rng.random(size)) / max(size, 1) for size in sizes])
            try:
                if isinstance(law := drawn[name], Distribution):
                    values = scope.substitute(law).frozen().ppf(shares)
                else:
                    call = parse(law)
                    assert isinstance(call, Call)
                    scope.evaluate(law)  # checks the drawn arguments
                    arguments = (scope.evaluate(render(argument)) for argument in call.arguments)
                    values = _quantile_function(call.function)(shares, *arguments)
            except ExpressionError as error:
                raise out_of_range(name, error.cause) from None
            if not np.isfinite(values).all():
                raise out_of_range(name, "it has no value")
            drawn[name] = self.values[name] = values

    def fill(self, events: Mapping[int, Event], chosen: slice, times: Array, holds: Array, works: Array) -> None:
        drawn: dict[str, Any] = {name: values[chosen] for name, values in self.values.items()}
        self._fill(events, Scope(self._parameters | drawn, time=times[:, None]), times, holds, works)

    def _within(self, system: System) -> Iterator[tuple[str, Element]]:
        used = _profiles_of(system) if any(table == "profiles" for table, _ in self.elements) else ()
        for table in ("events", "gates", "shocks", "crews", "stocks", "profiles"):
            names = used if table == "profiles" else getattr(system, table)
            yield from ((table, element) for name in names if (element := self.elements.get((table, name or ""))))

    def sources_of(self, system: System) -> list[str]:
        """Return the names in `values` that a part of the system depends on."""
        used = set(parameters_under((element for _, element in self._within(system)), self._parameters))
        return [name for name in self.values if name in used]

    def system(self, system: System, number: int) -> System:
        """Return a part of the system with the numbers of one draw."""
        parameters = self._parameters | {name: float(self.values[name][number]) for name in self.sources_of(system)}
        checker, tables = ValueChecker(Scope(parameters)), dict[str, Any]()
        for table, written in self._within(system):
            known = tables.setdefault(table, dict(getattr(system, table)))
            if isinstance(written, Event):
                known[written.name] = self._event(written, system, checker)
            else:
                known[written.name] = _other(written, known[written.name], system, checker)
            if checker.problems:
                raise out_of_range(written.name, checker.problems[0].cause)
        return dataclasses.replace(system, parameters=parameters, **tables)

    def _event(self, written: Event, system: System, checker: ValueChecker) -> Event:
        name, is_timed = written.name, checker.scope.is_timed(written.probability)
        if isinstance(written.probability, str) and not is_timed:
            try:
                chance = checker.scope.evaluate(written.probability)
            except ExpressionError as error:
                raise out_of_range(name, error.cause) from None
            written = dataclasses.replace(written, probability=float(self._clip(name, chance)))
        event = checker.checked(written, ("events", name), skip=("probability",) * is_timed)
        if checker.problems:
            return event
        family = system.copies.get(system.origin[name].element, (name,)) if event.tests else (name,)
        old = system.events[name]
        tests = (test.scheduled(family.index(name), len(family)) for test in event.tests)
        return dataclasses.replace(
            event,
            life=None,
            mechanisms=event.mechanisms if event.life is None else {SINGLE_LIFE: Wear(event.life)},
            tests=list(map(_waiting_as, tests, old.tests)),
            replace=_waiting_as(event.replace, old.replace),
        )


def _waiting_as(drawn: Any, resolved: Any) -> Any:
    """Return a test or a replacement with the `unless` of the resolved one, which names one element."""
    return resolved and dataclasses.replace(drawn, unless=resolved.unless)


def _other(written: Element, resolved: Any, system: System, checker: ValueChecker) -> Any:
    """Return the resolved element with the numbers of a draw. Its names stay, as copies have been made of them."""
    drawn = checker.checked(written, (written.table, written.name))
    numbers = {key: getattr(drawn, key) for key, spec in written.specs.items() if spec.kind != "name"}
    if isinstance(written, Network):
        need = {node: count for name, count in numbers["need"].items() for node in system.copies_of(name)}
        mesh = resolved.mesh._replace(need=tuple(need.get(node, 1) for node in resolved.mesh.names))
        numbers = {key: value for key, value in numbers.items() if key in resolved.specs} | {"mesh": mesh}
    if isinstance(written, KofN) and resolved.load is None:
        numbers["load"] = None  # over modes, a gate of its own has it
    if isinstance(written, KofN) and written.demand is None and not checker.problems:
        size, fail = len(resolved.inputs), resolved.fail
        if isinstance(written.need or written.fail, str):
            fail = numbers["fail"] or size - numbers["need"] + 1
        if not 0 < fail <= size:
            raise out_of_range(written.name, f"it counts more than its {size} inputs")
        numbers |= {"need": None, "fail": fail}
    return dataclasses.replace(resolved, **numbers)


def out_of_range(name: str, cause: str) -> AnalysisError:
    """Return the error for a draw that makes no valid model."""
    return AnalysisError(f"{name}: in some draws, {cause}. Use distributions that stay in range.")
