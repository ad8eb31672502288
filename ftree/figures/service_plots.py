"""Pictures of a system in service."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from ftree.analysis.condition.fans import damage_fans
from ftree.analysis.questions.request import chosen_tops, given_time
from ftree.analysis.studies.monitor import Monitor
from gates.elements.mechanisms import Impact, Wear
from gates.errors import AnalysisError, listed
from gates.model import Model
from gates.records import known
from viz.plot_service import plot_course, plot_fans
from viz.text import capitalised, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 12


def plot_monitor(monitor: Monitor, *, ax: Axes | None = None) -> Figure:
    """Plot a top's figure along the log, with a mark for each part that is taken out.

    Parameters
    ----------
    monitor
        The result of `monitor`.
    ax
        The axes to draw on. By default, those of a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    AnalysisError
        If the figure is infinite at every time.

    Examples
    --------
    >>> model = ft.Model([ft.Event("seal", ft.Weibull(1000, 3))], state=ft.State(600))
    >>> figure = ft.plot_monitor(ft.monitor(model))
    """
    rows = np.array([[p.time, p.estimate.value, p.estimate.low, p.estimate.high] for p in monitor.points]).T
    if not np.isfinite(rows[1]).any():
        raise AnalysisError(f"The {monitor.caption} of '{monitor.top}' is infinite throughout. Give ahead (--ahead).")
    marks = [(point.time, point.seen) for point in monitor.points if point.seen not in ("", "planned", "now")]
    outages = [(outage.estimate.value, f"{listed(outage.events, 3)} out") for outage in monitor.outages]
    xlabel, ylabel = with_unit("Time", monitor.time_unit), capitalised(monitor.caption)
    return plot_course(rows, marks, outages, xlabel=xlabel, ylabel=ylabel, ax=ax)


def plot_state(
    model: Model,
    *,
    parts: Iterable[str] | None = None,
    top: str | None = None,
    until: float | str | None = None,
    histories: int = 200,
    seed: int = 0,
) -> Figure:
    """Plot each part's damage through the past, as it was known at each time, and its fan into the future.

    Parameters
    ----------
    model
        A model, usually one with an age or a state.
    parts, top
        Up to 12 events. By default, those under the top that take damage.
    until
        Where the plot ends. By default, at the mission time, or at a time chosen from the lives.
    histories, seed
        How many futures are simulated, and with which seed.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    AnalysisError
        If no part takes damage, or there are too many to show.

    Examples
    --------
    >>> model = ft.Model([ft.Event("seal", ft.Weibull(1000, 3))], state=ft.State(600))
    >>> figure = ft.plot_state(model, until=1500, histories=20)
    """
    system = model.system
    wearing = [
        name
        for name, event in system.events.items()
        if any(isinstance(mechanism, Wear | Impact) for mechanism in event.mechanisms.values())
    ]
    if parts is None:
        under = system.restricted(chosen_tops(model, None if top is None else [top])).events
        names = [name for name in wearing if name in under]
    else:
        names = [copy for name in ([parts] if isinstance(parts, str) else parts) for copy in system.copies_of(name)]
    if (wrong := [name for name in names if name not in wearing]) or not names:
        raise AnalysisError(
            f"{listed(wrong) or 'No part'} is no part that takes damage. Choose from {listed(wearing)}."
        )
    if len(names) > _MOST_PANELS or histories < 2:
        raise AnalysisError(f"A plot shows up to {_MOST_PANELS} parts, in 2 or more histories. Name some (--part).")
    fans = damage_fans(model, names, given_time(model, until), histories, seed)
    now = known(system.state.time) if system.state else 0.0
    return plot_fans(fans, now, xlabel=with_unit("Time", model.time_unit))
