"""The mechanism tree of a model, and the failure sequences of a result."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ftree.analysis.questions.request import chosen_tops
from ftree.analysis.questions.results import FailureSequence, Result
from ftree.analysis.scenes.what_if import WhatIf, what_if
from ftree.figures.plots import NO_DETAILS, checked_limit, followed
from gates.elements.modes import ModeGate
from gates.errors import AnalysisError
from gates.model import Model
from gates.system import System
from viz.mechanisms import mechanism_scenes, parts_of
from viz.render import scene_figure
from viz.scene import Scene
from viz.sequences import Chain, Step, sequence_scenes
from viz.text import format_percent

_PARTS, _SEQUENCES = 30, 6
_MOST_EVENTS_FOLLOWED = 300
_MOST_STEPS_FOLLOWED = 20


def draw_mechanisms(model: Model, *, top: str | None = None, limit: int = _PARTS, ax: Axes | None = None) -> Figure:
    """Draw each part with its failure mechanisms, and the loads, shocks and failures that drive them.

    Parameters
    ----------
    model
        The model.
    top
        Draw only the parts that can influence this gate or event.
    limit
        The most parts to draw. Those that something drives, or that have several mechanisms, come first.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If no event has a life or a mechanism.

    Examples
    --------
    >>> model = ft.Model([ft.Event("bearing", ft.Weibull(1000, 2))], mission_time=1000)
    >>> figure = ft.draw_mechanisms(model)
    """
    return scene_figure(mechanisms_picture(model, top=top, limit=limit), ax=ax)


def mechanisms_picture(model: Model, *, top: str | None = None, limit: int = _PARTS) -> Scene:
    """Return the scene that `draw_mechanisms` paints."""
    return mechanism_sheets(model, top, limit=limit)[0]


def mechanism_sheets(model: Model, top: str | None, *, limit: int = _PARTS, height: float = math.inf) -> list[Scene]:
    """Return the mechanism tree on sheets of at most `height`."""
    system = model.system if top is None else model.system.restricted(chosen_tops(model, [top]))
    parts = parts_of(system)
    if not parts:
        raise AnalysisError("No event has a life or a failure mechanism, so there is no mechanism tree. Draw the tree.")
    note = ""
    if len(parts) > checked_limit(limit):
        note = f"{limit} of {len(parts):,} parts are shown."
        parts = sorted(parts, key=lambda part: part.is_plain)[:limit]
    return mechanism_scenes(parts, note=note, height=height)


def draw_sequences(model: Model, result: Result, *, limit: int = _SEQUENCES, ax: Axes | None = None) -> Figure:
    """Draw the most frequent orders of failure, with what each failure does to the parts that still work.

    Parameters
    ----------
    model
        The model.
    result
        A result of ``analyze(model, details=True)``.
    limit
        The most sequences to draw.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn on.

    Raises
    ------
    AnalysisError
        If the result has no failure sequences.

    Examples
    --------
    >>> model = ft.Model([ft.Event("bearing", ft.Weibull(1000, 2))], mission_time=1000)
    >>> figure = ft.draw_sequences(model, ft.analyze(model, details=True, samples=1000))
    """
    return scene_figure(sequences_picture(model, result, limit=limit), ax=ax)


def sequences_picture(model: Model, result: Result, *, limit: int = _SEQUENCES) -> Scene:
    """Return the scene that `draw_sequences` paints."""
    return sequence_sheets(model, result, limit=limit)[0]


def sequence_sheets(model: Model, result: Result, *, limit: int = _SEQUENCES, height: float = math.inf) -> list[Scene]:
    """Return the failure sequences on sheets of at most `height`."""
    if not result.sequences:
        raise AnalysisError(f"The result for '{result.top}' has no failure sequences. {NO_DETAILS}")
    system = model.system.restricted(chosen_tops(model, [result.top]))
    shown = result.sequences[: checked_limit(limit)]
    state_after = cache(lambda failed: what_if(model, failed))
    follows = len(model.system.events) <= _MOST_EVENTS_FOLLOWED
    chains = [_chain(system, sequence, state_after if follows else None) for sequence in shown]
    total = format_percent(math.fsum(sequence.share.value for sequence in shown))
    note = f"Shares, with 95 % intervals, are of all histories followed {followed(result)}. These add up to {total}."
    return sequence_scenes(chains, result.top, note=note, height=height)


def _chain(system: System, sequence: FailureSequence, state_after: Callable[[tuple[str, ...]], WhatIf] | None) -> Chain:
    names, share = sequence.events, sequence.share
    parts = [system.events.get(_part_of(system, name)) for name in names]
    steps = [Step(name, part.label if part else "") for name, part in zip(names, parts, strict=True)]
    if state_after and len(names) <= _MOST_STEPS_FOLLOWED and all(parts):
        # A profile that only scales loads and speeds changes no effect's direction. One that sets a house may.
        harmless = () if any(event.profile for event in system.events.values()) else state_after(()).notes
        for index, step in enumerate(steps):
            before, after = state_after(names[:index]), state_after(names[: index + 1])
            if set(after.notes) - set(harmless):  # From here on, the state rests on a guess.
                break
            steps[index] = _with_effects(system, step, before, after)
    interval = f"{format_percent(share.low).removesuffix(' %')} to {format_percent(share.high)}"
    return Chain(steps, share.value, format_percent(share.value), interval)


def _part_of(system: System, name: str) -> str:
    return gate.part if isinstance(gate := system.gates.get(name), ModeGate) else name


def _with_effects(system: System, step: Step, before: WhatIf, after: WhatIf) -> Step:
    earlier = {*before.causes, _part_of(system, step.name)}
    felled = [cause for cause in after.causes if cause not in earlier and cause in system.events]
    if system.tops[0] in after.holding:
        return step._replace(fails=felled)
    change = {name: speed - before.speeds[name] for name, speed in after.speeds.items()}
    signs = {
        name: math.copysign(1, difference)
        for name, difference in change.items()
        if abs(difference) > 1e-9 * before.speeds[name]
    }
    return step._replace(faster=[*_moved(system, signs, 1)], slower=[*_moved(system, signs, -1)], fails=felled)


def _moved(system: System, signs: Mapping[str, float], sign: int) -> Iterator[str]:
    """Yield the mechanisms whose speed moved one way, or their part's name where all of its mechanisms did."""
    for name, event in system.events.items():
        moved: Sequence[str] = [f"{name}.{word}" for word in event.mechanisms if signs.get(f"{name}.{word}") == sign]
        yield from [name] if moved and len(moved) == len(event.mechanisms) else moved
