import csv
import json
import math
import subprocess
import sys

import pytest
from click.testing import CliRunner

from ftree.cli.main import cli
from gates.errors import LimitError


def run(*arguments):
    return CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)


def test_analyze_prints_the_promised_json(cases):
    output = json.loads(
        run("analyze", cases / "shared_event.toml", "--time", 2, "--time", 1, "--mttf", "--json").stdout
    )
    result = output["results"][0]
    assert (output["format"], result["top"], result["method"]) == (1, "both", "bdd")
    assert [point["time"] for point in result["points"]] == [2, 1]
    assert result["points"][0]["probability"] == pytest.approx(
        {"value": 0.109, "stderr": 0, "low": 0.109, "high": 0.109}
    )
    assert result["mttf"]["value"] == "inf"


def test_analyze_compares_with_and_without_sharing():
    printed = run("analyze", "example:stabilizer", "--mttf", "--compare", "--details").stdout
    assert all(words in printed for words in ("assumed", "6025.4", "RL.MD", "seed 0"))


def test_analyze_adds_importance_and_writes_it(cases, tmp_path):
    assert "Importance" in run("analyze", cases / "shared_event.toml", "--importance", "-o", tmp_path / "i.csv").stdout
    assert len((tmp_path / "i.csv").read_text().splitlines()) == 4


def test_check_lists_every_fault_and_exits_with_2(tmp_path):
    path = tmp_path / "bad.toml"
    path.write_text('format = 1\n[gates.g]\ntype = "or"\ninputs = ["a", "z"]\n[events.a]\nprobability = 2\n')
    result = run("check", path, "--json")
    assert result.exit_code == 2 and "bad.toml:6: a: probability is 2" in result.stderr
    assert [(problem["line"], problem["element"]) for problem in json.loads(result.stdout)["problems"]] == [
        (4, "g"),
        (6, "a"),
    ]


def test_check_accepts_a_valid_model():
    result = run("check", "example:pumps", "--set", "n=3")
    assert result.exit_code == 0 and "2 gates and 4 events" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["analyze", "no-such-file.toml"], "no-such-file.toml"),
        (["analyze", "example:pump"], "Did you mean 'pumps'"),
        (["analyze", "example:pumps", "--set", "m=3"], "no parameter 'm'"),
        (["analyze", "example:pumps", "--set", "n"], "NAME=VALUE"),
        (["analyze", "example:pumps", "--top", "needs_power"], "has no output"),
        (["analyze", "example:pumps", "--time", "-1"], "0 or more"),
        (["analyze", "example:pumps", "-o", "out.txt"], ".csv"),
        (["analyze", "example:pumps", "--time", "10", "20"], "--time 10 --time 20"),
        (["check", "example:pumps", "example:pumps"], "given twice"),
        (["chek", "example:pumps"], "Did you mean 'check'"),
        (["convert", "example:pumps"], "Name the file to write"),
        (["convert", "example:pumps", "-", "--format", "toml"], "not to the standard output"),
        (["sweep", "example:pumps", "--set", "n=5..2"], "cannot be read"),
        (["sweep", "example:pumps", "--set", "n=2,0"], "with n = 0"),
    ],
)
def test_bad_input_gets_a_message(arguments, words):
    result = run(*arguments)
    assert result.exit_code == 2 and words in result.stderr


def test_sweep_writes_a_table_and_a_plot(cases, tmp_path):
    flags = ["--set", "n=2..4", "--set", "spare=0", "--set", "delta=1.3", "--time", 5]
    result = run("sweep", cases / "engine_cluster.toml", *flags, "-o", tmp_path / "s.csv", "-o", tmp_path / "s.svg")
    assert "Best: n = 4." in result.stdout and "<svg" in (tmp_path / "s.svg").read_text()
    last = list(csv.DictReader((tmp_path / "s.csv").read_text(encoding="utf-8-sig").splitlines()))[-1]
    assert last["verdict"] == "best"
    assert float(last["probability at 5"]) == pytest.approx(-math.expm1(-0.1 * 4**-0.3), rel=1e-9)


@pytest.mark.parametrize("command", ["analyze", "cutsets", "convert"])
def test_a_folder_as_output_is_refused_before_the_work(command, cases, tmp_path):
    (tmp_path / "out.csv").mkdir()
    result = run(command, cases / "shared_event.toml", "-o", tmp_path / "out.csv")
    assert (result.exit_code, result.stdout) == (2, "") and "is a folder" in result.stderr


@pytest.mark.parametrize("order", [1, -1])
def test_convert_without_an_output_spares_the_last_input(order, tmp_path):
    tree, data, joined = tmp_path / "tree.xml", tmp_path / "data.xml", tmp_path / "joined.toml"
    inputs = '<basic-event name="a"/><basic-event name="b"/>'
    tree.write_text(f'<opsa-mef><define-gate name="top"><or>{inputs}</or></define-gate></opsa-mef>')
    events = "".join(f'<define-basic-event name="{name}"><float value="0.1"/></define-basic-event>' for name in "ab")
    data.write_text(f"<opsa-mef><model-data>{events}</model-data></opsa-mef>")
    before = tree.read_text(), data.read_text()
    result = run("convert", *[tree, data][::order])
    assert result.exit_code == 2 and "would be replaced" in result.stderr
    assert (tree.read_text(), data.read_text()) == before
    assert run("convert", tree, data, "-o", joined).exit_code == 0
    assert run("convert", tree, data, joined).exit_code == 0, "an earlier export may be replaced"
    assert "0.19" in run("analyze", joined).stdout


@pytest.mark.parametrize(
    ("error", "code", "words"), [(KeyboardInterrupt(), 130, "Ctrl-C"), (OSError(28, "No space left"), 2, "No space")]
)
def test_an_interrupt_or_a_full_disk_gets_a_message(error, code, words, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setattr("ftree.cli.check.say", fail)
    result = run("check", "example:pumps")
    assert result.exit_code == code and words in result.stderr


@pytest.mark.parametrize("flags", [["--importance"], ["--uncertainty", 10]])
def test_the_time_limit_reaches_the_further_analyses(flags, cases, monkeypatch):
    def refuse(*_, max_seconds, **__):
        raise LimitError(f"stopped at {max_seconds:g}")

    homes = {
        "--importance": "ftree.analysis.contributors.importance.importance",
        "--uncertainty": "ftree.cli.uncertainty.uncertainty",
    }
    monkeypatch.setattr(homes[flags[0]], refuse)
    result = run("analyze", cases / "shared_event.toml", *flags, "--max-seconds", 7)
    assert result.exit_code == 3 and 0 < float(result.stderr.partition("stopped at")[2]) < 7


def test_compare_says_when_there_is_nothing_to_compare(cases):
    assert "same figures twice" in run("analyze", cases / "shared_event.toml", "--compare").stderr
    assert "same figures twice" not in run("analyze", "example:engine_cluster", "--compare").stderr


def test_a_static_tree_imports_nothing_heavy(cases):
    script = (
        "import sys; from ftree.cli.main import cli; cli(sys.argv[1:], standalone_mode=False);"
        "assert not {'numba', 'scipy', 'matplotlib'} & set(sys.modules)"
    )
    arguments = ["analyze", cases / "fdep_supply.toml", "--mttf"]
    assert (
        "1814.89"
        in subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True).stdout
    )
