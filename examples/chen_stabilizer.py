"""Chen, Yu and Li (2018): a voltage stabilizer whose parts share loads, under wear, impacts and overstress.

Draws the paper's figures 15 to 18. The surges and the acceleration factors are assumed; see stabilizer_shocks.toml.

    python chen_stabilizer.py FOLDER
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import ftree
from ftree import plot_damage, plot_reliability

NO_SHARING = {"load_exponent": 0, "voltage_rise": 1, "current_drop": 1}
# For each top: its title, how far to draw it, and the paper's mean lives without and with sharing.
TOPS = {
    "regulators": ("Regulators, 1 out of 2", 14_000, (7207, 4994)),
    "resistors": ("Resistors, 2 out of 3", 18_000, (11242, 11082)),
    "RL": ("Whole system", 12_000, (6027, 5167)),
}


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    shared = ftree.load("example:stabilizer_shocks")
    models = {"without sharing": shared.with_parameters(NO_SHARING), "with sharing": shared}

    figure = Figure(figsize=(13, 4), layout="constrained")
    for ax, (top, (title, end, printed)) in zip(figure.subplots(1, 3, sharey=True), TOPS.items(), strict=True):
        results = {
            label: ftree.analyze(model, top=top, mttf=True, curve=end, samples=20_000)
            for label, model in models.items()
        }
        plot_reliability(results, ax=ax)
        ax.set_title(title)
        for (label, result), paper in zip(results.items(), printed, strict=True):
            print(f"{title}, {label}: mean life {result.mttf} h; printed {paper}")
    figure.savefig(folder / "chen_reliability.png", dpi=150)

    # Like the paper, show a history that ends in over-voltage.
    histories = (ftree.replay(shared, history=number) for number in range(1000))
    history = next(it for it in histories if it.damage["RL.OVS"][-1] >= 1)
    plot_damage(history).savefig(folder / "chen_damage.png", dpi=150)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
