from hypothesis import given, settings, strategies as st
from support.logic_trees import MONOTONE, holding, subsets, top_of, trees

from ftree.bdd import sets
from ftree.bdd.build import Limits
from ftree.bdd.circuit import to_circuit
from ftree.bdd.family import cost
from ftree.bdd.simplify import simplify
from ftree.bdd.truncated import truncated_cut_sets
from gates.elements.logic import And, Not, Or


@st.composite
def sequences(draw):
    """An OR of some ANDs of coherent headings and their successes."""
    gates = draw(trees(MONOTONE, 7, 8))
    headings = list(gates)[-4:]
    gates |= {f"not {name}": Not(f"not {name}", [name]) for name in headings}
    for index in range(count := draw(st.integers(1, 3))):
        asked = draw(st.lists(st.sampled_from(headings), min_size=1, unique=True))
        gates[f"s{index}"] = And(f"s{index}", [draw(st.sampled_from([name, f"not {name}"])) for name in asked])
    return gates | {"total": Or("total", [f"s{index}" for index in range(count)])}


@settings(max_examples=120)
@given(trees() | sequences(), st.data())
def test_sets_with_negation_match_the_truth_table(gates, data):
    circuit = to_circuit(gates, [top_of(gates)], {})
    weights = {name: data.draw(st.integers(0, 3)) for name in circuit.variables}
    allowed, costs = data.draw(st.integers(0, 7)), [0, 0, *(it for weight in weights.values() for it in (weight, 9))]
    family = truncated_cut_sets(simplify(circuit), costs, allowed, Limits()).within(costs, allowed)
    found = [frozenset(circuit.variables[x // 2 - 1] for x in it) for it in family.cheapest_first(costs)]
    cuts = [failed for failed in subsets(circuit.variables) if top_of(gates) in holding(gates, failed)]
    right = {cut for cut in cuts if sum(map(weights.get, cut)) <= allowed and not any(it < cut for it in cuts)}
    assert len(found) == len(right) and set(found) == right


def test_a_sequence_whose_bdd_does_not_fit_has_cut_sets_under_a_cut_off(monkeypatch):
    def refuse(*_):
        raise sets.TooLargeError("The BDD does not fit.")

    monkeypatch.setattr(sets, "to_graph", refuse)
    gates = [Or("a", ["power", "pump a"]), Or("b", ["power", "pump b", "valve"]), Not("a works", ["a"])]
    circuit = to_circuit({it.name: it for it in [*gates, And("top", ["a works", "b"])]}, ["top"], {})
    costs = [0, 0, *(cost(it) for name in circuit.variables for it in (1e-6 if name == "valve" else 0.01, 0.99))]
    family = sets.find_sets(circuit, "cut", costs, None, 1e-4, Limits())
    assert [[circuit.variables[x // 2 - 1] for x in it] for it in family.cheapest_first(costs)] == [["pump b"]]
