"""Stocks of spare parts. Each demand orders one more, and those who find the shelf empty are served in turn.

An upkeep has two claims: row 2 i for its repair, and row 2 i + 1 for its replacement.
"""

from math import inf

from ftree.simulation.kernel.accounts import DEMANDS, SHORTAGES, WAITING, book, book_at, store_column
from ftree.simulation.kernel.changes import touch
from ftree.simulation.kernel.draws import draw_harsh
from ftree.simulation.kernel.memory import NONE, advanced, compiled
from ftree.simulation.kernel.timers import set_timer
from ftree.simulation.kernel.world import IDLE, SERVED, TOO_MANY_ORDERS, UNSERVED, World


@compiled
def order_part(w: World, index: int) -> None:
    store, shelf = w.stores[index], w.shelves[index]
    if store.orders_from + shelf.on_order == store.orders_to:
        w.run.fault, w.run.culprit = TOO_MANY_ORDERS, index
        return
    arrival = w.progress.now + draw_harsh(w, store.law, store.stream, shelf.demands)
    w.orders[store.orders_from + shelf.on_order] = arrival
    shelf.on_order += 1
    if arrival < w.timers[w.tasks[store.task].timer].key:
        set_timer(w, store.task, arrival)


@compiled
def demand_part(w: World, index: int, row: int) -> None:
    """Have a claim take a part from a store, or wait for one."""
    shelf, claim = w.shelves[index], w.claims[row]
    claim.status, claim.ticket, claim.since = SERVED if shelf.parts > 0 else UNSERVED, shelf.demands, w.progress.now
    book(w, store_column(w, index, DEMANDS))
    if shelf.parts <= 0:
        book(w, store_column(w, index, SHORTAGES))
    if w.stores[index].law != NONE:
        order_part(w, index)
    shelf.parts, shelf.demands = shelf.parts - 1, shelf.demands + 1


@compiled
def book_wait(w: World, index: int, row: int, until: float) -> None:
    waited = min(until, w.run.horizon) - w.claims[row].since
    book_at(w, len(w.times) - 1, store_column(w, index, WAITING), max(waited, 0.0))


@compiled
def stock_part(w: World, index: int) -> None:
    """Give a part to the claim that has waited longest, or else put it on the shelf."""
    w.shelves[index].parts += 1
    if w.shelves[index].parts > 0:
        return
    first = NONE
    for place in range(w.stores[index].claimants_from, w.stores[index].claimants_to):
        row = w.claimants[place]
        if w.claims[row].status == UNSERVED and (first == NONE or w.claims[row].ticket < w.claims[first].ticket):
            first = row
    w.claims[first].status = SERVED
    book_wait(w, index, first, w.progress.now)
    touch(w, w.upkeeps[first >> 1].event)


@advanced
def deliver(w: World, index: int) -> None:
    """Take in the parts that arrive now, and set the timer for the next."""
    store, shelf = w.stores[index], w.shelves[index]
    row, soonest = store.orders_from, inf
    while row < store.orders_from + shelf.on_order:
        if w.orders[row] <= w.progress.now:
            shelf.on_order -= 1
            w.orders[row] = w.orders[store.orders_from + shelf.on_order]
            stock_part(w, index)
        else:
            row, soonest = row + 1, min(soonest, w.orders[row])
    set_timer(w, store.task, soonest)


@compiled
def end_claim(w: World, index: int, row: int, is_used: bool) -> None:
    """End a claim. Its order stands, and a part that it has but has not used goes back."""
    status, w.claims[row].status = w.claims[row].status, IDLE
    if status == UNSERVED:
        w.shelves[index].parts += 1
        book_wait(w, index, row, w.progress.now)
    elif status == SERVED and not is_used:
        stock_part(w, index)


@compiled
def claim_for_repair(w: World, index: int) -> bool:
    """Demand the part for a repair, once, and return whether it is at hand.

    A repair that makes the part new takes over the claim of a replacement by age, for which it leaves no need.
    """
    upkeep, own, other = w.upkeeps[index], w.claims[2 * index], w.claims[2 * index + 1]
    if own.status == IDLE and other.status != IDLE and upkeep.shares_claim:
        own.status, own.ticket, own.since, other.status = other.status, other.ticket, other.since, IDLE
    elif own.status == IDLE:
        demand_part(w, upkeep.store, 2 * index)
    return own.status == SERVED


@advanced
def book_open_waits(w: World) -> None:
    """Book the waits that have not ended by the horizon."""
    for index in range(len(w.stores)):
        for place in range(w.stores[index].claimants_from, w.stores[index].claimants_to):
            if w.claims[w.claimants[place]].status == UNSERVED:
                book_wait(w, index, w.claimants[place], inf)
