"""The Markov chain against closed forms and against the public dynamic trees."""

import csv
import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
import scipy.stats
from scipy.linalg import expm

from ftree.analysis.analyze import analyze
from ftree.exact.markov.chain import markov
from ftree.formats import load
from gates.elements.dependency import Fdep, Macc
from gates.elements.dynamic import Pand, Spare
from gates.elements.events import Capacity, Event, Shock
from gates.elements.logic import And, KofN, Or, Xor
from gates.elements.maintenance import Crew, Repair
from gates.elements.mechanisms import Impact, PowerStress, Wear
from gates.elements.sharing import Load
from gates.model import Model
from gates.numbers.distributions import Erlang, Exponential, Weibull


def solve(*elements, **options):
    system = (elements[0] if isinstance(elements[0], Model) else Model(elements, top=elements[0].name)).system
    return markov(system.restricted(system.tops), system.tops[0], **options)


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def at(*times):
    return np.array(times, float)


def unit(name, rate=1.0, **more):
    return Event(name, Exponential(rate), **more)


def test_two_of_three_with_one_crew(cases):
    solution = solve(load(cases / "repair_one_crew.toml"))
    assert solution.probability(at(50))[0] == close([0.1444372025])
    assert solution.unreliability(at(50))[0] == close([0.4345601117])
    assert solution.mttf() == close(250 / 3)
    generator = np.diag([0.06, 0.04, 0.02], 1) + np.diag([0.1] * 3, -1)
    generator -= np.diag(generator.sum(axis=1))
    spent = expm(50 * np.block([[generator, np.eye(4)], [np.zeros((4, 8))]]))[0, 4:]
    assert solution.mean_probability(at(0, 50)) == close([0, spent[2:].sum() / 50])
    assert solution.failures(at(0, 50)) == close([0, 0.04 * spent[1]])
    assert solution.steady_state() == close((0.24 + 0.048) / (1 + 0.6 + 0.24 + 0.048))


def test_a_tie_does_not_fail_an_exclusive_pand(cases):
    solution = solve(load(cases / "pand_exclusive.toml"))
    assert solution.probability(at(1, np.inf))[0] == close([0.231189429, 1 / 3])
    assert solution.mttf() == math.inf


def test_a_crew_for_two_hundred_like_units_needs_few_states():
    units = unit("u", 1e-3, count=200, repair=Repair(Exponential(1), "crew"))
    solution = solve(KofN("top", [units], fail=60), Crew("crew", 2))
    weights = np.cumprod([1, *((200 - down) * 1e-3 / min(down + 1, 2) for down in range(200))])
    assert solution.detail == "201 states"
    assert solution.steady_state() == close(weights[60:].sum() / weights.sum())


def test_a_crew_serves_first_come_first_served():
    failing, repairing = [0.3, 0.5, 0.9], [0.4, 1.0, 2.0]
    queues = [queue for size in range(4) for queue in itertools.permutations(range(3), size)]
    generator = np.zeros((len(queues), len(queues)))
    for row, queue in enumerate(queues):
        for other in set(range(3)) - set(queue):
            generator[row, queues.index((*queue, other))] = failing[other]
        if queue:
            generator[row, queues.index(queue[1:])] = repairing[queue[0]]
    chances = expm(3 * (generator - np.diag(generator.sum(axis=1))))[0]
    units = [unit(f"u{i}", failing[i], repair=Repair(Exponential(repairing[i]), "crew")) for i in range(3)]
    solution = solve(And("top", units[1:]), units[0], Crew("crew"))
    assert solution.probability(at(3))[0] == close([chances @ [{1, 2} <= set(queue) for queue in queues]])


def test_cold_erlang_spares_keep_both_tails():
    solution = solve(Spare("top", [Event(f"u{i}", Erlang(3, 2), dormancy=0) for i in range(4)]))
    times, law = at(1e-9, 5, 250), scipy.stats.gamma(12, scale=0.5)
    assert np.array(solution.probability(times)) == close(np.array([law.cdf(times), law.sf(times)]))
    assert solution.mttf() == close(6)


def test_a_top_under_negation_recovers():
    solution = solve(Xor("top", [unit("a"), unit("b", 2)]))
    assert solution.probability(at(300))[0] == close([math.exp(-300)])
    assert solution.unreliability(at(1))[1] == close([math.exp(-3)])
    assert (solution.steady_state(), solution.failures(at(np.inf))[0]) == close((0, 1))


