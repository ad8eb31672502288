"""The jobs of the panel of costs, stocks and designs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import ftree
from ftree.editor.document import Draft
from ftree.editor.edits import Edit, fresh_name
from ftree.editor.errors import Refusal
from ftree.editor.studies import Counter
from gates.model import Model

_SECONDS = 20.0
_SWEEP_SECONDS = 90.0
_PRECISION = 0.01


def costs(draft: Draft, counter: Counter, top: str, time: float | None, priced: bool) -> Any:
    """Return the figures of each stock and, if the model is `priced`, its cost by the path of what is written."""
    model = draft.finished()
    result = ftree.analyze(
        model, top=top, times=time, cost=priced, parts=bool(model.stocks), max_seconds=_SECONDS, progress=counter
    )
    stacks = {copy: name for name, copies in model.system.copies.items() for copy in copies}
    by_element: dict[str, float] = {}
    for item in result.costs:
        path = "/".join(_written_at(model, stacks.get(item.name, item.name)))
        by_element[path] = by_element.get(path, 0.0) + item.cost.value
    point = result.points[-1]
    answer = {"time": point.time, "total": point.cost and point.cost.to_json(), "costs": by_element}
    return answer | {"stocks": result.to_json().get("stocks", []), "warnings": result.warnings}


def _written_at(model: Model, name: str) -> tuple[str, ...]:
    """Return the path of what an event, a gate or a stock of the flat model was made from."""
    table = next((table for table in ("gates", "stocks") if name in getattr(model, table)), "events")
    source = model.flat._flattening.sources.get((table, name))
    return tuple(map(str, source.path)) if source else (table, name)


def designs(draft: Draft, counter: Counter, choices: Sequence[Mapping[str, Any]], **options: Any) -> Any:
    """Return the cost of each combination of the `choices`. Each has a `name`, a `path` in the model, and `values`."""
    draft.finished()
    edit, values = Edit(draft.data), dict[str, Any]()
    for choice in choices:
        path = choice["path"]
        name = path[1] if path[0] == "parameters" else fresh_name(choice["name"], edit.data.get("parameters", {}))
        if name in values:
            raise Refusal(f"{name} is varied twice.")
        if path[0] != "parameters":
            edit._put(("parameters", name), choice["values"][0])
            edit._put(path, name)
        values[name] = choice["values"]
    model = Draft(edit.data, draft.folder).finished()
    result = ftree.sweep(
        model, values, figure="cost", precision=_PRECISION, max_seconds=_SWEEP_SECONDS, progress=counter, **options
    )
    return result.to_json() | {"verdict": result.verdict, "paths": [choice["path"] for choice in choices]}
