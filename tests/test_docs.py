"""Runs the manual: its Python, its models and its `$ ftree` lines, and follows its links."""

import json
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from ftree.cli.main import cli
from ftree.formats import toml
from gates.schema import json_schema

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
NUMBER = re.compile(r"\d+\.?\d*(?:e[-+]?\d+)?")


def run_console(block):
    """Each command must succeed, and print the lines that are shown under it, numbers to within 3 %."""
    for command, shown in re.findall(r"^\$ ftree (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
        result = CliRunner().invoke(cli, shlex.split(command, comments=True), catch_exceptions=False)
        assert result.exit_code == (2 if "Error:" in shown else 0), f"{command}\n{result.output}"
        printed = result.output.splitlines()
        for line in shown.splitlines():
            assert line.strip() in ("", "...") or any(alike(line, it) for it in printed), f"{line}\n{result.output}"


def alike(shown, printed):
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", printed).split():
        return False
    numbers = [[float(it) for it in NUMBER.findall(line)] for line in (shown, printed)]
    return numbers[0] == pytest.approx(numbers[1], rel=0.03, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(compile(block, str(page), "exec"), names)
        elif language == "console":
            run_console(block)
        elif language == "toml" and (named := re.match(r"# (\S+\.toml)\n", block)):
            Path(named[1]).write_text(block, encoding="utf-8")
        elif language == "csv":
            Path(re.findall(r"`(\S+\.csv)`", text[: text.index(block)])[-1]).write_text(block, encoding="utf-8")
        elif language == "toml" and "format = 1" in block:
            assert not toml.read(block).problems()
    for link in re.findall(r"\]\((?!http|#)([^)#\s]+)", text):
        assert (page.parent / link).exists(), link


def test_the_published_schema_is_current():
    assert json.loads((ROOT / "docs/model.schema.json").read_text(encoding="utf-8")) == json_schema()
