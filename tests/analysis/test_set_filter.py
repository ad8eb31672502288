"""Cut sets filtered by the events that they contain."""

import json

import pytest
from click.testing import CliRunner

import ftree
from ftree.cli.cutsets import command
from ftree.formats import load_bytes

PUMPS = """format = 1
mission_time = 10
top = "top"
gates.top = { type = "or", inputs = ["pumps", "power", "order"] }
gates.pumps = { type = "k-of-n", fail = 2, inputs = ["pump", "fan"] }
gates.order = { type = "pand", inputs = ["seal", "alarm"] }
[events]
pump = { count = 2, life = { type = "exponential", rate = 0.01 } }
seal = { count = 2, life = { type = "exponential", rate = 0.01 } }
alarm.life = { type = "exponential", rate = 0.01 }
fan.life = { type = "exponential", rate = 0.01 }
power.probability = 0.01
"""
WITH_A_PUMP = {("pump_1", "pump_2"), ("fan", "pump_1"), ("fan", "pump_2")}
TREE = """leak.frequency = 0.1
[event_trees.response]
initiator = "leak"
sequences = { good = { working = ["pumps"] }, bad = { failed = ["pumps"] } }
"""


def found(containing, text=PUMPS, **options):
    result = ftree.cut_sets(load_bytes({"m.toml": text.encode()}), containing=containing, **options)
    assert result.count == len(result.sets)
    return {tuple(sorted(cut_set.events)) for cut_set in result.sets}


@pytest.mark.parametrize(
    "options", [{}, {"kind": "prime"}, {"kind": "sequence"}, {"cutoff": 1e-9, "figure": "mean_probability"}]
)
def test_a_counted_event_means_any_copy(options):
    assert found("pump", **options) == WITH_A_PUMP
    assert found(["pump", "fan"], **options) == {("fan", "pump_1"), ("fan", "pump_2")}
    assert found(["pump_2"], **options) == {("pump_1", "pump_2"), ("fan", "pump_2")}


def test_an_event_inside_a_dynamic_part():
    assert found(["seal"]) == found(["order"]) == {("order",)}
    assert found(["seal"], kind="sequence") == {("alarm", "seal_1", "seal_2")}


def test_the_sets_of_a_sequence():
    assert found(["pump", "leak"], PUMPS + TREE, top="bad") == WITH_A_PUMP
    assert found(["power"], PUMPS + TREE, top="bad") == set()


@pytest.mark.parametrize(("text", "top"), [(PUMPS, "top"), (PUMPS + TREE, "bad")])
@pytest.mark.parametrize(("name", "message"), [("pupm", "Did you mean 'pump'"), ("pumps", "is a gate")])
def test_a_name_that_is_no_event_is_an_error(text, top, name, message):
    with pytest.raises(ftree.AnalysisError, match=message):
        found([name], text, top=top)


def test_the_command_filters_too(tmp_path):
    (tmp_path / "m.toml").write_text(PUMPS)
    run = CliRunner().invoke(command, [str(tmp_path / "m.toml"), "--containing", "pump", "--json"])
    assert {tuple(row["events"]) for row in json.loads(run.stdout)["results"][0]["sets"]} == WITH_A_PUMP
