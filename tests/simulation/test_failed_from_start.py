"""Events that are failed from the time 0, under each kind of gate, against brute force."""

import copy
import itertools
import math
import random

import numpy as np
import pytest
from scipy.linalg import expm
from support.reference import History

import ftree
from ftree.analysis.planning.nodes import node_probabilities
from ftree.formats import toml
from ftree.simulation.importance.sampler import RareSampler

TIME, HISTORIES = 1.5, 4000
AT_START = {
    "sure": "probability = 1",
    "chance": "probability = 0.4",
    "house": "kind = 'house', state = true",
    "overloaded": "mechanisms.snap = { type = 'overstress', strength = 0.5 }",
    "struck": "label = 'fails by an FDEP'",
}
GATES = {
    **{kind: f"type = '{kind}'" for kind in ("and", "or", "xor", "nand", "nor", "pand", "por", "spare")},
    "strict pand": "type = 'pand', inclusive = false",
    "strict por": "type = 'por', inclusive = false",
    "vote": "type = 'k-of-n', fail = 2",
    "shared load": "type = 'k-of-n', fail = 2, load = { total = 3 }",
    **{kind: f"type = '{kind}'" for kind in ("seq", "mutex", "fdep", "mact")},
    "macc": "type = 'macc', factor = 3",
}


def model_text(gate, kinds, wrapped, tops):
    """A gate over events of these kinds, of which those in `wrapped` lie under an OR, and an OR of some `tops`."""
    lines, inputs = ["format = 1", "top = 'top'"], []
    for number, kind in enumerate(kinds):
        life = f"life = {{ type = 'exponential', rate = {0.3 * (number + 1)} }}"
        stress = ", stress = { type = 'power', exponent = 2 }" * (gate == "shared load")
        wears = f"mechanisms.wear = {{ {life}{stress} }}, dormancy = {number % 2 / 2}"
        lines.append(f"events.e{number} = {{ {AT_START.get(kind, wears)} }}")
        inputs.append(f"or{number}" if number in wrapped else f"e{number}")
        if number in wrapped:
            lines.append(f"events.beside{number} = {{ {life} }}")
            lines.append(f"gates.or{number} = {{ type = 'or', inputs = ['e{number}', 'beside{number}'] }}")
        if kind == "struck":
            lines.append(f"events.cause{number} = {{ probability = 0.7 }}")
            lines.append(f"gates.hit{number} = {{ type = 'fdep', trigger = 'cause{number}', targets = ['e{number}'] }}")
    acts = gate in ("fdep", "mact", "macc")
    wiring = f"trigger = '{inputs[0]}', targets = ['e{len(kinds) - 1}']" if acts else f"inputs = {inputs}"
    read = [inputs[number] for number in tops] if acts or gate in ("seq", "mutex") else ["gate"]
    lines += [f"gates.gate = {{ {GATES[gate]}, {wiring} }}", f"gates.top = {{ type = 'or', inputs = {read} }}"]
    return "\n".join(lines)


def model_texts(gate, count):
    """Seeded models. The first ones have a lone event of each kind, before and after a part that wears."""
    rng = random.Random(gate)
    rows = [(kinds, (), [1]) for kind in AT_START for kinds in ((kind, "wears"), ("wears", kind))]
    while len(rows) < count:
        kinds = rng.choices([*AT_START, "chance", "wears", "wears"], k=3)
        rows.append((kinds, rng.sample(range(3), rng.choice([0, 0, 1])), rng.sample(range(3), rng.choice([1, 2]))))
    for kinds, wrapped, tops in rows:
        # Once a house has broken a rule, the reference holds back even the causes outside of it.
        if not (gate in ("seq", "mutex") and "house" in kinds[1:] and "struck" in kinds):
            last = "wears" if gate in ("mact", "macc") or (gate, kinds[-1]) == ("fdep", "house") else kinds[-1]
            yield model_text(gate, [*kinds[:-1], last], wrapped, tops)


