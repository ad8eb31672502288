"""What the command line says of a file that the editor has saved."""

import json
import subprocess

from support.editor import FTREE


def analyzed(file, *flags):
    """Return the figures that ``ftree analyze`` gives at the first time."""
    printed = subprocess.run([*FTREE, "analyze", str(file), "--json", *flags], capture_output=True, check=True)
    return json.loads(printed.stdout)["results"][0]["points"][0]
