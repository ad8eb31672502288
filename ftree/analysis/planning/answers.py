"""A figure as a method gives it, with the simulations that its error comes from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ftree.estimate import Estimate


class Source(NamedTuple):
    """The simulation behind an answer: its module and, if it is a probability, the figure's name and time."""

    module: object
    figure: str | None = None
    time: float = 0.0


class Answer(NamedTuple):
    """An estimate, and how much of its interval's half-width comes from each simulation."""

    estimate: Estimate
    sources: Mapping[Source, float] = {}


def counts_of(rates: Iterable[Answer], times: Iterable[float]) -> list[Answer]:
    """Return the failures after the time 0, from their mean frequency up to each time.

    In service these are all that count: what holds now has failed in the past.
    """
    return [
        Answer(
            Estimate(*(number * time if time else 0.0 for number in vars(estimate).values())),
            {source: width * time for source, width in sources.items() if time},
        )
        for (estimate, sources), time in zip(rates, times, strict=True)
    ]
