"""The far tails of scipy's laws, from their densities.

Many of those laws find one tail by taking the other from 1, which leaves nothing below 1e-16. A heavy tail holds much
of the mean beyond that. The integrals use the double-exponential rule (Takahasi and Mori, 1974).
"""

from __future__ import annotations

import contextlib
import functools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

_FAR = 1e-4
_STEPS = np.arange(-3.75, 5.5, 1 / 16)
_LOG_NODES = np.pi / 2 * np.sinh(_STEPS)
_LOG_WEIGHTS = _LOG_NODES + np.log(np.pi / 32 * np.cosh(_STEPS))
_MOST_AT_ONCE = 5000


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def tails(family: Any, arguments: dict[str, Any], x: Any) -> tuple[Any, Any]:
    """P(X <= x) and P(X > x) for a family of scipy.stats. The arguments may be arrays that broadcast."""
    with _quietly():
        below, above = np.array(family.cdf(x, **arguments)), np.array(family.sf(x, **arguments))
        shapes = tuple(
            (word, float(np.ravel(value)[0])) for word, value in arguments.items() if word not in ("loc", "scale")
        )
        low, high = family.support(**arguments)
        inside = (x > low) & (x < high)
        for upper in {*_lost_sides(family, shapes), *[True] * bool((inside & np.isnan(above)).any())}:
            lost, other = (above, below) if upper else (below, above)
            wrong = ~(lost > _FAR) | (x > family.isf(_FAR, **arguments) if upper else False)
            if (far := inside & wrong & (upper == (x > family.median(**arguments)))).any():
                chosen = {word: np.broadcast_to(value, far.shape)[far] for word, value in arguments.items()}
                lost[far] = np.exp(log_tail(family, chosen, np.broadcast_to(x, far.shape)[far], upper=upper))
                other[far] = 1 - lost[far]
    return below, above


def log_tail(family: Any, arguments: dict[str, Any], x: Any, *, upper: bool) -> Any:
    """Return the logarithm of the mass above each far point, up to infinity; or below it, down to a finite end."""
    if len(x) > _MOST_AT_ONCE:
        parts = [slice(start, start + _MOST_AT_ONCE) for start in range(0, len(x), _MOST_AT_ONCE)]
        split = [{word: np.broadcast_to(value, x.shape)[part] for word, value in arguments.items()} for part in parts]
        return np.concatenate(
            [log_tail(family, chunk, x[at], upper=upper) for chunk, at in zip(split, parts, strict=True)]
        )
    origin = family.median(**arguments) if upper else family.support(**arguments)[0]

    def log_mass(stretch: Any) -> Any:
        """Return the density over the logarithm of the distance from the origin, in which a power is an exponential."""
        distance = np.log(x - origin) + (stretch if upper else -stretch)
        found = family.logpdf(origin + np.exp(distance), **arguments) + distance
        return np.where(found < np.inf, found, -np.inf)

    with _quietly():
        here = log_mass(0.0)
        decay = (here - log_mass(1e-3)) / 1e-3
        scale = -np.log(np.where((decay > 0) & (decay < np.inf), decay, 1.0))
        terms = log_mass(np.exp(_LOG_NODES[:, None] + scale)) + _LOG_WEIGHTS[:, None] + scale
        return np.logaddexp.reduce(terms, axis=0)


@functools.lru_cache(maxsize=256)
def _lost_sides(family: Any, shapes: tuple[tuple[str, float], ...]) -> tuple[bool, ...]:
    """Return the tails in which scipy disagrees with the density: True for the upper, False for the lower."""
    arguments: dict[str, Any] = dict(shapes)
    (low, high), median = family.support(**arguments), family.median(**arguments)
    ladder, lost = 2.0 ** np.concatenate([np.arange(0.5, 8, 0.5), 2 ** np.arange(3, 8.6, 0.5)]), []
    for upper in [True] * bool(np.isinf(high)) + [False] * bool(low == 0):
        x = median + (family.isf(0.1, **arguments) - median) * ladder if upper else median / ladder
        given = (family.sf if upper else family.cdf)(x, **arguments)
        far = np.maximum.accumulate(~(given > _FAR))
        found = np.exp(log_tail(family, arguments, x[far], upper=upper))
        if not np.allclose(given[far], found, rtol=1e-7, atol=1e-250):
            lost.append(upper)
    return tuple(lost)
