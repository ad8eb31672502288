import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
from support.logic_trees import tangle

from ftree.bdd import backend, build, compile_gates, cudd_library, graph
from gates.elements.logic import And, Or
from gates.errors import AnalysisError, FtreeWarning, LimitError


@pytest.fixture(autouse=True)
def fresh(monkeypatch):
    monkeypatch.delenv("FTREE_BDD", raising=False)
    monkeypatch.setattr(graph, "_latest", [])


def at_one_quarter(gates, **options):
    diagram = compile_gates(gates, ["top"], **options)
    p = np.full((len(diagram.variables), 1), 0.25)
    return diagram.probability(p, 1 - p)[0][0, 0]


def ladder(rungs):
    """Some pair of neighbours among a0, b0, a1, b1, ... has failed. With all a before all b, its BDD is exponential."""
    names = [f"{side}{index}" for index in range(rungs) for side in "ab"]
    pairs = {f"g{index}": And(f"g{index}", names[index : index + 2]) for index in range(len(names) - 1)}
    ends_working, ends_failed = 1.0, 0.0
    for _ in names:
        ends_working, ends_failed = 0.75 * (ends_working + ends_failed), 0.25 * ends_working
    return {**pairs, "top": Or("top", list(pairs))}, 1 - ends_working - ends_failed


def only_a_bad_order(shape):
    good = shape.familiar_first()
    yield good[::4] + good[1::4] + good[2::4] + good[3::4]


@pytest.mark.usefixtures("backend")
def test_sifting_mends_a_bad_order_where_the_back_end_has_it(monkeypatch):
    monkeypatch.setattr(build, "orders", only_a_bad_order)
    gates, right = ladder(40)
    if backend.manager_class().can_sift:
        assert at_one_quarter(gates, max_nodes=1_000_000) == pytest.approx(right, rel=1e-13)
    else:
        with pytest.raises(LimitError):
            at_one_quarter(gates, max_nodes=20_000)


@pytest.mark.usefixtures("backend")
def test_the_race_gets_past_a_bad_first_order(monkeypatch):
    monkeypatch.setattr(build, "orders", lambda shape: iter([*only_a_bad_order(shape), shape.familiar_first()]))
    gates, right = ladder(40)
    assert at_one_quarter(gates, max_nodes=100_000) == pytest.approx(right, rel=1e-13)


def test_dd_alone_gives_the_same_and_keeps_a_limit(monkeypatch):
    monkeypatch.setattr(cudd_library, "attach", lambda _: None)
    monkeypatch.setattr(build, "small_table", lambda *_: None)
    gates, right = ladder(40)
    assert at_one_quarter(gates) == pytest.approx(right, rel=1e-13)
    with pytest.raises(LimitError):
        at_one_quarter(tangle(150, 400, seed=2), max_nodes=20_000)


def test_one_notice_in_pure_python(monkeypatch):
    monkeypatch.setattr(backend, "is_installed", lambda name: name == "autoref")
    monkeypatch.setattr(build, "small_table", lambda *_: None)
    backend._give_notice.cache_clear()
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        for gates, right in map(ladder, (3, 4)):
            assert at_one_quarter(gates) == pytest.approx(right, rel=1e-13)
    assert [notice.category for notice in seen] == [FtreeWarning]


def test_oxidd_stands_in_for_cudd_without_a_notice(monkeypatch):
    pytest.importorskip("oxidd")
    monkeypatch.setattr(backend, "is_installed", lambda name: name != "cudd")
    with warnings.catch_warnings(action="error"):
        assert backend.manager_class().__name__ == "OxiddManager"


def test_a_back_end_that_is_not_installed_is_refused(monkeypatch):
    monkeypatch.setattr(backend, "is_installed", lambda name: name != "cudd")
    monkeypatch.setenv("FTREE_BDD", "cudd")
    with pytest.raises(AnalysisError, match="cannot be imported"):
        at_one_quarter(ladder(2)[0])


def test_an_unknown_back_end_is_refused(monkeypatch):
    monkeypatch.setenv("FTREE_BDD", "sylvan")
    with pytest.raises(AnalysisError, match="cudd or autoref"):
        at_one_quarter(ladder(2)[0])


def test_every_process_builds_the_same_diagram():
    script = """
import numpy as np
from ftree.bdd import compile_gates
from support.logic_trees import tangle
diagram = compile_gates(tangle(45, 60, seed=7), ["top"])
p = np.linspace(0.01, 0.3, len(diagram.variables))[:, None]
print(diagram.nodes, diagram.birnbaum("top", p, 1 - p).tobytes().hex())
"""
    environments = [{**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "PYTHONHASHSEED": seed} for seed in "12"]
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=variables) for variables in environments
    )
    assert first == second


_UNDER_A_LIMIT = """
import resource, sys
import numpy as np
import oxidd.bcdd
from ftree.bdd.oxidd_manager import OxiddManager
from ftree.bdd import compile_gates
from gates.elements.logic import And, Or
from gates.errors import LimitError

used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + int(sys.argv[1]) * 2**20,) * 2)
pairs = {f"g{index}": And(f"g{index}", [f"e{index}", f"e{(index + 1) % 3}"]) for index in range(3)}
try:
    half = np.full((3, 1), 0.5)
    print(compile_gates({"top": Or("top", list(pairs)), **pairs}, ["top"]).probability(half, half)[0][0, 0])
    manager = OxiddManager(80, 10**9)
    manager.limit(10**9, 60)
    either = manager.constant(False)
    for one, other in zip(manager.variables[:40], manager.variables[40:]):  # 2 to the 40 nodes, in this order
        either = manager.either(either, manager.both(one, other))
except (LimitError, MemoryError):
    print("refused")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a limit on the address space")
@pytest.mark.parametrize(("megabytes", "printed"), [(30, ["refused"]), (400, ["0.5", "refused"])])
def test_oxidd_keeps_within_a_limit_on_the_address_space(megabytes, printed):
    pytest.importorskip("oxidd")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "FTREE_BDD": "oxidd"}
    command = [sys.executable, "-c", _UNDER_A_LIMIT, str(megabytes)]
    assert subprocess.check_output(command, env=environment, text=True, timeout=120).split() == printed


@pytest.mark.parametrize("is_command", [False, True])
def test_only_the_command_line_keeps_networkx_from_dd(is_command):
    script = f"""
import sys
from ftree import process
from ftree.bdd.backend import is_installed
{"process.claim()" * is_command}
print(is_installed("autoref"), "networkx" in sys.modules)
import networkx
"""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.split() == ["True", str(not is_command)]
