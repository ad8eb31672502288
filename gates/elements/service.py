"""What has been seen of a system in service: its log, and the parts that are taken out."""

from __future__ import annotations

from collections.abc import Iterable

from gates.records import NON_NEGATIVE, POSITIVE, Coerced, Described, Name, Number, Record, key, record

SIGHTS = ("failed", "found", "measured", "renewed", "working")
"""What a log can say of a part. Entries of one instant are read in this order."""


@record
class LogEntry(Record):
    """One thing that was seen of a part. In a file, `is_` is written `is`.

    Examples
    --------
    >>> ft.LogEntry(4900, "pump", "failed")
    LogEntry(time=4900, event='pump', is_='failed')
    """

    time: Number = key("number", "When it was seen.", within=NON_NEGATIVE, dimension="time")
    event: Name = key("name", "The part. It may be event.mode for a failure, and event.mechanism for a measurement.")
    is_: str = key("text", "What was seen.", choices=SIGHTS)
    damage: Number | None = key("number", "The damage that was measured.", default=None, dimension="chance")
    sd: Number | None = key(
        "number", "The standard deviation of that measurement.", default=None, within=POSITIVE, dimension="chance"
    )

    def problems(self) -> Iterable[tuple[str, str]]:
        if self.is_ == "measured" and (self.damage is None or self.sd is None):
            yield f"the measurement of '{self.event}' needs damage and sd", "Give both, as in damage = 0.6, sd = 0.1."
        elif self.is_ != "measured" and (self.damage is not None or self.sd is not None):
            yield f"'{self.event}' is {self.is_}, which takes no damage or sd", 'Remove them, or write is = "measured".'


class SupposedEntry(LogEntry):
    """A failure that a user supposes now. It is taken even where the model could not give it then."""


@record
class Outage(Record):
    """A part that is out of service from now on.

    Examples
    --------
    >>> ft.Outage("diesel", until=72)
    Outage(event='diesel', until=72)
    """

    event: Name = key("name", "The part.")
    until: Number | None = key(
        "number", "When it is back. By default, never.", default=None, within=NON_NEGATIVE, dimension="time"
    )


@record
class State(Described):
    """The present time and all that has been seen up to it. Every figure is then conditional on that.

    Examples
    --------
    >>> pumps = ft.And("pumps", [ft.Event("pump", ft.Exponential(1e-3), count=2)])
    >>> model = ft.Model(top=pumps, state=ft.State(500, [ft.LogEntry(300, "pump_1", "failed")]))
    >>> model.state.time
    500
    """

    time: Number = key("number", "Now.", within=NON_NEGATIVE, dimension="time")
    log: Coerced[tuple[LogEntry, ...], Iterable[LogEntry]] = key(
        "record", "What has been seen, or the name of a table of it.", default=(), many="list", classes=(LogEntry,)
    )
    out: Coerced[tuple[Outage, ...], Iterable[Outage]] = key(
        "record", "The parts that are taken out from now.", default=(), many="list", classes=(Outage,)
    )
    start: str = key("text", "The date of the time 0, as 2026-01-31, for a log of dates.", default="", kw_only=True)
    file: str = key("text", "A table of further entries, in the model's folder or below.", default="", kw_only=True)
