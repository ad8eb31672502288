"""Lists all that a program can use of the ftree that is on the path.

After a release, run this in an export of it (git archive), and commit the output as VERSION.json beside this file:
PYTHONPATH=. python PATH/TO/listing.py. The listing of a release is never edited.
"""

import ast
import contextlib
import dataclasses
import importlib
import inspect
import json
import re
import sys
from pathlib import Path

import click

import ftree
from ftree.cli.main import cli

PACKAGES = ("ftree", "gates", "viz")


def arguments(function):
    """The parameters as they are written, with `/` and `*` where they belong."""
    words = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        words.append(re.sub(r" at 0x\w+", "", str(parameter.replace(annotation=parameter.empty))))
    return words


def is_ours(value):
    return getattr(value, "__module__", "").partition(".")[0] in PACKAGES


def class_entries(name, cls, *, is_exported):
    if is_exported and not issubclass(cls, BaseException):
        yield name, arguments(cls)
    for base in cls.__mro__:
        if is_exported and base is not cls and (base.__name__ in ftree.__all__ or issubclass(base, BaseException)):
            yield f"{name} is a {base.__name__}", None
        if is_ours(base):
            for member in [*inspect.get_annotations(base), *vars(base)]:
                if not member.startswith("_") or member in ("__iter__", "__len__", "__getitem__", "__float__"):
                    value = getattr(cls, member, None)
                    yield f"{name}.{member}", arguments(value) if inspect.isroutine(value) and is_ours(value) else None


def classes_in_fields(cls):
    """The classes of the parts of a result, which a program meets without importing them."""
    if (dataclasses.is_dataclass(cls) or issubclass(cls, tuple)) and not hasattr(cls, "specs"):
        for word in re.findall(r"\w+", str(inspect.get_annotations(cls).values())):
            value = getattr(sys.modules[cls.__module__], word, None)
            if inspect.isclass(value) and is_ours(value) and word not in ftree.__all__:
                yield value


def exported_entries():
    exports = {name: getattr(ftree, name) for name in ftree.__all__}
    exports |= {f"papers.{name}": getattr(ftree.papers, name) for name in ftree.papers.__all__}
    classes = [value for value in exports.values() if inspect.isclass(value)]
    for name, value in exports.items():
        if inspect.isclass(value):
            yield from class_entries(name, value, is_exported=True)
        else:
            yield name, arguments(value) if callable(value) else None
    for cls in classes:  # the list grows as it is read
        for part in classes_in_fields(cls):
            if part not in classes and (dataclasses.is_dataclass(part) or issubclass(part, tuple)):
                classes.append(part)
                yield from class_entries(f"({part.__name__})", part, is_exported=False)
    for name in cli.list_commands(click.Context(cli)):
        for option in cli.get_command(None, name).params:
            yield from (
                (f"ftree {name} {flag}", None) for flag in option.opts + option.secondary_opts if flag[0] == "-"
            )


def modules_named_in_docs(root):
    """The modules that the manual, the examples or a script beside them import, or name with dots."""
    files = [*root.glob("*.md"), *root.glob("docs/**/*.md"), *root.glob("docs/*.py"), *root.glob("examples/**/*.py")]
    text = "\n".join(path.read_text(encoding="utf-8") for path in files)
    names = re.findall(r"\b(?:ftree|gates|viz)(?:\.\w+)+", text)
    names += [f"{home}.{name}" for home, name in re.findall(r"from ((?:ftree|gates|viz)[.\w]*) import (\w+)", text)]
    for name in sorted({".".join(name.split(".")[:end]) for name in names for end in range(2, 6)}):
        with contextlib.suppress(ImportError):
            yield importlib.import_module(name)


def defined_names(module):
    for node in ast.parse(inspect.getsource(module)).body:
        targets = [*getattr(node, "targets", ()), *filter(None, [getattr(node, "target", None)])]
        names = [part.id for target in targets for part in ast.walk(target) if isinstance(part, ast.Name)]
        yield from (name for name in [*names, getattr(node, "name", "_")] if not name.startswith("_"))


def one_to_a_line(table):
    return "{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(table[name])}" for name in sorted(table)) + "\n}"


if __name__ == "__main__":
    modules = {module.__name__: sorted(set(defined_names(module))) for module in modules_named_in_docs(Path.cwd())}
    print(f'{{"exports": {one_to_a_line(dict(exported_entries()))},\n"modules": {one_to_a_line(modules)}}}')
