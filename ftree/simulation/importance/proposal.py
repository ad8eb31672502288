"""The law from which importance sampling takes a history's draws, and how it is fitted.

A history is a function of independent unit exponentials, one for each life, strength and coin; a small one fails early.
The proposal is a mixture whose components each stand for a way to fail. Within a component the draws are independent,
and each is the true law with other weights on bins an octave wide. That holds for any lifetime law, and makes the
likelihood ratio exact. It is fitted by cross-entropy with EM (Kurtz and Song, Structural Safety 42, 2013).
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import logsumexp

from gates.numbers.distributions import Array

Bins: TypeAlias = NDArray[np.uint8]

_LOWEST_OCTAVE = -80
EDGES = np.concatenate([[0], 2.0 ** np.arange(_LOWEST_OCTAVE, 6), [np.inf]])
_INSIDE = -np.expm1(-np.diff(EDGES))
TRUE_MASS = np.exp(-EDGES[:-1]) * _INSIDE
_BINS = len(TRUE_MASS)
_MOST_COMPONENTS = 24
_EM_STEPS = 8


def _up_to(shift: int) -> Array:
    """Row b is the true law, given a bin no higher than b + shift."""
    allowed = np.tril(np.ones((_BINS, _BINS)), shift) * TRUE_MASS
    return np.asarray(allowed / allowed.sum(axis=1, keepdims=True))


# A draw that was seen to fail vouches for all smaller ones, and hints at slightly larger ones.
_SMOOTHING = 0.8 * np.eye(_BINS) + 0.1 * _up_to(0) + 0.07 * _up_to(1) + 0.03 * _up_to(3)


class Mixture(NamedTuple):
    """`shares` of the components, and for each the `mass` of every draw on every bin."""

    shares: Array
    mass: Array

    def sample(self, rng: np.random.Generator, histories: int, width: int) -> Array:
        """Return a row of draws for each history."""
        counts = rng.multinomial(histories, self.shares)
        bins = np.empty((width, histories), np.uint8)
        uniform = rng.random(bins.shape)
        for mass, end, count in zip(self.mass, np.cumsum(counts), counts, strict=True):
            rows = slice(end - count, end)
            for draw, cumulative in enumerate(np.cumsum(mass[:, :-1], axis=1) if count else ()):
                bins[draw, rows] = np.searchsorted(cumulative, uniform[draw, rows], side="right")
        bins = np.ascontiguousarray(bins.T)
        return np.asarray(EDGES[bins] - np.log1p(-(1 - rng.random(bins.shape)) * _INSIDE[bins] * (1 - 2e-16)))

    def by_component(self, indicators: sparse.csr_array) -> Array:
        """For each history and component, the logarithm of its share of the proposal's density over the true one."""
        ratio = np.log(self.mass / TRUE_MASS).reshape(len(self.shares), -1)
        return np.asarray(indicators @ ratio.T + np.log(self.shares))

    def log_ratios(self, draws: Array) -> Array:
        """Return the logarithm of its density over the true one."""
        return np.asarray(logsumexp(self.by_component(_indicators(_bins_of(draws))), axis=1))


def _bins_of(draws: Array) -> Bins:
    return np.asarray(np.clip(np.frexp(draws)[1] - _LOWEST_OCTAVE, 0, _BINS - 1), np.uint8)


def _indicators(bins: Bins) -> sparse.csr_array:
    histories, draws = bins.shape
    columns = (bins + np.arange(draws, dtype=np.int32) * _BINS).ravel()
    starts = np.arange(histories + 1, dtype=np.int32) * draws
    return sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(histories, draws * _BINS))


