"""Convolutions of a law with a function of time that is a polynomial on each of its panels."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import legendre

from ftree.deadline import check_deadline
from ftree.exact.integrate import first_reached
from gates.errors import LimitError
from gates.numbers.distributions import Array, Tails

_MOST_PIECES = 10_000
ORDER = 12
_POINTS, _DOUBLE_WEIGHTS = legendre.leggauss(ORDER)
NODES, WEIGHTS = (_POINTS + 1) / 2, _DOUBLE_WEIGHTS / 2
_TO_VALUES = legendre.legvander(_POINTS, ORDER - 1).T
TO_SERIES = np.linalg.inv(_TO_VALUES)
"""Turns rows of values at the NODES into rows of Legendre coefficients."""


def basis(places: Array) -> Array:
    """Return the Legendre polynomials at places from 0 to 1, along a further axis."""
    return np.asarray(legendre.legvander(2 * np.clip(places, 0, 1) - 1, ORDER - 1))


def roughness(values: Array) -> Array:
    """About how far the polynomial through each row of values at the NODES is from its function."""
    return np.asarray(np.abs(values @ TO_SERIES[:, -2:]).sum(axis=-1))


class Kernel:
    """Some densities of a law and, last, its survival, as functions of the lag. All are 0 beyond `cut`.

    The lags are parted into cells on which all are smooth. A mass under `floor` needs no relative precision.
    """

    def __init__(
        self,
        curves: Callable[[Array], Array],
        tails: Callable[[Array], Tails],
        corners: Sequence[float],
        cut: float,
        floor: float,
    ) -> None:
        self._curves = curves
        middle = min(first_reached(lambda lags: tails(lags)[0], 0.5), cut, 1e200)
        ladder = middle * 2.0 ** np.arange(300)
        self.reach = min(cut, ladder[np.argmax(np.append(tails(ladder[:-1])[1] < 1e-22, True))])
        self._corners = np.array([*(corner for corner in corners if corner < self.reach), self.reach])
        edges = np.unique([0, *ladder[ladder < self.reach], *self._corners])
        low, high = edges[:-1], edges[1:]
        while low.size:
            check_deadline("the renewal equation")
            # Near an infinite density at a lag above 0, rounding makes every piece look rough.
            if len(edges) > _MOST_PIECES:
                raise LimitError("The density of a life or a repair time is too rough for the renewal equation.")
            width = high - low
            values = curves(low[:, None] + width[:, None] * NODES)
            before, ended = tails(low)[0], tails(high)[0]
            missed = np.abs(values[:-1].sum(axis=0) @ WEIGHTS * width - (ended - before)) if len(values) > 1 else 0
            error = roughness(values[:-1]).sum(axis=0) * width + missed
            rough = (error > 1e-11 * (ended + floor)) | (roughness(values[-1]) > 1e-11)
            rough &= width > 1e-13 * high + 1e-280
            middle_lags = (low + high)[rough] / 2
            edges = np.concatenate([edges, middle_lags])
            low, high = np.concatenate([low[rough], middle_lags]), np.concatenate([middle_lags, high[rough]])
        self._edges = np.sort(edges)

    def of_atoms(self, times: Array, atoms: Sequence[tuple[float, float]]) -> Array:
        """Return the curves at each time, added up over some earlier instants with their chances."""
        starts, masses = np.array(atoms).reshape(-1, 2).T
        lags = times[:, None] - starts
        return np.asarray(np.where(lags < self.reach, self._curves(np.clip(lags, 1e-300, self.reach)), 0.0) @ masses)

    def convolved(self, times: Array, edges: Array, series: Array) -> tuple[Array, Array]:
        """The convolutions at times in the last panel: the part from the earlier ones, whose Legendre `series` are
        given, and the matrices that give the rest from the last panel's values at the NODES.
        """
        first = max(int(np.searchsorted(edges, times.min() - self.reach)) - 1, 0)
        edges, series = edges[first:], series[first:]
        width, lags = np.diff(edges), times[:, None] - edges
        shortest, longest = np.clip(lags[:, 1:], 0, self.reach), np.clip(lags[:, :-1], 0, self.reach)
        cell = np.searchsorted(self._edges, shortest, "right")
        pieces = np.maximum(np.searchsorted(self._edges, longest) - cell + 1, 0)
        cornered = np.searchsorted(self._corners, lags[:, 1:]) < np.searchsorted(self._corners, lags[:, :-1])
        near = np.asarray(((pieces > 2) | cornered | (lags[:, 1:] >= self.reach)).any(axis=0))
        near[-1] = True

        # Far from its corners a curve is smooth across a panel, whose own nodes then do.
        far = np.flatnonzero(~near)
        masses = series[far] @ _TO_VALUES * WEIGHTS * width[far, None]
        past = np.tensordot(self._curves(lags[:, far, None] - width[far, None] * NODES), masses, 2)

        time, panel = np.nonzero(near & (longest > shortest))
        counts = pieces[time, panel]
        time, panel = np.repeat(time, counts), np.repeat(panel, counts)
        index = cell[time, panel] + np.arange(len(time)) - np.repeat(np.cumsum(counts) - counts, counts)
        low = np.maximum(self._edges[index - 1], shortest[time, panel])
        span = np.minimum(self._edges[index], longest[time, panel]) - low
        nodes = low[:, None] + span[:, None] * NODES
        weighted = self._curves(nodes) * (span[:, None] * WEIGHTS)
        moments = np.einsum("kpn,pnc->kpc", weighted, basis((lags[time, panel, None] - nodes) / width[panel, None]))
        is_last, owners = panel == len(width) - 1, np.eye(len(times))[:, time]
        earlier = (moments[:, ~is_last] * series[panel[~is_last]]).sum(axis=2) @ owners[:, ~is_last].T
        return past + earlier, owners[:, is_last] @ moments[:, is_last] @ TO_SERIES.T


def delayed(times: Array, edges: Array, series: Array) -> tuple[Array, Array]:
    """Return the function itself at some earlier times, in the two parts that `Kernel.convolved` gives."""
    panel = np.minimum(np.searchsorted(edges, times) - 1, len(series))
    rows = basis((times - edges[panel]) / np.diff(edges)[panel]) * (panel >= 0)[:, None]
    is_last = panel == len(series)
    past = np.zeros(len(times))
    earlier = (panel >= 0) & ~is_last
    past[earlier] = (rows[earlier] * series[panel[earlier]]).sum(axis=1)
    return past, rows * is_last[:, None] @ TO_SERIES.T
