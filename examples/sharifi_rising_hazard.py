"""Sharifi, Masouleh and Shafie (2008): three unlike units whose hazards rise in proportion to time.

Draws the chance of each of the eight states of the paper's figure 2, and the reliability for each k.

    python sharifi_rising_hazard.py FOLDER
"""

import itertools
import math
import sys
from pathlib import Path

from matplotlib.figure import Figure

import ftree
from ftree import papers

LIVES = [ftree.Weibull(math.sqrt(2 / slope), 2) for slope in (0.01, 0.02, 0.03)]
TIMES = [step / 10 for step in range(351)]


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    parallel, result = papers.unlike_units(LIVES), ftree.analyze(ftree.load("example:rising_hazard"), mttf=True)
    print(f"MTTF {parallel.mttf():.8f} h; from the model {result.mttf.value:.8f}; printed 2928")
    print(f"R(10) = {parallel.reliability(10):.10f}, R(150) = {parallel.reliability(150):.6e}")

    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    states = papers.state_probabilities(LIVES, TIMES)
    for state in sorted(itertools.product((0, 1), repeat=3), key=sum):
        working = ", ".join(str(unit) for unit, failed in enumerate(state, 1) if not failed)
        left.plot(TIMES, states[state], ["-", "--", ":", "-"][sum(state)], label=working or "none")
    left.set(title="States", xlabel="Time (h)", ylabel="Probability")
    left.legend(title="Working units")

    for need in (1, 2, 3):
        life = papers.unlike_units(LIVES, need=need)
        right.plot(TIMES, life.reliability(TIMES), label=f"{need} out of 3, MTTF {life.mttf():.2f} h")
    right.set(title="The system", xlabel="Time (h)", ylabel="Reliability")
    right.legend()
    figure.savefig(folder / "sharifi_rising_hazard.png", dpi=150)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
