"""Fault trees with load sharing, damage and dynamic gates.

The whole public API is listed in __init__.pyi, which type checkers read too. Each name is imported when it is first
used, so that a small job starts quickly.
"""

import functools
import importlib
import importlib.machinery
import os
from typing import Any

from ftree.version import __version__ as __version__


@functools.cache
def _homes() -> dict[str, str]:
    """The module of each public name."""
    import ast
    from pathlib import Path

    stub = ast.parse(Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    return {alias.name: node.module or "" for node in imports for alias in node.names if alias.name != "__version__"}


def _refuse_shadows(*packages: str) -> None:
    """Raise ImportError if a file of the user's would be imported in place of one of our packages."""
    for package in packages:
        spec = importlib.machinery.PathFinder.find_spec(package)
        ours = os.path.join(os.path.dirname(os.path.dirname(__file__)), package)
        if spec and spec.origin and os.path.realpath(os.path.dirname(spec.origin)) != os.path.realpath(ours):
            theirs = os.path.dirname(spec.origin) if spec.submodule_search_locations else spec.origin
            raise ImportError(
                f"{theirs} hides ftree's own package '{package}'. Rename it, such as to my_{os.path.basename(theirs)}."
            )


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return list(_homes())
    if name not in _homes():
        raise AttributeError(f"module 'ftree' has no attribute {name!r}")
    home = _homes()[name]
    # A script that draws nothing may well have a viz.py of its own.
    _refuse_shadows("gates", *["viz"] * home.startswith(("ftree.figures", "ftree.report")))
    importlib.import_module("gates.model").Model._draw = _model_svg
    try:
        module = importlib.import_module(f"{home}.{name}" if home == __name__ else home)
    except ImportError:
        _refuse_shadows("viz")
        raise
    value = module if home == __name__ else getattr(module, name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*_homes(), "__version__"]


def _model_svg(model: Any) -> str:
    _refuse_shadows("viz")
    from viz.tree import model_svg

    return model_svg(model)
