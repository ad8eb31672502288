"""Whether an output can be written."""

from __future__ import annotations

import os
from pathlib import Path

from gates.errors import FtreeError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse, before any long work, a file that could not be written after it."""
    target = Path(path)
    if not os.path.isdir(target.parent):
        raise FtreeError(f"{path}: there is no folder {target.parent}. Make it first.")
    if os.path.isdir(target):
        raise FtreeError(f"{path}: that is a folder. Name a file.")
    if not os.access(target if os.path.exists(target) else target.parent, os.W_OK):
        raise FtreeError(f"{path}: writing there is not permitted. Choose another place, or change the permissions.")
