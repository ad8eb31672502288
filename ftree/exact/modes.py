"""The chance of each failure mode of one part over time, and the conditional choices that follow from them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ftree.exact.events import LoneEvent
from ftree.exact.integrate import Curve, time_averages
from ftree.exact.lives import product, wear_density, wear_tails
from ftree.exact.solution import Solution
from gates.elements.events import Event
from gates.elements.mechanisms import Wear
from gates.elements.modes import NO_MODE
from gates.numbers.distributions import Array, Exponential, Tails
from gates.structure.modes import possible_modes
from gates.system import System

if TYPE_CHECKING:
    from ftree.exact.markov.scheduled import ScheduledSolution
    from ftree.exact.parts.diagnosed import DiagnosedUnit

_FEW_ENDS = 16
_STEPS = np.arange(-80, 57) / 16
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = np.pi / 64 * np.cosh(_STEPS) / np.cosh(np.pi / 2 * np.sinh(_STEPS)) ** 2


class _Row(Solution):
    """One mode of a part whose modes are worked out together."""

    def __init__(self, modes: CompetingModes | MemorylessModes, row: int) -> None:
        self._modes, self._row = modes, row

    def probability(self, times: Array) -> Tails:
        holds = self._modes.chances(times)[self._row]
        failed, working = self._modes.whole.probability(times)
        return holds, working + np.maximum(failed - holds, 0)

    def frequency(self, times: Array) -> Array:
        return np.asarray(self._modes.rates(times)[self._row])

    def hidden_frequency(self, times: Array) -> Array:
        return product(self._modes.hidden_shares[self._row], self.frequency(times))

    def jumps(self, end: float) -> Array:
        return self._modes.whole.jumps(end)


class MemorylessModes:
    """The modes of one maintained part with exponential lives, read off the Markov chain of the whole part."""

    def __init__(self, event: Event, whole: ScheduledSolution | DiagnosedUnit) -> None:
        self.whole, flows = whole, np.zeros((2, len(event.mode_names)))
        for wear in event.mechanisms.values():
            assert isinstance(wear, Wear) and isinstance(wear.life, Exponential)
            for row, mode in enumerate(event.mode_names):
                rate = wear.life.hazard * wear.load_speed(1.0) * event.mode_shares(wear).get(mode, 0.0)
                flows[:, row] += rate, rate * (1 - event.detection(wear, mode))
        self._hazards, self.hidden_shares = flows[0], flows[1] / np.where(flows[0] > 0, flows[0], 1)

    @staticmethod
    def fits(event: Event) -> bool:
        """Return whether a part that is on its own fails in each mode at a constant rate, and its chain knows them."""
        keys = ("mechanisms", "kind", "dormancy", "modes", "detected", "repair", "tests", "replace")
        return (
            event.is_treated_by_mode
            and event.is_restored
            and not event.unhandled(*keys)
            and all(
                isinstance(wear, Wear) and isinstance(wear.life, Exponential) and wear.laws == wear.load_laws
                for wear in event.mechanisms.values()
            )
        )

    def chances(self, times: Array) -> Array:
        """Return the chance of each mode, with a column for each time."""
        known = self.whole.mode_chances(times)[2:]
        missing = len(self._hazards) - len(known)
        return np.vstack([known, np.zeros((missing, len(times)))]) if missing else known

    def rates(self, times: Array) -> Array:
        """Return how often the part fails in each mode."""
        return np.outer(self._hazards, self.whole.mode_chances(times)[0])


class CompetingModes:
    """The modes of a part whose mechanisms race, and that is never restored: their cumulative incidences.

    Each is the integral of every mechanism's density, times the survival of the others and the mode's share of that
    mechanism (Kalbfleisch and Prentice, The Statistical Analysis of Failure Time Data, 2002, chapter 8).
    """

    def __init__(self, event: Event, system: System) -> None:
        self.whole, self._load = LoneEvent(event, system), system.initial_loads.get(event.name, 1.0)
        self._wears = [wear for wear in event.mechanisms.values() if isinstance(wear, Wear)]
        shares = [event.mode_shares(wear) for wear in self._wears]
        self._shares = np.array([[own.get(mode, 0.0) for own in shares] for mode in event.mode_names])
        self.hidden_shares = np.zeros(len(self._shares))
        self._last: tuple[bytes, Array] | None = None

    def rates(self, times: Array) -> Array:
        """Return the density of a failure in each mode, with a column for each time."""
        lasts = [wear_tails(wear, times, self._load)[1] for wear in self._wears]
        rates = np.zeros((len(self._shares), len(times)))
        for position, wear in enumerate(self._wears):
            first = product(math.prod(lasts[:position] + lasts[position + 1 :]), wear_density(wear, times, self._load))
            for row in np.flatnonzero(self._shares[:, position]):
                rates[row] += self._shares[row, position] * first
        return rates

    def chances(self, times: Array) -> Array:
        """Return the chance of each mode."""
        if (last := self._last) is None or last[0] != times.tobytes():
            last = self._last = times.tobytes(), self._integrals(times)
        return last[1]

    def _integrals(self, times: Array) -> Array:
        failed = self.whole.probability(times)[0]
        if all(isinstance(wear.life, Exponential) for wear in self._wears):
            total = self.whole.frequency(np.zeros(1))
            return np.asarray(self.rates(np.zeros(1)) / np.where(total > 0, total, 1) * failed)
        chances, late = np.zeros((len(self._shares), len(times))), failed > 1e-14
        if not late.all():
            # So early that two lives cannot both have ended, the mechanisms do not yet compete.
            chances[:, ~late] = self._shares @ [wear_tails(wear, times[~late], self._load)[0] for wear in self._wears]
        if late.any():
            ends = (
                times[late]
                if failed.max() < 0.999 and np.isfinite(times).all()
                else np.minimum(times[late], self._last_end)
            )
            chances[:, late] = np.minimum(
                integrals_from_zero(self.rates, ends, self.whole.jumps(ends.max())), failed[late]
            )
        return chances

    @cached_property
    def _last_end(self) -> float:
        """A time after which no life that ever ends is left."""
        ladder = np.ldexp(np.ones(1200), np.arange(-200, 1000))
        left = self.whole.probability(ladder)[1]
        return float(ladder[np.argmax(left - left[-1] <= 1e-40)])


def integrals_from_zero(curves: Curve, ends: Array, jumps: Array) -> Array:
    """Return the integral of each row of densities up to each end.

    For a few ends and smooth curves, the tanh-sinh rule (Takahasi and Mori, 1974) takes one call of the curves, even if
    they are infinite at 0. It is trusted where every other node gives the same.
    """
    if len(ends) <= _FEW_ENDS and not len(jumps):
        values = curves(np.outer(ends, _NODES).ravel()).reshape(-1, len(ends), len(_NODES))
        with np.errstate(invalid="ignore"):
            terms = values * _WEIGHTS * ends[:, None]
            fine, coarse = terms.sum(axis=2), 2 * terms[..., ::2].sum(axis=2)
            if (np.abs(fine - coarse) + terms[..., 0] <= 1e-10 * fine).all():
                return np.asarray(fine)
    return time_averages(curves, ends, jumps) * ends


class PartModes:
    """The exact solutions of a `whole` part and of each of its `modes`. Their curves at the last times are kept.

    In what it returns, NO_MODE has what is left of the part's own curve. Its rate may be negative: a part that fails
    during an outage leaves that state.
    """

    def __init__(self, whole: Solution, modes: Mapping[str, Solution]) -> None:
        self.whole, self.modes = whole, modes
        self._last: dict[str, tuple[bytes, dict[str, Array]]] = {}
        self._choices: dict[tuple[str, tuple[str, ...]], Solution] = {}

    def chances(self, times: Array) -> dict[str, Array]:
        """Return the chance that the part is in each mode."""
        return self._kept("probability", times)

    def rates(self, times: Array, *, hidden: bool = False) -> dict[str, Array]:
        """Return how often the part fails in each mode. `hidden` leaves out what shows at once."""
        return self._kept("hidden_frequency" if hidden else "frequency", times)

    def _kept(self, curve: str, times: Array) -> dict[str, Array]:
        last, packed = self._last.get(curve), times.tobytes()
        if last is None or last[0] != packed:
            rows = self._rows(curve, times)
            curves = dict(zip(self.modes, rows, strict=True)) | {NO_MODE: self._rest(curve, times, rows)}
            last = self._last[curve] = packed, curves
        return last[1]

    def _rows(self, curve: str, times: Array) -> Array:
        return np.array([_read(solution, curve, times) for solution in self.modes.values()])

    def _rest(self, curve: str, times: Array, rows: Array) -> Array:
        with np.errstate(invalid="ignore"):
            rest = np.nan_to_num((whole := _read(self.whole, curve, times)) - rows.sum(axis=0), posinf=math.inf)
        return np.where((rest if curve == "probability" else np.abs(rest)) > 1e-7 * whole, rest, 0.0)

    def choice(self, mode: str, later: tuple[str, ...]) -> Solution:
        """Return the leaf that holds if the part is in a mode, given that it is in that or a later one."""
        return self._choices.setdefault((mode, later), _ModeChoice(self, mode, later))

    def mode(self, mode: str) -> Solution:
        """Return the leaf that holds while the part is in a mode, or with NO_MODE while it holds in none."""
        return self.modes.get(mode) or _Rest(self)


class JointModes(PartModes):
    """The solutions of a part whose modes are worked out together."""

    def __init__(self, event: Event, modes: CompetingModes | MemorylessModes) -> None:
        super().__init__(modes.whole, {mode: _Row(modes, row) for row, mode in enumerate(event.mode_names)})
        self._joint, self._has_rest = modes, NO_MODE in possible_modes(event)

    def _rows(self, curve: str, times: Array) -> Array:
        if curve == "probability":
            return self._joint.chances(times)
        rates = self._joint.rates(times)
        return rates if curve == "frequency" else np.array([*map(product, self._joint.hidden_shares, rates)])

    def _rest(self, curve: str, times: Array, rows: Array) -> Array:
        return super()._rest(curve, times, rows) if self._has_rest else np.zeros(len(times))


def _read(solution: Solution, curve: str, times: Array) -> Array:
    return solution.probability(times)[0] if curve == "probability" else getattr(solution, curve)(times)


def conditional_chance(
    mode: str, later: Sequence[str], chances: Mapping[str, Array], rates: Callable[[], Mapping[str, Array]]
) -> Tails:
    """Return the chances of a choice and of its complement. Where the part is in none of its modes, it takes the limit.

    That limit is the share of the rates, and so the top's frequency is right at the time 0 and just after a test.
    """
    own, others = chances[mode], sum((chances[one] for one in later), np.zeros(1))
    if (empty := own + others <= 0).any():
        flows = {one: np.clip(rate, 0, 1e300) for one, rate in rates().items()}
        own, others = np.where(empty, flows[mode], own), np.where(empty, sum(flows[one] for one in later), others)
        others = np.where(own + others > 0, others, 1.0)
    return own / (own + others), others / (own + others)


def conditional_rate(
    mode: str, later: Sequence[str], chances: Mapping[str, Array], rates: Mapping[str, Array]
) -> Array:
    """Return how fast the chance of a choice would change if the part only failed, and were never restored.

    The top is linear in each leaf's chance, so with these signed rates Vesely's sum gives its frequency.
    """
    others, inflow = (sum((curves[one] for one in later), np.zeros(1)) for curves in (chances, rates))
    total = chances[mode] + others
    with np.errstate(all="ignore"):
        change = (rates[mode] * (others / total) - inflow * (chances[mode] / total)) / total
    return np.where(np.isfinite(change), change, 0.0)


class _OfPart(Solution):
    """A leaf that is read off the curves of a part's modes."""

    def __init__(self, part: PartModes) -> None:
        self._part, self._solutions = (
            part,
            [part.whole, *(one for one in part.modes.values() if not isinstance(one, _Row))],
        )
        self.fails_at_set_times = any(solution.fails_at_set_times for solution in self._solutions)

    def jumps(self, end: float) -> Array:
        return np.unique(np.concatenate([solution.jumps(end) for solution in self._solutions]))


class _ModeChoice(_OfPart):
    def __init__(self, part: PartModes, mode: str, later: tuple[str, ...]) -> None:
        super().__init__(part)
        self._mode, self._later = mode, later

    def probability(self, times: Array) -> Tails:
        return conditional_chance(self._mode, self._later, self._part.chances(times), lambda: self._part.rates(times))

    def frequency(self, times: Array) -> Array:
        return conditional_rate(self._mode, self._later, self._part.chances(times), self._part.rates(times))

    def hidden_frequency(self, times: Array) -> Array:
        rates = self._part.rates(times, hidden=True)
        return conditional_rate(self._mode, self._later, self._part.chances(times), rates)


class _Rest(_OfPart):
    def probability(self, times: Array) -> Tails:
        holds = self._part.chances(times)[NO_MODE]
        return holds, 1 - holds

    def frequency(self, times: Array) -> Array:
        return np.maximum(self._part.rates(times)[NO_MODE], 0)

    def hidden_frequency(self, times: Array) -> Array:
        return np.maximum(self._part.rates(times, hidden=True)[NO_MODE], 0)
