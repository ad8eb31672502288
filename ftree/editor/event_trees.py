"""Event trees on the canvas: what the page draws of one, and the edits that shape a list of sequences."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ftree.editor.edits import fresh_name
from ftree.editor.errors import Refusal
from ftree.editor.outline import OutlineEdit
from ftree.editor.references import Data, names
from gates.model import Model
from gates.sequences.scenarios import listed_states, ordered_headings


def drawing(model: Model, name: str) -> dict[str, Any]:
    """Return a tree's headings from left to right, and its routes from the top down. A list may be unfinished."""
    if (tree := model.event_trees.get(name)) is None:
        raise Refusal(f"{name} is no longer in the model.")
    if not tree.branches:
        return {
            "headings": [{"name": heading, "label": "", "gate": heading} for heading in ordered_headings(tree)],
            "routes": [
                {
                    "states": states,
                    "sequence": sequence,
                    "end": tree.sequences[sequence].end,
                    "link": tree.sequences[sequence].link,
                }
                for sequence, states in listed_states(tree).items()
            ],
        }
    if model.problems():
        raise Refusal("A tree of forks is drawn once the model has no problems.")
    scenario = next((found for found in model.system.scenarios.values() if found.trees[0].name == name), None)
    if scenario is None:
        raise Refusal(f"{name} has no initiator. It is drawn as a part of the trees that link to it.")
    return {
        "headings": [heading._asdict() for heading in scenario.headings],
        "routes": [
            {"states": route.states, "sequence": route.sequence, "end": route.end or ""} for route in scenario.routes
        ],
    }


class EventTreeEdit(OutlineEdit):
    """Adds the operations on event trees. A list that covers every case once still does after each of them."""

    def initiate(self, tree: str, text: str) -> None:
        """Choose the initiator, or make it, by a line as in the outline. Its rate is a frequency."""
        known = set(self._taken("events"))
        name = self._named_by(text)
        life = self.data.get("events", {}).get(name, {}).get("life", {})
        if name not in known and "rate" in life:
            self._replace_data(name, {"frequency": life["rate"]})
        self.put(("event_trees", tree, "initiator"), name)

    def head(self, tree: str, text: str) -> None:
        """Add a heading, by a line as in the outline. The first one forks at once."""
        name, sequences = self._named_by(text), self._sequences(tree)
        asked = (
            name
            for sequence in sequences.values()
            for key in ("working", "failed")
            for name in names(sequence.get(key))
        )
        headings = list(dict.fromkeys([*names(self.data["event_trees"][tree].get("headings")), *asked]))
        if name in headings:
            raise Refusal(f"{name} is a heading already.")
        self.put(("event_trees", tree, "headings"), [*headings, name])
        if not headings:
            self.fork(tree, list(sequences), name)

    def fork(self, tree: str, sequences: Sequence[str], heading: str) -> None:
        """Split each of some sequences in two: one in which a heading works, and one in which it has failed."""
        before, after = self._sequences(tree), {}
        for name, body in before.items():
            after[name] = _asking(body, "working", heading) if name in sequences else body
            if name in sequences:
                after[fresh_name(name, {*before, *after})] = _asking(body, "failed", heading)
        self.put(("event_trees", tree, "sequences"), after)

    def join(self, tree: str, sequences: Sequence[str], heading: str, keep: str) -> None:
        """Take a fork away. Of its sequences, those stay that have the heading under `keep`, "working" or "failed"."""
        after = {}
        for name, body in self._sequences(tree).items():
            if name not in sequences:
                after[name] = body
            elif heading in names(body.get(keep)):
                rest = body | {keep: [other for other in names(body[keep]) if other != heading]}
                after[name] = {key: value for key, value in rest.items() if value != []}
        self.put(("event_trees", tree, "sequences"), after)

    def _sequences(self, tree: str) -> Data:
        body = self.data.get("event_trees", {}).get(tree)
        if body is None or body.get("branches"):
            raise Refusal("Only a list of sequences is shaped on the canvas. A tree of forks has its forms.")
        return dict(body.get("sequences") or {"S1": {}})

    def _named_by(self, text: str) -> str:
        if not text.strip():
            raise Refusal("Type a label, or the name of a gate or an event.")
        name = self._node([text], None, None, has_inputs=False, update=False)
        self.selected = None
        return name


def _asking(sequence: Data, key: str, heading: str) -> Data:
    return sequence | {key: [*names(sequence.get(key)), heading]}
