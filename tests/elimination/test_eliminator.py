"""Variable elimination, forced on parts of any size, against fractions and the BDD."""

import random
import tracemalloc
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from support.clusters import ON_LOOPBACK
from support.logic_trees import MONOTONE, events_of, exact_probability, holding, subsets, tangle, top_of, trees

from ftree.bdd import compile_gates
from ftree.bdd.build import Limits
from ftree.bdd.circuit import to_circuit
from ftree.bdd.diagram import Diagram
from ftree.bdd.graph import to_graph
from ftree.elimination import eliminator, search, workers
from ftree.elimination.eliminator import Eliminator
from ftree.elimination.workers import Workers
from gates.elements.logic import And, Cardinality, KofN, Not, Or, Xor
from gates.errors import LimitError

any_tree = trees() | trees(MONOTONE, 8, 16)
CHANCES = [1e-100, 1e-30, 1e-3, 0.25, 0.625]


def eliminated(gates, roots, constants=None, rounds=0, pool=None):
    def engine(circuit, part, _, limits):
        found = search.Search(circuit, part, 1)
        for _ in range(rounds):
            found.improve()
        return Eliminator(found, part.outputs).run_by(pool or Workers(1))

    return Diagram(to_graph(to_circuit(gates, roots, constants or {}), Limits(), engine=engine), roots)


def event_tree(seed, events=24, headings=6):
    """Headings over shared support gates, with wide votes, XORs and negation, and sequences that skip some."""
    generator = random.Random(seed)
    names, gates = [f"e{index}" for index in range(events)], {}
    for index in range(5 * headings):
        name, inputs = f"g{index}", generator.sample(names, generator.randint(2, 8))
        kind = generator.choice([Or, Or, Or, And, And, KofN, Xor, Cardinality])
        numbers = {KofN: {"fail": 2}, Cardinality: {"min": 1, "max": 2}}.get(kind, {})
        gates[name] = kind(name, inputs if kind is not And else inputs[:3], **numbers)
        gates[f"not {name}"] = Not(f"not {name}", [name])
        names.append(name)
    paths = [[]]
    for heading in names[-headings:]:
        forks = [[[heading], [f"not {heading}"]] if generator.random() < 0.7 else [[]] for _ in paths]
        paths = [path + step for path, fork in zip(paths, forks, strict=True) for step in fork]
    sequences = {f"s{index}": And(f"s{index}", path) for index, path in enumerate(paths)}
    return gates | sequences, list(sequences)


def random_chances(diagram, columns):
    p = 10 ** np.random.default_rng(0).uniform(-6, 0, (len(diagram.variables), columns))
    return p, 1 - p


@settings(max_examples=80)
@given(any_tree, st.data())
def test_any_roots_match_the_truth_table(gates, data):
    names = [*gates, *events_of(gates)]
    roots = data.draw(st.just([top_of(gates)]) | st.just(names) | st.lists(st.sampled_from(names), min_size=1))
    constants = data.draw(st.dictionaries(st.sampled_from(events_of(gates)), st.booleans(), max_size=1))
    diagram = eliminated(gates, roots, constants, rounds=data.draw(st.sampled_from([0, 2])))
    failures = subsets(diagram.variables)
    p = np.array([[name in failed for failed in failures] for name in diagram.variables], float)
    holds, fails = diagram.probability(*(it.reshape(-1, len(failures)) for it in (p, 1 - p)))
    held = [holding(gates, failed | {name for name, state in constants.items() if state}) for failed in failures]
    assert holds.tolist() == [[root in names for names in held] for root in roots]
    assert (holds + fails == 1).all()


@settings(max_examples=40)
@given(trees(most_events=6) | trees(MONOTONE, 6, 16), st.data())
def test_both_tails_and_birnbaum_match_exact_fractions(gates, data):
    top = data.draw(st.sampled_from(list(gates)[-2:]))
    diagram = eliminated(gates, list(gates)[-2:])
    small = {name: Fraction(data.draw(st.sampled_from(CHANCES))) for name in diagram.variables}
    chances = {name: 1 - it if data.draw(st.booleans()) else it for name, it in small.items()}
    p, q = np.array([[[float(chance)], [float(1 - chance)]] for chance in chances.values()]).swapaxes(0, 1)
    holds, fails = (column[diagram.roots.index(top), 0] for column in diagram.probability(p, q))
    right = exact_probability(gates, top, chances)
    assert (holds, fails) == pytest.approx((float(right), float(1 - right)), rel=1e-13, abs=1e-320)
    for name, slope in zip(chances, diagram.birnbaum(top, p, q)[:, 0], strict=True):
        failed, working = (exact_probability(gates, top, {**chances, name: state}) for state in (1, 0))
        scale = min(max(failed, working), 1 - min(failed, working))
        assert slope == pytest.approx(float(failed - working), rel=1e-12, abs=1e-14 * float(scale) + 1e-320)


