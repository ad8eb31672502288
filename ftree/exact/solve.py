"""Picks the exact method for a module. Each is imported only when its turn comes, as some take long to load."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ftree.deadline import check_deadline
from ftree.exact.events import RepairableUnit
from ftree.exact.parts.diagnosed import DiagnosedUnit
from ftree.exact.parts.tested import ProofTestedUnit
from ftree.exact.solution import Solution
from gates.numbers.arrays import distinct
from gates.numbers.distributions import Array, Exponential
from gates.structure.modes import without_idle_modes
from gates.system import System


def solve(module: System, horizon: float, times: ArrayLike = (), *, peak: bool = False) -> Solution | None:
    """Return the best exact solution of a module's one top, or None if no method fits it.

    No time after `horizon` will be asked for; the MTTF and the steady state need infinity. A numerical method checks
    that it keeps its precision at the `times` and, with `peak`, wherever the probability is highest.
    Raises OutOfTimeError if the time limit passes first.
    """
    check_deadline()
    asked = np.append(np.asarray(times, float), horizon)
    found = _first_to_fit(without_idle_modes(module), horizon, distinct(asked[np.isfinite(asked)]), peak)
    if found is None:
        check_deadline()  # a method gives up at any limit, and the time limit must not pass for "none fits"
    return found


def solve_mode(module: System, mode: str, times: ArrayLike) -> Solution | None:
    """Return the probability and the frequencies of one mode of a maintained unit, by its renewal equation.

    None if the module is no such unit, or if all its times are exponential, where a Markov chain is quicker.
    """
    from ftree.exact.parts.recognise import maintained_part

    event, asked = module.events[module.tops[0]], np.asarray(times, float)
    laws = [
        *(getattr(way, "life", None) for way in event.mechanisms.values()),
        *(event.repair.times if event.repair else ()),
    ]
    if all(isinstance(law, Exponential) for law in laws):
        return None
    return maintained_part(module, distinct(asked[np.isfinite(asked)]), by_sums=False, mode=mode)


def _first_to_fit(module: System, horizon: float, asked: Array, peak: bool) -> Solution | None:
    from ftree.exact.parts.recognise import maintained_part, unmaintained_part

    if (
        found := RepairableUnit.of(module)
        or unmaintained_part(module, asked)
        or maintained_part(module, asked, by_sums=True)
    ):
        return found
    from ftree.exact.markov.recognise import constant_repair, is_plain, maintained_chain

    top = module.tops[0]
    chain = partial(maintained_chain, module, top, horizon, asked, peak=peak)
    if found := ProofTestedUnit.of(module, chain) or DiagnosedUnit.of(module, chain):
        return found
    if is_plain(module):
        from ftree.exact.closed_forms.recognise import closed_form
        from ftree.exact.markov.chain import markov

        return (
            closed_form(module, top)
            or markov(module, top, horizon=horizon)
            or maintained_part(module, asked, by_sums=False)
        )
    # For one unit, the renewal equation follows a constant repair time better than a chain can.
    if any(map(constant_repair, module.events.values())) and (found := maintained_part(module, asked, by_sums=False)):
        return found
    return chain() or maintained_part(module, asked, by_sums=False)
