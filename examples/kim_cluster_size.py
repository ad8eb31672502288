"""Kim (2017): how many engines should share one thrust?

Draws the paper's figure 1, and the chance of failure against the number of engines. The numbers are assumed.

    python kim_cluster_size.py FOLDER
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import ftree
from ftree import papers

RATE, TIME, SIZES = 0.02, 5, range(2, 13)
DESIGNS = {
    "n out of n": {"spare": 0},
    "n-1 out of n, at the actual load": {"spare": 1},
    "n-1 out of n, at the rated load": {"spare": 1, "rated": True},
}


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    figure = Figure(figsize=(10, 7.5), layout="constrained")
    rates, *others = figure.subplots(2, 2).flat
    loads = [step / 100 for step in range(201)]
    for delta in (0.5, 0.8, 1, 1.3):
        (line,) = rates.plot(loads, [load**delta for load in loads], label=f"δ = {delta}")
        for ax, (title, design) in zip(others, DESIGNS.items(), strict=True):
            engines = {"rate": RATE, "exponent": delta, **design}
            chances = {n: papers.cluster(n, **engines).unreliability(TIME) for n in SIZES}
            best = papers.best_cluster_size(SIZES, TIME, **engines)
            ax.plot(SIZES, list(chances.values()), ".-", color=line.get_color())
            ax.plot(best, chances[best], "*", color=line.get_color(), markersize=14)
            ax.set(title=f"{title} (★ best)", xlabel="Engines n", ylabel="Chance of failure")
            print(f"{title}, delta = {delta}: best n = {best}")
    rates.set(title="One engine", xlabel="Load / baseline load", ylabel="Failure rate / baseline rate")
    rates.legend()
    figure.savefig(folder / "kim_cluster_size.png", dpi=150)

    sweep = ftree.sweep(ftree.load("example:engine_cluster"), {"n": SIZES})
    print(f"The same from the model, at the actual load with delta = 0.8. {sweep.verdict}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
