"""Runs the analyses of one report within one allowance of time."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from ftree.analysis.analyze import results_of
from ftree.analysis.questions.request import Clock, Effort
from ftree.analysis.questions.results import Result
from gates.errors import AnalysisError, LimitError
from gates.model import Model

DEFAULT_SECONDS = 120.0
"""The time for all but the main figures."""

SIDE_HISTORIES = 100_000
"""The histories behind a picture, which needs no set precision."""

_LEAST_SECONDS = 0.5
_T = TypeVar("_T")


@dataclass(frozen=True)
class Missing:
    """Stands for a part that is left out, and says why. `code` is that of the error behind it."""

    reason: str
    code: str = "general"


class Runner:
    """Gives each analysis a share of the time that is left. After an interrupt, none is left."""

    def __init__(self, effort: Effort) -> None:
        self.effort = effort
        self._end = time.monotonic() + (effort.max_seconds or DEFAULT_SECONDS)
        self._interrupted = False
        self.studies: dict[str, Any] = {}
        """The sensitivity study of each top, as two sections read it."""

    def seconds(self, share: float) -> float:
        """Return a share of the time that is left."""
        return max(0.0 if self._interrupted else share * (self._end - time.monotonic()), _LEAST_SECONDS)

    def side_seconds(self) -> float:
        """The time for one picture: little enough that a slow model does not spend all that is allowed on pictures."""
        return min(self.seconds(0.25), (self.effort.max_seconds or DEFAULT_SECONDS) / 8)

    @contextmanager
    def _main_effort(self, share: float) -> Iterator[Effort]:
        """Yield the user's effort. Unless a time was given, what is done with it is not counted against the rest."""
        started, unlimited = time.monotonic(), self.effort.max_seconds is None
        try:
            yield self.effort if unlimited else dataclasses.replace(self.effort, max_seconds=self.seconds(share))
        finally:
            self._end += (time.monotonic() - started) * unlimited

    def answer(
        self, model: Model, tops: Sequence[str], times: Iterable[float] | None, share: float, **asked: bool
    ) -> list[Result]:
        """Return the main figures. Unless a time limit was given, they are just those of `analyze`."""
        with self._main_effort(share) as effort:
            return self._run(model, tops, times, False, asked, effort)

    def main(self, analysis: Callable[..., _T], model: Model, share: float, **options: Any) -> _T:
        """Another analysis on which the report stands, and which takes the options of `analyze`."""
        with self._main_effort(share) as effort:
            return analysis(model, **options, **vars(effort))

    def side_effort(self, histories: int = SIDE_HISTORIES) -> dict[str, Any]:
        """Return the options of an analysis for a picture: a fixed number of histories, in a short time."""
        fixed = {"samples": self.effort.samples or histories, "precision": None, "max_seconds": self.side_seconds()}
        return vars(self.effort) | fixed

    def side(
        self,
        model: Model,
        top: str,
        times: Sequence[float],
        *,
        curve: bool = False,
        precision: float | None = None,
        histories: int = SIDE_HISTORIES,
        **asked: bool,
    ) -> Result:
        """Return the data of a picture: a fixed number of histories, unless a rough `precision` is given."""
        effort = Effort(**self.side_effort(histories))
        effort = dataclasses.replace(effort, samples=None, precision=precision) if precision else effort
        return self._run(model, [top], times, curve, asked, effort)[0]

    def _run(
        self,
        model: Model,
        tops: Sequence[str],
        times: Iterable[float] | None,
        curve: bool,
        asked: dict[str, bool],
        effort: Effort,
    ) -> list[Result]:
        clock = Clock(effort, len(tops))
        results = list(results_of(model, tops, times, curve, asked, effort, clock))
        self._interrupted |= clock.interrupted
        return results

    def attempt(self, work: Callable[..., _T], *arguments: Any, **options: Any) -> _T | Missing:
        """Do work that the report can be without."""
        if not self._interrupted and time.monotonic() >= self._end:
            return Missing("The report's time was up. Raise max_seconds (--max-seconds).")
        try:
            if not self._interrupted:
                return work(*arguments, **options)
        except (AnalysisError, LimitError) as refusal:
            return Missing(str(refusal), refusal.code)
        except KeyboardInterrupt:
            self._interrupted = True
        return Missing("The run was interrupted.")
