"""Cost and spares of one repairable system, by ftree and by RePyability, to the same precision, as Markdown rows.

Run it on a quiet machine: python benchmarks/upkeep.py [--quick]. The peer comes with: pip install 'ftree[peers]'.

RePyability's parts never wait for a spare, so the stock is one that hardly ever runs out. Both give the mean cost, its
95 % point and the demand for spares, on one core. Neither's compiling is timed.
"""

import argparse
import math
import time

import repyability
import surpyval

import ftree

YEARS, PUMPS, NEED = 5 * 8760.0, 4, 3
SCALE, SHAPE, MU, SIGMA, AGE = 3000.0, 2.0, 4.0, 0.5, 2500.0
FAILURE, REPLACE, STOP = 900.0, 200.0, 400.0
SPARES, LEAD_TIME = 8, 500.0


def our_model(crew):
    stock = ftree.Stock("seals", SPARES, LEAD_TIME)
    pumps = ftree.Event(
        "pump",
        ftree.Weibull(SCALE, SHAPE),
        count=PUMPS,
        repair=ftree.Repair(ftree.Lognormal(MU, SIGMA), crew and ftree.Crew("fitters", crew), stock=stock),
        replace=ftree.Replacement(AGE, stock=stock),
        cost=ftree.Cost(failure=FAILURE, replace=REPLACE),
    )
    return ftree.Model(top=ftree.KofN("stop", [pumps], need=NEED, cost=ftree.Cost(downtime=STOP)))


def their_model(crew):
    pump = {
        "reliability": surpyval.Weibull.from_params([SCALE, SHAPE]),
        "repairability": surpyval.LogNormal.from_params([MU, SIGMA]),
        "replace_cost": FAILURE,
        "preventive": {"interval": AGE, "cost": REPLACE},
    }
    names = [f"pump_{number}" for number in range(PUMPS)]
    edges = [edge for name in names for edge in (("in", name), (name, "out"))]
    return repyability.RepairableRBD(
        edges, dict.fromkeys(names, pump), k={"out": NEED}, downtime_cost_rate=STOP, repair_crews=crew
    )


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def compare(work, crew, histories):
    """Each side's time is scaled to an interval of ±0.5 %, unless its mean is exact. ftree runs more histories."""
    model, diagram = our_model(crew), their_model(crew)

    def ours(samples):
        return ftree.analyze(model, times=YEARS, cost=True, samples=samples, workers=1)

    def theirs(samples):
        return diagram.cost(YEARS, mc_samples=samples, seed=1)

    ours(100), theirs(100)
    (result, our_seconds), (other, their_seconds) = (
        timed(lambda: ours(20 * histories)),
        timed(lambda: theirs(histories)),
    )
    cost, interval = result.points[0].cost, other.mean_interval()
    their_error = (interval.upper - interval.lower) / 2 / 1.96
    our_time = our_seconds * (cost.precision / 0.005) ** 2
    their_time = their_seconds * ((1.96 * their_error / other.mean / 0.005) ** 2 if their_error else 1)
    demands = result.stocks[0].demands
    their_demands = other.by_category["replace"] / FAILURE + other.by_category["preventive"] / REPLACE
    cells = [
        work,
        f"{our_time:.2f} s",
        f"RePyability: {their_time:.2f} s",
        f"{their_time / our_time:.1f} times",
        f"cost {cost.value:.0f} and {other.mean:.0f}",
        f"95 % point {result.cost_quantiles[0.95].value:.0f} and {other.percentile(95):.0f}",
        f"spares {demands.value:.2f} and {their_demands:.2f}",
    ]
    print("| " + " | ".join(cells) + " |", flush=True)
    assert abs(cost.value - other.mean) < 4.5 * math.hypot(cost.stderr, their_error), "the costs disagree"
    assert math.isclose(demands.value, their_demands, rel_tol=0.02), "the demands for spares disagree"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="Run a tenth of the histories.")
    size = 500 if parser.parse_args().quick else 5_000
    compare("3 of 4 pumps, one crew, replacement by age", 1, size)
    compare("The same without a crew, where RePyability's mean is exact", None, size)
