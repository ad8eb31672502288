"""What becomes of Open-PSA's parts of a model in the formats that hold only fault trees."""

from __future__ import annotations

import re

from ftree.formats.mef.vocabulary import is_foreign
from ftree.formats.plain import Plain
from gates.building.tree_validation import RISK_TABLES


def carried_extras(plain: Plain) -> dict[str, str]:
    """Return the extras that a note can carry. Event trees and the like are part of the model, so they are a loss."""
    extras = plain.model.extras
    for table in RISK_TABLES:
        word = table.removesuffix("s").replace("_", " ")
        plain.drop_table(table, f"{'an' if word[0] in 'ae' else 'a'} {word}")
    for key in filter(is_foreign, extras):
        parts = re.findall(r'^<define-([\w-]+) name="([^"]*)"', extras[key], re.MULTILINE)
        for kind, name in parts or [("part", key)]:
            plain.losses.drop(name, f"an Open-PSA {kind.replace('-', ' ')}")
    return {key: text for key, text in extras.items() if not is_foreign(key)}
