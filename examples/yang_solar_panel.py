"""Yang, Zeng and Guo (2015): solar cells that share a current, fail by a tampered rate, and fade.

Draws the paper's table 1, and the reliability for each K beside that of the fading panel.

    python yang_solar_panel.py FOLDER
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import ftree
from ftree import papers

YEAR = 8760
CELLS = {"life": ftree.Weibull(200_000, 2), "load": 10, "stress": ftree.PowerStress(1.5)}
FADING = ftree.Capacity(1, rate=1 / 6e6, load_exponent=-4)
PRINTED = {12: 0.0029, 13: 0.1710, 14: 0.6749, 15: 0.1512}


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    found = papers.growing_k(20, 15 * YEAR, capacity=FADING, demand=10, **CELLS)
    result = ftree.analyze(ftree.load("example:solar_panel"), curve=20 * YEAR, samples=100_000)
    print(f"Equation 24: {found.weighted}; printed 0.9437")
    print(f"The survivors give 10 kW: {found.joint}; from the model {1 - result.points[0].probability.value:.4f}")

    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.bar(list(found.distribution), [it.value for it in found.distribution.values()], label="computed")
    left.plot(list(PRINTED), list(PRINTED.values()), "kD", label="printed")
    left.set(title="Cells needed after 15 years", xlabel="K", ylabel="Probability", xticks=list(PRINTED))
    left.legend()

    times = result.curve.times
    for need in (10, *PRINTED):
        panel = papers.tampered_failure_rate(20, need=need, **CELLS)
        right.plot(times / YEAR, panel.reliability(times), linewidth=1, label=f"K = {need} throughout")
    right.plot(times / YEAR, result.curve.reliability.value, "k", linewidth=2, label="K grows as the cells fade")
    right.plot(15, found.weighted.value, "kD", label="equation 24")
    right.set(title="The panel", xlabel="Time (years)", ylabel="Reliability", xlim=(8, 20), ylim=(0.7, 1.005))
    right.legend()
    figure.savefig(folder / "yang_solar_panel.png", dpi=150)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
