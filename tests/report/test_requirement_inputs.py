"""The input data of a report cover all that its requirements rest on."""

from support.reports import page

from ftree.formats import load_bytes

MODEL = b"""format = 1
mission_time = 10
requirements = { rare = { end = "release", max = 1 }, shut = { top = "door", max = 1 } }
[events]
leak.frequency = 0.1
fan.probability = 0.1
valve.probability = 0.2
door.probability = 0.3
lamp.probability = 0.4
[event_trees.response]
initiator = "leak"
sequences = { good = { working = ["valve"] }, bad = { failed = ["valve"], end = "release" } }
"""


def test_only_what_no_requirement_needs_is_said_to_have_no_influence():
    text = page(load_bytes({"m.toml": MODEL}), top="fan").text("Input data")
    assert "cannot influence these results: lamp." in text
