"""What --uncertainty adds to ftree analyze."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ftree.analysis.questions.figures import FIGURES
from ftree.analysis.questions.request import shares_of_time
from ftree.analysis.questions.results import Point, Result, Table
from ftree.analysis.questions.risk_targets import is_outcome
from ftree.analysis.questions.time_units import in_time_unit
from ftree.analysis.studies.uncertainty import uncertainty
from ftree.cli.output import print_table, say
from gates.errors import FtreeError
from gates.model import Model
from viz.text import format_percent

_MOST_DRIVERS = 8
_EFFORT = ("seed", "method", "precision", "workers", "executor", "progress")


def _figures(model: Model, result: Result, last: Point, keywords: Mapping[str, Any]) -> list[str | None]:
    """Return the figures to draw. None stands for the one that suits a sequence or an end state."""
    if is_outcome(model.system, result.top):
        return [("mean_frequency" if last.mean_frequency else "mean_probability") if keywords["average"] else None]
    is_tested = any(event.tests for event in model.events.values())
    found = {
        "mean_probability": (keywords["average"] or is_tested) and last.mean_probability,
        "mean_frequency": (keywords["frequency"] or model.system.initiators) and last.mean_frequency,
        "mttf": result.mttf,
        "cost": last.cost,
        "production": last.production,
    }
    return ["probability", *(name for name, estimate in found.items() if estimate)]


class Spreads:
    """The distribution of a top's probability at the latest time, and of the means and the life that were asked for.

    `keywords` are those that `analyze` was given.
    """

    def __init__(self, model: Model, result: Result, draws: int, keywords: Mapping[str, Any]) -> None:
        last = max(result.points, key=lambda point: point.time)
        first, *further = _figures(model, result, last, keywords)
        options: dict[str, Any] = {name: keywords.get(name) for name in _EFFORT}
        options |= {"histories": keywords["samples"], "samples": draws, "top": result.top}
        seconds = shares_of_time(keywords["max_seconds"], 1 + len(further))
        self._all = [uncertainty(model, figure=first, time=last.time, max_seconds=next(seconds), **options)]
        self.warnings = list(self._all[0].warnings)
        for figure in (FIGURES[name] for name in further if name):
            try:
                time = last.time if figure.span else None
                found = uncertainty(model, figure=figure.name, time=time, max_seconds=next(seconds), **options)
            except FtreeError as error:
                self.warnings.append(f"The {figure.label} of '{result.top}' is given no distribution. {error}")
            else:
                self._all.append(found)
                self.warnings += found.warnings

    def shown_in(self, time_unit: str | None) -> Spreads:
        """Put its distributions into another unit of time, and return it."""
        self._all = [in_time_unit(spread, time_unit) for spread in self._all]
        return self

    def to_json(self) -> dict[str, Any]:
        """Return the probability's distribution, with each other figure's under its name."""
        return self._all[0].to_json() | {spread.figure: spread.to_json() for spread in self._all[1:]}

    def table(self) -> Table:
        """Return the rows of all figures and their drivers. Those of any but the first figure begin with its label."""
        rows = []
        for index, spread in enumerate(self._all):
            own = spread.table()[1] + [
                [f"share of {driver.name}", driver.share, None, None] for driver in spread.drivers
            ]
            rows += [[f"{FIGURES[spread.figure].label}: " * bool(index) + name, *cells] for name, *cells in own]
        return self._all[0].table()[0], rows

    def print(self) -> None:
        """Print each distribution, and what drives it."""
        for spread in self._all:
            say()
            say(f"  Uncertainty of the {spread.caption}", bold=True)
            say(f"  {spread.samples:,} draws: {spread.method}")
            print_table(*spread.table())
            if spread.drivers:
                say()
                print_table(
                    ["driven by", "share of the spread", "rank correlation"],
                    [
                        [one.name, format_percent(one.share), f"{one.correlation:+.2f}"]
                        for one in spread.drivers[:_MOST_DRIVERS]
                    ],
                )
