"""A tested system in the terms of IEC 61508: the peak of its saw-tooth curve, and its SIL bands."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ftree.estimate import Z95, Estimate
from ftree.exact.peak import highest
from gates.errors import Notice
from gates.frozen import frozen
from gates.numbers.distributions import Array

PFD_LIMITS = (1e-1, 1e-2, 1e-3, 1e-4)
PFH_LIMITS = (1e-5, 1e-6, 1e-7, 1e-8)
"""What SIL 1 to 4 must stay under, from tables 2 and 3 of IEC 61508-1. The PFH is per hour."""
NO_CLAIM = Notice(
    "A band is not a SIL claim: that also needs the architectural constraints and the systematic capability of "
    "IEC 61508.",
    "no-claim",
)
NO_TIME_SHARES = (
    "The share of the time in each band is given only for an exact curve: the noise of a simulated one would put "
    "instants into the wrong band."
)


@frozen()
class SilBand:
    """A mean and its band: `sil` is 1 to 4, or 0 for none. Of an interval it is the band of the worse end.

    `time_shares` gives, by band from 0 to 4, the share of the time that the value at an instant spends there.
    It is None unless the system is tested and its curve is exact.
    """

    value: Estimate
    sil: int
    time_shares: Mapping[int, float] | None = None

    def __str__(self) -> str:
        return f"SIL {self.sil}" if self.sil else "no SIL"


@frozen()
class Safety:
    """The bands up to `time`. `pfh` is per hour; `hidden_pfh` leaves out the top event's failures that show at once."""

    time: float
    pfd: SilBand | None = None
    pfh: SilBand | None = None
    hidden_pfh: SilBand | None = None
    note: str = NO_CLAIM

    def bands(self) -> dict[str, SilBand]:
        """Return the bands that were found, by their names, such as "PFDavg"."""
        every = "PFH of all failures" if self.hidden_pfh else "PFH"
        named = {"PFDavg": self.pfd, every: self.pfh, "PFH of hidden failures": self.hidden_pfh}
        return {name: band for name, band in named.items() if band}


def band_of(mean: Estimate, limits: Sequence[float], curve: tuple[Array, Array] | None, hours: float = 1) -> SilBand:
    """Return a mean's band, with the time shares of its `curve` of times and values. Rates are divided by `hours`."""
    mean = Estimate(*(number / hours for number in (mean.value, mean.stderr, mean.low, mean.high)))
    shares = _time_shares(curve[0], curve[1] / hours, limits) if curve and len(curve[0]) > 1 else None
    return SilBand(mean, sum(mean.high < limit for limit in limits), shares)


def verdict_on(estimate: Estimate, limit: float, *, least: bool = False, strict: bool = False) -> str:
    """Return "met" or "not met" if the whole interval says so, and else "not shown". `least` marks a minimum."""
    if estimate.is_exact and math.isclose(estimate.value, limit, rel_tol=1e-12):
        return "not met" if strict else "met"  # rounding must not decide
    kept = [end >= limit if least else end < limit if strict else end <= limit for end in (estimate.low, estimate.high)]
    return "met" if all(kept) else "not shown" if any(kept) or math.isnan(estimate.value) else "not met"


def _time_shares(times: Array, values: Array, limits: Sequence[float]) -> dict[int, float]:
    """Return the share of the time in each band, with the curve taken as straight between its points."""
    low, high = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
    below = [1.0]
    for limit in limits:
        with np.errstate(all="ignore"):
            share = np.where(high < limit, 1, np.where(low >= limit, 0, (limit - low) / (high - low)))
        below.append(float(np.nan_to_num(share) @ np.diff(times) / times[-1]))
    return {
        sil: round(max(share - better, 0.0), 6)
        for sil, (share, better) in enumerate(zip(below, [*below[1:], 0], strict=True))
    }


def exact_peak(times: Array, values: Array, curve: Callable[[Array], Array]) -> Estimate:
    """Return the highest value of a curve, sought more closely around the highest of its points."""
    return Estimate.exact(highest(curve, times, values))


def sampled_peak(estimates: Sequence[Estimate], mean: Estimate | None = None) -> Estimate:
    """Return the peak of a curve from estimates along it, and from its `mean` if that is known.

    The highest estimate owes part of its height to luck. So each is lowered by as many of its errors as the luckiest
    of the rivals for the peak gains: half of the time for the value, and one time in 40 for the interval's lower end
    (Chernozhukov, Lee and Rosen, Econometrica 81, 2013). The upper end needs no such allowance.
    """
    from statistics import NormalDist

    best = max(estimates, key=lambda estimate: estimate.value)
    rivals = sum(estimate.high >= best.low for estimate in estimates)

    def lowered(chance: float, errors: Sequence[float]) -> float:
        widths = NormalDist().inv_cdf(1 - chance / rivals) / Z95
        return max(0.0, *(estimate.value - widths * error for estimate, error in zip(estimates, errors, strict=True)))

    below = [estimate.value - estimate.low for estimate in estimates]
    # What an interval allows for histories that were not seen is no luck.
    luck = [min(error, Z95 * estimate.stderr) for estimate, error in zip(estimates, below, strict=True)]
    value, low, high = lowered(0.5, luck), lowered(0.025, below), max(estimate.high for estimate in estimates)
    if mean:
        value, low, high = max(value, mean.value), max(low, mean.low), max(high, mean.high)
    return Estimate(value, (high - low) / 2 / Z95, low, high)