class State(History):
    """The reference's discrete state once an instant has settled. Its time stands still."""

    def __init__(self, system, failed):
        self.failed_at_start, self.waiting = failed, []
        super().__init__(system, "top", 0, random.Random(0))

    def fail(self, failures):
        if self.failed_at_start is not None:
            failures, self.failed_at_start = self.failed_at_start, None
        super().fail(failures)
        self.waiting += [name for name in failures if not self.held[name]]
        if name := self.first_allowed(name for name in self.system.events if name in self.waiting):
            self.fail([name])

    def step(self, end):
        loads, running = self.loads(), self.running().items()
        broken = [part.key[0] for part, factor in running if factor * loads[part.key[0]] > part.strength]
        if broken:
            self.fail(broken)
        return bool(broken)

    def moves(self):
        """The rate of each failure that can come next, and the state after it."""
        loads = self.loads()
        for part, factor in self.running().items():
            if part.law.type == "wear":
                after = copy.copy(self)
                for field in ("held", "memory", "started", "fired", "pending", "waiting"):
                    setattr(after, field, copy.copy(getattr(self, field)))
                after.fail([part.key[0]])
                while after.step(0):
                    pass
                yield part.law.life.hazard * factor * part.law.load_speed(loads[part.key[0]]), after


def brute_force(system):
    """The chance that the top holds at TIME, from the tree of all orders of failure."""
    chances = {name: event.probability for name, event in system.events.items() if event.probability}
    total = 0.0
    for outcome in itertools.product([True, False], repeat=len(chances)):
        weight = math.prod(
            chance if fails else 1 - chance for chance, fails in zip(chances.values(), outcome, strict=True)
        )
        states, moves = [State(system, list(itertools.compress(chances, outcome)))], []
        for source, state in enumerate(states):
            for rate, after in state.moves():
                moves.append((source, len(states), rate))
                states.append(after)
        generator = np.zeros((len(states), len(states)))
        for source, target, rate in moves:
            generator[source, [source, target]] += -rate, rate
        total += weight * expm(generator * TIME)[0] @ [state.held["top"] for state in states]
    return total


@pytest.mark.parametrize("count", [16, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("gate", GATES)
def test_every_method_agrees_with_brute_force(gate, count):
    for text in model_texts(gate, count):
        model = toml.read(text)
        expected = brute_force(model.system)
        options = {"samples": HISTORIES, "workers": 1}
        estimates = [
            ftree.analyze(model, times=[TIME], **options).points[0].probability,
            ftree.analyze(model, times=[TIME], method="simulate", **options).points[0].probability,
            node_probabilities(model, TIME, names=["top"], **options)["top"][0],
        ]
        for estimate in estimates:
            allowed = 0 if estimate.is_exact else 4.5 * math.sqrt(abs(expected * (1 - expected)) / HISTORIES)
            assert estimate.value == pytest.approx(expected, rel=1e-7, abs=allowed + 1e-12), text


LID = """
format = 1
gates.top = { type = "or", inputs = ["lid"] }
gates.order = { type = "seq", inputs = ["hinge", "lid"] }
events.hinge = { life = { type = "exponential", rate = 0.3 } }
events.lid = { probability = 0.4 }
"""


def test_a_lone_event_that_is_failed_from_the_start_waits_for_its_turn():
    model, expected = toml.read(LID), 0.4 * -math.expm1(-0.6)
    assert ftree.analyze(model, times=[2]).points[0].probability.value == pytest.approx(expected, rel=1e-9)
    rare = RareSampler(model.system, "top", 2.0, "probability", seed=0, workers=1)
    rare.extend(20_000)
    assert abs(rare.estimate().value - expected) < 4 * rare.estimate().stderr
    assert [set(found.events) for found in ftree.cut_sets(model, kind="sequence").sets] == [{"hinge", "lid"}]


def test_a_failure_at_the_instant_of_a_repair_is_held_back():
    """`first` is down from 1 to 3, and again from 4. `second` wears from 1 on, and is due just as `first` is back."""
    model = toml.read("""
        format = 1
        top = "second"
        gates.order = { type = "seq", inputs = ["first", "second"] }
        events.first = { life = 1, repair = { time = 2 } }
        events.second = { life = 2 }
    """)
    points = ftree.analyze(model, times=[3.5, 4.5], samples=10).points
    assert [point.probability.value for point in points] == [0, 1]
