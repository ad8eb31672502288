"""Lets the analyses of one top event take a sequence, an end state or the total in its place."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from ftree.analysis.questions.request import given_time
from gates.model import Model

_F = TypeVar("_F", bound=Callable[..., Any])


def with_event_trees(analysis: _F) -> _F:
    """Wrap an analysis whose first argument is a model.

    For a model with event trees, substitutions or alignments, the function of the same name in `risk_studies` runs
    instead. It calls the analysis on ordinary models, and puts the results together.
    """

    @functools.wraps(analysis)
    def wrapped(model: Model, *arguments: Any, **options: Any) -> Any:
        if not isinstance(model, Model) or not (model.event_trees or model.substitutions or model.alignments):
            return analysis(model, *arguments, **options)
        from ftree.analysis.event_trees.risk_studies import STUDIES

        if "time" in options:
            options["time"] = given_time(model, options["time"])
        return STUDIES[analysis.__name__](analysis, model, *arguments, **options)

    return cast(_F, wrapped)
