"""Whole-process time and memory for the reliability of square grids, from corner to corner, against Graphillion.

    python benchmarks/networks.py [SIDE ...]

By default the sides are 9 and 11. Graphillion comes with `pip install -e ".[peers]"`, and needs 2 GB for the second.
"""

from __future__ import annotations

import json
import math
import os
import sys
import tempfile
from pathlib import Path

from processes import FTREE, run

# Breadth first is its quickest order on a grid: its default takes five times as long.
GRAPHILLION = """
import json, sys
from graphillion import GraphSet
links = [tuple(link) for link in json.loads(sys.argv[1])]
GraphSet.set_universe(links, traversal="bfs", source=0)
print(1 - GraphSet.reliability(dict.fromkeys(links, 0.9), [0, max(map(max, links))]))
"""
TARGETS = {9: (1.0, math.inf), 11: (0.5, 0.5)}
"""By side: the shares of the peer's time and memory that ftree must stay under."""


def grid_links(side: int) -> list[tuple[int, int]]:
    """Return the links of a grid whose nodes are numbered row by row."""
    across = [(node, node + 1) for node in range(side**2) if (node + 1) % side]
    return sorted(across + [(node, node + side) for node in range(side**2 - side)])


def grid_model(side: int) -> str:
    """Return the model file of a grid whose cables each fail with the probability 0.1."""
    names = ["in", *(f"p{node}" for node in range(1, side**2 - 1)), "out"]
    links = [[names[start], names[end], f"cable_{number}"] for number, (start, end) in enumerate(grid_links(side), 1)]
    gate = f'type = "network"\ndirected = false\npoints = {json.dumps(names[1:-1])}\nlinks = {json.dumps(links)}'
    return f"format = 1\n[gates.no_path]\n{gate}\n[events.cable]\ncount = {len(links)}\nprobability = 0.1\n"


def main() -> None:
    """Print a row for each side."""
    # ftree uses one thread here. On a busy machine, Graphillion's second makes it ten times slower.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    print("| Grid | ftree | Graphillion | Time | Memory | Met |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for side in map(int, sys.argv[1:] or TARGETS):
            (path := Path(folder) / "grid.toml").write_text(grid_model(side))
            ours = run(*FTREE, "analyze", path, "--method", "exact", "--json")
            peer = run(sys.executable, "-c", GRAPHILLION, json.dumps(grid_links(side)), seconds=600)
            if not (ours.output and peer.output):
                sys.exit(f"The grid of side {side} was not solved in time.")
            value = json.loads(ours.output)["results"][0]["points"][0]["probability"]["value"]
            if not math.isclose(value, float(peer.output), rel_tol=1e-9):
                sys.exit(f"ftree gives {value}, and Graphillion {peer.output}")
            shares = ours.seconds / peer.seconds, ours.megabytes / peer.megabytes
            is_met = side in TARGETS and all(share < most for share, most in zip(shares, TARGETS[side], strict=True))
            cells = [f"{one.seconds:.2f} s, {one.megabytes:,.0f} MB" for one in (ours, peer)]
            cells += [*(f"{share:.2f}" for share in shares), "yes" if is_met else "no" * (side in TARGETS)]
            print(f"| {side} by {side} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
