"""What changed between two revisions of a model, and what that did to its figures."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ftree.analysis.analyze import one_figure
from ftree.analysis.questions.defaults import chosen_time, headline_figure
from ftree.analysis.questions.figures import FIGURES, figure_named
from ftree.analysis.questions.request import Clock, Effort, given_time
from ftree.analysis.questions.results import Serializable, Table, html_table
from ftree.analysis.questions.schedule import is_tested
from ftree.analysis.questions.time_units import in_time_unit, time_ratio
from ftree.estimate import Estimate
from gates.elements.logic import Imply, Inhibit, KofN, StaticGate
from gates.elements.reuse import FILE_TABLES
from gates.errors import AnalysisError, LimitError, listed
from gates.model import Model
from gates.schema import to_data
from gates.units import hours_in
from viz.text import format_number

_MOST_SHOWN = 12


@dataclass(frozen=True)
class Change:
    """An element that was "added" or "removed", or one `key` of it that was "changed". "model" is the header."""

    table: str
    name: str
    kind: str
    key: str
    old: str
    new: str


@dataclass(frozen=True)
class Effect:
    """One figure of a top event or an end state in both revisions. It is None where a revision has none."""

    name: str
    figure: str
    time: float | None
    old: Estimate | None
    new: Estimate | None

    @property
    def verdict(self) -> str:
        """The change in a few words. Overlapping intervals show none."""
        old, new = self.old, self.new
        if old is None or new is None:
            return ""
        if old == new or (old.is_exact and new.is_exact and math.isclose(old.value, new.value, rel_tol=1e-9)):
            return "same"
        if old.low <= new.high and new.low <= old.high:
            return "within the intervals"
        word = "better" if (new.value > old.value) == FIGURES[self.figure].higher_is_better else "worse"
        ratio = new.value / old.value if 0 < old.value < math.inf else math.inf
        size = f"{100 * (ratio - 1):+.3g} %" if 0.5 < ratio < 2 else f"× {format_number(ratio, 3)}"
        return f"{word}, {size}" if 0 < ratio < math.inf else word


@dataclass(frozen=True)
class Diff(Serializable):
    """What changed from one revision of a model to the next.

    Attributes
    ----------
    changes
        Each element or key that was added, removed or changed.
    effects
        Each top's figure in both revisions.
    warnings
        What to know before the result is trusted. Each has a `code`.

    Examples
    --------
    >>> old, new = (ft.Model([ft.Event("pump", probability=chance)]) for chance in (0.1, 0.2))
    >>> [effect.name for effect in ft.diff(old, new).effects]
    ['pump']
    """

    changes: tuple[Change, ...]
    effects: tuple[Effect, ...]
    time_unit: str = ""
    warnings: tuple[str, ...] = ()

    def table(self) -> Table:
        """Return headers and rows: one for each change, then one for each effect."""
        rows = [[change.table, change.name, change.kind, change.key, change.old, change.new] for change in self.changes]
        for effect in self.effects:
            values = [side and (side.value if side.is_exact else str(side)) for side in (effect.old, effect.new)]
            caption = FIGURES[effect.figure].caption(effect.time, self.time_unit)
            rows.append(["result", effect.name, effect.verdict, caption, *values])  # type: ignore[list-item]
        return ["table", "name", "change", "key", "old", "new"], rows

    def _repr_html_(self) -> str:
        return html_table("Changes", self.table(), self.warnings)


def diff(
    old: Model,
    new: Model,
    *,
    top: str | Iterable[str] | None = None,
    time: float | str | None = None,
    figure: str | None = None,
    **options: Any,
) -> Diff:
    """Compare two revisions of a model element by element, and give each top event's figure in both.

    Parameters
    ----------
    old, new
        The two revisions.
    top
        The gates or events to compare. By default, the top events and end states of both.
    time
        In the new revision's unit, as the effects are. By default, its mission time.
    figure
        By default the probability; with proof tests its mean, and with initiators the mean frequency.
    options
        As for `analyze`. Both revisions are simulated on the same random draws.

    Returns
    -------
    Diff
        The changes, and their effects.

    Raises
    ------
    AnalysisError
        If an argument is no model, or neither revision has a name in `top`.

    Examples
    --------
    >>> old, new = (ft.Model([ft.Event("pump", probability=chance)]) for chance in (0.1, 0.2))
    >>> len(ft.diff(old, new).changes)
    1
    """
    if not (isinstance(old, Model) and isinstance(new, Model)):
        raise AnalysisError("diff compares two models. Make each with ftree.load(path).")
    effort, models = Effort(**options), (old, new)
    names = [top] if isinstance(top, str) else list(top or dict.fromkeys([*new.system.tops, *old.system.tops]))
    names = list(
        dict.fromkeys(
            flat for name in names for flat in (new if _has(new, new._meaning(name)[0]) else old)._meaning(name)
        )
    )
    if unknown := [name for name in names if not any(_has(model, name) for model in models)]:
        raise AnalysisError(f"Neither revision has an event or gate {listed(unknown)}.")
    is_converted = bool(hours_in(old.time_unit) and hours_in(new.time_unit))
    ratio = time_ratio(old.time_unit, new.time_unit) if is_converted else 1.0
    if isinstance(time, str) and not is_converted:
        given_time(old, time)  # raises, as the new revision does, if it has a unit that cannot be converted
    time, warnings = _common_time(old, new, given_time(new, time), ratio)
    times = time / ratio, time
    if old.time_unit != new.time_unit and not is_converted:
        warnings.append("The unit of time differs. Nothing is converted, so each figure is in its own revision's unit.")
    clock, effects = Clock(effort, 2 * len(names)), []
    for name in names:
        headlines = [headline_figure(model.system.restricted([name])) for model in models if _has(model, name)]
        wanted = figure_named(figure) if figure else max(headlines, key=list(FIGURES.values()).index)
        sides: list[Estimate | None] = [None, None]
        for side, (model, word) in enumerate(zip(models, ("old", "new"), strict=True)):
            try:
                if _has(model, name):
                    sides[side], result = one_figure(model, wanted, name, times[side], effort, clock)
                    warnings += [f"In the {word} revision: {text}" for text in result.warnings]
            except (AnalysisError, LimitError) as error:
                warnings.append(f"The {word} revision gives no {wanted.label} for '{name}'. {error}")
        effects.append(Effect(name, wanted.name, time or None if wanted.span else None, *sides))
    if not top:
        effects += _end_states(models, times, options, warnings)
    if ratio != 1:
        restated = in_time_unit(tuple(effects), new.time_unit, own_unit=old.time_unit)
        effects = [replace(effect, old=other.old) for effect, other in zip(effects, restated, strict=True)]
    return Diff(tuple(_changes(old, new)), tuple(effects), new.time_unit, tuple(dict.fromkeys(warnings)))


def _has(model: Model, name: str) -> bool:
    return name in model.system.events or name in model.system.gates


def _common_time(old: Model, new: Model, time: float | None, ratio: float) -> tuple[float, list[str]]:
    """Return the time of the comparison in the new revision's unit, of which `ratio` make one of the old's."""
    before, after = old.system.mission_time, new.system.mission_time
    if time is None and before is not None and not after:
        chosen, notes = chosen_time(old.system, None, comparing=True)
        chosen *= ratio
    else:
        chosen, notes = chosen_time(new.system, time, comparing=True)
    if time is None and not math.isclose((before or 0) * ratio, after or 0):
        return chosen, [f"The mission times differ. Both revisions are compared at {chosen:g}."]
    return chosen, notes


def _end_states(
    models: tuple[Model, Model], times: tuple[float, float], options: Mapping[str, Any], warnings: list[str]
) -> Iterator[Effect]:
    ends: list[dict[str, Any]] = [{}, {}]
    for side, (model, word) in enumerate(zip(models, ("old", "new"), strict=True)):
        if model.system.scenarios:
            from ftree.analysis.event_trees.risk import risk

            try:
                result = risk(model, time=times[side], average=is_tested(model.system), **options)
            except (AnalysisError, LimitError) as error:
                warnings.append(f"The {word} revision gives no end states. {error}")
                continue
            warnings += [f"In the {word} revision: {text}" for text in result.warnings]
            outcomes = result.ends or [sequence for initiator in result.initiators for sequence in initiator.sequences]
            ends[side] = {outcome.name: outcome for outcome in outcomes}
    for name in ends[1] | ends[0]:
        pair = [side.get(name) for side in ends]
        figure = "frequency" if all(outcome.frequency for outcome in pair if outcome) else "probability"
        old, new = (outcome and vars(outcome)[figure] for outcome in pair)
        yield Effect(name, figure, times[1] or None, old, new)


def _changes(old: Model, new: Model) -> Iterator[Change]:
    before, after = to_data(old), to_data(new)
    for table in ("parameters", *FILE_TABLES):
        was, now = before.pop(table, {}), after.pop(table, {})
        for name in now | was:
            if name not in was:
                yield Change(table, name, "added", "", "", _text(now[name]))
            elif name not in now:
                yield Change(table, name, "removed", "", _text(was[name]), "")
            else:
                unordered = table == "gates" and _is_symmetric(old.gates[name]) and _is_symmetric(new.gates[name])
                for key, one, other in _differences("", was[name], now[name], unordered):
                    yield Change(table, name, "changed", key, one, other)
    for key, one, other in _differences("", before, after, False):
        yield Change("model", "", "changed", key, one, other)


def _is_symmetric(gate: object) -> bool:
    by_position = isinstance(gate, Imply | Inhibit) or (isinstance(gate, KofN) and gate.load)
    return isinstance(gate, StaticGate) and not by_position


def _differences(key: str, old: Any, new: Any, unordered: bool) -> Iterator[tuple[str, str, str]]:
    """Yield the path of each value that differs, with both of its texts. Of a long list, only what differs is shown."""
    if old == new:
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for name in new | old:
            yield from _differences(f"{key}.{name}".lstrip("."), old.get(name), new.get(name), unordered)
    elif key == "inputs" and unordered:
        gone, come = Counter(old) - Counter(new), Counter(new) - Counter(old)
        if gone or come:
            yield key, *(f"with {', '.join(model.elements())}" if model else "" for model in (gone, come))  # type: ignore[misc]
    elif (
        isinstance(old, list)
        and isinstance(new, list)
        and len(old) == len(new)
        and (len(old) > _MOST_SHOWN or isinstance(old[0], dict))
    ):
        places = [index for index, (one, other) in enumerate(zip(old, new, strict=True)) if one != other]
        for index in places[:_MOST_SHOWN]:
            yield from _differences(f"{key}[{index + 1}]", old[index], new[index], False)
        if len(places) > _MOST_SHOWN:
            yield key, "", f"and {len(places) - _MOST_SHOWN:,} more entries"
    else:
        yield key or "value", _text(old), _text(new)


def _text(value: Any, *, nested: bool = False) -> str:
    if isinstance(value, dict):
        text = ", ".join(f"{key} = {_text(item, nested=True)}" for key, item in value.items())
        return f"{{ {text} }}" if nested else text
    if isinstance(value, list):
        return f"[{listed((_text(item, nested=True) for item in value), 4 * _MOST_SHOWN)}]"
    if isinstance(value, bool | float):
        return repr(value).lower().removesuffix(".0")
    return "" if value is None else str(value)
