"""A figure as a method gives it, with the simulations that its error comes from."""

from __future__ import annotations

from collections.abc import Mapping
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
