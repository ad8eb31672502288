"""The fast formulas of the published methods that ftree implements, for use without a model.

`ftree.analyze` chooses the same formulas by itself where a module fits them. Laws are ftree's distributions, frozen
scipy.stats distributions, or bare numbers for constants. `times` is a number or an array, and a result has its shape.

References
----------
Yang, Zeng and Guo, Mathematical Problems in Engineering, 2015, article 726853.
Kim, Journal of the Korean Statistical Society, doi 10.1016/j.jkss.2017.08.003.
Sharifi, Masouleh and Shafie, Proceedings of IMECS 2008, volume II.
Fang, Tao and Tee, Reliability analysis of repairable k-out-n system from time response under several times stochastic
shocks, 2013.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ftree.exact.closed_forms import arguments
from ftree.exact.closed_forms.growing_k import GrowingK, sample_fading, summarise
from ftree.exact.closed_forms.interference import LargestShock, exceedance, has_formula, safety_index, strength_left
from ftree.exact.closed_forms.shocks import ShockedUnits
from ftree.exact.closed_forms.stages import StagedLife, survivors
from ftree.exact.closed_forms.unlike import UnlikeUnits, joint_states
from ftree.exact.memoryless import UNIT_RATE
from ftree.exact.solution import Solution
from gates.elements.events import Capacity
from gates.elements.mechanisms import Fade, StressLaw
from gates.errors import AnalysisError
from gates.numbers.distributions import Array, Distribution, Law, Tails
from gates.records import FINITE, FRACTION, NON_NEGATIVE, POSITIVE

__all__ = [
    "GrowingK",
    "LargestShock",
    "Lifetime",
    "RepairableLifetime",
    "best_cluster_size",
    "cluster",
    "growing_k",
    "largest_shock",
    "reliability_index",
    "repairable_shocks",
    "shock_failure_chance",
    "staged_life",
    "state_probabilities",
    "tampered_failure_rate",
    "unlike_units",
]

_MAX_JOINT_STATES = 1e8


class Lifetime:
    """The time to a system's first failure. Both of its tails keep their digits, however small.

    Examples
    --------
    >>> life = ft.papers.staged_life([0.5, 0.25])
    >>> print(round(life.mttf(), 6))
    6.0
    """

    def __init__(self, solution: Solution) -> None:
        self._solution = solution

    def reliability(self, times: ArrayLike) -> Any:
        """Return the chance of no failure up to each time."""
        return _shaped(lambda flat: self._solution.unreliability(flat)[1], times)

    def unreliability(self, times: ArrayLike) -> Any:
        """Return the chance of a failure up to each time."""
        return _shaped(lambda flat: self._solution.unreliability(flat)[0], times)

    def mttf(self) -> float:
        """Return the mean time to the first failure; infinite if there may be none."""
        return self._solution.mttf()


class RepairableLifetime(Lifetime):
    """A repairable group of units, whose state is the number that have failed.

    Examples
    --------
    >>> unit = ft.papers.repairable_shocks(1, need=1, rate=2, repair_rate=3, chance=0.5)
    >>> print(unit.steady_state().round(6))
    [0.75 0.25]
    """

    def __init__(self, group: ShockedUnits) -> None:
        super().__init__(group.solution())
        self._group = group

    def probability(self, times: ArrayLike) -> Any:
        """Return the chance that the system is down at each time."""
        return _shaped(lambda flat: self._solution.probability(flat)[0], times)

    def generator(self, time: float = 0.0) -> Array:
        """Return the matrix of rates from each state (row) to each other (column) at a time: equation 14."""
        return self._group.generator(arguments.time(time))

    def steady_state(self, time: float = 0.0) -> Array:
        """Return the long-run chance of each state, with the strength held as it is at `time`: equation 15."""
        if not self._group.repair_rate:
            raise AnalysisError("Without repair there is no steady state to find. Give a repair_rate above 0.")
        return self._group.steady_state(arguments.time(time))


def staged_life(rates: Iterable[float], *, life: Distribution = UNIT_RATE) -> Lifetime:
    """Return a life made of stages, one after another: Yang's equations 5 and 6, for equal, distinct or close rates.

    Parameters
    ----------
    rates
        For each stage, the factor by which its rate exceeds the hazard of `life`.
    life
        The baseline. By default its hazard is 1, so that `rates` are the rates themselves.

    Returns
    -------
    Lifetime
        The time to the end of the last stage.

    Raises
    ------
    AnalysisError
        If an argument is out of its range.

    Examples
    --------
    >>> life = ft.papers.staged_life([0.5, 0.25])
    >>> print(round(life.mttf(), 6))
    6.0
    """
    checked = np.array([arguments.number(rate, "each rate", NON_NEGATIVE) for rate in rates])
    arguments.count(len(checked), "the number of rates")
    return Lifetime(StagedLife(checked, arguments.baseline(life)))


def tampered_failure_rate(n: int, *, need: int, life: Distribution, load: float, stress: StressLaw) -> Lifetime:
    """Return the life of like units that share a load equally (Yang).

    Each unit's hazard is multiplied by the speed at its share.

    Parameters
    ----------
    n, need
        The number of units, and how many of them must work.
    life
        A unit's life at speed 1.
    load, stress
        The whole load, and the law that gives the speed at a unit's share.

    Returns
    -------
    Lifetime
        The time to the system's failure.

    Raises
    ------
    AnalysisError
        If an argument is out of its range.

    Examples
    --------
    >>> pair = ft.papers.tampered_failure_rate(2, need=1, life=ft.Exponential(0.01), load=2, stress=ft.PowerStress(1))
    >>> print(round(pair.mttf(), 6))
    100.0
    """
    rates, _ = _stages(n, arguments.failures_to_fail(n, need), load, stress)
    return Lifetime(StagedLife(rates, arguments.baseline(life)))


def growing_k(
    n: int,
    time: float,
    *,
    life: Distribution,
    load: float,
    stress: StressLaw,
    capacity: Capacity,
    demand: float,
    samples: int = 100_000,
    seed: int = 0,
) -> GrowingK:
    """Return the reliability of load-sharing units that fade, so that a demand takes ever more of them.

    As in Yang's sections 3 and 4, the distribution of K is sampled, and each reliability for a given K is exact.

    Parameters
    ----------
    n, life, load, stress
        As for `tampered_failure_rate`.
    time
        The time at which K is wanted.
    capacity, demand
        What one unit gives and how that fades, and what the working units must give together.
    samples, seed
        The number of histories, and the seed of their random numbers.

    Returns
    -------
    GrowingK
        The distribution of K, and the group's reliability.

    Raises
    ------
    AnalysisError
        If an argument is out of its range.

    Examples
    --------
    >>> group = ft.papers.growing_k(
    ...     4, 10, life=ft.Exponential(0.01), load=4, stress=ft.PowerStress(1), capacity=ft.Capacity(1), demand=2
    ... )
    >>> group.distribution[2].value
    1.0
    """
    rates, loads = _stages(n, arguments.count(n, "n"), load, stress)
    life, time = arguments.baseline(life), arguments.number(time, "time", NON_NEGATIVE)
    capacity, demand = arguments.record(capacity, "capacity", Capacity), arguments.number(demand, "demand", POSITIVE)
    histories = sample_fading(rates, loads, life, capacity, time, arguments.count(samples, "samples"), seed)
    return summarise(rates, life, time, demand, *histories)


def cluster(n: int, *, rate: float, exponent: float, spare: int = 0, rated: bool = False) -> Lifetime:
    """Return the life of a cluster of like units that share a load (Kim).

    Each fails at `rate` times its fraction of the load to the power `exponent`.

    Parameters
    ----------
    n
        The number of units.
    rate, exponent
        The failure rate of one unit that carries the whole load, and the paper's delta.
    spare
        How many units may fail: 0 for n-out-of-n, 1 for (n-1)-out-of-n.
    rated
        Let every unit fail at the rate for its rated load, 1 / (n - spare), throughout. By default it is the rate for
        the load that the unit carries at the moment.

    Returns
    -------
    Lifetime
        The time to the system's failure.

    Raises
    ------
    AnalysisError
        If an argument is out of its range.

    Examples
    --------
    >>> print(round(ft.papers.cluster(4, rate=0.01, exponent=1).mttf(), 6))
    100.0
    """
    if arguments.count(spare, "spare", least=0) >= arguments.count(n, "n"):
        raise AnalysisError(f"A cluster of {n} cannot have {spare} to spare. Give n above spare.")
    working = survivors(n, spare + 1)
    shares = 1 / (working[-1] if rated else working)
    rate, exponent = arguments.number(rate, "rate", NON_NEGATIVE), arguments.number(exponent, "exponent", FINITE)
    return Lifetime(StagedLife(working * rate * shares**exponent))


def best_cluster_size(
    sizes: Iterable[int], time: float, *, rate: float, exponent: float, spare: int = 0, rated: bool = False
) -> int:
    """Return the size whose `cluster` is the most reliable at a time.

    Parameters
    ----------
    sizes
        The numbers of units to choose from.
    time
        When the reliabilities are compared.
    rate, exponent, spare, rated
        As for `cluster`.

    Returns
    -------
    int
        The size. Of several that tie, the smallest.

    Raises
    ------
    AnalysisError
        If there are no sizes, every cluster has surely failed by `time`, or an argument is out of its range.

    Examples
    --------
    >>> ft.papers.best_cluster_size(range(2, 6), 100, rate=0.01, exponent=2)
    5
    """
    odds = {}
    for n in sorted(sizes):
        life = cluster(n, rate=rate, exponent=exponent, spare=spare, rated=rated)
        # Odds keep the digits of whichever tail is small.
        p, q = life.unreliability(arguments.time(time)), life.reliability(time)
        odds[n] = p / q if q else math.inf
    if not odds:
        raise AnalysisError("There are no sizes to choose from. Give some, such as range(2, 13).")
    least = min(odds.values())
    if math.isinf(least):
        raise AnalysisError(f"Every cluster is certain to have failed by the time {time:g}. Give an earlier time.")
    return next(n for n, value in odds.items() if value <= least * (1 + 1e-11))


def unlike_units(lives: Sequence[Law], *, need: int = 1) -> Lifetime:
    """Return the life of a group of independent units with any lives (Sharifi).

    Parameters
    ----------
    lives
        The life of each unit.
    need
        How many must work. By default one, so that they are in parallel.

    Returns
    -------
    Lifetime
        The time to the system's failure.

    Raises
    ------
    AnalysisError
        If an argument is out of its range.

    Examples
    --------
    >>> print(round(ft.papers.unlike_units([ft.Uniform(0, 10), ft.Uniform(0, 4)]).reliability(2), 6))
    0.9
    """
    checked = [arguments.life(life) for life in lives]
    return Lifetime(UnlikeUnits(checked, arguments.failures_to_fail(len(checked), need)))


def state_probabilities(lives: Sequence[Law], times: ArrayLike) -> Array:
    """Return the chance of each of the 2 ^ n states of independent units (Sharifi).

    Parameters
    ----------
    lives
        The life of each unit.
    times
        One time, or an array of times.

    Returns
    -------
    numpy.ndarray
        One axis for each unit, with 0 for working and 1 for failed, then the axes of `times`. Of three units,
        ``result[1, 0, 0]`` is the chance that only the first has failed.

    Raises
    ------
    AnalysisError
        If there are too many states to list, or an argument is out of its range.

    Examples
    --------
    >>> states = ft.papers.state_probabilities([ft.Uniform(0, 10), ft.Uniform(0, 4)], 2)
    >>> print(states[1, 0].round(6))
    0.1
    """
    at = arguments.times(times)
    if len(lives) > math.log2(_MAX_JOINT_STATES / max(at.size, 1)):
        raise AnalysisError(f"{len(lives)} units have too many states to list. Use unlike_units for the reliability.")
    return joint_states([arguments.life(life) for life in lives], at)


def largest_shock(size: Distribution, *, rate: float, time: float) -> LargestShock:
    """Return the law of the largest of the shocks that arrive until a time (Fang, equation 3).

    Parameters
    ----------
    size
        The law of one shock's size.
    rate
        The Poisson rate at which shocks arrive.
    time
        The end of the period.

    Returns
    -------
    LargestShock
        Its law, with `cdf`, `mean` and `sd`.

    Raises
    ------
    AnalysisError
        If an argument is out of its range.

    Examples
    --------
    >>> ft.papers.largest_shock(ft.Normal(10, 2), rate=0.5, time=20).count
    10.0
    """
    count = arguments.number(rate, "rate", POSITIVE) * arguments.number(time, "time", POSITIVE)
    return LargestShock(arguments.record(arguments.law(size, "size"), "size", Distribution), count)


def reliability_index(times: ArrayLike, *, size: Law, strength: Law, fade: Fade | None = None) -> Any:
    """Return the mean margin of a fading strength over one shock's size, in standard deviations (Fang, equation 9).

    Parameters
    ----------
    times
        One time, or an array of times.
    size, strength
        The laws of one shock's size and of the strength. A number is a constant.
    fade
        How the strength fades with time. By default it does not.

    Returns
    -------
    float or numpy.ndarray
        The index at each time.

    Raises
    ------
    AnalysisError
        If both laws are constants, or an argument is out of its range.

    Examples
    --------
    >>> print(ft.papers.reliability_index(0, size=ft.Normal(10, 3), strength=ft.Normal(20, 4)))
    2.0
    """
    size, strength, fade = arguments.interference(size, strength, fade)
    if not (isinstance(size, Distribution) or isinstance(strength, Distribution)):
        raise AnalysisError("Two constants have no reliability index. Give a distribution for one of them.")
    return _shaped(lambda flat: safety_index(size, strength, strength_left(fade, flat)), times)


def shock_failure_chance(times: ArrayLike, *, size: Law, strength: Law, fade: Fade | None = None) -> Any:
    """Return the chance that one shock is above the strength. For normal laws it is Fang's 1 - Phi(index).

    Parameters
    ----------
    times
        One time, or an array of times.
    size, strength
        The laws of one shock's size and of the strength. A number is a constant.
    fade
        How the strength fades with time. By default it does not.

    Returns
    -------
    float or numpy.ndarray
        The chance at each time.

    Raises
    ------
    AnalysisError
        If an argument is out of its range.

    Examples
    --------
    >>> print(round(ft.papers.shock_failure_chance(0, size=ft.Normal(10, 3), strength=ft.Normal(20, 4)), 5))
    0.02275
    """
    size, strength, fade = arguments.interference(size, strength, fade)
    return _shaped(lambda flat: exceedance(size, strength, strength_left(fade, flat))[0], times)


def repairable_shocks(
    n: int,
    *,
    need: int,
    rate: float,
    repair_rate: float,
    chance: float | None = None,
    size: Law | None = None,
    strength: Law | None = None,
    fade: Fade | None = None,
    crews: int = 1,
    shocks_while_down: bool = True,
) -> RepairableLifetime:
    """Return the life of like repairable units, which a shock fails independently of each other (Fang, section 3).

    Parameters
    ----------
    n, need
        The number of units, and how many of them must work.
    rate, repair_rate, crews
        The rates of shocks and of one repair, and how many repairs can run at once.
    chance
        The frozen chance that a shock fails a unit, as in the paper.
    size, strength, fade
        In place of `chance`: the laws that give it, drawn anew for each unit and shock. With a `fade` the chance grows
        on the system's clock, so the fade needs ``clock="system"``.
    shocks_while_down
        Whether shocks go on while the system is down, as they do in a model. The paper's equations 13 and 15 stop them.

    Returns
    -------
    RepairableLifetime
        The group's first failure, unavailability and steady state.

    Raises
    ------
    AnalysisError
        Unless either `chance`, or `size` and `strength`, are given; or if an argument is out of its range.

    Examples
    --------
    >>> unit = ft.papers.repairable_shocks(1, need=1, rate=2, repair_rate=3, chance=0.5)
    >>> print(round(unit.mttf(), 6))
    1.0
    """
    fail = arguments.failures_to_fail(n, need)
    rate = arguments.number(rate, "rate", NON_NEGATIVE)
    repair_rate = arguments.number(repair_rate, "repair_rate", NON_NEGATIVE)
    if chance is not None and size is None and strength is None and fade is None:
        chances = _frozen(np.array(arguments.number(chance, "chance", FRACTION)))
    elif chance is None and size is not None and strength is not None:
        size, strength, fade = arguments.interference(size, strength, fade)
        chances = _interference(size, strength, fade, repairable=repair_rate > 0)
    else:
        raise AnalysisError("Give either chance, or size and strength with an optional fade.")
    group = ShockedUnits(n, fail, rate, chances, repair_rate, arguments.count(crews, "crews"), fade, shocks_while_down)
    return RepairableLifetime(group)


def _frozen(chance: Array) -> Callable[[float], Tails]:
    return lambda _share: (chance, 1 - chance)


def _interference(size: Law, strength: Law, fade: Fade | None, *, repairable: bool) -> Callable[[float], Tails]:
    if fade and repairable and fade.clock != "system":
        raise AnalysisError('The formula fades all units together. Give clock="system", or simulate a model.')
    if fade and not has_formula(size, strength):
        raise AnalysisError(
            "With a fade, size and strength must be both normal, both lognormal, or one a constant. "
            "Simulate a model for other laws."
        )
    return lambda share: exceedance(size, strength, np.array(share))


def _stages(n: int, stages: int, load: float, stress: StressLaw) -> tuple[Array, Array]:
    """Return the rate of each stage as a multiple of the baseline hazard, and a unit's load in it."""
    working = survivors(n, stages)
    loads = arguments.number(load, "load", POSITIVE) / working
    with np.errstate(over="ignore"):
        rates = working * arguments.record(stress, "stress", StressLaw).speed(loads)
    if not np.isfinite(rates).all():
        raise AnalysisError("The stress law gives a speed too large for a number. Check its reference load.")
    return rates, loads


def _shaped(curve: Callable[[Array], Array], times: ArrayLike) -> Any:
    at = arguments.times(times)
    values = curve(at.ravel()).reshape(at.shape)
    return values if at.ndim else float(values)
