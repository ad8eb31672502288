"""What an event or a gate costs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gates.records import NON_NEGATIVE, Number, Record, key, record


def _price(doc: str, dimension: str = "plain", **details: Any) -> Any:
    return key("number", doc, default=0, kw_only=True, within=NON_NEGATIVE, dimension=dimension, **details)


@record
class Cost(Record):
    """What an element costs, in any one currency. A gate has only `failure` and `downtime`, and a stock `purchase`.

    Examples
    --------
    >>> pump = ft.Event("pump", probability=0.1, cost=ft.Cost(purchase=5000, failure=300))
    >>> pump.cost.purchase
    5000
    """

    purchase: Number = _price("Paid once, for each copy, or for each part with which a stock begins.")
    failure: Number | Mapping[str, Number] = _price("Paid for each failure.", by_mode=True)
    replace: Number = _price("Paid for each planned replacement.")
    test: Number = _price("Paid for each proof test.")
    downtime: Number = _price("Paid for each unit of time that it holds.", "rate")
