"""Reliability block diagrams: of a network, and of a coherent tree as blocks in series and side by side."""

from viz.blocks.sheet import block_names, blocks_scene

__all__ = ["block_names", "blocks_scene"]
