"""Which library builds the BDDs: CUDD where dd has it, else OxiDD, else dd in pure Python."""

from __future__ import annotations

import functools
import importlib
import os
import warnings

from ftree.bdd.manager import Manager, Table
from ftree.process import hiding
from gates.errors import AnalysisError, FtreeWarning

__all__ = ["LIBRARIES", "Table", "chosen_name", "is_installed", "manager_class"]

LIBRARIES = {"cudd": "dd.cudd", "oxidd": "oxidd.bcdd", "autoref": "dd.autoref"}
"""The module of each back end, the best first."""


def chosen_name() -> str:
    """The back end that the environment variable FTREE_BDD names, if any. It then builds even the smallest BDD."""
    wanted = os.environ.get("FTREE_BDD", "")
    if wanted and wanted not in LIBRARIES:
        raise AnalysisError(f"FTREE_BDD is '{wanted}'. Set it to oxidd, cudd or autoref, or unset it.")
    if wanted and not is_installed(wanted):
        raise AnalysisError(f"FTREE_BDD is '{wanted}', but {LIBRARIES[wanted]} cannot be imported. Unset it.")
    return wanted


def manager_class() -> type[Manager]:
    """The back end in use."""
    name = chosen_name() or next(filter(is_installed, LIBRARIES))
    if name == "oxidd":
        from ftree.bdd.oxidd_manager import OxiddManager

        return OxiddManager
    from ftree.bdd.dd_managers import AutorefManager, CuddManager

    if name == "autoref" and not chosen_name():
        _give_notice()
    return CuddManager if name == "cudd" else AutorefManager


@functools.cache
def is_installed(name: str) -> bool:
    """Whether a back end can be imported."""
    try:
        with hiding("networkx"):  # it takes most of dd's start, for an export that we never use
            importlib.import_module(LIBRARIES[name])
    except ImportError:
        return False
    return True


@functools.cache
def _give_notice() -> None:
    message = "Neither CUDD nor OxiDD is installed, so BDDs are built in pure Python: the same results, more slowly."
    warnings.warn(f"{message} `pip install oxidd` mends that.", FtreeWarning, stacklevel=2)
