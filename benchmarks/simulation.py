"""Speed of the simulation against a loop for one model, Storm's simulator and RePyability, as Markdown rows.

Run it on a quiet machine: FTREE_CORPUS=... python benchmarks/simulation.py [--quick] [PART...]. The peers come with:
pip install 'ftree[peers]'.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import ftree
from ftree.simulation.running.sampler import Sampler
from gates.elements.profiles import Profile

CASES = Path(__file__).parents[1] / "tests" / "cases"
TREES = {"cas": 1.0, "cps": 1.0, "hecs_3_2_2_np": 100.0, "ftpp_standard": 1.0}


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def pace(run, seconds, clock=time.process_time, most=math.inf):
    """Histories per second of `run(histories)`: the best of three runs that each take about this long."""
    histories, rates = 100, []
    run(histories)
    while len(rates) < 3:
        start = clock()
        run(histories)
        taken = max(clock() - start, 1e-6)
        if taken > seconds / 2 or histories >= most:
            rates.append(histories / taken)
        histories = min(max(int(histories * min(seconds / taken, 30)), 1), most)
    return max(rates)


def sampler(model, at=None, workers=1):
    """Simulates to the time `at`, or to the top's failure."""
    times = np.array([] if at is None else [at])
    return Sampler(model.system, model.tops[:1], times, seed=0, to_failure=at is None, workers=workers)


def compare(work, ours, theirs, peer):
    row(work, f"{ours / 1e6:.2f} M/s", f"{peer}: {theirs / 1e6:.3f} M/s", f"{ours / theirs:.2f} times")


def stabilizer(seconds):
    from stabilizer_loop import play

    model, rng = ftree.load(CASES / "stabilizer_sharing.toml"), np.random.default_rng(0)
    simulation = Sampler(model.system, ["RL"], np.array([4000.0]), seed=0, to_failure=True, workers=1)
    ours, theirs = pace(simulation.extend, seconds), pace(lambda histories: play(rng, histories, 4000.0), seconds)
    figures = simulation.probability("RL")[0].value, simulation.mttf("RL").value
    if not np.allclose(figures, play(rng, 500_000, 4000.0), rtol=0.02):
        raise SystemExit("The loop is not of the same model.")
    compare("Histories, the stabilizer with sharing, probability and MTTF", ours, theirs, "a loop for that model")


def corpus_tree(name):
    return Path(os.environ["FTREE_CORPUS"]) / "dft" / "dft-examples" / f"{name}.dft"


def storm(seconds):
    import stormpy.dft

    for name, at in TREES.items():
        tree = stormpy.dft.load_dft_galileo_file(str(corpus_tree(name)))
        tree = stormpy.dft.prepare_for_analysis(tree)
        peer = stormpy.dft.DFTSimulator(tree, seed=1)
        theirs = pace(lambda histories, peer=peer, at=at: peer.simulate_traces(at, histories), seconds)
        ours = pace(sampler(ftree.load(corpus_tree(name)), at).extend, seconds)
        compare(f"Histories, {name}, t = {at:g}", ours, theirs, "Storm")


def sharing_pair(need, size):
    """The same unlike Weibull units under one exponential stress law, for us and for RePyability."""
    import repyability
    import surpyval

    # The peer takes only fitted models. The same sample at both loads makes the fitted load effect exact.
    sample, loads = np.tile(np.random.default_rng(0).weibull(2, 20), 2), np.repeat([[1.0], [2.0]], 20, axis=0)
    ours, theirs = [], []
    for unit in range(size):
        lives = (1000 + 50 * unit) * sample ** (1 / (1 + unit / size)) * np.exp(-0.7 * loads[:, 0])
        theirs.append(surpyval.WeibullAFT.fit(lives, Z=loads))
        scale, shape, _ = theirs[-1].params
        wear = ftree.Wear(ftree.Weibull(float(scale), float(shape)), ftree.ExponentialStress(0.7, 0))
        ours.append(ftree.Event(f"unit{unit}", mechanisms={"wear": wear}))
    gate = ftree.KofN("group", [event.name for event in ours], need=need, load=ftree.Load(size))
    return ftree.Model([gate, *ours]), repyability.LoadSharingModel(theirs, size, need)


