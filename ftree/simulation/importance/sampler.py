"""Importance sampling for one small probability of a system in which nothing is renewed."""

from __future__ import annotations

import math
import zlib
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from ftree.estimate import Estimate
from ftree.simulation.importance.given_draws import SuppliedDraws
from ftree.simulation.importance.guides import Guide, failing_chances, guides
from ftree.simulation.importance.proposal import Mixture, effective_size, explorer, fitted, tempered
from ftree.simulation.importance.weighted import WeightedSampler
from ftree.simulation.tables.upkeep import is_renewed
from ftree.waiting import GoesOn
from gates.numbers.distributions import Array
from gates.records import known
from gates.system import System

_MOST_DRAWS = 4000
_MOST_SHOCKS = 160
_CELLS_PER_BATCH = 1_000_000
_ROUND_HISTORIES = 20_000
_ROUNDS = range(2, 10)
_FIT_SAMPLES = 4000

Proposal = Sequence[tuple[float, Mixture | Guide]]
"""Laws to draw from, each with its weight."""


class _Trial(NamedTuple):
    """All that a worker needs to play a numbered batch of histories."""

    runner: SuppliedDraws
    proposal: Proposal
    entropy: tuple[int, int]
    size: int
    first_failure: bool
    goes_on: GoesOn | None = None

    def fails(self, draws: Array, number: int) -> NDArray[np.bool_]:
        """Which of these histories count as failed."""
        outcomes = self.runner.run(draws, first_history=2**48 + number * self.size, goes_on=self.goes_on)
        return np.isfinite(outcomes.first) if self.first_failure else outcomes.holds[:, 0]

    def failures(self, number: int) -> tuple[Array, Array]:
        """Return the draws of a batch's failed histories, and the logarithms of their weights."""
        rng = np.random.default_rng([*self.entropy, number])
        shares, laws = np.array([weight for weight, _ in self.proposal]), [law for _, law in self.proposal]
        shares = shares / shares.sum()
        counts = rng.multinomial(self.size, shares)
        draws = np.vstack([law.sample(rng, n, len(self.runner.columns)) for law, n in zip(laws, counts, strict=True)])
        draws = draws[self.fails(draws, number)]
        if not len(draws):
            return draws, np.empty(0)
        return draws, -logsumexp([law.log_ratios(draws) for law in laws], axis=0, b=shares[:, None])


def _sums(trial: _Trial, log_scale: float, number: int, goes_on: GoesOn) -> Array:
    """The sum, the sum of squares and the largest of a batch's weights, in units that keep their squares in range."""
    weights = np.exp(np.minimum(trial._replace(goes_on=goes_on).failures(number)[1] - log_scale, 300))
    return np.array([[weights.sum()], [np.square(weights).sum()], [weights.max(initial=0)]])


