"""Fault trees as scenes. Nothing here imports matplotlib."""

from viz.tree.overlay import Overlay
from viz.tree.sheet import drawn_names, glance_depth, model_svg, tree_scene

__all__ = ["Overlay", "drawn_names", "glance_depth", "model_svg", "tree_scene"]
