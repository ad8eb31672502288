"""Compiled code and its cache."""

import os
import subprocess
import sys

import pytest

CALLEE = "from ftree.simulation.kernel.memory import compiled\n\n@compiled\ndef step(x):\n    return x + {}\n"
CALLER = """from callee import step
from ftree.simulation.kernel.native import entry

def twice(x):
    return step(step(x))

print(entry(twice, "a test")(0))
"""


@pytest.mark.slow
def test_a_read_only_install_compiles_once_and_again_when_a_callee_changes(tmp_path):
    source, home = tmp_path / "source", str(tmp_path / "home")
    source.mkdir()
    (source / "caller.py").write_text(CALLER)
    (source / "__pycache__").touch()  # stands in the way of the cache, even for root
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA")}

    def run(addend):
        (source / "callee.py").write_text(CALLEE.format(addend))
        command, folders = [sys.executable, source / "caller.py"], {"HOME": home, "XDG_CACHE_HOME": home}
        done = subprocess.run(command, env=environment | folders, capture_output=True, text=True, check=True)
        return int(done.stdout), done.stderr.count("compiling a test")

    assert [run(1), run(1), run(2)] == [(2, 1), (2, 0), (4, 1)]
