"""Seeded small models that combine many features, with lives of about 1."""

import itertools
import random

from ftree.formats import toml
from gates.errors import ModelError

FEATURES = (
    *("macc", "mact", "fdep", "load", "shocks", "cascade", "demand", "repair", "spare", "priority", "restriction"),
    *("negation", "ccf", "mechanisms", "chance", "constants"),
)


class Maker:
    """Draws one model. With `memoryless` its lives are exponential, so that a Markov chain may fit."""

    def __init__(self, rng, memoryless):
        self.rng, self.pick, self.memoryless = rng, rng.choice, memoryless
        self.on = set(rng.sample(FEATURES, rng.randint(2, 6)))
        self.events, self.gates, self.outputs = {}, {}, []
        self.shocks = {name: self.shock() for name in ("s", "r")[: self.pick([1, 1, 2])] if "shocks" in self.on}
        self.ccf = {}

    def maybe(self, feature, chance=0.5):
        return feature in self.on and self.rng.random() < chance

    def number(self, low, high):
        return round(self.rng.uniform(low, high), 2)

    def law(self, size=1.0, constant=True):
        scale = size * self.number(0.7, 2.5)
        if self.memoryless and self.maybe("constants", 0.4):
            return {"type": "erlang", "phases": 2, "rate": 2 / scale}
        if self.memoryless:
            return {"type": "exponential", "rate": 1 / scale}
        if constant and self.maybe("constants"):
            return size * self.pick([0.5, 1.0])
        return self.pick(
            [
                {"type": "exponential", "mean": scale},
                {
                    "type": "weibull",
                    "scale": scale,
                    "shape": self.pick([0.7, 1, 2, 3]),
                    "location": self.pick([0, 0, 0.1]),
                },
                {"type": "lognormal", "mu": scale / 3 + size / 2 - 1, "sigma": 0.7},
                {"type": "uniform", "low": 0.1 * scale, "high": 2 * scale},
            ]
        )

    def shock(self):
        arrival = self.pick(
            [{"rate": 2.0}] * (8 if self.memoryless else 2) + [{"period": 0.5}, {"times": [0, 0.5, 0.8]}]
        )
        size = self.pick([1.0, {"type": "uniform", "low": 0.2, "high": 1.8}, {"type": "exponential", "mean": 1}])
        return arrival | {
            "size": size,
            "independent": self.pick([False, True]),
            "victims": self.pick(["all", "all", "weakest"]),
        }

    def wear(self):
        history = self.pick(["exposure", "hazard"] + ([] if self.memoryless else ["power", "exposure"]))
        wear = {"life": self.law(constant=history != "hazard"), "history": history}
        if history == "power":
            wear["theta"] = self.pick([0.5, 1, 2])
        if self.maybe("load", 0.8):
            wear["stress"] = self.pick(
                [
                    {"type": "power", "exponent": self.pick([1, 2, 0.5]), "reference": self.pick([1, 1.3])},
                    {"type": "exponential", "coefficient": 0.6},
                    {"type": "arrhenius", "energy": 0.3, "ambient": 300, "heating": 20},
                    {"type": "table", "loads": [0, 1, 9], "speeds": [0.2, 1, 6]},
                ]
            )
        return wear

    def mechanism(self):
        strength = {"type": "uniform", "low": 0.6, "high": self.number(2, 4)}
        fade = {
            "to": 0.5,
            "at": self.pick([0.6, 2]),
            "exponent": self.pick([1, 2]),
            "clock": self.pick(["unit", "system"]),
        }
        faded = {"fade": fade} if not self.memoryless and self.rng.random() < 0.4 else {}
        if self.maybe("shocks", 0.6):
            source = self.pick(list(self.shocks))
            if self.rng.random() < (0.15 if self.memoryless else 0.5):
                impact = {"type": "impact", "source": source, "life": self.law(2), "exponent": self.pick([1, 2, 0])}
                return impact | self.pick([{}, {"strength": strength}])
            redraw = self.memoryless or self.pick([False, True])
            return {"type": "overstress", "source": source, "strength": strength, "redraw": redraw} | faded
        return {"type": "overstress", "strength": strength} | faded if self.maybe("cascade") else self.wear()

    def unit(self):
        if self.maybe("chance", 0.25):
            return self.pick([{"probability": it} for it in (0.3, 0.5, 0.3, 0, 1)] + [{"kind": "house", "state": True}])
        count = 2 if self.maybe("mechanisms") else 1
        event = {"mechanisms": {f"m{index}": self.mechanism() for index in range(count)}}
        if count > 1 and self.rng.random() < (0.15 if self.memoryless else 0.6):
            event["combine"] = "accumulate"
        if self.maybe("repair"):
            event["repair"] = {"time": self.law(0.3)} | self.pick([{}, {"crew": "crew"}])
        if "spare" in self.on:
            event["dormancy"] = self.pick([0, 0, 0.4, 1])
        return event

    def event(self, data=None):
        self.events[name := f"e{len(self.events)}"] = data or self.unit()
        self.outputs.append(name)
        return name

    def gate(self, kind, **keys):
        self.gates[name := f"g{len(self.gates)}"] = {"type": kind, **keys}
        if kind not in ("fdep", "macc", "mact", "seq", "mutex"):
            self.outputs.append(name)
        return name

    def group(self):
        count, like = self.pick([1, 2, 2, 3, 3, 4]), self.pick([None, self.unit()])
        if self.maybe("demand", 0.7):
            capacity = {"initial": 1, "rate": self.pick([0, 0.3]), "load_exponent": self.pick([0, 1])}
            capacity |= self.pick([{}, {"decay": "power", "exponent": self.pick([1, 2])}])
            inputs = [self.event((like or self.unit()) | {"capacity": capacity}) for _ in range(count)]
            keys = {"demand": self.number(0.3, 0.8) * count}
        else:
            inputs = [self.node(1) if not like and self.rng.random() < 0.3 else self.event(like) for _ in range(count)]
            keys = {"fail": self.rng.randint(1, count)}
        if "load" in self.on:
            weights = [self.pick([1, 2, 3]) for _ in inputs]
            rest = dict(zip(inputs[1:], (weight / sum(weights[1:]) for weight in weights[1:]), strict=True))
            rules = [{}, {}, {}, {"rule": "neighbours", "ring": self.pick([False, True])}]
            rules += [{"rule": rule, "weights": weights} for rule in ("weighted", "fixed")]
            rules += [{"rule": "table", "table": [{"failed": inputs[:1], "shares": rest}]}] * (count > 1)
            keys["load"] = {"total": count * self.pick([1, 0.8])} | self.pick(rules)
        return self.gate("k-of-n", inputs=inputs, **keys)

    def node(self, depth):
        if self.outputs and self.rng.random() < 0.2:
            return self.pick(self.outputs)
        if not depth or len(self.events) > 5:
            return self.event()
        if self.maybe("load") or self.maybe("demand") or self.rng.random() < 0.1:
            return self.group()
        inputs = list(dict.fromkeys(self.node(self.rng.randrange(depth)) for _ in range(self.pick([2, 2, 3]))))
        if self.maybe("spare"):
            spares = [gate["inputs"][-1] for gate in self.gates.values() if gate["type"] == "spare"]
            return self.gate("spare", inputs=list(dict.fromkeys(inputs + spares[:1])))
        if self.maybe("priority"):
            return self.gate(self.pick(["pand", "por"]), inputs=inputs, inclusive=self.pick([True, False]))
        if self.maybe("negation", 0.4):
            kind = self.pick(["not", "xor", "nand", "nor", "imply", "iff"])
            return self.gate(kind, inputs=inputs[: 1 if kind == "not" else 2])
        return self.gate(self.pick(["and", "or"]), inputs=inputs)

    def dependencies(self):
        for kind, _ in itertools.product(("macc", "mact", "fdep", "restriction"), range(2)):
            if not self.maybe(kind, 0.7):
                continue
            trigger = self.event() if self.rng.random() < 0.25 else self.pick(self.outputs)
            able = [name for name, it in self.events.items() if "mechanisms" in it]
            targets = self.rng.sample(able, min(self.pick([1, 2]), len(able)))
            if kind == "restriction":
                self.gate(self.pick(["seq", "mutex"]), inputs=list(dict.fromkeys([trigger, *targets])))
            elif kind == "fdep":
                self.gate(kind, trigger=trigger, targets=targets, probability=self.pick([1, 1, 0.5]))
            else:
                effect = self.pick([{"factor": 3}, {"factor": 0.3}, {"factor": 0}, {"life": self.law(0.4)}])
                targets = [name + self.pick(["", ".m0"]) for name in targets]
                self.gate(kind, trigger=trigger, targets=targets, **(effect if kind == "macc" else {}))

    def text(self):
        top = self.node(self.pick([1, 2, 3, 3]))
        if "ccf" in self.on:
            life = {"life": {"type": "exponential", "rate": 0.6}}
            self.ccf["c"] = {"members": [self.event(life), self.event(life)], "model": "beta", "factors": [0.3]}
            top = self.gate("k-of-n", fail=2, inputs=[top, *self.ccf["c"]["members"]])
        self.dependencies()
        for _ in range(self.pick([0, 0, 1, 2])):
            inputs = list(dict.fromkeys([top, self.pick(self.outputs), self.event({"life": self.law()})]))
            top = self.gate("k-of-n", fail=2, inputs=inputs) if self.pick([0, 1]) else self.gate("or", inputs=inputs)
        tables = {"gates": self.gates, "events": self.events, "shocks": self.shocks, "ccf": self.ccf}
        lines = ["format = 1", f'top = "{top}"', "crews.crew = {}"]
        lines += [
            f"{table}.{name} = {toml.value_text(it)}" for table, rows in tables.items() for name, it in rows.items()
        ]
        return "\n".join(lines)


def random_model(seed):
    """The text of a valid model, the model, and the node to analyse: mostly its top."""
    rng = random.Random(seed)
    while True:
        maker = Maker(rng, memoryless=seed % 2 == 0)
        text = maker.text()
        try:
            model = toml.read(text)
            system = model.system
        except ModelError:
            continue
        return text, model, system.tops[0] if rng.random() < 0.8 else rng.choice(maker.outputs)
