"""How quickly the editor answers, as its user sees it in Chromium.

Run ``python benchmarks/editor.py``. It needs Playwright and Chromium, and FTREE_CORPUS for the large tree. The peer is
the command line on the same file.
"""

import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.editor import FTREE, Editor, Server, browser_at

GATES = 100
EDITS = 30

# From the field's change to the first frame in which the drawing and the top's number are both up to date.
EDIT = """async ([selector, value]) => {
  const field = document.querySelector(`#inspector ${selector}`);
  const answer = document.getElementById("answer");
  const [before, start] = [answer.textContent, performance.now()];
  field.value = value;
  field.dispatchEvent(new Event("change"));
  while (answer.textContent === before || answer.className || document.getElementById("canvas").ariaBusy === "true") {
    await new Promise(requestAnimationFrame);
  }
  return performance.now() - start;
}"""

PAN = """async () => {
  const { view } = await import("./canvas/drawing.js");
  const frames = [];
  for (let last = await new Promise(requestAnimationFrame); frames.length < 120; ) {
    view.pan(-25, frames.length % 2 ? 4 : -4);
    const now = await new Promise(requestAnimationFrame);
    frames.push(now - last);
    last = now;
  }
  return frames;
}"""


# From a click to the first frame that shows its outcome in the BDD explorer.
EXPLORE = """async ([selector, index]) => {
  const { bdd } = await import("./panels/bdd/panel.js");
  const [before, start] = [bdd.task.result, performance.now()];
  document.querySelectorAll(selector)[index].dispatchEvent(new MouseEvent("click", { bubbles: true }));
  while (bdd.task.result === before) await new Promise(requestAnimationFrame);
  await new Promise(requestAnimationFrame);
  return performance.now() - start;
}"""


def static_tree():
    """Three gates and two events under each gate, with one event in five shared."""
    rng = random.Random(0)
    lines = ["format = 1", "mission_time = 1000"]
    for gate in range(GATES):
        inputs = [f"G{below}" for below in range(3 * gate + 1, min(3 * gate + 4, GATES))]
        inputs += [f"E{2 * gate}", f"E{2 * gate + 1}"]
        if gate > 3 and rng.random() < 0.4:
            inputs.append(f"E{rng.randrange(max(2, 2 * gate - 12), 2 * gate)}")
        lines += [f"[gates.G{gate}]", f'type = "{rng.choice(["and", "or"]) if gate else "or"}"', f"inputs = {inputs}"]
    for event in range(2 * GATES):
        lines += [f"[events.E{event}]", f'life = {{ type = "exponential", rate = {rng.uniform(1e-6, 1e-4)} }}']
    return "\n".join(lines)


def plant():
    """Fifty instances of five subsystems, each with 20 events of ten types, on five shared buses."""
    rng = random.Random(0)
    units = [f"U{unit}" for unit in range(50)]
    lines = ["format = 1", 'time_unit = "h"', "mission_time = 1000"]
    lines += ["[gates.G0]", 'type = "or"', f"inputs = {[f'G{group}' for group in range(1, 26)]}"]
    for group in range(25):
        lines += [f"[gates.G{group + 1}]", 'type = "and"', f"inputs = {units[2 * group : 2 * group + 2]}"]
    for number, unit in enumerate(units):
        lines += [f"[instances.{unit}]", f'of = "S{number % 5}"', f'ports = {{ power = "E{number // 10}" }}']
    for kind in range(10):
        lines += [f"[types.T{kind}]", f'life = {{ type = "exponential", rate = "{rng.randrange(100, 9000)} FIT" }}']
    for design in range(5):
        lines += [f"[events.E{design}]", 'life = { type = "exponential", rate = 1e-6 }']
        lines += [f"[subsystems.S{design}]", 'top = "lost"', 'ports = ["power"]']
        lines += ['gates.lost = { type = "or", inputs = ["power", "B0", "B1", "B2", "B3"] }']
        for branch in range(4):
            parts = [f"P{5 * branch + part}" for part in range(5)]
            lines += [f'gates.B{branch} = {{ type = "{"and" if branch else "or"}", inputs = {parts} }}']
            lines += [f'events.{part} = {{ like = "T{rng.randrange(10)}" }}' for part in parts]
    return "\n".join(lines)


def command_line_seconds(file):
    start = time.perf_counter()
    subprocess.run([*FTREE, "analyze", str(file), "--json"], check=True, capture_output=True)
    return time.perf_counter() - start


