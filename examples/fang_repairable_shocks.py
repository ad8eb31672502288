"""Fang, Tao and Tee (2013): a repairable 3-out-of-4 system under shocks, with fading strength.

Draws the paper's figures 1 and 2, the second also for the right chance of failure and for one that varies.

    python fang_repairable_shocks.py FOLDER
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import ftree
from ftree import papers

SURGES = {
    "size": ftree.Normal(400, 40),
    "strength": ftree.Normal(600, 60),
    "fade": ftree.Fade(to=2 / 3, at=10_000, exponent=4.092, clock="system"),
}
PLANT = {"need": 3, "rate": 1.5, "repair_rate": 1}
FROZEN_AT = 6528
TIMES = range(0, 10_001, 25)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    index, chance = papers.reliability_index(FROZEN_AT, **SURGES), papers.shock_failure_chance(FROZEN_AT, **SURGES)
    print(f"At {FROZEN_AT} h the index is {index:.5f} and a shock fails a unit with the chance {chance:.4e}")
    plants = {
        "frozen, 0.00088 as printed": papers.repairable_shocks(4, chance=8.775e-4, **PLANT),
        "growing with the fade": papers.repairable_shocks(4, **SURGES, **PLANT),
        f"frozen, {chance:.5f} as computed": papers.repairable_shocks(4, chance=chance, **PLANT),
    }

    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(TIMES, papers.reliability_index(TIMES, **SURGES))
    left.plot(FROZEN_AT, index, "ko", label="where the paper freezes the chance")
    left.set(title="One unit", xlabel="Time (h)", ylabel="Reliability index")
    left.legend()
    for label, plant in plants.items():
        right.plot(TIMES, plant.reliability(TIMES), label=label)
        print(f"Chance {label}: MTTF {plant.mttf():.1f} h, R(4000) = {plant.reliability(4000):.6f}")
    right.plot([4333.3, 6667], [0.9179, 0.8760], "kD", label="printed reliabilities")
    right.set(title="The system", xlabel="Time (h)", ylabel="Reliability")
    right.legend(title="A unit's chance of failure", loc="center right", fontsize="small")
    figure.savefig(folder / "fang_repairable_shocks.png", dpi=150)

    point = ftree.analyze(ftree.load("example:repairable_shocks")).points[0]
    print(f"From the model: R(4000) = {1 - point.unreliability.value:.6f}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
