"""Failure modes: the exclusive ways in which one part can be failed, and the gates that stand for them in a System."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from gates.elements.dependency import CommonCauseLink, Fdep
from gates.elements.logic import Gate, InputGate
from gates.errors import Notice
from gates.records import EMPTY, Name, Names, Number, key, known, record

NO_MODE = ""
"""The mode of a failure for whose cause no modes are given."""


@record
class ModeGate(InputGate):
    """Holds while its one input, an event, has failed in `mode`. A System has one for each mode of each event.

    With NO_MODE, which only an analysis asks for, it holds while the event holds in none: in an outage, for one.
    """

    type = "mode"
    arity = 1
    if TYPE_CHECKING:
        inputs: Names
    mode: str = key("text", "The mode's name.", kw_only=True)

    @property
    def part(self) -> str:
        """The event whose mode it is."""
        return self.inputs[0]


@record
class FdepInModes(Fdep):
    """An FDEP of a System that fails some of its targets in a given mode. Every target is still a whole event."""

    if TYPE_CHECKING:
        trigger: Name
        targets: Names
    modes: Mapping[str, str] = key(
        "text", "The mode of each such target.", keys_are_names=True, default=EMPTY, kw_only=True, many="table"
    )


@record
class CommonCauseInModes(FdepInModes, CommonCauseLink):
    """The link by which one mode of a shared cause strikes maintained members."""

    if TYPE_CHECKING:
        trigger: Name
        targets: Names


def target_modes(gate: Gate) -> Mapping[str, str]:
    """Return the mode in which an FDEP fails each target for which it names one."""
    return gate.modes if isinstance(gate, FdepInModes) else EMPTY


def share_problems(modes: Mapping[str, Number]) -> Iterable[tuple[str, str]]:
    """Yield a cause and a mend if the shares of some modes do not add up to 1, or a name cannot be referred to."""
    total = math.fsum(known(share) for share in modes.values())
    if modes and not math.isclose(total, 1, rel_tol=1e-6):
        rest = f", or add a mode with the other {1 - total:.6g}" if total < 1 else ""
        yield Notice(f"the shares of the modes add up to {total:.7g}", "mode-shares"), f"Make them add up to 1{rest}."
    for mode in modes:
        if "." in mode or not mode.strip() or mode == "type":
            yield Notice(f"a mode cannot be named '{mode}'", "bad-name"), "Give it another name, without a dot."
