import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from support.logic_trees import MONOTONE, events_of, exact_probability, holding, subsets, tangle, top_of, trees

from ftree.bdd import compile_gates, flat_bdd
from gates.elements.logic import And, KofN, Not, Or
from gates.errors import LimitError

on_every_back_end = pytest.mark.usefixtures("backend")  # the other tests have only lone gates, which need none
any_tree = trees() | trees(MONOTONE, 8, 16)


def named(*gates):
    return {gate.name: gate for gate in gates}


def uniform(diagram, *chances):
    p = np.tile(chances, (len(diagram.variables), 1))
    return p, 1 - p


def states(diagram, failures):
    p = np.array([[name in failed for failed in failures] for name in diagram.variables], float)
    p = p.reshape(len(diagram.variables), len(failures))
    return p, 1 - p


@on_every_back_end
@settings(max_examples=150)
@given(any_tree, st.data())
def test_any_roots_match_the_truth_table(gates, data):
    names = [*gates, *events_of(gates)]
    roots = data.draw(st.just([top_of(gates)]) | st.just(names) | st.lists(st.sampled_from(names), min_size=1))
    constants = data.draw(st.dictionaries(st.sampled_from(events_of(gates)), st.booleans(), max_size=1))
    diagram = compile_gates(gates, roots, constants=constants)
    failures = subsets(diagram.variables)
    fixed = {name for name, state in constants.items() if state}
    held = [holding(gates, failed | fixed) for failed in failures]
    holds, fails = diagram.probability(*states(diagram, failures))
    assert holds.tolist() == [[root in names for names in held] for root in roots]
    assert (holds + fails == 1).all()


@on_every_back_end
@settings(max_examples=40)
@given(any_tree, st.data())
def test_probability_and_birnbaum_match_exact_fractions(gates, data):
    top = data.draw(st.sampled_from(list(gates)[-2:]))
    diagram = compile_gates(gates, list(gates)[-2:])
    chances = {name: data.draw(st.sampled_from([1e-30, 1e-3, 0.25, 0.625, 1 - 2**-40])) for name in diagram.variables}
    p = np.array([[chance] for chance in chances.values()])
    holds, fails = (column[diagram.roots.index(top), 0] for column in diagram.probability(p, 1 - p))
    right = exact_probability(gates, top, chances)
    assert (holds, fails) == pytest.approx((float(right), float(1 - right)), rel=1e-13, abs=0)
    for name, slope in zip(chances, diagram.birnbaum(top, p, 1 - p)[:, 0], strict=True):
        failed, working = (exact_probability(gates, top, {**chances, name: state}) for state in (1, 0))
        scale = min(max(failed, working), 1 - min(failed, working))
        assert slope == pytest.approx(float(failed - working), rel=1e-12, abs=1e-14 * float(scale))


@on_every_back_end
@given(any_tree)
def test_flat_bdd_is_reduced_ordered_and_right(gates):
    flat = flat_bdd(gates, top_of(gates))
    rows = list(zip(flat.var, flat.low, flat.high, strict=True))
    assert len(set(rows)) == len(rows)
    for node, (var, low, high) in enumerate(rows[2:], 2):
        assert low != high and max(low, high) < node and var < min(flat.var[low], flat.var[high])
    for failed in subsets(events_of(gates)):
        node = flat.root
        while node > 1:
            node = flat.high[node] if flat.variables[flat.var[node]] in failed else flat.low[node]
        assert node == (top_of(gates) in holding(gates, failed))


@on_every_back_end
def test_precision_at_both_ends_with_sharing_and_negation():
    gates = named(And("ab", ["a", "b"]), And("ac", ["a", "c"]), And("bc", ["b", "c"]), Or("top", ["ab", "ac", "bc"]))
    diagram = compile_gates(gates | named(Not("safe", ["top"])), ["top", "safe"])
    p, q = np.tile([1e-150, 1.0], (3, 1)), np.tile([1.0, 1e-150], (3, 1))
    holds, fails = diagram.probability(p, q)
    assert [holds[0, 0], fails[1, 0], fails[0, 1], holds[1, 1]] == pytest.approx([3e-300] * 4, rel=1e-14, abs=0)
    assert diagram.birnbaum("top", p, q) == pytest.approx(np.full((3, 2), 2e-150), rel=1e-14, abs=0)


@on_every_back_end
def test_a_module_that_is_always_true():
    gates = named(
        KofN("two", ["a", "b", "c"], fail=2), Not("few", ["two"]), Or("any", ["a", "b"]), Or("sure", ["few", "any"])
    ) | named(And("top", ["sure", "d"]))
    diagram = compile_gates(gates, ["top"])
    assert diagram.probability(*uniform(diagram, 0.25))[0] == 0.25
    assert flat_bdd(gates, "top").variables == ("d",)


