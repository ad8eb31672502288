"""The share of the demand that the top delivers, and how much production is lost between two rounds."""

from ftree.simulation.kernel.accounts import book_at, lost_column
from ftree.simulation.kernel.memory import NONE, advanced, compiled
from ftree.simulation.kernel.pools import dose_at
from ftree.simulation.kernel.world import GREATEST, LEAST, World

_PANELS = 64
"""Where capacities fade, the horizon is cut into at least so many spans, each with Gauss's rule of two points."""
_GAUSS = 0.5 - 0.5 / 3**0.5


@compiled
def share_at(w: World, time: float) -> float:
    """Return the top's share at a time before the next round."""
    share = 1.0
    for index in range(len(w.trains)):
        train = w.trains[index]
        share = 1.0 if train.kind == LEAST else 0.0
        for row in range(train.feeds_from, train.feeds_to):
            feed = w.feeds[row]
            given = w.deliveries[feed.train] if feed.train != NONE else 0.0 if w.state[feed.node].holds else 1.0
            if train.kind == LEAST:
                share = min(share, given)
            elif train.kind == GREATEST:
                share = max(share, given)
            else:
                share += feed.portion * given * (1.0 if feed.pool == NONE else max(1 - dose_at(w, feed.pool, time), 0))
        share = w.deliveries[index] = 1.0 if share > 1 - 1e-12 else share
    return share


@compiled
def lost_between(w: World, start: float, end: float) -> float:
    if len(w.holdings) == 0:
        return (end - start) * (1 - share_at(w, start))
    panels = 1 + int(_PANELS * (end - start) / w.run.horizon)
    width, lost = (end - start) / panels, 0.0
    for panel in range(panels):
        lost += 2 - share_at(w, start + (panel + _GAUSS) * width) - share_at(w, start + (panel + 1 - _GAUSS) * width)
    return lost * width / 2


@advanced
def book_production(w: World, until: float) -> None:
    """Book what is lost from now until the next round."""
    progress, start = w.progress, w.progress.now
    while progress.producing < len(w.times):
        end = min(until, w.times[progress.producing])
        if end > start:
            book_at(w, progress.producing, lost_column(w), lost_between(w, start, end))
            start = end
        if end < w.times[progress.producing]:
            return
        progress.producing += 1
