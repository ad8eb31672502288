"""Each writer holds a key exactly, or names it as a loss."""

import json
import math
import re

import numpy as np
import pytest
from scipy import integrate, stats
from support.exchange import by_scram, probability, read, through

from ftree.formats import export, load
from ftree.formats.graphs import from_networkx, to_networkx
from gates.errors import FtreeError, ModelError
from gates.numbers.parameters import Scope

RATE = 'life = { type = "exponential", rate = 0.01 }'
EXCHANGE = ["mef", "galileo", "storm", "ftap"]
PROFILE = "[profiles.p]\ntimes = [0, 5]\nvalues = [1, 2]\n"
SPARE = 'type = "spare"'


def model_with(a=RATE, gate='type = "or"', b="probability = 0.1", rest=""):
    return read(
        f'format = 1\nmission_time = 250\ntop = "top"\n[gates]\ntop = {{ {gate}, inputs = ["b", "a"] }}\n'
        f"[events]\na = {{ {a} }}\nb = {{ {b} }}\n{rest}"
    )


LOSSES = {
    "a: .*proof tests": {"a": f"{RATE}, tests = [{{ period = 100, coverage = 0.5 }}, {{ period = 400 }}]"},
    "a: .*detected": {"a": f"{RATE}, tests = [{{ period = 100 }}], detected = 0.5"},
    "a: .*tests": {"a": f"{RATE}, tests = [{{ period = 100, duration = 1 }}]"},
    "a: .*planned replacement": {"a": f"{RATE}, replace = {{ period = 100 }}"},
    "a: .*on demand": {"a": f"{RATE}, on_demand = 0.1", "gate": SPARE, "b": RATE},
    "a: .*frequency": {"a": "frequency = 0.1"},
    "a: .*profile": {"a": 'kind = "house", profile = "p"', "rest": PROFILE},
    "a: .*detected.* of 'w'": {"a": "mechanisms.w = { life = 5, detected = 0.5 }, tests = [{ period = 1 }]"},
    "a: .*stress law": {
        "a": 'mechanisms.w = { life = 5, stress = [{ type = "power", exponent = 2, of = "p" }, '
        '{ type = "exponential", coefficient = 1, of = "p" }] }',
        "rest": PROFILE,
    },
    "top: .*switch_back": {"gate": f"{SPARE}, switch_back = false", "b": f"{RATE}, repair = {{ time = 1 }}"},
    "r: .*a requirement": {"rest": "[requirements.r]\nmax = 0.1\n"},
    "g: .*common cause": {
        **dict.fromkeys("ab", f"{RATE}, repair = {{ time = 1 }}"),
        "rest": '[ccf.g]\nmembers = ["a", "b"]\nmodel = "beta"\nfactors = [0.1]\n',
    },
    "top: .*uncertain vote": {"gate": 'type = "k-of-n", fail = "ceil(uniform_deviate(0.5, 1.4))"'},
}


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("format", EXCHANGE)
def test_a_key_that_a_format_lacks_is_named(format, loss):
    model = model_with(**LOSSES[loss])
    with pytest.raises(ModelError, match=loss):
        export(model, format)
    lossy = export(model, format, lossy=True)
    assert any(re.match(loss, it) for it in lossy.dropped)
    assert read(lossy.data).tops == ("top",)


@pytest.mark.parametrize("loss", LOSSES)
def test_toml_tables_and_graphs_hold_it(loss):
    model = model_with(**LOSSES[loss])
    assert through(model, "toml") == through(model, "csv") == through(model, "xlsx") == model
    assert from_networkx(to_networkx(model)) == model
    assert export(model, "graphml").dropped == export(model, "dot").dropped == []


@pytest.mark.parametrize("format", ["galileo", "storm", "ftap", "csv", "xlsx"])
def test_the_source_and_the_title_block_come_back(format):
    block = '[document]\nnumber = "007"\nhistory = [{ revision = "A", change = "First, whole" }]\n'
    model = model_with('probability = 0.2, source = "Handbook, p. 3"', rest=block)
    assert through(model, format) == model


@pytest.mark.parametrize("format", ["galileo", "storm", "ftap"])
def test_an_event_tree_is_named_as_a_loss(cases, format):
    with pytest.raises(FtreeError, match=r"cannot hold an event tree|needs a top event"):
        export(load(cases / "event_tree.toml"), format)


def failed_after(span, rate=0.01):
    return -math.expm1(-rate * span)