def explorer(thresholds: Array) -> Mixture:
    """Return a proposal that knows nothing of the logic, and so looks for every way to fail.

    `thresholds` has the value below which each draw fails in time at its normal speed, or NaN where that is not known.
    Some components hasten all draws alike, which finds many likely failures together. The others force a few at random
    however unlikely each is, which finds small cut sets.
    """
    draws, below = len(thresholds), _up_to(0)
    octaves = np.log2(np.clip(np.nan_to_num(thresholds, nan=1.0), 2.0**_LOWEST_OCTAVE, 32)) - _LOWEST_OCTAVE
    distance = np.arange(_BINS) - np.ceil(octaves)[:, None]
    near = np.where(distance > 0, 0.4 ** np.abs(distance), 0.6 ** np.abs(distance))
    anywhere = 0.9 ** np.arange(_BINS)[::-1]
    near[np.isnan(thresholds)] = anywhere
    early = (0.95 * near / near.sum(axis=1, keepdims=True) + 0.05 * anywhere / anywhere.sum()) @ below
    forced = [chance * early + (1 - chance) * TRUE_MASS for chance in np.geomspace(0.9, 0.7 / max(draws, 2), 7)]
    hastened = [
        np.exp(-EDGES[:-1] * factor) * -np.expm1(-np.diff(EDGES) * factor)
        for factor in (1, 1.5, 2.5, 5, 16, 64, 512, 2**13)
    ]
    mass = np.array([*forced, *(np.tile(0.98 * mass + 0.02 * TRUE_MASS, (draws, 1)) for mass in hastened)])
    shares = np.array([2.0] * len(forced) + [1.0] * len(hastened))
    return Mixture(shares / shares.sum(), mass)


def effective_size(weights: Array) -> float:
    """Return how many equally weighted samples these are worth (Kish)."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def tempered(log_weights: Array, least_size: float) -> Array:
    """The weights, flattened as far as it takes to be worth some samples, so that no way to fail is dropped early."""
    for power in 0.8 ** np.arange(40):
        weights = np.exp(power * (log_weights - log_weights.max()))
        if effective_size(weights) >= min(least_size, len(weights) / 3):
            break
    return np.asarray(weights / weights.sum())


def fitted(draws: Array, weights: Array, rng: np.random.Generator) -> Mixture:
    """Return the mixture that best explains these weighted failures."""
    bins = _bins_of(draws)
    indicators, size = _indicators(bins), effective_size(weights)
    count = int(np.clip(size / 25, 1, _MOST_COMPONENTS))
    membership = _first_clusters(bins, weights, count, rng)
    for _ in range(_EM_STEPS):
        proposal = _refitted(indicators, membership * weights[:, None], size)
        ratios = proposal.by_component(indicators)
        membership = np.exp(ratios - logsumexp(ratios, axis=1, keepdims=True))
    # A small way to fail gets more than its share, as too few histories cost far more than too many.
    shares = 0.8 * proposal.shares + 0.2 / len(proposal.shares)
    return Mixture(shares / shares.sum(), proposal.mass)


def _first_clusters(bins: Bins, weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Each history's nearest of some well-spread centres, by which of its draws are unusually small (k-means++)."""
    surprise = np.maximum(-np.log(np.cumsum(TRUE_MASS)) - 2, 0).astype(np.float32)[bins]
    distances, nearest = [], np.ones(len(bins))
    for _ in range(count):
        if not (chances := weights * nearest).any():
            break
        centre = surprise[rng.choice(len(bins), p=chances / chances.sum())]
        distances.append(np.square(surprise - centre).sum(axis=1).astype(float))
        nearest = np.min(distances, axis=0)
    return np.asarray(np.eye(len(distances))[np.argmin(distances, axis=0)])


def _refitted(indicators: sparse.csr_array, weights: Array, size: float) -> Mixture:
    """Return each component's draws keep the true law, but for the bins in which they are clearly seen too often."""
    weights = weights[:, weights.sum(axis=0) > 1e-9]
    shares = weights.sum(axis=0)
    seen = (indicators.T @ weights / shares).T.reshape(len(shares), -1, _BINS)
    excess = seen - TRUE_MASS
    noise = np.sqrt(TRUE_MASS / np.maximum(shares * size, 1)[:, None, None])
    excess = np.where(excess > 3 * noise, excess, 0) @ _SMOOTHING
    total = excess.sum(axis=2, keepdims=True)
    excess *= np.minimum(0.98 / np.maximum(total, 1e-300), 1)
    return Mixture(shares / shares.sum(), excess + (1 - excess.sum(axis=2, keepdims=True)) * TRUE_MASS)
