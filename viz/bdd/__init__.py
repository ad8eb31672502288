"""Binary decision diagrams as scenes. Nothing here imports matplotlib."""

from viz.bdd.layers import Branches
from viz.bdd.sheet import Bdd, bdd_scene

__all__ = ["Bdd", "Branches", "bdd_scene"]
