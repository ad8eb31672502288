"""The figures of one unit that is tested, replaced or repaired, with any laws."""

from __future__ import annotations

import dataclasses
import math
from functools import cached_property

import numpy as np

from ftree.deadline import check_deadline
from ftree.exact.integrate import first_reached, integral, mean_life, series_times
from ftree.exact.parts.cohorts import Cohorts, renews_at_set_times
from ftree.exact.parts.upkeep import Course, Opening, Readings, Upkeep
from ftree.exact.solution import Solution, per_time
from gates.elements.duty import SAME_TIME, common_period, distinct_times
from gates.errors import LimitError
from gates.numbers.distributions import Array, Tails, life_tails
from gates.records import known

_PHASES = np.array([0.03, 0.23, 0.47, 0.71, 1.0])


class _Continued:
    """A unit's course at any time. Once each period repeats the last, but for a steady loss, later ones are skipped."""

    def __init__(self, upkeep: Upkeep, earliest: float, *, stopped: bool) -> None:
        self._upkeep, self._stopped = upkeep, stopped
        self._course: Course
        if renews_at_set_times(upkeep):
            self._course = Cohorts(upkeep, stopped=stopped)
        else:
            from ftree.exact.parts.renewal import Renewals

            self._course = Renewals(upkeep, earliest, stopped=stopped)
        periods = [period for _, period in upkeep.series]
        ages = [upkeep.age] * math.isfinite(upkeep.age)
        self._period = common_period(periods + ages) or upkeep.period
        if not periods + ages:
            self._period = first_reached(lambda ages: upkeep.tails(ages)[0], 0.5) * math.e / 2
        self._start = max((first for first, _ in upkeep.series), default=0.0)
        self._tried = 2  # periods
        self._settled = math.inf
        self._gains = np.zeros(2)  # failures and hidden failures in the last period followed
        self._loss = 0.0  # of a stopped course in each period, as a cumulative hazard

    def reach(self, time: float) -> None:
        """Follow the course up to this time, or until it repeats. Raises LimitError."""
        while self._settled == math.inf:
            check = self._start + self._tried * (self._period or math.inf)
            if min(time, check) == math.inf:
                raise LimitError("The tests of a unit have no common period, so its long run cannot be found.")
            self._course.advance(min(time, check))
            if time <= check:
                return
            self._try_to_settle(check)
            self._tried += max(self._tried // 3, 1)
            farthest = 2 * check / self._course.spent
            if (
                self._upkeep.series
                and self._course.spent > 0.15
                and self._settled > check
                and time > farthest
                and not self._first_is_over(farthest, 1.0)
            ):
                raise LimitError(f"A unit outlives too many tests to be followed beyond the time {check:.3g}.")

    def _try_to_settle(self, end: float) -> None:
        """Compare the last period with the one before it, and with one a third of the way back."""
        period, upkeep = known(self._period), self._upkeep
        back = np.array([1, 2, max(self._tried // 3, 2)])
        now = self._course.at((end - period * (back[:, None] - _PHASES)).ravel())
        ends = self._course.at(end - period * np.array([back[-1], 1, 0]))
        left, counts = ends.up + ends.down, ends.failures[-1] - ends.failures[:-1]
        with np.errstate(all="ignore"):
            shares = (np.array([now.down, now.up, now.frequency]) / (now.up + now.down)).reshape(3, len(back), -1)
            if self._stopped:
                slight = (left[:-1] > 1e-6) & (left[-1] > 0.999 * left[:-1])
                counts = np.where(slight, -np.log1p(-counts / left[:-1]), np.log(left[:-1] / left[-1]))
        repeats = (np.abs(shares - shares[:, :1]) <= 3e-8 * shares.max(axis=(1, 2), keepdims=True)).all()
        repeats &= math.isclose(counts[0], back[-1] * counts[1], rel_tol=1e-6)
        # Periods without any failure prove nothing, unless they outlast a whole life and a whole repair.
        age = end - period * back[-1] if counts[1] > 1e-12 * ends.failures[-1] else period * back[-1] / 2
        is_mended = (
            self._stopped
            or age >= upkeep.block
            or all(life_tails(route.repair, age)[1] < 1e-9 for route in upkeep.routes)
        )
        is_over = left[1] < 1e-20 or (upkeep.ends_down and not self._stopped and now.up.max() < 1e-20 and is_mended)
        if is_over or (repeats and is_mended and self._first_is_over(age, left[1])):
            self._settled, self._gains = end, np.diff([ends.failures, ends.hidden_failures])[:, -1]
            self._loss = float(np.nan_to_num(min(counts[1], 700.0), nan=700.0)) if self._stopped else 0.0

    def _first_is_over(self, age: float, left: float) -> bool:
        """Whether the first unit is surely gone, out of what is `left`. Until then it may yet begin to wear out."""
        upkeep = self._upkeep
        if upkeep.is_memoryless or age >= min(upkeep.age, upkeep.block):
            return True
        levels = [(known(test.period), known(test.replace_above)) for test in upkeep.inspections]
        least = [(age - self._start - period) / (level or 1e-200) for period, level in levels]
        return bool(upkeep.tails(np.array([max([age, *least])]))[1][0] < 1e-9 * left)

    def at(self, times: Array) -> Readings:
        """Return the readings at finite times. For a stopped course, `failures` is the unreliability."""
        self.reach(times.max(initial=0.0))
        if times.max(initial=0.0) <= self._settled:
            return self._course.at(times)
        period = known(self._period)
        skipped = np.maximum(np.ceil((times * (1 - SAME_TIME) - self._settled) / period), 0)
        within = times - skipped * period
        # What is left of a late time has lost digits, and must not cross the instant that it stands just before.
        within = np.where(
            skipped > 0,
            np.clip(
                within - 2 * SAME_TIME * np.minimum(times, 1e6 * period),
                self._settled - period * (1 - 1e-6 * (skipped > 1e6)),
                self._settled,
            ),
            within,
        )
        base = self._course.at(within)
        if not self._stopped:
            totals = np.array([base.failures, base.hidden_failures]) + self._gains[:, None] * skipped
            return base._replace(failures=totals[0], hidden_failures=totals[1])
        failed = base.failures - (base.up + base.down) * np.expm1(-self._loss * skipped)
        down, up, rate, hidden_rate = np.array(base[:4]) * np.exp(-self._loss * skipped)
        return Readings(down, up, rate, hidden_rate, failed, failed * (1 - self._upkeep.detected[0]))

    def corners(self, end: float) -> Array:
        self.reach(end)
        found = np.array(self._course.corners)
        # With nothing on a schedule, the curves have settled to constants.
        if end > self._settled and (self._upkeep.series or math.isfinite(self._upkeep.age)):
            last = found[
                (found > (self._settled - known(self._period)) * (1 + SAME_TIME))
                & (found <= self._settled * (1 + SAME_TIME))
            ]
            found = np.append(found, series_times(((time, known(self._period)) for time in last), end))
        return distinct_times(found[found <= end * (1 + SAME_TIME)])

    def _integral(self, start: float, stop: float, *, outages: bool) -> float:
        def curve(times: Array) -> Array:
            readings = self._course.at(times)
            return np.where(self._upkeep.is_out(times), 1.0, readings.down) if outages else readings.up + readings.down

        corners = self.corners(stop)
        return integral(curve, np.unique([start, *corners[(corners > start) & (corners < stop)], stop]))

    def long_run(self) -> Array:
        """Return the means of the probability and of both frequencies."""
        self.reach(math.inf)
        period = known(self._period)
        return np.asarray(
            np.append(self._integral(self._settled - period, self._settled, outages=True), self._gains) / period
        )

    def mean_time(self) -> float:
        """The mean time until a stopped course is lost."""
        self.reach(math.inf)
        if not self._loss:
            return math.inf
        last = self._integral(self._settled - known(self._period), self._settled, outages=False)
        return self._integral(0.0, self._settled, outages=False) + last / math.expm1(self._loss)

    def limit(self) -> float:
        """Return the chance that a stopped course is never lost."""
        self.reach(math.inf)
        last = self._course.at(np.array([self._settled]))
        return 0.0 if self._loss else float((last.up + last.down)[0])


class MaintainedUnit(Solution):
    """Each figure but those of the first failure comes from following the unit through all its renewals."""

    detail = "one maintained unit, by its renewal equation"

    def __init__(self, upkeep: Upkeep, earliest: float) -> None:
        self._upkeep, self._earliest = upkeep, earliest
        self._recovers = upkeep.repair is not None or math.isfinite(upkeep.block) or upkeep.of_mode
        self._whole = _Continued(upkeep, earliest, stopped=not self._recovers)
        self.period = upkeep.period
        self._last: tuple[bytes, Readings] | None = None

    @cached_property
    def _first(self) -> _Continued | None:
        """The course stopped at the first failure, or None where the first life alone gives that failure."""
        upkeep = self._upkeep
        if not self._recovers:
            return self._whole
        if upkeep.of_mode:
            return None
        upkeep = dataclasses.replace(upkeep, opening=Opening(age=upkeep.opening.age))
        if not upkeep.has_outages:
            upkeep = dataclasses.replace(upkeep, tests=tuple(upkeep.inspections), repair=None, by_mode=())
            if upkeep.is_memoryless or not (upkeep.series or math.isfinite(upkeep.age)):
                return None
        return _Continued(upkeep, self._earliest, stopped=True)

    def reaches(self, time: float) -> bool:
        """Return whether every figure can be had up to this finite time. Finding out does the work, which is kept."""
        try:
            for course in filter(None, (self._whole, self._first)):
                course.reach(time)
        except LimitError:
            return False
        return True

    def _readings(self, times: Array) -> Readings:
        if self._last is None or self._last[0] != times.tobytes():
            finite = np.where(np.isfinite(times), times, 0.0)
            values = np.array(self._whole.at(finite))
            values[:2, self._upkeep.is_out(finite)] = [[1.0], [0.0]]
            if not self._recovers:
                values[0] = values[4]
            values[:2] /= values[:2].sum(axis=0)
            if np.isinf(times).any():
                share, *rates = self._long_run
                totals = [math.inf if rate else math.nan for rate in rates]
                values[:, np.isinf(times)] = np.array([[share, 1 - share, *rates, *totals]]).T
            self._last = times.tobytes(), Readings(*values)
        return self._last[1]

    @cached_property
    def _long_run(self) -> Array:
        upkeep = self._upkeep
        if upkeep.ends_down and not upkeep.of_mode:
            return np.array([1.0, 0.0, 0.0])
        if not self._recovers:
            return np.array([1 - self._whole.limit(), 0.0, 0.0])
        if upkeep.series or upkeep.by_mode or upkeep.repair is None or min(upkeep.detected) < 1:
            return self._whole.long_run()
        # With nothing on a schedule, the long run is that of one cycle of a life and perhaps a repair.
        up = mean_life(lambda ages: np.where(ages < upkeep.age, upkeep.tails(ages)[1], 0.0))
        fails = float(upkeep.tails(np.array([upkeep.age]))[0][0])
        down = fails * mean_life(lambda lags: life_tails(known(upkeep.repair), lags)[1]) if fails else 0.0
        if math.isinf(up) and math.isinf(down):
            raise LimitError("Neither the life nor the repair has a mean.")
        return np.array([1.0 if math.isinf(down) else down / (up + down), fails / (up + down), 0.0])

    def probability(self, times: Array) -> Tails:
        return self._readings(times)[:2] if self._recovers else self.unreliability(times)

    def unreliability(self, times: Array) -> Tails:
        assert not self._upkeep.of_mode, "the first failure in one mode is not followed"
        opening, (failed, left) = self._upkeep.opening, self._first_failure(times)
        return opening.down + opening.up * failed, opening.up * left

    def _first_failure(self, times: Array) -> Tails:
        """Return the unreliability and its complement for a unit that is up at the time 0."""
        if self._first is None:
            if not (age := self._upkeep.opening.age):
                return self._upkeep.tails(times)
            (ended, lasts), (before, survival) = self._upkeep.tails(age + times), self._upkeep.tails(np.array([age]))
            return np.where(ended < 0.5, ended - before, survival - lasts) / survival, lasts / survival
        readings = self._first.at(np.where(np.isfinite(times), times, 0.0))
        failed, left = readings.failures, readings.up + readings.down
        if np.isinf(times).any():
            limit = self._first.limit()
            failed, left = np.where(np.isinf(times), 1 - limit, failed), np.where(np.isinf(times), limit, left)
        return failed / (failed + left), left / (failed + left)

    def mttf(self) -> float:
        if not (up := self._upkeep.opening.up):
            return 0.0
        return super().mttf() if self._first is None else up * self._first.mean_time()

    def steady_state(self) -> float | None:
        try:
            return float(self._long_run[0])
        except LimitError:
            check_deadline("the renewal equation")
            return None

    def failures(self, times: Array) -> Array:
        if not self._recovers:
            return super().failures(times)
        if np.isnan(counts := self._readings(times).failures).any():
            raise LimitError("The number of failures in all time is not known. Ask for a time.")
        return counts + self._upkeep.opening.down

    def frequency(self, times: Array) -> Array:
        return self._readings(times).frequency

    def hidden_frequency(self, times: Array) -> Array:
        return self._readings(times).hidden_frequency

    def mean_frequency(self, times: Array) -> Array:
        return per_time(self._readings(times).failures, times, self.frequency)

    def mean_hidden_frequency(self, times: Array) -> Array:
        return per_time(self._readings(times).hidden_failures, times, self.hidden_frequency)

    def jumps(self, end: float) -> Array:
        return self._whole.corners(end)
