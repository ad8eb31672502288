"""Warnings, problems and errors carry a code, and stay what they were to a program that does not ask for it."""

import copy
import json
import pickle

import pytest

import ftree
from gates.errors import Notice, Problem, code_of


@pytest.mark.parametrize("through", [lambda notice: notice, copy.deepcopy, lambda n: pickle.loads(pickle.dumps(n))])
def test_a_notice_is_its_text_and_keeps_its_code(through):
    notice = through(Notice("Look.", "look"))
    assert (notice, hash(notice), repr(notice), json.dumps(notice)) == ("Look.", hash("Look."), "'Look.'", '"Look."')
    assert (code_of(notice), code_of("Look.")) == ("look", "general")


def test_an_error_keeps_its_code_on_the_way_from_a_worker():
    error = pickle.loads(pickle.dumps(ftree.AnalysisError("No.", code="no")))
    assert (str(error), error.args, error.code) == ("No.", ("No.",), "no")
    assert ftree.AnalysisError("No.").code == "cannot-analyse"


def test_a_problems_code_comes_last_and_does_not_count_in_comparisons():
    assert Problem("cause", "pump", "Mend.", "f", 1, ("events",), "a-code") == Problem(
        "cause", "pump", "Mend.", "f", 1, ("events",)
    )


def test_every_warning_of_a_model_or_a_result_has_a_code():
    model = ftree.Model([ftree.Event("pump", probability=0.1)]).with_warnings(["Plain.", Notice("Coded.", "own")])
    result = ftree.analyze(model)
    assert [warning.code for warning in model.warnings] == ["general", "own"]
    assert [warning.code for warning in result.warnings] == ["general", "own"]
    assert [type(warning) for warning in result.to_json()["warnings"]] == [str, str]


PUMP = ftree.Event("pump", probability=0.1)


@pytest.mark.parametrize(
    ("code", "elements"),
    [
        ("undefined-name", [ftree.Or("top", ["pump"])]),
        ("duplicate-name", [PUMP, ftree.Or("pump", [ftree.Event("valve")])]),
        ("out-of-range", [ftree.Event("pump", probability=2)]),
        ("wrong-type", [ftree.Event("pump", kind=3)]),
        ("bad-expression", [ftree.Event("pump", probability="1 +")]),
        ("missing-key", [ftree.Event("pump", ftree.Exponential())]),
        ("missing-value", [ftree.Event("pump", ftree.Weibull(1, None))]),
        ("inconsistent-keys", [ftree.Event("pump", ftree.Exponential(1, 1))]),
        ("input-count", [ftree.KofN("top", [PUMP], fail=2)]),
        ("cycle", [ftree.Or("top", [PUMP, "top"])]),
        ("unread-file", [PUMP, ftree.Profile("heat", file="heat.csv")]),
    ],
)
def test_a_problem_has_the_code_of_its_kind(code, elements):
    assert [problem.code for problem in ftree.Model.draft(elements).problems()] == [code]


def test_a_likely_mistake_reaches_the_result_with_its_code():
    result = ftree.analyze(ftree.Model(top=ftree.Or("top", [PUMP, ftree.Event("valve")])))
    assert [warning.code for warning in result.warnings] == ["never-fails"]
