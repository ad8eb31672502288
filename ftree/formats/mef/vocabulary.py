"""What the MEF reader and writer agree on."""

from __future__ import annotations

from gates.errors import Notice, Problem

MISSION_TIME = 8760.0
TIME_UNIT = "h"
UNNAMED_TREE = "model"

CONTAINER = "container"
"""The attribute that tells in which fault tree or component a public element stood."""
FOREIGN = "mef"
"""The key in `extras` of the parts that are not analysed. Those from a container have its path after a space."""
CONTAINER_NOTES = "mef-containers"
"""The key in `extras` of the containers' own labels and attributes."""

EVENT_TREES, SUBSTITUTIONS, ALIGNMENTS = LAYERS = ("event trees", "substitutions", "alignments")
"""The kinds of definition that Open-PSA has besides fault trees."""
END, FREQUENCY, PARTIAL, CONSEQUENCES = (f"ftree-{word}" for word in ("end", "frequency", "partial", "consequences"))
"""The attributes that carry what SCRAM has no element for."""
UNNAMED_FORK = " #"
"""Stands in the name of a branch that is made for a fork within a path."""

CCF_MODELS = {"beta": "beta-factor", "mgl": "MGL", "alpha": "alpha-factor", "phi": "phi-factor"}
FLAVORS = {"undeveloped": "undeveloped", "conditioning": "conditional"}
"""SCRAM's attribute flavor, by kind of event."""


class NotAnalysed(Notice):
    """The warning that layers are only kept as text, with the `problems` that prevent their analysis."""

    problems: tuple[Problem, ...]


def first_level(model: str, members: int) -> int:
    """The level of a common-cause group's first factor."""
    return {"beta": members, "mgl": 2}.get(model, 1)


def is_foreign(key: str) -> bool:
    """Whether a key of `extras` holds MEF parts that are not analysed."""
    return key.partition(" ")[0] == FOREIGN
