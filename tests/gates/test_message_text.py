"""No code branches on the text of a message, which may be reworded at any time. It asks for the code."""

import ast
import re
from pathlib import Path

import pytest

SAYS_MESSAGE = re.compile(r"\b(warnings?|notices?|errors?|refusal|problems?|messages?|cause|mend)\b")


def is_prose(node):
    """Whether a node is literal text of several words."""
    parts = node.values if isinstance(node, ast.JoinedStr) else node.elts if isinstance(node, ast.Tuple) else [node]
    return any(isinstance(part, ast.Constant) and re.search(r"\w \w", str(part.value)) for part in parts)


def branches_on_messages(source):
    """The lines that look for words in a warning, an error or a problem."""
    tree = ast.parse(source)
    for scope in ast.walk(tree):
        loops = [scope] if isinstance(scope, ast.For) else getattr(scope, "generators", [])
        messages = {ast.unparse(loop.target) for loop in loops if SAYS_MESSAGE.search(ast.unparse(loop.iter))}
        messages |= {"text"} & {getattr(loop.target, "id", "") for loop in loops}
        for node in ast.walk(scope) if messages or scope is tree else ():
            if isinstance(node, ast.Compare):
                sides = [node.left, *node.comparators]
            elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("startswith", "endswith", "search"):
                sides = [node.func.value, *node.args]
            else:
                continue
            others = [ast.unparse(side) for side in sides if not is_prose(side)] if any(map(is_prose, sides)) else []
            if any(text in messages or SAYS_MESSAGE.search(text) for text in others):
                yield node.lineno


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ('[text for text in result.warnings if "not trust" in text]', True),
        ('f"no parameter {name}" in problem.cause', True),
        ('str(error).startswith("The run ended")', True),
        ('code_of(warning) == "untrusted"', False),
        ('"per demand" in heading', False),
    ],
)
def test_the_scan_sees_a_branch_on_a_message(source, found):
    assert any(branches_on_messages(source)) == found


def test_no_source_file_branches_on_the_text_of_a_message():
    root = Path(__file__).parents[2]
    paths = [path for package in ("ftree", "gates", "viz") for path in (root / package).rglob("*.py")]
    found = {
        f"{path.relative_to(root)}:{line}"
        for path in paths
        for line in branches_on_messages(path.read_text(encoding="utf-8"))
    }
    assert sorted(found) == []
