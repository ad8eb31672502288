"""The two promises: programs keep working, and saved models keep opening.

api.txt shows today's API, so that a change to it is seen in review. To print its lines: python tests/test_api.py.
The listings in releases, and the models in format_1, were made by a release and must never be edited.
"""

import dataclasses
import importlib
import inspect
import itertools
import json
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import click
import pytest

import ftree
from ftree.analysis.questions import results
from ftree.analysis.studies.sweep import Case
from ftree.cli.main import cli
from ftree.formats import toml

HERE = Path(__file__).parent


def signature(function):
    parameters = [
        parameter.replace(annotation=parameter.empty) for parameter in inspect.signature(function).parameters.values()
    ]
    return str(inspect.Signature(parameters))


def described(name, value):
    if inspect.ismodule(value):
        return [line for inner in value.__all__ for line in described(f"{name}.{inner}", getattr(value, inner))]
    if inspect.isclass(value) and issubclass(value, BaseException):
        return [f"{name}: {value.__base__.__name__}"]
    if inspect.isclass(value) and not hasattr(value, "specs") and value is not ftree.Model:
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        inherited = vars(results.Serializable) if issubclass(value, results.Serializable) else ()
        members = [member for member in {**vars(value), **dict(inherited)} if member not in fields]
        return [f"{name}: {' '.join(member for member in [*fields, *members] if not member.startswith('_'))}"]
    return [name + signature(value)]


def public_face():
    lines = [line for name in sorted(ftree.__all__) for line in described(name, getattr(ftree, name))]
    for part in (
        results.Point,
        results.Curve,
        results.Band,
        results.Module,
        results.Cause,
        results.FailureSequence,
        Case,
    ):
        lines += described(f"({part.__name__})", part)
    for name in cli.list_commands(click.Context(cli)):
        flags = [flag for option in cli.get_command(None, name).params for flag in option.opts if flag.startswith("-")]
        lines.append(f"ftree {name} {' '.join(flags)}")
    return lines


def test_the_public_names_and_signatures_are_as_promised():
    assert public_face() == (HERE / "api.txt").read_text(encoding="utf-8").splitlines()


def by_position(words):
    return [word.partition("=")[0] for word in itertools.takewhile(lambda word: word[0] != "*", words)]


def takes_every_call(old, new):
    """Whether a function with the `new` parameters takes each call of one with the `old`, with the same defaults."""
    names = {word.partition("=")[0] for word in new}
    kept = all(word in new or word in names or word == "*" for word in old)
    optional = all(word in old or "=" in word or word[0] == "*" for word in new)
    return kept and optional and by_position(new)[: len(by_position(old))] == by_position(old)


@pytest.mark.parametrize(
    ("new", "takes"),
    [
        ("a b=1 * c=2", True),
        ("a=0 b=1 c=2 d=3", True),
        ("a b=1 *", False),
        ("a b=5 * c=2", False),
        ("a * b=1 c=2", False),
        ("a d=3 b=1 * c=2", False),
        ("a b=1 * c=2 d", False),
    ],
)
def test_the_comparison_of_parameters_sees_each_kind_of_break(new, takes):
    assert takes_every_call(["a", "b=1", "*", "c=2"], new.split()) == takes


@pytest.fixture(params=["1.0.0", "1.1.0"])
def release(request):
    return json.loads((HERE / "releases" / f"{request.param}.json").read_text(encoding="utf-8"))


def test_every_name_member_argument_and_flag_of_a_release_is_kept(release):
    today = dict(runpy.run_path(str(HERE / "releases" / "listing.py"))["exported_entries"]())
    assert [name for name in release["exports"] if name not in today] == []
    signatures = {name: (old, today[name]) for name, old in release["exports"].items() if old is not None}
    assert {name: pair for name, pair in signatures.items() if not takes_every_call(*pair)} == {}


def test_every_module_that_the_docs_of_a_release_named_keeps_its_names(release):
    wanted = [(importlib.import_module(path), name) for path, names in release["modules"].items() for name in names]
    assert [f"{module.__name__}.{name}" for module, name in wanted if not hasattr(module, name)] == []


@pytest.mark.parametrize("old", ["gates.events", "gates.static", "ftree.analysis.risk", "ftree.analysis.nodes"])
def test_a_module_that_is_in_a_subpackage_is_the_same_under_its_released_path(old):
    module = importlib.import_module(old)
    assert module.__name__ != old and module is importlib.import_module(module.__name__)
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module(f"{old}_none")


def test_faults_gives_causes_and_mends_and_a_subclass_can_add_to_them():
    class Narrow(ftree.Uniform):
        def faults(self):
            yield from super().faults()
            yield "it is too wide", "Narrow it."

    assert list(ftree.Uniform(2, 1).faults()) == [("low is not below high", "For a constant, give a bare number.")]
    assert [cause for cause, _ in ftree.Load(1, "weighted", weights=[1, 2]).faults_with(["a", "b", "c"])] == [
        "3 inputs have 2 weights"
    ]
    with pytest.raises(ftree.ModelError, match="it is too wide"):
        ftree.Model([ftree.Event("pump", Narrow(1, 2))])


@pytest.mark.parametrize("path", sorted(HERE.glob("format_1/*.toml")), ids=lambda path: path.stem)
def test_a_saved_model_of_format_1_opens_whole(path):
    assert tomllib.loads(toml.write(ftree.load(path))) == tomllib.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize(("package", "use"), [("gates", "ftree.Model"), ("viz", "ftree.draw_tree")])
def test_a_users_file_that_hides_one_of_our_packages_is_named(tmp_path, package, use):
    script = tmp_path / f"{package}.py"
    script.write_text(f"import ftree\n{use}\n")
    ran = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert f"{script} hides ftree's own package '{package}'. Rename it" in ran.stderr


def test_a_users_viz_file_does_not_stop_a_script_that_draws_nothing(tmp_path):
    script = tmp_path / "viz.py"
    script.write_text(
        "import ftree as f\nprint(f.analyze(f.Model([f.Event('e', probability=0.25)])).points[0].probability)"
    )
    assert subprocess.run([sys.executable, script], capture_output=True, text=True).stdout == "0.25\n"


def test_a_model_shows_itself_in_a_notebook():
    assert "<svg" in ftree.load("example:pumps")._repr_svg_()


if __name__ == "__main__":
    print("\n".join(public_face()))
