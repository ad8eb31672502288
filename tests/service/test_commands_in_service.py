"""Every command from now, the monitor, and logs in tables."""

import datetime
import json
import math
from pathlib import Path

import openpyxl
import pytest
from click.testing import CliRunner

import ftree as ft
from ftree.analysis.scenes.given import probabilities_given
from ftree.analysis.scenes.what_if import what_if
from ftree.cli.main import cli
from gates.errors import ModelError

TESTS = Path(__file__).parents[1]
AGES = TESTS / "cases" / "state_ages.toml"
PUMPS = """format = 1
time_unit = "h"
[gates.both]
type = "and"
inputs = ["pump"]
[events.pump]
count = 2
life = { type = "weibull", scale = 1000, shape = 2 }
[state]
time = 600
start = 2026-03-01
"""


def run(*words):
    return CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)


def results(*words):
    ran = run(*words, "--json")
    assert ran.exit_code == 0, ran.output
    return json.loads(ran.stdout)["results"][0]


def ended(age, span, scale=10000, shape=2.5):
    return -math.expm1((age / scale) ** shape - ((age + span) / scale) ** shape)


@pytest.fixture
def pumps(tmp_path):
    (path := tmp_path / "pumps.toml").write_text(PUMPS)
    return path


def test_cut_sets_and_importance_count_from_now():
    model, old, young = ft.load(AGES), ended(8000, 2000), ended(3000, 2000)
    found = ft.cut_sets(model, time=10000)
    assert found.time == 10000
    assert [cut.probability for cut in found.sets] == pytest.approx([old**2, old * young, old * young])
    birnbaum = {event.name: event.birnbaum for event in ft.importance(model, time=10000).events}
    assert birnbaum["pump_3"] == pytest.approx(2 * old * (1 - old))


def test_a_failed_part_that_shocks_wear_can_be_renewed():
    relay = ft.Event("relay", mechanisms={"burn": ft.Overstress(0.5, ft.Shock("surge", rate=1e-3))})
    parts = ft.And("top", [relay, ft.Event("other", probability=0.5)])
    model = ft.Model(top=parts, state=ft.State(100, [ft.LogEntry(50, "relay", "failed")]))
    effects = {effect.name: effect for effect in ft.sensitivity(model, time=600).elements}
    assert effects["relay"].renewed.value == pytest.approx(0.5 * -math.expm1(-0.5))
    assert effects["other"].renewed.value == pytest.approx(0.5)


def test_a_sweep_and_an_uncertainty_replay_each_case():
    seal = ft.Event("seal", ft.Weibull("scale", 2))
    model = ft.Model([seal], parameters={"scale": ft.Uniform(800, 1200)}, state=ft.State(500))
    swept = ft.sweep(model, {"scale": [800, 1200]}, time=700)
    assert [case.estimate.value for case in swept.cases] == pytest.approx([ended(500, 200, s, 2) for s in (800, 1200)])
    drawn = ft.uncertainty(model, time=700, samples=64)
    assert drawn.quantiles[0.5].value == pytest.approx(ended(500, 200, 1000, 2), rel=0.03)
    assert "unweighted-parameters" in [warning.code for warning in drawn.warnings]


def test_an_event_tree_counts_from_now():
    leak, valve = ft.Event("leak", frequency=0.5), ft.Event("valve", ft.Weibull(1000, 2))
    tree = ft.EventTree(
        "response", leak, {"held": ft.Sequence(working=valve), "spill": ft.Sequence(failed=valve, end="release")}
    )
    model, right = ft.Model([tree], state=ft.State(500)), 0.5 * ended(500, 200, 1000, 2)
    assert ft.risk(model, time=700).end("release").frequency.value == pytest.approx(right)
    assert ft.cut_sets(model, top="release", time=700).sets[0].probability == pytest.approx(right / 0.5)
    assert ft.sensitivity(model, top="release", time=700).elements[0].renewed.value == pytest.approx(
        0.5 * ended(0, 200, 1000, 2)
    )


def test_what_if_begins_where_the_log_ends():
    model = ft.load(TESTS / "cases" / "state_sharing.toml")
    assert what_if(model, []).loads == {"unit_1": 1.5, "unit_3": 1.5}
    assert "too_few" in what_if(model, ["unit_1"]).holding
    given = probabilities_given(ft.load(AGES), ["pump_1", "pump_3"], 10000)
    assert (given["too_few"].value, given["pump_2"].value) == pytest.approx((1, ended(8000, 2000)))


def test_details_give_each_part():
    states = {
        state["name"]: state
        for state in results("analyze", AGES, "--time", 9000, "--details", "--samples", 500)["states"]
    }
    life = 10000 * (0.3**2.5 + math.log(2)) ** 0.4
    assert states["pump_3"]["median"]["value"] == pytest.approx(life - 3000)
    assert states["pump_3"]["damage"]["life"]["middle"] == pytest.approx(3000 / life, rel=1e-3)


