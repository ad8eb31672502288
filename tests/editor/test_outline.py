"""Lines that are typed or pasted, and the numbers that stand in an unfinished model."""

import pytest

from ftree.editor import jobs
from ftree.editor.document import Document
from ftree.editor.errors import Refusal
from ftree.editor.lines import Units, parse
from gates.errors import ModelError


def rate(value, key="rate"):
    return {"life": {"type": "exponential", key: pytest.approx(value, rel=1e-12, abs=0)}}


@pytest.mark.parametrize(
    ("text", "label", "body"),
    [
        ("Pump 1 fails 2e-6/h", "Pump 1 fails", rate(2e-6)),
        ("Pump 2, 500 FIT", "Pump 2", rate(5e-7)),
        ("Pump: 0,876 per year", "Pump", rate(1e-4)),
        ("Pump λ = 3e-5", "Pump", rate(3e-5)),
        ("Pump 3e-5", "Pump", rate(3e-5)),
        ("Pump MTBF 5 years", "Pump", rate(43800, "mean")),
        ("Pump MTBF 50,000 h", None, None),
        ("Pump MTBF 3 fortnights", None, None),
        ("Pump 2e-6 per fortnight", None, None),
        ("Pump 1e-6/h p=0.1", None, None),
        ("Sensors 2/3", None, None),
        ("Operator errs p=5%", "Operator errs", {"probability": 0.05}),
        ("Operator errs p 1e-3", "Operator errs", {"probability": 0.001}),
        ("No start 3e-3 per demand", "No start", {"probability": 0.003}),
        ("Leak frequency 0.876/yr", "Leak", {"frequency": 1e-4}),
        (
            "V 1e-6/h, tested yearly, repair 2 d",
            "V",
            rate(1e-6) | {"tests": [{"period": 8760}], "repair": {"time": 48}},
        ),
        ("Both pumps AND", "Both pumps", {"type": "and"}),
        ("Sensors 2 of 3 must fail", "Sensors", {"type": "k-of-n", "fail": 2}),
        ("Sensors 2 of 4 must work", "Sensors", {"type": "k-of-n", "need": 2}),
        ("Valves 1oo2", "Valves", {"type": "k-of-n", "need": 1}),
        *(
            (it, it, {})
            for it in ["Pump 12", "Line 1.2", "Door", "No spare", "Pump P 101", "Level above 90%", "Test 2"]
        ),
    ],
)
def test_a_line_is_read_or_refused(text, label, body):
    if label is None:
        with pytest.raises(Refusal):
            parse(text, Units("h"))
    else:
        assert parse(text, Units("h"))[:2] == (label, body)


def after(*steps, text="format = 1"):
    document = Document(text)
    notice = document.edit(steps).notice
    return document.draft, notice


def enter(text, **place):
    return {"op": "enter", "text": text, **place}


def test_an_indented_list_becomes_a_tree_with_a_shared_event():
    lines = "- No flow AND\n  - Train A\n    - Pump A p=0.1\n    - Power p=0.2\n"
    lines += "  - Train B\n    - Pump B p=0.3\n    - power"
    draft, notice = after(enter(lines))
    assert draft.data["gates"]["train_b"] == {"label": "Train B", "type": "or", "inputs": ["pump_b", "power"]}
    assert "Shared" in notice
    assert live(draft)["no_flow"] == pytest.approx(0.2 + 0.8 * 0.1 * 0.3, rel=1e-12, abs=0)


def test_one_label_with_other_data_is_another_event():
    draft, _ = after(enter("Top\n Pump p=0.1\n Pump p=0.2"))
    assert draft.data["gates"]["top"]["inputs"] == ["pump", "pump2"]


def test_cells_give_names_levels_and_data():
    draft, _ = after(enter("Top\t\tAND\r\n\tP1\tPump\t500 FIT\r\n\tValve\tMTBF\t2 years\r\n"))
    assert draft.data["events"] == {
        "P1": {"label": "Pump"} | rate(5e-7),
        "valve": {"label": "Valve"} | rate(17520, "mean"),
    }
    with pytest.raises(Refusal, match="Line 2: What is 500"):
        after(enter("Top\n\tPump\t500"))


