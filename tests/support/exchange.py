"""Helpers for the tests of file formats: a brute-force probability, and SCRAM's."""

import io
import itertools
import math
import subprocess
import xml.etree.ElementTree as ET

import openpyxl

from ftree.formats import export, load_bytes
from gates.numbers.distributions import life_tails
from gates.numbers.parameters import Scope

_LOGIC = {
    "and": lambda gate, held: all(held),
    "inhibit": lambda gate, held: all(held),
    "or": lambda gate, held: any(held),
    "not": lambda gate, held: not held[0],
    "nand": lambda gate, held: not all(held),
    "nor": lambda gate, held: not any(held),
    "xor": lambda gate, held: sum(held) % 2 == 1,
    "iff": lambda gate, held: held[0] == held[1],
    "imply": lambda gate, held: held[1] or not held[0],
    "k-of-n": lambda gate, held: sum(held) >= gate.fail,
    "cardinality": lambda gate, held: gate.min <= sum(held) <= gate.max,
}


def read(text, name="model"):
    return load_bytes({name: text.encode() if isinstance(text, str) else text})


def workbook(*rows, formats=(), merged=(), edit=None):
    """An xlsx file of one sheet, with number formats by cell and merged ranges."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell in formats:
        book.active[cell].number_format = formats[cell]
    for cells in merged:
        book.active.merge_cells(cells)
    if edit:
        edit(book)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def through(model, format, **options):
    """The model after it is written and read again. The file has no suffix, so its content must tell the format."""
    return read(export(model, format, **options).data)


def _chance(event, system, time):
    if event.mechanisms:
        return 1 - math.prod(float(life_tails(mechanism.life, time)[1]) for mechanism in event.mechanisms.values())
    return float(Scope(system.parameters, time=time).evaluate(event.probability or event.state or 0))


def probability(model, time=1.0):
    """The chance of the first top of a static model with FDEPs, summed over every state."""
    system = model.system
    links = [gate for gate in system.gates.values() if gate.type == "fdep"]
    chances = {name: _chance(event, system, time) for name, event in system.events.items()}
    chances |= {link.name: link.probability for link in links}
    outcomes = [[(name, held, p if held else 1 - p) for held in (False, True)] for name, p in chances.items()]
    total = 0.0
    for case in itertools.product(*([it for it in pair if it[2]] for pair in outcomes)):
        state, before = {name: held for name, held, _ in case}, None
        while state != before:
            before = dict(state)
            for gate in (system.gates[name] for name in system.order if system.gates[name].has_output):
                state[gate.name] = _LOGIC[gate.type](gate, [state[member] for member in gate.inputs])
            for link in (link for link in links if state[link.name] and state[link.trigger]):
                state |= dict.fromkeys(link.targets, True)
        total += math.prod(p for _, _, p in case) * state[system.tops[0]]
    return total


def by_scram(scram, folder, data, time=8760):
    """SCRAM's probability of each top of an MEF file."""
    (folder / "in.xml").write_bytes(data)
    options = ["--bdd", "--probability", "true", "--ccf", "true", "-l", "1", "--mission-time", str(time)]
    done = subprocess.run([scram, *options, folder / "in.xml"], capture_output=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr.decode()
    return {it.get("name"): float(it.get("probability")) for it in ET.fromstring(done.stdout).iter("sum-of-products")}