def sharing(seconds):
    for need, size in ((2, 3), (10, 20)):
        model, peer = sharing_pair(need, size)
        special, general = sampler(model), sampler(model)
        general.layout.world.attach("stage_speeds", np.zeros(0))
        theirs = pace(peer.random, seconds, most=1_000_000)
        for how, simulation in (("in lockstep", special), ("on the general kernel", general)):
            work = f"Histories, {need} of {size} unlike Weibull units sharing a load, {how}"
            compare(work, pace(simulation.extend, seconds), theirs, "RePyability")
            if not math.isclose(simulation.mttf("group").value, peer.random(100_000).mean(), rel_tol=0.02):
                raise SystemExit("The two tools were not given the same model.")


def cores(seconds):
    model = ftree.load(corpus_tree("cas"))
    one, two = (pace(sampler(model, 1.0, workers).extend, 3 * seconds, time.perf_counter) for workers in (1, 2))
    compare("Two cores against one, cas", two, one, "one core")


def compare_costs(work, model, base, against, seconds, at=None):
    cost, base_cost = (1e6 / pace(sampler(timed, at).extend, seconds) for timed in (model, base))
    row(work, f"{cost:.4g} µs", f"{against}: {base_cost:.4g} µs", f"{cost / base_cost:.1f} times the cost")


def bundle(size, mechanism, load, rule):
    fibre = ftree.Event("fibre", count=size, mechanisms={"snap": mechanism})
    return ftree.Model([ftree.KofN("bundle", ["fibre"], need=1, load=ftree.Load(load * size, rule)), fibre])


def fibres(seconds):
    wear, overload = ftree.Wear(ftree.Weibull(1000, 2), ftree.PowerStress(2)), ftree.Overstress(ftree.Weibull(2, 3))
    for what, size, *how in (
        ("by wear", 1000, wear, 1, "equal"),
        ("by overload", 1000, overload, 1.1, "equal"),
        ("by wear, sharing with neighbours", 10_000, wear, 1, "neighbours"),
    ):
        models = bundle(size, *how), bundle(size // 10, *how)
        compare_costs(f"One history of {size:,} fibres, {what}", *models, f"{size // 10:,} fibres", seconds)


def profiles(seconds):
    day = Profile("day", [0, 8, 18], [0.6, 1.5, 0.8], period=24)
    mean = float(np.average(day.points[1] ** 2, weights=[8, 10, 6]))
    life = ftree.Weibull(30 * 8760 * mean, 2)
    cycled = ftree.Event("part", mechanisms={"wear": ftree.Wear(life, ftree.PowerStress(2, of="day"))})
    steady = ftree.Event("part", mechanisms={"wear": ftree.Wear(life, ftree.PowerStress(2, mean**-0.5))})
    models = ftree.Model([cycled, day], top="part"), ftree.Model([steady], top="part")
    compare_costs(
        "One history of a part under a daily cycle for 30 years", *models, "constant load", seconds, 30 * 8760
    )


def first(_):
    program = [sys.executable, "-c", "from ftree.cli.main import main; main()", "analyze"]
    options = ["--method", "simulate", "--samples", "10000", "--json"]
    with tempfile.TemporaryDirectory() as cache:
        for work, model in (
            ("First simulation, with compiling", "example:stabilizer"),
            ("Later simulations", "example:stabilizer"),
            ("First simulation with shocks, maintenance or profiles", CASES / "standby_repair.toml"),
        ):
            start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run([*program, model, *options], env=environment, check=True, capture_output=True)
            row(f"{work}, whole process", f"{time.perf_counter() - start:.1f} s", "", "")


def main():
    parts = {part.__name__: part for part in (stabilizer, storm, sharing, cores, fibres, profiles, first)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--quick", action="store_true", help="short runs, for a rough figure")
    options = parser.parse_args()
    row("Work", "ftree", "Against", "Ratio")
    row(*["---"] * 4)
    for name in options.parts or parts:
        parts[name](0.15 if options.quick else 0.7)


if __name__ == "__main__":
    main()