def test_coins_at_time_zero_and_of_a_dependency():
    trigger = Event("x", probability=1e-20)
    solution = solve(Pand("top", [trigger, Event("y")]), Fdep("link", trigger, ["y"], probability=0.25))
    assert solution.probability(at(0, 9))[0] == close([2.5e-21] * 2)
    assert solution.failures(at(0)) == close([2.5e-21])


def test_unlike_units_share_a_load():
    a, b = (
        Event(name, mechanisms={"m": Wear(Exponential(rate), PowerStress(2))}) for name, rate in [("a", 1), ("b", 3)]
    )
    assert solve(KofN("top", [a, b], need=1, load=Load(2))).mttf() == close(1 / 4 + (1 / 4) / 12 + (3 / 4) / 4)


def test_a_demand_on_capacities_that_do_not_fade():
    units = [unit("big", capacity=Capacity(2)), unit("small", count=2, capacity=Capacity(1))]
    up = math.exp(-1)
    assert solve(KofN("top", units, demand=2)).probability(at(1))[0] == close([(1 - up) * (1 - up**2)])


def test_an_order_of_dependencies_that_matters_is_warned_of():
    assert solve(Pand("top", [unit("a"), unit("b")]), Fdep("link", unit("c"), ["a", "b"])).warnings


@pytest.mark.parametrize(
    "elements",
    [
        [Event("a", Weibull(1, 2))],
        [Event("a", Weibull(1, 1, location=1))],
        [Event("a", 5)],
        [Event("a", probability="1 - exp(-time)")],
        [unit("a", repair=Repair(2))],
        [unit("a", transient=True)],
        [Event("a", mechanisms={"m": Wear(Exponential(1), history="power", theta=2)})],
        [Event("a", mechanisms={"m": Wear(Erlang(2, 1), history="hazard")})],
        [Event("a", mechanisms={"m": Wear(Exponential(1)), "n": Wear(Exponential(1))}, combine="accumulate")],
        [Event("a", mechanisms={"m": Impact("surge", Exponential(1))}), Shock("surge", 1)],
        [unit("a"), Macc("hot", unit("fan"), ["a"], life=Weibull(1, 2))],
        [KofN("a", [unit("cell", capacity=Capacity(2, rate=1))], demand=1)],
    ],
)
def test_what_has_a_memory_is_refused(elements):
    assert solve(Or("top", ["a", unit("b")]), *elements) is None


def test_the_budget_of_states_holds():
    top = And("top", [unit(f"u{i}", i + 1) for i in range(9)])
    assert solve(top, max_states=511) is None
    assert solve(top, max_states=512).chain.size == 512
    assert solve(And("top", [Event("coin", probability=0.5, count=80)])) is None


def test_a_large_chain_that_mixes_slowly_serves_only_short_times(monkeypatch):
    monkeypatch.setattr("ftree.exact.markov.transient._MAX_WORK", 3e7)
    rates = np.geomspace(1e-8, 1, 10)
    top = And("top", [unit(f"u{i}", rate, repair=Repair(Exponential(rate))) for i, rate in enumerate(rates)])
    assert solve(top) is None
    assert solve(top, horizon=9).probability(at(9))[0] == close([np.prod(-np.expm1(-18 * rates) / 2)])


def test_a_tiny_chain_does_not_load_numba(cases):
    script = "import sys, ftree; print(ftree.analyze(ftree.load(sys.argv[1]), times=1).method, 'numba' in sys.modules)"
    run = subprocess.run([sys.executable, "-c", script, cases / "repair_one_crew.toml"], capture_output=True, text=True)
    assert run.stdout.split() == ["markov", "False"], run.stderr


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gates.errors.FtreeWarning")
def test_every_public_dynamic_tree_is_solved_exactly(corpus):
    with (corpus / "expected.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["set"] in ("dynamic", "rare")]
    assert len(rows) > 100
    for row in rows:
        model, wants_mttf = load(corpus / row["file"]), row["quantity"] == "mttf"
        result = analyze(model, times=float(row["time"] or 1), mttf=wants_mttf, method="exact")
        found = result.mttf if wants_mttf else result.points[0].probability
        assert found.value == close(float(row["value"]), float(row["tolerance"])), row
