"""The discrete step, on models that leave little to chance."""

import itertools

import pytest
from hypothesis import given, settings, strategies as st
from support.simulated import agrees, failure_times, model_of, simulate

import ftree
from ftree.simulation.races import order_warnings

RULES = {
    ftree.And: all,
    ftree.Or: any,
    ftree.Nand: lambda values: not all(values),
    ftree.Nor: lambda values: not any(values),
    ftree.Xor: lambda values: sum(values) % 2 == 1,
    ftree.Not: lambda values: not values[0],
    ftree.Iff: lambda values: values[0] == values[1],
    ftree.Imply: lambda values: not values[0] or values[1],
    ftree.Inhibit: all,
    ftree.KofN: lambda values: sum(values) >= 2,
    ftree.Cardinality: lambda values: 1 <= sum(values) <= 2,
}


@settings(max_examples=60)
@given(st.data())
def test_static_logic_follows_its_truth_table(data):
    lives = dict(zip("abcde", data.draw(st.permutations([1, 2, 3, 4, 5])), strict=True))
    gates = []
    for number in range(data.draw(st.integers(1, 7))):
        kind = data.draw(st.sampled_from(list(RULES)))
        inputs = data.draw(st.permutations([*lives, *(gate.name for gate in gates)]))[: kind.arity or 3]
        options = {ftree.KofN: {"fail": 2}, ftree.Cardinality: {"min": 1, "max": 2}}.get(kind, {})
        gates.append(kind(f"g{number}", inputs, **options))
    model = ftree.Model([*gates, *itertools.starmap(ftree.Event, lives.items())], top=gates[-1].name)
    expected = []
    for time in range(6):
        holds = {name: life <= time for name, life in lives.items()}
        for gate in gates:
            holds[gate.name] = RULES[type(gate)]([holds[name] for name in gate.inputs])
        expected.append(holds[model.tops[0]])
    sampler = simulate(model, range(6), 1, workers=1)
    assert [estimate.value for estimate in sampler.probability(model.tops[0])] == expected
    assert [estimate.value for estimate in sampler.unreliability(model.tops[0])] == list(
        itertools.accumulate(expected, max)
    )


@pytest.mark.parametrize("lives", list(itertools.product([1, 2, 3], repeat=3)))
def test_priority_gates_in_every_order_with_ties(lives):
    a, b, c = lives
    gates = "\n".join(
        f'{kind}_{flag} = {{ type = "{kind}", inputs = ["a", "b", "top"], inclusive = {flag} }}'
        for kind in ("pand", "por")
        for flag in ("true", "false")
    )
    failed = failure_times(model_of(gates, f"a.life = {a}\nb.life = {b}\ntop.life = {c}"))
    expected = {
        "pand_true": a <= b <= c,
        "pand_false": a < b < c,
        "por_true": a <= min(b, c),
        "por_false": a < min(b, c),
    }
    assert {name: name in failed for name in expected} == expected


def test_a_nested_spare_wakes_only_the_input_in_use():
    gates = """top = { type = "spare", inputs = ["a", "module"] }
        module = { type = "or", inputs = ["inner", "d"] }
        inner = { type = "spare", inputs = ["b", "c"] }"""
    events = (
        "a.life = 1\nb = { life = 2, dormancy = 0 }\nc = { life = 4, dormancy = 0 }\nd = { life = 9, dormancy = 0.5 }"
    )
    times = failure_times(model_of(gates, events))
    assert [times[name] for name in ("b", "c", "d", "top")] == [3, 7, 9.5, 7]


def test_the_lower_gate_claims_a_shared_spare_first():
    gates = """top = { type = "and", inputs = ["high", "low"] }
        high = { type = "spare", inputs = ["wrapped", "s"] }
        wrapped = { type = "or", inputs = ["a"] }
        low = { type = "spare", inputs = ["b", "s"] }"""
    times = failure_times(model_of(gates, "a.life = 1\nb.life = 1\ns.life = 5"))
    assert (times["high"], times["low"]) == (1, 5)


