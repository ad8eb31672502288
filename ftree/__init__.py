"""Fault trees with load sharing, damage and dynamic gates.

The whole public API is listed in __init__.pyi, which type checkers read too. Each name is imported when it is first
used, so that a small job starts quickly.
"""

import functools
import importlib
from typing import Any

from ftree.version import __version__ as __version__


@functools.cache
def _homes() -> dict[str, str]:
    """The module of each public name."""
    import ast
    from pathlib import Path

    stub = ast.parse(Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    return {it.name: node.module or "" for node in imports for it in node.names if it.name != "__version__"}


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return list(_homes())
    if name not in _homes():
        raise AttributeError(f"module 'ftree' has no attribute {name!r}")
    importlib.import_module("gates.model").Model._draw = _model_svg
    home = _homes()[name]
    value = (
        importlib.import_module(f"{home}.{name}") if home == __name__ else getattr(importlib.import_module(home), name)
    )
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*_homes(), "__version__"]


def _model_svg(model: Any) -> str:
    from viz.tree import model_svg

    return model_svg(model)