TESTED = f"{RATE}, tests = [{{ period = 100 }}]"
GROUP = '[ccf.g]\nmembers = ["a", "b"]\nmodel = "beta"\nfactors = [0.1]\n'
# Found failed at 200, a unit is down at 250 unless it was repaired at the rate 0.05 and has not failed since.
BACK = 0.05 / 0.04 * (math.exp(-0.5) - math.exp(-2.5))
PERIODIC = [
    ({"a": TESTED}, failed_after(50) * 0.1),
    ({"a": f"{RATE}, tests = [{{ period = 100, first = 30 }}]"}, failed_after(20) * 0.1),
    (
        {"a": f"{RATE}, count = 3, tests = [{{ period = 90, stagger = true }}]"},
        0.1 * failed_after(10) * failed_after(40) * failed_after(70),
    ),
    (
        {"a": f'{RATE}, tests = [{{ period = 200 }}], repair.time = {{ type = "exponential", mean = 20 }}'},
        0.1 * (failed_after(200) * (1 - BACK) + (1 - failed_after(200)) * failed_after(50)),
    ),
    (
        {"a": TESTED, "b": TESTED, "rest": GROUP},
        1 - (1 - failed_after(50, 0.001)) * (1 - failed_after(50, 0.009) ** 2),
    ),
]


@pytest.mark.parametrize(("keys", "value"), PERIODIC)
def test_tests_become_periodic_test(keys, value):
    written = export(model_with(gate='type = "and"', **keys), "mef")
    assert b"<periodic-test>" in written.data
    assert probability(read(written.data), 250) == pytest.approx(value, rel=1e-9, abs=0)


@pytest.mark.parametrize(("keys", "value"), PERIODIC)
def test_scram_agrees_on_the_tests(scram, tmp_path, keys, value):
    data = export(model_with(gate='type = "and"', **keys), "mef").data
    assert by_scram(scram, tmp_path, data, 250)["top"] == pytest.approx(value, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("event", "given", "low", "high"),
    [
        ('life = { type = "erlang", phases = 3, rate = "X" }', lambda rate: stats.gamma.cdf(250 * rate, 3), 0, 0.01),
        ('life = { type = "uniform", low = "X", high = 260 }', lambda low: (250 - low) / (260 - low), 0, 245),
        (RATE + ', tests = [{ period = "X" }]', lambda period: failed_after(250 % period), 130, 240),
    ],
    ids=["erlang", "uniform", "period"],
)
def test_a_deviate_is_drawn_once_in_the_export(event, given, low, high):
    system = through(model_with(event.replace("X", f"uniform_deviate({low}, {high})")), "mef").system
    scope = Scope(system.parameters, time=250, rng=np.random.default_rng(1), samples=20_000)
    draws = scope.evaluate(system.written["a"].probability)
    mean = integrate.quad(given, low, high)[0] / (high - low)
    assert abs(draws.mean() - mean) < 4 * draws.std() / math.sqrt(len(draws))
    assert export(model_with(event.replace("X", "uniform_deviate(1, 2)")), "mef").data.count(b"<uniform-deviate>") == 1


def test_names_that_storm_would_confuse_are_kept_apart(stormpy, tmp_path):
    model = read('toplevel T; T and "pump-a" "pump_a" "pump a"; "pump-a" prob=0.5; pump_a prob=0.1; "pump a" prob=0.2;')
    for format, loader in [("storm", stormpy.dft.load_dft_json_file), ("galileo", stormpy.dft.load_dft_galileo_file)]:
        (path := tmp_path / format).write_bytes(export(model, format).data)
        assert loader(str(path)).nr_elements() == 4
        assert load(path) == model


def test_what_storm_does_with_repair_is_said():
    model = model_with(f'{RATE}, repair.time = {{ type = "exponential", rate = 1 }}')
    assert "ignores repair" in export(model, "storm").notes[0]
    assert "refuses repair" in export(model, "galileo").notes[0]


@pytest.mark.parametrize("label", ['a "b" & \\ c\n', "é\\", "\\" * 3000 + '"'], ids=range(3))
def test_a_dot_comment_is_json(label):
    text = export(model_with(f"probability = 0.2, label = {json.dumps(label)}"), "dot").data.decode()
    string = r'"((?:\\.|[^"\\])*)"'
    comments = re.findall(rf"comment=((?:{string}(?: \+ )?)+)", text)
    # In DOT, a backslash before a quote is the only escape.
    nodes = [json.loads("".join(re.findall(string, it)).replace('\\"', '"')) for it, _ in comments]
    assert next(node for node in nodes if node.get("name") == "a")["label"] == label


def test_fixed_words_of_toml_ignore_their_case():
    wear = (
        'mechanisms.w = {{ type = "{}", history = "{}", life = {{ type = "{}", scale = 9, shape = 2 }} }}, kind = "{}"'
    )
    words = ["Wear", "HAZARD", "Weibull", "Undeveloped"]
    lower = model_with(wear.format(*map(str.lower, words)), 'type = "k-of-n", need = 1')
    assert model_with(wear.format(*words), 'type = "K-of-N", need = 1') == lower