def test_a_seq_holds_back_only_the_event_that_would_break_it():
    gates = 'top = { type = "and", inputs = ["b", "c"] }\norder = { type = "seq", inputs = ["a", "top"] }'
    assert failure_times(model_of(gates, "a.life = 10\nb.life = 1\nc.life = 3")) == {
        "a": 10,
        "b": 1,
        "c": 12,
        "top": 12,
    }


def test_a_blocked_fdep_fires_once_it_may():
    gates = 'order = { type = "seq", inputs = ["a", "top"] }\ncut = { type = "fdep", trigger = "t", targets = ["top"] }'
    assert failure_times(model_of(gates, "a.life = 10\nt.life = 1\ntop = {}"))["top"] == 10


def test_a_mutex_lets_only_the_first_of_a_tie_fail():
    gates = 'top = { type = "or", inputs = ["a", "b"] }\none = { type = "mutex", inputs = ["a", "b"] }'
    assert failure_times(model_of(gates, "a.life = 1\nb.life = 1")) == {"a": 1, "top": 1}


def test_a_negation_of_a_starting_failure_never_fires_a_dependency():
    gates = 'fine = { type = "not", inputs = ["a"] }\ncut = { type = "fdep", trigger = "fine", targets = ["top"] }'
    assert agrees(simulate(model_of(gates, "a.probability = 0.3\ntop = {}"), [0]).probability("top")[0], 0.7)


def test_a_coin_is_tossed_once_for_all_targets_each_time_the_trigger_fails():
    gates = 'top = { type = "and", inputs = ["a"] }\n'
    gates += 'cut = { type = "fdep", trigger = "t", targets = ["a"], probability = 0.25 }'
    chances = simulate(model_of(gates, "a.count = 2\nt = { life = 1, repair.time = 1 }"), [1.5, 3.5]).probability("top")
    assert agrees(chances[0], 0.25)
    assert agrees(chances[1], 1 - 0.75**2)


@pytest.mark.parametrize(
    ("targets", "fails", "warns"), [('"a", "b"', True, True), ('"b", "a"', False, True), ('"a"', True, False)]
)
def test_dependencies_fire_in_the_order_written_with_a_warning(targets, fails, warns):
    gates = 'top = { type = "pand", inputs = ["a", "b"] }\n'
    gates += f'cut = {{ type = "fdep", trigger = "t", targets = [{targets}] }}'
    model = model_of(gates, "t.life = 1\na = {}\nb.life = 2")
    assert ("top" in failure_times(model)) == fails
    assert bool(order_warnings(model.system)) == warns


def test_the_order_warning_agrees_with_storm(corpus):
    def warns(name):
        return bool(order_warnings(ftree.load(corpus / "dft" / name).system))

    assert all(map(warns, ["dft-gspn-examples/non_determinism_dft.dft", "storm/pdep4.dft"]))
    assert not any(map(warns, ["dft-examples/cas.dft", "dft-examples/ftpp_standard.dft", "storm/fdep.dft"]))


@pytest.mark.slow
def test_a_chain_of_ten_thousand_gates_and_a_gate_of_ten_thousand_inputs():
    size = 10_000
    events = [ftree.Event(f"e{n}", ftree.Exponential(1 / size)) for n in range(size)]
    chain = [ftree.Or(f"g{n}", [f"e{n}", f"g{n + 1}" if n + 2 < size else f"e{n + 1}"]) for n in range(size - 1)]
    wide = ftree.Or("wide", [event.name for event in events])
    sampler = simulate(ftree.Model([*chain, wide, *events]), [1], 1000, ["g0", "wide"])
    assert sampler.probability("g0") == sampler.probability("wide")
    assert agrees(sampler.probability("wide")[0], 0.6321205588)