class RareSampler(WeightedSampler):
    """Estimates the `figure`, "probability" or "unreliability", of a target at one time, by biasing its draws."""

    def __init__(
        self,
        system: System,
        target: str,
        at: float,
        figure: str,
        *,
        seed: int,
        workers: int | None = None,
        executor: Executor | None = None,
    ) -> None:
        super().__init__(f"'{target}' at {at:g}", workers, executor)
        shocks = _shocks_needed(system, at)
        if any(map(is_renewed, system.events.values())) or shocks > _MOST_SHOCKS:
            self._refusal = "its histories have renewals or many shocks"
            return
        runner = SuppliedDraws(system, target, np.array([at]), seed=seed, shocks=shocks)
        if not 0 < len(runner.columns) <= _MOST_DRAWS:
            self.found_nothing = not runner.columns
            self._refusal = f"its histories have {len(runner.columns):,} random draws"
            return
        blind = explorer(failing_chances(system, runner.columns, at))
        searchers: Proposal = [(1, blind), *((1.5, guide) for guide in guides(system, target, runner.columns, at))]
        size = int(np.clip(_CELLS_PER_BATCH // len(runner.columns), 500, 20_000))
        self._trial = _Trial(runner, searchers, (seed, zlib.crc32(target.encode())), size, figure == "unreliability")

    def estimate(self) -> Estimate:
        """Return the mean weight, with its standard error."""
        return self._mean(0, 1.0)

    def _prepare(self) -> None:
        self._trial.runner.compile()

    def _tune(self, goes_on: GoesOn) -> None:
        """Find the ways to fail. Then fit, sample and fit again, until the weights get no more even."""
        self._trial, self._batches, log_scale = self._trial._replace(goes_on=goes_on), 0, 0.0
        rng = np.random.default_rng([*self._trial.entropy, 2**60])
        draws = np.vstack(
            [
                self._round(self._trial._replace(proposal=[searcher]))[0][:_FIT_SAMPLES]
                for searcher in self._trial.proposal
            ]
        )
        self.found_nothing = not len(draws)
        if self.found_nothing:
            return
        draws = self._pared(draws[rng.permutation(len(draws))[:_FIT_SAMPLES]], rng, goes_on)
        # Every way that was found keeps a part of the histories, in case the fit loses sight of it.
        safeguards = [*self._trial.proposal, (2, fitted(draws, np.full(len(draws), 1 / len(draws)), rng))]
        trial, best = self._trial._replace(proposal=safeguards), 0.0
        for round_ in range(_ROUNDS.stop):
            draws, log_weights = self._round(trial)
            if not len(draws):
                break
            log_scale, size = float(log_weights.max()), effective_size(np.exp(log_weights - log_weights.max()))
            fit = fitted(*_thinned(draws, tempered(log_weights, 150), rng), rng)
            trial = trial._replace(proposal=[*safeguards, (7, fit)])
            if not goes_on() or (round_ >= _ROUNDS.start and 300 < size < 1.2 * best):
                break
            best = max(best, size)
        self._size, self._scale = trial.size, math.exp(log_scale)
        self._task = partial(_sums, trial._replace(goes_on=None), log_scale)

    def _round(self, trial: _Trial) -> tuple[Array, Array]:
        """Return the failures of some fresh batches, in random order."""
        numbers = range(self._batches, self._batches - -_ROUND_HISTORIES // trial.size)
        self._batches = numbers.stop
        draws, log_weights = (np.concatenate(parts) for parts in zip(*map(trial.failures, numbers), strict=True))
        order = np.random.default_rng(numbers.stop).permutation(len(draws))
        return draws[order], log_weights[order]

    def _pared(self, draws: Array, rng: np.random.Generator, goes_on: GoesOn) -> Array:
        """Return the failed histories, changed so that only the draws that cause the failure stay small.

        Some draws are taken anew from the true law, and kept if the history still fails: a Metropolis step toward the
        true law of failures. Others are raised a little, which leads there much faster.
        """
        for step in range(120):
            small = draws < 0.1
            share = np.maximum(0.5 ** (1 + step % 4), 1 / np.maximum(small.sum(axis=1, keepdims=True), 1) / 1.5)
            if step % 3 == 2:
                changed = np.where(
                    small & (rng.random(draws.shape) < share), draws * 4 ** rng.random(draws.shape), draws
                )
            else:
                changed = np.where(rng.random(draws.shape) < share, rng.standard_exponential(draws.shape), draws)
            draws = np.where(self._trial.fails(changed, 0)[:, None], changed, draws)
            if not goes_on():
                break
        return draws


def _thinned(draws: Array, weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Fewer failures with the same weighted law: all heavy ones, and a random choice of the light ones."""
    chances = np.minimum(weights * _FIT_SAMPLES, 1)
    kept = rng.random(len(weights)) < chances
    weights = weights[kept] / chances[kept]
    return draws[kept], weights / weights.sum()


def _shocks_needed(system: System, at: float) -> int:
    """Return how many shocks of each source to bias: all that are likely, and many more."""
    counts = [0.0]
    for shock in system.shocks.values():
        if shock.rate is not None:
            counts.append(known(shock.rate) * at + 6 * math.sqrt(known(shock.rate) * at) + 30)
        else:
            counts.append(
                at / known(shock.period) if shock.period else sum(arrival <= at for arrival in known(shock.times))
            )
    return math.ceil(min(max(counts), _MOST_SHOCKS + 1))
