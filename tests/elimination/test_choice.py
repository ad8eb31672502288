import math
import os
import random
import subprocess
import sys

import numpy as np
import pytest
from support.logic_trees import tangle

from ftree.bdd import compile_gates
from ftree.bdd.backend import manager_class
from ftree.elimination import choice
from ftree.elimination.choice import quantifier
from gates.elements.logic import And, KofN, Or
from gates.errors import LimitError


def at(solver, chance):
    p = np.full((len(solver.variables), 1), chance)
    return solver.probability(p, 1 - p)[0][0, 0]


def grid(side):
    """Two neighbours in a square have failed. Its tables, and its BDD, are about as wide as a side."""
    cells = [(row, column) for row in range(side) for column in range(side)]
    pairs = [((r, c), it) for r, c in cells for it in ((r + 1, c), (r, c + 1)) if max(it) < side]
    random.Random(0).shuffle(pairs)
    gates = {f"g{index}": And(f"g{index}", list(map(str, pair))) for index, pair in enumerate(pairs)}
    return {**gates, "top": Or("top", list(gates))}


@pytest.fixture
def few_nodes(monkeypatch):
    monkeypatch.setattr(manager_class(), "most_nodes", 20_000)


def test_a_small_tree_keeps_its_bdd():
    assert quantifier(grid(3), ["top"]).method == "bdd"


def test_a_narrow_tree_is_eliminated():
    solver = quantifier(grid(9), ["top"])
    assert solver.method == "elimination"
    # The independent sets of a 9 by 9 grid: OEIS A006506.
    p = np.full((81, 1), 0.5)
    assert solver.probability(p, p)[1][0, 0] == pytest.approx(770548397261707 / 2**81, rel=1e-13)


def test_many_columns_tip_the_choice_to_the_bdd():
    assert quantifier(grid(9), ["top"], columns=1_000_000).method == "bdd"


def test_a_wide_tree_with_a_small_bdd_keeps_it():
    names = [f"e{index}" for index in range(120)]
    gates = {"half": KofN("half", names, fail=60), "any": Or("any", names[:2]), "top": And("top", ["half", "any"])}
    solver = quantifier(gates, ["top"])
    right = sum(math.comb(120, count) - math.comb(118, count) for count in range(60, 121)) / 2**120
    assert (solver.method, at(solver, 0.5)) == ("bdd", pytest.approx(right, rel=1e-12))


def test_each_module_has_its_own_engine():
    names = [f"e{index}" for index in range(120)]
    gates = grid(9) | {"half": KofN("half", names, fail=60), "any": Or("any", names[:2])}
    gates |= {"votes": And("votes", ["half", "any"]), "all": KofN("all", ["top", "votes", "last"], fail=2)}
    solver, bdd = quantifier(gates, ["all"]), compile_gates(gates, ["all"])
    p = np.array([[0.5 if name in names else 0.05] for name in solver.variables])
    assert solver.method == "elimination"
    assert solver.probability(p, 1 - p)[0] == pytest.approx(bdd.probability(p, 1 - p)[0], rel=1e-12)
    assert solver.birnbaum("all", p, 1 - p) == pytest.approx(bdd.birnbaum("all", p, 1 - p), rel=1e-10)


def test_what_neither_engine_fits_is_refused(few_nodes):
    with pytest.raises(LimitError, match=r"20,000 nodes.*too large for variable elimination"):
        quantifier(tangle(300, 900, seed=2), ["top"])


def test_a_long_elimination_is_begun_only_on_request(few_nodes, monkeypatch):
    monkeypatch.setattr(choice, "_UNASKED_SECONDS", 0.001)
    with pytest.raises(LimitError, match="allow that with --max-seconds"):
        quantifier(grid(12), ["top"])
    assert quantifier(grid(12), ["top"], max_seconds=600).method == "elimination"


def test_the_time_allowed_is_kept():
    with pytest.raises(LimitError, match="time allowed"):
        quantifier(tangle(150, 400, seed=2), ["top"], max_seconds=0.1)


def test_small_and_narrow_trees_import_no_bdd_library(monkeypatch):
    script = """
import sys
from ftree.elimination.choice import quantifier
from support.logic_trees import tangle
methods = [quantifier(tangle(*size, seed=1), ["top"]).method for size in [(8, 8), (40, 50)]]
print(methods, {"dd", "oxidd"} & {*sys.modules})
"""
    monkeypatch.delenv("FTREE_BDD", raising=False)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "['bdd', 'elimination'] set()\n"
