"""Fault trees as scenes. Nothing here imports matplotlib."""

from viz.tree.overlay import Overlay
from viz.tree.sheet import glance_depth, model_svg, overlaid_scene, tree_scene

__all__ = ["Overlay", "glance_depth", "model_svg", "overlaid_scene", "tree_scene"]