def test_cells_with_headings_are_converted_to_the_models_unit_and_update_events():
    model = 'format = 1\ntime_unit = "year"\ngates.top = {type = "or", inputs = ["p"]}\n'
    model += 'events.p = {label = "Pump", probability = 0.1}'
    draft, _ = after(enter("Description\tRate (FIT)\nPump\t500\nValve\t1000\n", parent="top"), text=model)
    assert draft.data["events"] == {"p": {"label": "Pump"} | rate(0.00438), "valve": {"label": "Valve"} | rate(0.00876)}
    assert draft.data["gates"]["top"]["inputs"] == ["p", "valve"]


def test_an_event_with_data_takes_no_inputs():
    with pytest.raises(Refusal, match="Line 2: pump has failure data"):
        after(enter("Pump 1e-6/h\n  Seal 1e-7/h"))


def test_a_new_node_takes_its_name_from_its_label_and_old_words_stay_words():
    add = {"op": "add", "table": "events", "body": {"probability": ""}}
    draft, _ = after(add, {"op": "describe", "name": "E1", "text": "Kühler 2 leckt 2e-6/h", "rename": True})
    assert draft.data["events"] == {"kuhler_2_leckt": {"label": "Kühler 2 leckt"} | rate(2e-6)}
    model = 'format = 1\nevents.a = {label = "Gap under 0.5", probability = 0.1}'
    draft, _ = after({"op": "describe", "name": "a", "text": "The gap under 0.5"}, text=model)
    assert draft.data["events"]["a"] == {"label": "The gap under 0.5", "probability": 0.1}


@pytest.mark.parametrize(
    ("text", "value"), [("500 FIT", "500 FIT"), ("2 * x", "2 * x"), ("1/d", "1/d"), ("1,5/h", "1.5/h")]
)
def test_a_field_keeps_a_unit_and_an_expression(text, value):
    model = 'format = 1\ntime_unit = "years"\nparameters.d = 3\nevents.a = {}'
    draft, _ = after({"op": "measure", "path": ["events", "a", "frequency"], "text": text, "is_rate": True}, text=model)
    assert draft.data["events"]["a"]["frequency"] == value


@pytest.mark.parametrize("unitless", ["mission_time = 10", 'events.a.life = { type = "exponential", rate = 0.1 }'])
def test_the_unit_of_a_models_numbers_is_never_guessed(unitless):
    with pytest.raises(Refusal, match="Time unit"):
        after(enter("Pump 2e-6/h"), text=f"format = 1\n{unitless}")


def test_a_bare_number_is_a_rate_per_hour_and_the_user_is_told():
    draft, notice = after(enter("Top\n Pump 2e-6\n Fan 0.876/year"))
    assert [event["life"]["rate"] for event in draft.data["events"].values()] == [2e-6, 1e-4]
    assert "read as a rate per h" in notice


def live(draft):
    numbers = jobs.run("live", draft.data, {"time": None}, lambda _: None)
    return {name: row[numbers["start"]] for name, row in numbers["values"].items()}


BRANCHES = """format = 1
mission_time = 1
top = "top"
gates.top = { type = "or", inputs = ["left", "right"] }
gates.left = { type = "and", inputs = ["a", "b"] }
gates.right = { type = "and", inputs = ["c", "d"] }
events = { a.probability = 0.1, b.probability = 0.2, c.probability = 0.3, d.probability = "" }
"""


@pytest.mark.parametrize(
    ("more", "standing"),
    [
        ("", {"a", "b", "c", "left"}),
        ('gates.link = { type = "fdep", trigger = "d", targets = ["a"] }', {"b", "c"}),
        ('gates.link = { type = "fdep", targets = ["b"] }', {"a", "c"}),
        ('ccf.group = { members = ["a", "d"], model = "beta", factors = [0.1] }', {"b", "c"}),
        ('gates.order = { type = "seq", inputs = ["d", "b"] }', {"a", "c"}),
    ],
)
def test_a_problem_takes_away_only_the_numbers_that_it_could_change(more, standing):
    values = live(Document(BRANCHES + more).draft)
    expected = {"a": 0.1, "b": 0.2, "c": 0.3, "left": 0.02}
    assert values == pytest.approx({name: expected[name] for name in standing}, rel=1e-12, abs=0)