def edits(editor, folder):
    (folder / "tree.toml").write_text(static_tree())
    server = Server(folder, "tree.toml")
    try:
        editor.open(server)
        editor.answer.wait_for()
        rates = [f"{count + 1}e-5" for count in range(EDITS)]
        kinds = {
            "a rate": ("E0", '[data-path$="life/rate"]', rates),
            "a gate's type": ("G0", "select", ["and", "or"] * (EDITS // 2)),
        }
        times = {}
        for kind, (name, selector, values) in kinds.items():
            editor.page.get_by_label("Search").fill(name)
            editor.press("Enter")
            times[kind] = [editor.page.evaluate(EDIT, [selector, value]) for value in values]
    finally:
        server.kill()
    peer = 1000 * command_line_seconds(folder / "tree.toml")
    print(f"From an edit to new numbers on {GATES} gates (target 200 ms; ftree analyze takes {peer:.0f} ms)")
    for kind, taken in times.items():
        median = statistics.median(taken)
        print(f"  {kind}: median {median:.0f} ms, worst {max(taken):.0f} ms, {peer / median:.1f} times as fast")
    return statistics.median(times["a rate"])


def edits_of_a_plant(editor, folder, peer):
    (folder / "plant.toml").write_text(plant())
    server = Server(folder, "plant.toml")
    print(f"The same on 1,000 events in subsystems (target: twice the time on {GATES} gates)")
    try:
        editor.open(server)
        for kind, name in {"in the model": "E0", "in a subsystem": "P0"}.items():
            if name == "P0":
                editor.page.get_by_label("Search").fill("U0")
                editor.press("Enter", "]")
            editor.answer.filter(has_text=".").wait_for()
            editor.page.get_by_label("Search").fill(name)
            editor.press("Enter")
            rates = [f"{count + 2}e-5" for count in range(EDITS)]
            median = statistics.median(editor.page.evaluate(EDIT, ['[data-path$="life/rate"]', rate]) for rate in rates)
            print(f"  a rate {kind}: median {median:.0f} ms, {median / peer:.1f} times that time")
    finally:
        server.kill()


def large_tree(editor, folder, file):
    shutil.copy(file, folder)
    start = time.perf_counter()
    server = Server(folder, file.name)
    try:
        editor.open(server)
        print(f"{file.stem}: drawn {time.perf_counter() - start:.1f} s after the command")
        start = time.perf_counter()
        editor.click("Expand all")
        print(f"  every gate expanded in {time.perf_counter() - start:.1f} s")
        frames = editor.page.evaluate(PAN)
        running = editor.page.locator("#timebar progress").count() > 0
        print(f"  panning: median frame {statistics.median(frames):.0f} ms, worst {max(frames):.0f} ms")
        print(f"  the analysis was {'still running' if running else 'already done'}")
    finally:
        server.kill()


def explorer(editor, folder, file):
    shutil.copy(file, folder)
    server = Server(folder, file.name)
    try:
        editor.open(server)
        editor.answer.filter(has_text=".").wait_for()
        start = time.perf_counter()
        editor.tab("BDD")
        size = editor.page.locator("#bdd-size").inner_text()
        print(f"{file.stem}: its BDD of {size} opens in {time.perf_counter() - start:.1f} s")
        clicks = {
            "unfolding": ".decision.folded",
            "failing an event": ".variables input",
            "following an edge": ".edge.high",
        }
        taken = {
            what: [editor.page.evaluate(EXPLORE, [selector, number]) for number in range(5)]
            for what, selector in clicks.items()
        }
    finally:
        server.kill()
    peer = 1000 * command_line_seconds(file)
    for what, times in taken.items():
        median = statistics.median(times)
        print(f"  {what}: median {median:.0f} ms, {peer / median:.1f} times as fast as ftree analyze")


def main():
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if chromium is None:
        sys.exit("Chromium is not installed.")
    large = Path(os.environ.get("FTREE_CORPUS", ""), "aralia", "das9701.xml")
    with browser_at(chromium) as browser, tempfile.TemporaryDirectory() as folder:
        peer = edits(Editor(browser), Path(folder))
        edits_of_a_plant(Editor(browser), Path(folder), peer)
        if large.is_file():
            large_tree(Editor(browser), Path(folder), large)
            for file in (large.with_name("baobab1.xml"), large):
                explorer(Editor(browser), Path(folder), file)
        else:
            print("Set FTREE_CORPUS to measure the large tree too.")


if __name__ == "__main__":
    main()
