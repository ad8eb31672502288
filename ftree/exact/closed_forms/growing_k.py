"""How many fading units a demand takes (Yang, Zeng and Guo, Mathematical Problems in Engineering, 2015, section 4)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ftree.estimate import Estimate
from ftree.exact.closed_forms.stages import StagedLife
from ftree.exact.lives import cumulative_hazard
from gates.elements.events import Capacity
from gates.numbers.distributions import Array, Distribution
from gates.records import known


@dataclass(frozen=True)
class GrowingK:
    """A group of fading units at one time. K is the number of units that the demand then takes.

    Attributes
    ----------
    distribution
        The chance of each K. The key n + 1 stands for more units than there are.
    reliability_given
        For each K, the reliability of a group that needs K units throughout.
    weighted
        The paper's equation 24: those reliabilities weighted by the chances of K, as if K and the number of failed
        units were independent.
    joint
        The chance that the survivors meet the demand, which is what an analysis of the model gives.

    Examples
    --------
    >>> group = ft.papers.growing_k(
    ...     4, 10, life=ft.Exponential(0.01), load=4, stress=ft.PowerStress(1), capacity=ft.Capacity(1), demand=2
    ... )
    >>> print(round(group.reliability_given[2], 3))
    0.992
    """

    distribution: Mapping[int, Estimate]
    reliability_given: Mapping[int, float]
    weighted: Estimate
    joint: Estimate


def sample_fading(
    rates: Array, loads: Array, life: Distribution, capacity: Capacity, time: float, samples: int, seed: int
) -> tuple[Array, Array]:
    """For each history, the number of working units and the capacity of one, given each stage's rate and load."""
    rng, law = np.random.default_rng(seed), life.frozen()
    horizon = cumulative_hazard(life, np.array([time]))[0]
    working, left = np.full(samples, float(len(rates))), np.ones(samples)
    running, hazard, start = np.arange(samples), np.zeros(samples), np.zeros(samples)
    for rate, load in zip(rates, loads, strict=True):
        hazard = hazard + (rng.standard_exponential(len(running)) / rate if rate else np.inf)
        failed = hazard < horizon
        end = np.full(len(running), time)
        end[failed] = np.minimum(law.isf(np.exp(-hazard[failed]) * law.sf(0)), time)
        left[running] += _decay(capacity, end, load) - _decay(capacity, start, load)
        running, hazard, start = running[failed], hazard[failed], end[failed]
        working[running] -= 1
        if not running.size:
            break
    return working, known(capacity.initial) * np.maximum(left, 0)


def summarise(
    rates: Array, life: Distribution, time: float, demand: float, working: Array, capacities: Array
) -> GrowingK:
    """Return the distribution of K and both reliabilities, from sampled histories."""
    units, samples = len(rates), len(working)
    with np.errstate(divide="ignore"):
        # The allowance keeps a demand that is met exactly, such as 1.1 by 11 times 0.1, from taking one more unit.
        needed = np.minimum(np.ceil(demand / capacities * (1 - 1e-12)), units + 1).astype(int)
    values, which, counts = np.unique(needed, return_inverse=True, return_counts=True)
    given = {
        int(k): float(StagedLife(rates[: units - k + 1], life).probability(np.array([time]))[1][0]) for k in values
    }
    weighted = np.array(list(given.values()))[which]
    return GrowingK(
        distribution={k: Estimate.binomial(count, samples) for k, count in zip(given, counts, strict=True)},
        reliability_given=given,
        weighted=Estimate.normal(weighted.mean(), weighted.std() / samples**0.5, most=1.0),
        joint=Estimate.binomial(int(np.sum(working >= needed)), samples),
    )


def _decay(capacity: Capacity, times: Array, load: float) -> Array:
    rate = known(capacity.rate) * load ** known(capacity.load_exponent)
    decay: Array = 1 - rate * times ** known(capacity.exponent) if capacity.decay == "power" else np.exp(-rate * times)
    return decay