def test_flags_ask_a_quick_question(pumps):
    right = ended(700, 100, 1000, 2)
    for flags in (["--failed", "pump_1"], ["--out", "pump_1"], ["--out", "pump_1=900"]):
        found = results("analyze", pumps, "--now", 700, "--time", 800, "--samples", 100, *flags)
        assert (found["now"], found["points"][0]["probability"]["value"]) == pytest.approx((700, right))


@pytest.mark.parametrize(
    "text",
    [
        "time,event,is\n324,pump_1,renewed\n48,pump_1,failed\n",
        "Order;Part;Event;Date\n7;pump_1;Replaced;14.03.2026 12:00\n6;pump_1;Failure;03.03.2026\n",
        "Date,Time,Tag,Status\n3/3/2026,,pump_1,failed\n3/14/2026,12:00 PM,pump_1,renewed\n",
        "time (d),event,is\n2,pump_1,failed\n13.5,pump_1,renewed\n",
        "when,event,is\n3 Mar 2026,pump_1,failed\n2026-03-14T12:00,pump_1,renewed\n",
    ],
)
def test_a_log_in_a_table(pumps, text):
    (log := pumps.with_name("log.csv")).write_text(text)
    entries = ft.with_state(ft.load(pumps), log=log).state.log
    assert sorted((entry.time, entry.event, entry.is_) for entry in entries) == [
        (48, "pump_1", "failed"),
        (324, "pump_1", "renewed"),
    ]
    pumps.write_text(PUMPS + 'log = "log.csv"\n')
    assert ft.load(pumps).state.log == entries


def test_a_log_in_a_workbook(pumps):
    book = openpyxl.Workbook()
    for row in (["Date", "Event", "Is"], [datetime.datetime(2026, 3, 3, 6), "pump_2", "failed"]):
        book.active.append(row)
    book.save(log := pumps.with_name("log.xlsx"))
    assert ft.with_state(ft.load(pumps), log=log).state.log == (ft.LogEntry(54, "pump_2", "failed"),)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("03/03/2026,pump_1,failed\n03/04/2026,pump_1,renewed", "ambiguous"),
        ("1,pump_1,failed\n2,pump_3,failed", "no event 'pump_3'"),
        ("1,pump_1,failed\n700,pump_1,renewed", "after now"),
        ("1,pump_1,failed\n2,pump_1,failed", "not renewed"),
        ("1,pump_1,failed\n2,pump_1,oiled", "oiled"),
    ],
)
def test_an_error_in_a_log_has_its_line(pumps, rows, words):
    (log := pumps.with_name("log.csv")).write_text(f"time,event,is\n{rows}\n")
    ran = run("check", pumps, "--log", log)
    assert ran.exit_code == 2 and "log.csv:3" in ran.output and words in ran.output


def test_an_inline_entry_has_its_line():
    assert "state_contradiction.toml:18" in run("check", TESTS / "faults" / "state_contradiction.toml").output


def test_only_toml_holds_a_state(tmp_path):
    model = ft.load(AGES)
    ft.save(model, tmp_path / "kept.toml")
    assert ft.load(tmp_path / "kept.toml") == model
    for name in ("lost.csv", "lost.xml", "lost.dft"):
        with pytest.raises(ModelError, match="state in service"):
            ft.save(model, tmp_path / name)


def test_the_monitor_follows_a_saw_tooth():
    watched = ft.monitor(ft.load(TESTS / "cases" / "state_hidden.toml"))
    assert watched.figure == "probability"
    for point in watched.points:
        assert point.estimate.value == pytest.approx(-math.expm1(-2e-5 * (point.time % 8760)), abs=1e-12)
    assert ft.plot_monitor(watched).axes[0].get_ylabel() == "Probability"


def test_the_allowed_outage_keeps_the_added_risk():
    pumps = ft.Event("pump", ft.Exponential(1e-4), count=2)
    model = ft.Model(top=ft.And("both", [pumps]), state=ft.State(10, out=[ft.Outage("pump_1", 82)]))
    (outage,) = ft.monitor(model, ahead=24, added_risk=0.01, points=2).outages
    failing = -math.expm1(-1e-4 * outage.allowed)
    assert (outage.planned, failing - failing**2) == pytest.approx((72, 0.01), rel=1e-5)


def test_the_fan_of_damage_goes_on_from_the_past():
    figure = ft.plot_state(ft.load(AGES), parts=["pump_3"], until=9000, histories=30)
    times, damage = figure.axes[0].lines[0].get_data()
    assert damage[(times >= 4900) & (times < 5000)].min() == 1 and damage[times == 5000] == 0
    assert 0.25 < damage[times > 8000][0] < 0.45