def test_wide_gates_keep_both_tails_down_to_1e_300():
    """Three trains of 20 events, each of which shares an event with the next. A signed table would give noise."""
    trains = [
        Or(f"t{at}", [f"s{at}", f"s{(at + 1) % 3}", *(f"e{at}_{number}" for number in range(18))]) for at in range(3)
    ]
    gates = {it.name: it for it in [*trains, And("top", ["t0", "t1", "t2"]), Not("safe", ["top"])]}
    diagram = eliminated(gates, ["top", "safe"])
    p = np.array([[1e-200 if name[0] == "s" else 1e-101, 1.0] for name in diagram.variables])
    q = np.tile([1.0, 1e-15], (len(p), 1))
    holds, fails = diagram.probability(p, q)
    assert diagram.method == "elimination"
    assert [holds[0, 0], fails[1, 0]] == pytest.approx([3e-200 * 18e-101 + 18e-101**3] * 2, rel=1e-13, abs=0)
    assert [fails[0, 1], holds[1, 1]] == pytest.approx([3e-300] * 2, rel=1e-13, abs=0)


def sliced_thrice(tree, *_, backward):
    for _ in range(3):
        tree.slice_one()
    return tree


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("is_sliced", [False, True])
def test_sequences_match_the_bdd(seed, is_sliced, monkeypatch):
    gates, roots = event_tree(seed, events=14, headings=4)
    if is_sliced:
        monkeypatch.setattr(eliminator, "sliced", sliced_thrice)
    diagram = eliminated(gates, roots, rounds=seed % 3)
    bdd, (p, q) = compile_gates(gates, roots), random_chances(diagram, 3)
    assert np.array(diagram.probability(p, q)) == pytest.approx(np.array(bdd.probability(p, q)), rel=1e-12, abs=0)
    weights = np.random.default_rng(1).random((len(roots), 3))
    right = bdd.weighted_birnbaum(weights, p, q)
    assert diagram.weighted_birnbaum(weights, p, q) == pytest.approx(right, rel=1e-10, abs=1e-14)
    by_root = sum(weight * bdd.birnbaum(root, p, q) for root, weight in zip(roots, weights, strict=True))
    assert right == pytest.approx(by_root, rel=1e-10, abs=1e-14)


def test_more_roots_and_columns_than_one_task_takes(monkeypatch):
    monkeypatch.setattr(search, "_MOST_ROOTS", 5)
    monkeypatch.setattr(eliminator, "_CELLS_FOR_COLUMNS", 2**14)
    gates, roots = event_tree(1, events=12, headings=4)
    diagram, bdd = eliminated(gates, roots), compile_gates(gates, roots)
    p, q = random_chances(diagram, 21)
    assert diagram.probability(p, q)[0] == pytest.approx(bdd.probability(p, q)[0], rel=1e-12, abs=0)
    assert diagram.birnbaum(roots[-1], p, q) == pytest.approx(bdd.birnbaum(roots[-1], p, q), rel=1e-10, abs=1e-14)


@pytest.mark.slow
def test_slices_cap_the_memory(monkeypatch):
    gates, peaks, values = tangle(38, 60, seed=1), [], []
    for cells in 2**24, 2**16:
        monkeypatch.setattr(eliminator, "MOST_CELLS", cells)
        monkeypatch.setattr(eliminator, "MOST_CELLS_BACKWARD", 2 * cells)
        diagram = eliminated(gates, ["top"], rounds=1)
        p, q = random_chances(diagram, 1)
        tracemalloc.start()
        probability = diagram.probability(p, q)[0]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        values.append(np.vstack([probability, diagram.birnbaum("top", p, q)]))
    assert peaks[1] < 2 * 8 * 2**16 < peaks[0] / 2
    assert values[1] == pytest.approx(values[0], rel=1e-9, abs=1e-14 * probability[0, 0])


@pytest.fixture
def many_tasks(monkeypatch):
    monkeypatch.setattr(eliminator, "MOST_CELLS", 2**11)
    monkeypatch.setattr(workers, "_WORTH_A_THREAD", 0)
    monkeypatch.setattr(workers, "_WORTH_AN_EXECUTOR", 0)

    def solve(pool):
        diagram = eliminated(tangle(24, 36, seed=1), ["top"], pool=pool)
        p, q = random_chances(diagram, 2)
        return np.vstack([*diagram.probability(p, q), diagram.birnbaum("top", p, q)]).tobytes()

    return solve


class CountingExecutor(ThreadPoolExecutor):
    tasks = 0

    def submit(self, *arguments):
        self.tasks += 1
        return super().submit(*arguments)


def test_workers_change_no_bit(many_tasks):
    with CountingExecutor(2) as executor:
        assert many_tasks(Workers(1)) == many_tasks(Workers(3)) == many_tasks(Workers(executor=executor))
    assert executor.tasks > 4


@pytest.mark.slow
def test_slices_run_on_dask(many_tasks):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(n_workers=2, **ON_LOOPBACK, set_as_default=False) as client:
        assert many_tasks(Workers(executor=client.get_executor(pure=False))) == many_tasks(Workers(1))


@pytest.mark.parametrize("count", [1, 2])
def test_the_time_allowed_is_kept(many_tasks, count):
    with pytest.raises(LimitError, match="time allowed"):
        many_tasks(Workers(count, seconds=1e-5))


def test_a_very_long_call_is_not_begun_unasked(many_tasks, monkeypatch):
    monkeypatch.setattr(workers, "_MOST_UNASKED", 1)
    with pytest.raises(LimitError, match="Ask for fewer"):
        many_tasks(Workers(1))


def test_a_broken_executor_is_an_error_with_a_message(many_tasks):
    class Broken(ThreadPoolExecutor):
        def submit(self, *arguments):
            raise BrokenExecutor

    with Broken(1) as executor, pytest.raises(LimitError, match="workers stopped"):
        many_tasks(Workers(executor=executor))
