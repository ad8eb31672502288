"""Each public class and function says what it takes, gives and raises, and its example runs."""

import dataclasses
import doctest
import inspect
import re

import pytest

import ftree

EXPORTS = {name: getattr(ftree, name) for name in ftree.__all__ if name != "papers"}
EXPORTS |= {f"papers.{name}": getattr(ftree.papers, name) for name in ftree.papers.__all__}
NEVER_REFUSE = {"plot_sweep", "to_networkx"}


def sections(value):
    """The text under each underlined heading of a docstring."""
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(value.__doc__), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def needed_sections(value):
    if inspect.isfunction(value):
        returns = inspect.signature(value).return_annotation not in (None, "None")
        return {"Parameters", "Examples", *["Returns"] * returns, *["Raises"] * (value.__name__ not in NEVER_REFUSE)}
    if hasattr(value, "specs") or value is ftree.Model:
        return {"Parameters", "Raises", "Examples"}
    return {"Attributes", "Examples"} if dataclasses.is_dataclass(value) else {"Examples"}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_has_its_sections_and_names_every_argument(name):
    found, needed = sections(EXPORTS[name]), needed_sections(EXPORTS[name])
    assert needed - found.keys() == set()
    assert ">>> " in found["Examples"]
    if "Parameters" in needed:
        headings = re.findall(r"^[*\w][^:\n]*", found["Parameters"], flags=re.MULTILINE)
        assert set(inspect.signature(EXPORTS[name]).parameters) == set(re.findall(r"\w+", " ".join(headings)))


@pytest.mark.parametrize("name", EXPORTS)
def test_the_examples_of_an_export_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE, verbose=False)
    for example in doctest.DocTestFinder().find(EXPORTS[name], name, globs={"ft": ftree, "ftree": ftree}):
        runner.run(example)
    assert runner.tries
    assert not runner.failures
