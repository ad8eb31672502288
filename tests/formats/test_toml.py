import tomllib
from pathlib import Path

import jsonschema
import pytest
from hypothesis import given, settings, strategies as st

import ftree as ft
from ftree.formats import toml
from gates.schema import from_data, json_schema

ROOT = Path(__file__).parents[2]
FILES = sorted([*ROOT.glob("tests/cases/*.toml"), *ROOT.glob("examples/*.toml"), *ROOT.glob("tests/format_1/*.toml")])
VALIDATOR = jsonschema.Draft202012Validator(json_schema())


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_model_is_written_whole_and_fits_the_schema(path):
    model = ft.load(path)
    text = toml.write(model)
    assert toml.read(text) == model
    VALIDATOR.validate(tomllib.loads(text))
    VALIDATOR.validate(tomllib.loads(path.read_text(encoding="utf-8")))


def test_the_schema_refuses_an_unknown_key():
    assert not VALIDATOR.is_valid({"format": 1, "events": {"a": {"probabilty": 0.1}}})


@given(st.text(min_size=1).filter(str.strip), st.text())
def test_any_name_and_label_survive(name, label):
    model = ft.Model([ft.Event(name, probability=0.5, label=label, attributes={name: label})])
    assert toml.read(toml.write(model)) == model


@pytest.mark.parametrize(
    ("text", "words"), [("format = 2", "Upgrade"), ("", "format = 1"), ("a = 0,5", "1: this is not")]
)
def test_a_file_that_is_not_ours_says_why(text, words):
    with pytest.raises(ft.ModelError, match=words):
        toml.read(text, "m.toml")


def _places(data):
    for name, value in list(data.items() if isinstance(data, dict) else enumerate(data)):
        yield data, name
        if isinstance(value, dict | list):
            yield from _places(value)


JUNK = [-1, 0, 0.5, 1e308, float("inf"), 10**400, "", "a", "1/0", "n", True, [], [1], [[]], {}, {"type": 3}, {"x": {}}]


@settings(max_examples=600)
@given(st.sampled_from(FILES), st.data())
def test_any_wrong_value_gives_problems_and_never_a_crash(path, draw):
    data = tomllib.loads(path.read_text(encoding="utf-8"))
    for _ in range(2):
        places = list(_places(data))
        holder, name = places[draw.draw(st.integers(0, len(places) - 1))]
        if draw.draw(st.integers(0, 4)):
            holder[name] = draw.draw(st.sampled_from(JUNK).map(lambda it: it.copy() if hasattr(it, "copy") else it))
        else:
            del holder[name]
    draft, problems = from_data(data)
    assert all(problem.cause for problem in [*problems, *draft.problems()])


def test_a_damaged_parameter_is_not_reported_again_at_each_use():
    _, problems = toml.read_draft('format = 1\n[parameters]\np = true\n[events.a]\nprobability = "p"\n')
    assert [problem.element for problem in problems] == ["p"]
