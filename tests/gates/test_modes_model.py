"""How failure modes are written, saved and checked."""

import jsonschema
import pytest

import ftree as ft
from gates.schema import json_schema, to_data
from gates.structure.plausibility import plausibility_warnings

LIFE = 'life = { type = "exponential", rate = 1e-3 }'
MODES = "modes = { stuck = 0.4, trips = 0.6 }"
VALVE = f"[events.valve]\n{LIFE}\n{MODES}\n"
OTHER = f"[events.other]\n{LIFE}\n"


def loaded(tmp_path, text, top="valve"):
    (tmp_path / "model.toml").write_text(f'format = 1\ntop = "{top}"\n{text}')
    return ft.load(tmp_path / "model.toml")


def gate(kind, keys):
    return f'[gates.g]\ntype = "{kind}"\n{keys}\n'


@pytest.mark.parametrize(
    ("text", "line", "code", "words"),
    [
        (VALVE.replace("0.6", "0.5"), 3, "mode-shares", "add up to 0.9. Make them add up to 1, or add a mode with"),
        (f"[events.valve.mechanisms.m]\n{LIFE}\nmodes = {{ a = 0.7, b = 0.7 }}", 3, "mode-shares", "mechanisms.m"),
        (VALVE + gate("or", 'inputs = ["valve.stcuk"]'), 8, "unknown-mode", "Did you mean 'stuck'?"),
        (VALVE + OTHER + gate("or", 'inputs = ["other.open"]'), 10, "unknown-mode", "Give 'other' its modes"),
        (VALVE + OTHER + gate("fdep", 'trigger = "other"\ntargets = ["valve.x"]'), 11, "unknown-mode", "stuck, trips"),
        (VALVE + "detected = { leaks = 1 }", 6, "unknown-mode", "Its modes are stuck, trips"),
        (VALVE + "repair.time = { stuck = 8 }", 6, "unknown-mode", "none for the mode 'trips'"),
        (VALVE + "repair.time = { mean = 8 }", 6, "missing-key", "type is missing"),
        (VALVE + "detected = { stuck = 0 }", 3, "inconsistent-keys", "nothing finds the failures"),
        (f"[events.valve]\n{MODES}\n[events.valve.mechanisms.stuck]\n{LIFE}", 3, "inconsistent-keys", "Rename one"),
        (VALVE.replace(MODES, "modes = [1]"), 5, "wrong-type", "a table"),
        (VALVE.replace("stuck", '"a.b"'), 3, "bad-name", "without a dot"),
        (VALVE + OTHER + gate("spare", 'inputs = ["other", "valve.stuck"]'), 10, "misplaced-mode", "whole parts"),
        (VALVE + OTHER + gate("mutex", 'inputs = ["other", "valve.stuck"]'), 10, "misplaced-mode", "whole parts"),
        (
            VALVE + OTHER + gate("macc", 'trigger = "other"\ntargets = ["valve.stuck"]\nfactor = 2'),
            11,
            "bad-target",
            "is a mode",
        ),
        (
            VALVE + OTHER + gate("fdep", 'trigger = "other"\ntargets = ["valve.stuck", "valve.trips"]'),
            11,
            "bad-target",
            "two ways",
        ),
    ],
)
def test_a_mistake_gets_its_line_and_a_mend(tmp_path, text, line, code, words):
    with pytest.raises(ft.ModelError) as caught:
        loaded(tmp_path, text)
    (problem,) = caught.value.problems
    assert (problem.line, problem.code) == (line, code) and problem.mend
    assert words in str(problem) and "model.toml" in str(problem)


def test_tables_by_mode_take_units_and_are_saved_as_written(tmp_path):
    text = f"""time_unit = "h"
[events.valve]
modes = {{ stuck = "40 %", trips = 0.6 }}
detected = {{ stuck = "10 %", trips = 1 }}
tests = [{{ period = 100 }}]
repair.time = {{ stuck = "2 days", trips = {{ type = "exponential", mean = 8 }}, burst = 3 }}
mechanisms.wear = {{ {LIFE} }}
mechanisms.surge = {{ {LIFE}, modes = "burst" }}
"""
    model = loaded(tmp_path, text)
    valve = model.system.events["valve"]
    assert valve.mode_names == ("stuck", "trips", "burst")
    assert (valve.repair.time_in("stuck"), valve.detection(None, "stuck"), valve.detection(None, "burst")) == (
        48,
        0.1,
        0,
    )
    ft.save(model, tmp_path / "again.toml")
    assert ft.load(tmp_path / "again.toml") == model
    jsonschema.validate(to_data(model), json_schema())


def test_an_element_with_the_name_of_a_mode_keeps_it(tmp_path):
    model = loaded(tmp_path, VALVE + '[events."valve.stuck"]\nprobability = 0.5\n', top="valve.stuck")
    assert ft.analyze(model, times=1).points[0].probability.value == 0.5


def test_a_mode_of_copies_is_no_top(tmp_path):
    model = loaded(tmp_path, VALVE + "count = 2\n" + gate("or", 'inputs = ["valve.stuck"]'), top="g")
    assert model.system.gates["g"].inputs == ("valve_1.stuck", "valve_2.stuck")
    with pytest.raises(ft.AnalysisError, match=r"such as valve_1\.stuck"):
        ft.analyze(model, top="valve.stuck", times=1)


def test_a_mutex_of_chances_and_a_failure_in_no_mode_get_warnings():
    chances = [ft.Event(name, probability=0.2) for name in "ab"]
    part = ft.Event("part", mechanisms={"wear": ft.Wear(ft.Exponential(1), modes="open")})
    model = ft.Model([ft.Mutex("one", chances), ft.Fdep("loss", "a", [part])], top="part.open")
    warnings = {warning.code: warning for warning in plausibility_warnings(model.system)}
    assert "modes" in warnings["mutex-of-chances"] and "part" in warnings["no-mode"]
