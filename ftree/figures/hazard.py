"""The hazard rate that a curve of unreliability implies."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ftree.analysis.questions.results import Band
from ftree.estimate import Estimate
from gates.numbers.distributions import Array

_SAMPLED_SPANS = 25
_FEWEST_SURVIVORS = 30
# Below these reliabilities, rounding or sampling error is all that is left of 1 - F.
_LEAST_EXACT, _LEAST_SAMPLED = 1e-6, 1e-2


class Hazard(NamedTuple):
    """The mean hazard rate over spans of time, by the middle of each span, with its 95 % interval if that is known."""

    times: Array
    value: Array
    low: Array | None = None
    high: Array | None = None


def hazard_of(times: Array, unreliability: Band, histories: int | None = None) -> Hazard:
    """Return ln(R(start) / R(end)) / (end - start) for each span in which enough survives.

    Give `histories` if the curve is a plain count of so many. The failures of a span are then binomial among the
    survivors at its start, which gives the interval.
    """
    exact = np.array_equal(unreliability.low, unreliability.high)
    least = _LEAST_EXACT if exact else _FEWEST_SURVIVORS / histories if histories else _LEAST_SAMPLED
    step = 1 if exact else max(len(times) // _SAMPLED_SPANS, 1)
    kept = np.flatnonzero(1 - unreliability.value >= least)[::step]
    times, failed = times[kept], unreliability.value[kept]
    middles, spans = (times[1:] + times[:-1]) / 2, np.diff(times)
    shares = np.maximum(np.diff(failed), 0) / (1 - failed[:-1])
    value = -np.log1p(-shares) / spans
    if exact or not histories or not spans.size:
        return Hazard(middles, value)
    survivors = np.round(histories * (1 - failed))
    band = Band.of(list(map(Estimate.binomial, -np.diff(survivors), survivors[:-1])))
    return Hazard(middles, value, -np.log1p(-band.low) / spans, -np.log1p(-band.high) / spans)