HOURLY = 'format = 1\ntime_unit = "h"\ngates.top = { type = "or", inputs = [] }\n'


def pasted(text, model=HOURLY):
    """The data of each event, by its label or else its name."""
    events = after(enter(text, parent="top", update=True), text=model)[0].data["events"]
    notes = ("label", "attributes")
    return {
        body.get("label", name): {key: body[key] for key in body if key not in notes} for name, body in events.items()
    }


@pytest.mark.parametrize("ending", ["\r\n", "\n"])
@pytest.mark.parametrize("first", ["Component", "Name", "Description", "Equipment", "Bauteil"])
@pytest.mark.parametrize("title", [[], ["Data sheet, revision 2\t", "\t"]])
@pytest.mark.parametrize("numbers", [("0.0876", "1.2E-05"), ("0,0876", "1,2E-05")])
def test_a_unit_in_a_heading_counts_whatever_heads_the_names(ending, first, title, numbers):
    rows = [
        *title,
        f"{first}\tFailure rate (per year)",
        f"Pump A\t{numbers[0]}",
        f'"Valve, 2"" bore"\t{numbers[1]}',
        "",
    ]
    assert pasted(ending.join(rows)) == {"Pump A": rate(1e-5), 'Valve, 2" bore': rate(1.2e-5 / 8760)}


@pytest.mark.parametrize("header", ["", "Component\tFailure rate\tUnit\r\n", "Item\tFailure rate\tUnit\r\n"])
def test_a_unit_in_a_cell_of_its_own(header):
    text = header + "Valve\t0.003\tper demand\r\nPump\t0.0876\tper year\r\nFan\t500\tFIT\r\n"
    assert pasted(text) == {"Valve": {"probability": 0.003}, "Pump": rate(1e-5), "Fan": rate(5e-7)}


def test_a_heading_that_is_not_understood_is_no_event_and_its_numbers_no_rates():
    try:
        events = pasted("Bauteil\tWert je Jahr\r\nPumpe\t0,5\r\n")
    except ModelError:
        events = {"Pumpe": {}}
    assert events == {"Pumpe": {}}


def test_a_table_updates_the_event_that_has_a_rows_name_as_its_label():
    model = HOURLY + 'events.p1 = { label = "Pump A", probability = 0.1 }'
    assert pasted("Component\tRate (FIT)\r\nPump A\t500\r\n", model) == {"Pump A": rate(5e-7)}


def test_cells_without_headings_may_be_quoted():
    text = '"Pump\nfails"\t1,2E-05\r\nFan\t0,003\r\n'
    assert pasted(text) == {"Pump fails": rate(1.2e-5), "Fan": rate(0.003)}
    assert pasted('"A" valve p=0.1\n"B p=0.2\n') == {'"A" valve': {"probability": 0.1}, '"B': {"probability": 0.2}}


def test_an_outline_may_have_a_line_that_reads_like_a_heading():
    draft, _ = after(enter("System\n\tComponent\n\t\tPump\t1e-5/h\n\tElement p=0.1\n"))
    assert draft.data["gates"]["system"]["inputs"] == ["component", "element"]


@pytest.mark.parametrize("cell", ["5 %", "0", "0.01\tfrom the vendor"])
def test_a_number_in_a_cell_never_becomes_a_label(cell):
    with pytest.raises(Refusal, match="What is"):
        pasted(f"Pump\t{cell}\n")


def test_a_column_is_filled_as_a_spreadsheet_writes_it():
    model = HOURLY + "".join(f'events.{name}.life = {{ type = "exponential", rate = 1 }}\n' for name in "abc")
    step = {"op": "fill", "names": ["a", "b", "c"], "keys": ["life", "rate"], "is_rate": True}
    draft, _ = after(step | {"text": "1,2E-05\r\n1,250\r\n500 FIT\r\n"}, text=model)
    assert draft.data["events"] == {
        "a": rate(1.2e-5),
        "b": rate(1.25),
        "c": {"life": {"type": "exponential", "rate": "500 FIT"}},
    }
    with pytest.raises(Refusal, match="heading"):
        after(step | {"text": "Rate (per year)\r\n0.1\r\n"}, text=model)
