"""One history in full, and the state after given failures."""

import json

import numpy as np
import pytest
from support.simulated import exactly, model_of, simulate

import ftree
from ftree.analysis.scenes.what_if import what_if
from ftree.simulation.running.replay import replay

WORN = '.mechanisms.m = { life = 10, stress = { type = "power", exponent = 1 } }'


def test_a_replay_is_the_history_that_the_sampler_plays(cases):
    model = ftree.load(cases / "stabilizer_sharing.toml")
    ends = [replay(model.system, "RL", seed=5, history=number).failed_at for number in range(4)]
    assert simulate(model, (), 4, seed=5, to_failure=True).mttf("RL").value == exactly(np.mean(ends))


def test_damage_and_load_over_a_history():
    model = model_of('top = { type = "k-of-n", need = 1, inputs = ["a", "b"], load.total = 2 }', f"a.life = 4\nb{WORN}")
    history = replay(model.system, "top", seed=0, history=0)
    times = history.times
    assert history.steps == ((4, "a", "failed", "life"), (7, "b", "failed", "m"), (7, "top", "failed", ""))
    assert history.damage["b.m"] == pytest.approx(np.maximum(times / 10, 0.4 + (times - 4) / 5), rel=1e-12, abs=0)
    assert history.damage["a"] == pytest.approx(np.minimum(times / 4, 1), rel=1e-12, abs=0)
    assert history.loads["b"][times == 4].tolist() == [1, 2]
    assert json.loads(json.dumps(history.to_json()))["failed_at"] == 7


def test_a_replay_goes_on_through_repairs_and_shows_hits():
    events = 'top = { repair.time = 0.5, mechanisms.m = { type = "impact", source = "s", life = 2 } }'
    history = replay(model_of("", events, "shocks.s.period = 1").system, "top", seed=0, history=0, until=4.2)
    assert [(step.time, step.kind) for step in history.steps] == [(2, "failed"), (2.5, "repaired"), (4, "failed")]
    assert [history.damage["top.m"][history.times == at].tolist() for at in (1, 2.5, 4)] == [[0, 0.5], [1, 0], [0.5, 1]]


def test_a_top_that_never_fails_ends_with_the_last_step():
    history = replay(
        model_of('top = { type = "pand", inputs = ["a", "b"] }', "a.life = 2\nb.life = 1").system,
        "top",
        seed=0,
        history=0,
    )
    assert (history.failed_at, history.times[-1]) == (None, 2)


def test_what_if_follows_loads_factors_and_dependencies(cases):
    model = ftree.load(cases / "stabilizer_sharing.toml")
    state = what_if(model, ["R1", "F1"])
    assert state.loads == {"R2": 1.5, "R3": 1.5, "F2": 2}
    assert [state.speeds[name] for name in ("R2.SM", "F2.ELI", "RL.MD")] == exactly([1.5 * 0.8, 2 * 1.3, 1.3])
    assert state.active == ("voltage_up", "current_down")
    state = what_if(model, ["R1", "F1", "F2", "R3"])
    assert state.causes["RL"] == "over_voltage"
    assert "unprotected" in json.loads(json.dumps(state.to_json()))["holding"]


def test_what_if_knows_spares_restrictions_and_overloads():
    gates = """top = { type = "spare", inputs = ["a", "b"] }
        order = { type = "seq", inputs = ["a", "c"] }
        rope = { type = "k-of-n", need = 1, inputs = ["c", "d"], load.total = 2 }"""
    events = "a.life = 1\nb = { life = 1, dormancy = 0.2 }\nc.life = 1\n"
    events += 'd.mechanisms.m = { type = "overstress", strength = 1.5 }'
    model = model_of(gates, events)
    early = what_if(model, ["c"])
    assert (early.holding, early.held, early.dormant, early.speeds["b.life"]) == ((), ("c",), ("b",), 0.2)
    assert "cannot fail" in early.notes[0]
    late = what_if(model, ["a", "c"])
    assert (late.using, late.causes["d"], late.speeds["b.life"]) == ({"top": "b"}, "overload", 1)


def test_a_table_of_shares_falls_back_on_equal_ones():
    load = 'load = { total = 10, rule = "table", table = [{ failed = ["a"], shares = { b = 0.9, c = 0.1 } }] }'
    model = model_of(
        f'top = {{ type = "k-of-n", need = 1, inputs = ["a", "b", "c"], {load} }}', f"a{WORN}\nb{WORN}\nc{WORN}"
    )
    assert what_if(model, ["a"]).loads == exactly({"b": 9, "c": 1})
    assert what_if(model, ["b"]).loads == exactly({"a": 5, "c": 5})


def test_what_if_names_a_wrong_event(cases):
    with pytest.raises(ftree.AnalysisError, match="Did you mean 'supply'"):
        what_if(ftree.load(cases / "fdep_supply.toml"), ["suply"])
