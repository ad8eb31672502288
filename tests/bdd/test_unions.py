import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from support.logic_trees import MONOTONE, holding, subsets, tangle, top_of, trees

from ftree.bdd.unions import cut_set_unions
from gates.elements.logic import And, Or
from gates.errors import LimitError


@pytest.mark.usefixtures("backend")
@settings(max_examples=40)
@given(trees(most_events=6) | trees(MONOTONE), st.data())
def test_unions_match_the_truth_table(gates, data):
    unions = cut_set_unions(gates, top_of(gates))
    chances = {name: data.draw(st.sampled_from([1e-30, 0.25, 0.625])) for name in unions.variables}
    states = subsets(unions.variables)
    cuts = [failed for failed in states if top_of(gates) in holding(gates, failed)]
    minimal = [cut for cut in cuts if not any(other < cut for other in cuts)]
    weights = [
        math.prod(Fraction(p) if it in failed else 1 - Fraction(p) for it, p in chances.items()) for failed in states
    ]
    right = [
        float(
            sum(
                weight
                for failed, weight in zip(states, weights, strict=True)
                if any(name in it <= failed for it in minimal)
            )
        )
        for name in unions.variables
    ]
    p = np.array([[chance] for chance in chances.values()])
    assert unions.probability(p, 1 - p)[:, 0] == pytest.approx(right, rel=1e-13, abs=0)


def test_wide_gates():
    first, second = ([f"{side}{index}" for index in range(1000)] for side in "ab")
    gates = {"any": Or("any", first), "top": And("top", ["any", *second])}
    unions = cut_set_unions(gates, "top")
    p = np.array([[0.001 if name in first else 0.999] for name in unions.variables])
    right = [0.999**1000 * (0.001 if name in first else 1 - 0.999**1000) for name in unions.variables]
    assert unions.probability(p, 1 - p)[:, 0] == pytest.approx(right, rel=1e-11)


@pytest.mark.usefixtures("backend")
def test_the_budget_is_kept():
    with pytest.raises(LimitError):
        cut_set_unions(tangle(30, 45, seed=1), "top", max_nodes=20_000)


def test_a_chain_of_thousands_of_modules():
    gates, below = {}, "first"
    for index in range(6000):
        gates[f"g{index}"] = (And if index % 2 else Or)(f"g{index}", [below, f"e{index}"])
        below = f"g{index}"
    unions = cut_set_unions(gates, below)
    p = np.full((len(unions.variables), 1), 0.5)
    found = dict(zip(unions.variables, unions.probability(p, p)[:, 0], strict=True))
    # The last event is in every set, and the one before it only in a set with the last.
    assert [found["e5999"], found["e5998"], found["e5996"]] == pytest.approx([1 / 3, 1 / 4, 1 / 8], rel=1e-13)
