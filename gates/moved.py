"""Keeps imports such as `gates.events` working for the modules that live in a subpackage."""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType


class _OldPaths:
    """An import hook that is asked only after every ordinary way to find a module has failed."""

    def __init__(self, package: str) -> None:
        self._package = package

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, module = name.rpartition(".")
        if package == self._package:
            for file in Path(sys.modules[package].__path__[0]).glob(f"*/{module}.py"):
                return ModuleSpec(name, self, loader_state=f"{package}.{file.parent.name}.{module}")  # type: ignore[arg-type]
        return None

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, stand_in: ModuleType) -> None:
        assert stand_in.__spec__
        sys.modules[stand_in.__name__] = importlib.import_module(stand_in.__spec__.loader_state)


def keep_old_paths(package: str) -> None:
    """Let each module of a package's subpackages be imported from the package itself too, as the same module."""
    sys.meta_path.append(_OldPaths(package))
