"""Runs simulations until their figures are precise enough."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Sequence

from ftree.analysis.planning.answers import Answer, Source
from ftree.analysis.planning.sampled import SampledModule
from ftree.analysis.questions.request import DEFAULT_PRECISION, Clock, Effort
from ftree.waiting import WorkersLostError
from gates.errors import LimitError

_FEWEST_HISTORIES, _LAST_SECONDS = 100, 0.3

Run = tuple[Callable[..., None], int]


def refine(
    modules: Sequence[SampledModule],
    figures: Callable[[], Iterable[Answer]],
    effort: Effort,
    clock: Clock,
    deadline: float,
) -> str | None:
    """Sample as the effort asks. Returns a warning if the run ends short of that.

    Each round's size follows from the figures of the last, so a run that is not cut short is reproducible.
    """
    precision = effort.precision or DEFAULT_PRECISION
    reason = "the precision is far out of reach; give max_seconds (--max-seconds) to go on"

    def end() -> float:
        return deadline + sum(module.compile_seconds for module in modules)

    compiled = end()
    try:
        for module in modules:
            module.prepare(deadline)
        _run([(module.extend, effort.samples or module.first_histories) for module in modules], modules, effort, end())
        while not effort.samples and time.monotonic() < end():
            growth = _growth(figures(), precision)
            runs = [
                run
                for module in modules
                for run in module.plan(
                    {source: growth[source] for source in growth if source.module is module}, end() - time.monotonic()
                )
            ]
            if not runs:
                break
            _run(runs, modules, effort, end())
    except KeyboardInterrupt:
        clock.interrupted = True
    except WorkersLostError:
        if not all(module.plain.histories for module in modules):
            raise
        reason, clock.workers_lost = "all workers were lost", True
    if time.monotonic() >= end() and not clock.workers_lost:
        reason = "its time was up; raise max_seconds (--max-seconds)"
    if clock.interrupted:
        reason = "it was interrupted"
    for module in (module for module in modules if not module.plain.histories):
        _run_a_few(module, effort, clock)
    clock.compiling += end() - compiled if compiled < math.inf else 0
    if effort.samples:
        done = min(module.plain.histories for module in modules)
        return (
            f"The run ended after {done:,} of {effort.samples:,} histories: {reason}."
            if done < effort.samples
            else None
        )
    worst = max(
        (figure.estimate for figure in figures() if figure.sources),
        key=lambda estimate: estimate.precision,
        default=None,
    )
    if worst is None or worst.precision <= precision:
        return None
    if worst.value == 0:
        return f"No history failed, so a figure is only an upper bound. The run ended: {reason}."
    reached = f"±{float(f'{100 * worst.precision:.2g}'):g} %" if worst.precision < math.inf else "an open interval"
    return f"The run ended at {reached}, short of the precision of ±{100 * precision:g} %: {reason}."


def _run_a_few(module: SampledModule, effort: Effort, clock: Clock) -> None:
    """Run a few histories for a rough answer. Raises LimitError if not even one ends in a moment."""
    histories = min(_FEWEST_HISTORIES, effort.samples or _FEWEST_HISTORIES)
    _run([(module.extend, histories)], [module], effort, time.monotonic() + _LAST_SECONDS)
    if not module.plain.histories:
        if clock.interrupted:
            raise KeyboardInterrupt
        raise LimitError(
            f"Not one history of '{module.top}' ended in the time allowed: it has too many shocks, failures or "
            "repairs. Check the rates, ask for an earlier time, or raise max_seconds (--max-seconds)."
        )


def _growth(figures: Iterable[Answer], precision: float) -> dict[Source, float]:
    """Return the factor by which each simulation must grow for every figure to be precise enough."""
    growth: dict[Source, float] = {}
    for estimate, sources in figures:
        if not sources or estimate.precision <= precision:
            continue
        overall, widest = (estimate.precision / precision) ** 2, max(sources.values())
        allowed = precision * estimate.value / math.sqrt(len(sources))
        for source, width in sources.items():
            if width == widest or width > allowed:
                own = (width / allowed) ** 2 if 0 < allowed < math.inf else math.inf
                growth[source] = max(growth.get(source, 1.0), min(overall, own), 1.05)
    return growth


def _run(runs: Sequence[Run], modules: Sequence[SampledModule], effort: Effort, deadline: float) -> None:
    planned = sum(module.histories for module in modules) + sum(histories for _, histories in runs)

    def report(_: int) -> None:
        if effort.progress:
            done = sum(module.histories for module in modules)
            effort.progress(done, max(planned, done))

    for index, (extend, histories) in enumerate(runs):
        # Near the end, each run gets its share of the time that is left.
        now = time.monotonic()
        until = None if deadline == math.inf else now + (deadline - now) / (len(runs) - index)
        extend(histories, deadline=until, progress=report)
