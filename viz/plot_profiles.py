"""A profile over time."""

import numpy as np
from matplotlib.axes import Axes

from gates.elements.profiles import Profile
from gates.numbers.distributions import Array
from gates.records import known
from viz.curves import Line, plot_lines
from viz.plot_style import short_name
from viz.text import format_number, with_unit

_MOST_POINTS = 4000
_PERIODS_SHOWN = 2


def plot_profile(profile: Profile, end: float | None, time_unit: str, ax: Axes) -> None:
    """Plot a profile up to `end`, or to a little past its last point. Of one that repeats, two periods are enough."""
    times, values = profile.points
    note = ""
    if profile.period is not None:
        period = known(profile.period)
        note = f"; repeats every {format_number(period)} {time_unit}".rstrip()
        times, values = np.append(times, period), np.append(values, values[-1])
        times = np.concatenate([times + turn * period for turn in range(_PERIODS_SHOWN)])
        values = np.tile(values, _PERIODS_SHOWN)
        end = min(end or times[-1], times[-1])
    else:
        end = end or 1.1 * times[-1] or 1.0
        times, values = np.append(times, max(end, times[-1])), np.append(values, values[-1])
    if profile.between == "steps":
        times, values = np.repeat(times, 2)[1:], np.repeat(values, 2)[:-1]
    shown = np.searchsorted(times, end) + 1
    line = Line("", *_thinned(times[:shown], values[:shown]))
    plot_lines([line], xlabel=with_unit("Time", time_unit) + note, ylabel=short_name(profile.name), ax=ax)
    ax.set_xlim(0, end)


def _thinned(times: Array, values: Array) -> tuple[Array, Array]:
    """Keep the lowest and the highest point of each run, so that no peak is lost."""
    if len(times) <= _MOST_POINTS:
        return times, values
    runs = np.array_split(np.arange(len(times)), _MOST_POINTS // 2)
    kept = np.unique([0, len(times) - 1, *(run[pick(values[run])] for run in runs for pick in (np.argmin, np.argmax))])
    return times[kept], values[kept]
