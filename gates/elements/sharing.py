"""How a k-of-n gate spreads a load over its working inputs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from gates.records import NON_NEGATIVE, POSITIVE, Coerced, Names, Number, Numbers, Record, Reference, key, known, record


@record
class Shares(Record):
    """One row of a sharing table.

    Examples
    --------
    >>> load = ft.Load(10, "table", table=[ft.Shares(failed=["left"], shares={"middle": 0.7, "right": 0.3})])
    """

    failed: Names = key("name", "The inputs that have failed.", default=(), many="list", kw_only=True)
    shares: Mapping[str, Number] = key(
        "number",
        "Each survivor's fraction of the total.",
        many="table",
        kw_only=True,
        within=NON_NEGATIVE,
        keys_are_names=True,
        dimension="chance",
    )

    def problems(self) -> Iterable[tuple[str, str]]:
        total = sum(known(share) for share in self.shares.values())
        if not math.isclose(total, 1, rel_tol=1e-6):
            yield f"the shares add up to {total:g}", "Give fractions of the total that add up to 1."


@record
class Load(Record):
    """A load that the working inputs of a k-of-n gate share.

    Examples
    --------
    >>> fatigue = ft.Wear(ft.Exponential(mean=300), ft.PowerStress(1))
    >>> cables = ft.Event("cable", mechanisms={"fatigue": fatigue}, count=2)
    >>> print(ft.analyze(ft.Model(top=ft.KofN("hoist", [cables], need=1, load=ft.Load(2))), mttf=True).mttf)
    300
    """

    total: Number = key("number", "The whole load.", within=POSITIVE, dimension="plain")
    rule: str = key(
        "text",
        "Where a failed input's load goes. Under fixed it goes nowhere.",
        default="equal",
        choices=("equal", "weighted", "neighbours", "table", "fixed"),
    )
    weights: Numbers = key(
        "number",
        "For weighted and fixed: one for each input.",
        default=(),
        kw_only=True,
        many="list",
        within=NON_NEGATIVE,
        dimension="chance",
    )
    ring: bool = key("flag", "For neighbours: the last input adjoins the first.", default=False, kw_only=True)
    table: Coerced[tuple[Shares, ...], Iterable[Shares]] = key(
        "record",
        "For table: the shares by set of failed inputs. A set that is not listed shares equally.",
        default=(),
        kw_only=True,
        many="list",
        classes=(Shares,),
    )
    profile: Coerced[str | None, Reference | None] = key(
        "name", "A profile that multiplies the total.", default=None, kw_only=True, refers="profiles"
    )

    def problems(self) -> Iterable[tuple[str, str]]:
        for field, rules in (("weights", ("weighted", "fixed")), ("ring", ("neighbours",)), ("table", ("table",))):
            if self.given(field) and self.rule not in rules:
                yield (
                    f"{field} has no effect under the rule {self.rule}",
                    f'Set rule = "{rules[0]}", or remove {field}.',
                )
        if self.rule == "weighted" and not (self.weights and all(self.weights)):
            yield "the weighted rule needs weights above 0", "Give one for each input."
        if self.rule == "fixed" and self.weights and not any(self.weights):
            yield "the weights are all 0", "Give at least one input a weight."
        if self.rule == "table" and not self.table:
            yield "the table rule needs a table", "Add table = [{ failed = [...], shares = { ... } }]."

    def problems_with(self, inputs: Sequence[str]) -> Iterable[tuple[str, str]]:
        """Yield a cause and a mend for each way in which the load does not fit its gate's inputs."""
        if self.weights and len(self.weights) != len(inputs):
            yield f"{len(inputs)} inputs have {len(self.weights)} weights", "Give one for each input, and each copy."
        seen = set()
        for row in self.table:
            failed, what = frozenset(row.failed), f"the row for failed = {list(row.failed)}"
            if failed in seen:
                yield f"{what} stands twice", "Remove one."
            seen.add(failed)
            if not failed <= set(inputs) or set(row.shares) != set(inputs) - failed:
                yield f"{what} does not fit the inputs", f"Name each of {', '.join(inputs)} as failed or with a share."

    def faults_with(self, inputs: Sequence[str]) -> Iterable[tuple[str, str]]:
        """Return `problems_with`, under the name that it had in release 1.0."""
        return self.problems_with(inputs)

    def fixed(self, inputs: Sequence[str]) -> Load:
        """Return the same load with sharing off: each input keeps its first share."""
        weights = self.initial_shares(inputs) if self.table else self.weights
        return Load(self.total, "fixed", weights=weights, profile=self.profile)

    def initial_shares(self, inputs: Sequence[str]) -> list[float]:
        """Return each input's fraction of the total while all work."""
        first_row = next((row for row in self.table if not row.failed), None)
        weights = [first_row.shares[name] for name in inputs] if first_row else self.weights or [1] * len(inputs)
        total = sum(map(float, weights))
        return [float(weight) / total for weight in weights]