def checked_chain(shared):
    """Each link is an OR or an AND of the link below and an event, which may also be in the next link but two."""
    gates, below = {}, "first"
    for index in range(10_000):
        inputs = [below, f"e{index}", *([f"e{index - 3}"] if shared and index > 2 else [])]
        gates[below := f"g{index}"] = (And if index % 2 else Or)(below, inputs)
    diagram = compile_gates(gates, [below])
    generator = np.random.default_rng(0)
    failures = [{name for name in diagram.variables if generator.random() < 0.5} for _ in range(4)]
    failures += [{"first", *(f"e{index}" for index in range(1, 10_000, 2))}, set()]
    holds, _ = diagram.probability(*states(diagram, failures))
    assert holds[0].tolist() == [below in holding(gates, failed) for failed in failures]
    return gates, diagram


@pytest.mark.slow
def test_chain_of_ten_thousand_gates():
    gates, diagram = checked_chain(shared=False)
    # The chain has long since reached the fixed point of x = p (p + q x).
    assert diagram.probability(*uniform(diagram, 0.5))[0] == pytest.approx(1 / 3, rel=1e-13)
    assert len(flat_bdd(gates, top_of(gates)).var) == 10_003


@on_every_back_end
def test_chain_of_ten_thousand_gates_that_share_events():
    checked_chain(shared=True)


@pytest.mark.slow
@pytest.mark.parametrize("fail", [1, 3, 5000, 9998, 10_000])
def test_gate_of_ten_thousand_inputs(fail):
    from scipy.stats import binom

    names = [f"e{index}" for index in range(10_000)]
    gate = {1: Or("top", names), 10_000: And("top", names)}.get(fail) or KofN("top", names, fail=fail)
    diagram = compile_gates({"top": gate}, ["top"])
    chance = (fail - 0.5) / 10_000
    holds, fails = diagram.probability(*uniform(diagram, chance))
    right = binom.sf(fail - 1, 10_000, chance), binom.cdf(fail - 1, 10_000, chance)
    assert (holds[0, 0], fails[0, 0]) == pytest.approx(right, rel=1e-10)
    slopes = diagram.birnbaum("top", *uniform(diagram, chance))
    assert slopes == pytest.approx(binom.pmf(fail - 1, 9999, chance), rel=1e-10)


@on_every_back_end
def test_wide_gates_that_share_all_their_inputs():
    names = [f"e{index}" for index in range(10_000)]
    gates = named(KofN("two", names, fail=2), Not("few", ["two"]), Or("any", names), And("top", ["few", "any"]))
    diagram = compile_gates(gates, ["top"])
    assert diagram.probability(*uniform(diagram, 1e-4))[0] == pytest.approx((1 - 1e-4) ** 9999, rel=1e-10)


def test_large_vote_of_unequal_inputs_in_the_far_tail():
    diagram = compile_gates(named(KofN("top", [f"e{index}" for index in range(501)], fail=250)), ["top"])
    p = np.full((501, 1), 1 / 32)
    p[0] = 0.75

    def exactly(count):
        return math.comb(500, count) * Fraction(1, 32) ** count * Fraction(31, 32) ** (500 - count)

    right = sum(map(exactly, range(250, 501))) + exactly(249) * Fraction(3, 4)
    assert diagram.probability(p, 1 - p)[0] == pytest.approx(float(right), rel=1e-12, abs=0)
    assert diagram.birnbaum("top", p, 1 - p)[0] == pytest.approx(float(exactly(249)), rel=1e-12, abs=0)


@on_every_back_end
def test_many_columns_equal_one_at_a_time():
    diagram = compile_gates(tangle(24, 40, seed=1), ["top"])
    p = np.random.default_rng(0).random((len(diagram.variables), 2000))
    together = diagram.probability(p, 1 - p)[0][0]
    for column in (0, 1234, 1999):
        assert together[column] == diagram.probability(p[:, [column]], 1 - p[:, [column]])[0][0, 0]


@on_every_back_end
def test_limits_are_kept():
    gates = tangle(150, 400, seed=2)
    with pytest.raises(LimitError, match="5,000 nodes"):
        compile_gates(gates, ["top"], max_nodes=5000)
    with pytest.raises(LimitError, match="time allowed"):
        compile_gates(gates, ["top"], max_seconds=0.1)
    with pytest.raises(LimitError, match="more than 20 nodes"):
        flat_bdd(tangle(12, 20, seed=3), "top", max_nodes=20)
