"""A slow simulator that follows the manual's words and shares no code with the engines.

It keeps nothing up to date: loads, speeds and due times are all worked out afresh for every step.
"""

import math
from statistics import NormalDist

from scipy.optimize import brentq
from scipy.special import gammaincc, gammaincinv

from gates.elements.graph import below

NORMAL = NormalDist()
CLOSE = 1 + 1e-11
BROKEN = object()
LOGIC = {
    "and": all,
    "inhibit": all,
    "or": any,
    "not": lambda held: not held[0],
    "nand": lambda held: not all(held),
    "nor": lambda held: not any(held),
    "xor": lambda held: sum(held) % 2 == 1,
    "iff": lambda held: held[0] == held[1],
    "imply": lambda held: held[1] or not held[0],
}


def quantile(law, u):
    match getattr(law, "type", None):
        case None:
            return law
        case "exponential":
            return -math.log1p(-u) / law.hazard if law.hazard else math.inf
        case "weibull":
            return law.location + law.scale * (-math.log1p(-u)) ** (1 / law.shape)
        case "lognormal":
            return math.exp(law.mu + law.sigma * NORMAL.inv_cdf(u))
        case "erlang":
            return float(gammaincinv(law.phases, u)) / law.rate
        case "uniform":
            return law.low + u * (law.high - law.low)
    raise NotImplementedError(law)


def hazard(law, time):
    match law.type:
        case "exponential":
            return law.hazard * time
        case "weibull":
            return (max(time - law.location, 0) / law.scale) ** law.shape
        case "erlang":
            return -math.log(gammaincc(law.phases, law.rate * time))
        case "lognormal":
            return -math.log(max(NORMAL.cdf((law.mu - math.log(time)) / law.sigma), 1e-300)) if time else 0
    return -math.log(min(max((law.high - time) / (law.high - law.low), 1e-300), 1))


def root(rising, end):
    """The span up to `end` at which a rising function reaches 0."""
    if rising(end) < 0:
        return math.inf
    return 0 if rising(0) >= 0 else min(brentq(rising, 0, end, xtol=1e-13) + 3e-13, end)


def shares(gate, working):
    """The load on each working input of a sharing gate."""
    load, inputs = gate.load, gate.inputs
    weights = dict(zip(inputs, load.weights or [1] * len(inputs), strict=True))
    if load.rule == "neighbours":
        parts = dict.fromkeys(working, 1.0)
        for index in (index for index, name in enumerate(inputs) if name not in working):
            left, right = inputs[:index][::-1], inputs[index + 1 :]
            sides = [left + right[::-1], right + left[::-1]] if load.ring else [left, right]
            nearest = [found[0] for side in sides if (found := [it for it in side if it in working])]
            for name in nearest:
                parts[name] += 1 / len(nearest)
        return {name: load.total * part / len(inputs) for name, part in parts.items()}
    for row in load.table:
        if set(row.failed) == set(inputs) - set(working):
            return {name: load.total * share for name, share in row.shares.items()}
    carrying = inputs if load.rule == "fixed" else working
    return {name: load.total * weights[name] / sum(weights[it] for it in carrying) for name in carrying}


class Process:
    """One life of one mechanism."""

    def __init__(self, event, name, law, rng):
        self.key, self.law, self.u = (event, name), law, rng.random()
        self.life = quantile(getattr(law, "life", math.inf), self.u)
        strength = getattr(law, "strength", None)
        self.strength = math.inf if strength is None else quantile(strength, rng.random())
        self.damage = self.clock = 0.0

    def gain(self, speed, span):
        law, start, end = self.law, self.clock, self.clock + span
        if law.type != "wear" or not speed or self.life == math.inf:
            return 0
        if law.history == "power":
            return (speed / self.life) ** law.theta * (end**law.theta - start**law.theta)
        if law.history == "hazard":
            return speed * (hazard(law.life, end) - hazard(law.life, start)) / hazard(law.life, self.life)
        return speed * span / self.life

    def factor(self, macc):
        if macc.life is None:
            return macc.factor
        raised = quantile(macc.life, self.u)
        if self.law.history == "hazard":
            return hazard(self.law.life, self.life) / hazard(self.law.life, raised)
        return self.life / raised


class History:
    """One history, played to `end`. `changes` has the times at which the top began or ceased to hold."""

    def __init__(self, system, top, end, rng):
        self.system, self.top, self.rng, self.now, self.changes = system, top, rng, 0.0, []
        self.of = {kind: [] for kind in ("fdep", "macc", "mact", "seq", "mutex", "spare")}
        for gate in system.gates.values():
            self.of.get(gate.type, []).append(gate)
        self.targets = {it.name: system.mechanism_targets(it) for it in self.of["macc"] + self.of["mact"]}
        self.processes, self.capacity, self.age = {}, {}, {}
        for name in system.events:
            self.renew(name)
        self.held = {name: bool(event.state) for name, event in system.events.items()}
        self.memory = {gate.name: gate.inputs[0] for gate in self.of["spare"]}
        self.started, self.fired, self.pending = set(), set(), set()
        self.repairs, self.queue = {}, []
        self.arrivals = {name: self.arrival(shock, -1.0) for name, shock in system.shocks.items()}
        self.fail([name for name, it in system.events.items() if it.probability and rng.random() < it.probability])
        while self.step(end):
            pass
        self.read_top()

    def renew(self, name):
        event = self.system.events[name]
        self.processes[name] = [Process(name, word, law, self.rng) for word, law in event.mechanisms.items()]
        self.capacity[name], self.age[name] = event.capacity and event.capacity.initial, 0.0

    def arrival(self, shock, after):
        if shock.period:
            return self.now + shock.period
        if shock.times:
            return next((time for time in shock.times if time > after), math.inf)
        return self.now + self.rng.expovariate(shock.rate) if shock.rate else math.inf

    def updated(self, failures):
        """What would hold, and what the dynamic gates would remember, after one pass with these failures."""
        held, memory = self.held | dict.fromkeys(failures, True), dict(self.memory)
        for gate in (self.system.gates[name] for name in self.system.order):
            if gate.has_output:
                held[gate.name] = self.output(gate, held, memory)
        return held, memory

    def output(self, gate, held, memory):
        now = [held[name] for name in gate.inputs]
        if gate.type in LOGIC:
            return LOGIC[gate.type](now)
        if gate.type == "cardinality":
            return gate.min <= sum(now) <= gate.max
        if gate.type == "k-of-n" and gate.demand:
            return sum(self.capacity[name] for name in gate.inputs if not held[name]) < gate.demand
        if gate.type == "k-of-n":
            return sum(now) >= gate.fail
        if self.held.get(gate.name) or memory.get(gate.name) is BROKEN:
            return self.held[gate.name]
        if gate.type == "spare":
            if held[memory[gate.name]]:
                free = [it for it in gate.inputs if not held[it] and it not in memory.values()]
                memory[gate.name] = free[0] if free else memory[gate.name]
            return held[memory[gate.name]]
        new, memory[gate.name] = sum(now) - memory.get(gate.name, 0), sum(now)
        in_order = now == sorted(now, reverse=True) if gate.type == "pand" else now[0] or not any(now)
        if not in_order or (new > 1 and not gate.inclusive):
            memory[gate.name] = BROKEN
            return False
        return all(now) if gate.type == "pand" else now[0]

    def allowed(self, failures):
        if not self.of["seq"] and not self.of["mutex"]:
            return True
        held = self.updated(failures)[0]
        rows = [(gate.type, [held[name] for name in gate.inputs]) for gate in self.of["seq"] + self.of["mutex"]]
        return all(row == sorted(row, reverse=True) if kind == "seq" else sum(row) < 2 for kind, row in rows)

    def one_pass(self, failures):
        self.held, self.memory = self.updated(failures)
        self.queue += [name for name in failures if self.system.events[name].repair]
        for gate in self.of["fdep"]:
            if not self.held[gate.trigger]:
                self.fired.discard(gate.name)
            elif gate.name not in self.fired:
                self.fired.add(gate.name)
                if self.rng.random() < gate.probability:
                    self.pending.add(gate.name)

    def fail(self, failures):
        if self.allowed(failures):
            self.one_pass(failures)
        else:
            self.one_pass([])
            while name := self.first_allowed(failures):
                self.one_pass([name])
        while name := self.first_allowed(it for g in self.of["fdep"] if g.name in self.pending for it in g.targets):
            self.one_pass([name])
        self.started |= {gate.name for gate in self.of["mact"] if self.held[gate.trigger]}
        for name in list(self.queue):
            repair = self.system.events[name].repair
            busy = sum(self.system.events[it].repair.crew == repair.crew for it in self.repairs)
            if not repair.crew or busy < self.system.crews[repair.crew].size:
                self.queue.remove(name)
                self.repairs[name] = self.now + quantile(repair.time, self.rng.random())

    def first_allowed(self, names):
        return next((name for name in names if not self.held[name] and self.allowed([name])), None)

    def loads(self):
        loads = dict.fromkeys(self.system.events, 1.0)
        for gate in (it for it in self.system.gates.values() if getattr(it, "load", None)):
            carried = shares(gate, [name for name in gate.inputs if not self.held[name]])
            for member in gate.inputs:
                loads |= dict.fromkeys(below(self.system.gates, [member]), carried.get(member, 0.0))
        return loads

    def dormant(self, name):
        for member, module in self.system.spare_modules.items():
            if name in module:
                users = [gate.name for gate in self.of["spare"] if self.memory[gate.name] == member]
                return all(self.dormant(user) for user in users)
        return False

    def running(self):
        """Each process whose clock runs, with its MACC and dormancy factors."""
        factors, self.ageing = {}, set()
        for name, event in self.system.events.items():
            dormancy = event.dormancy if self.dormant(name) else 1
            if self.held[name] or not dormancy or not self.allowed([name]):
                continue
            self.ageing.add(name)
            for process in self.processes[name]:
                starters = {gate.name for gate in self.of["mact"] if process.key in self.targets[gate.name]}
                if not starters or starters & self.started:
                    maccs = [it for it in self.of["macc"] if process.key in self.targets[it.name]]
                    factors[process] = dormancy * math.prod(process.factor(it) for it in maccs if self.held[it.trigger])
        return factors

    def damage(self, name, speeds, span):
        each = [it.damage + it.gain(speeds.get(it, 0), span) for it in self.processes[name]]
        return sum(each) if self.system.events[name].combine == "accumulate" else max(each)

    def strength(self, process, span=0.0):
        fade = getattr(process.law, "fade", None)
        if not fade:
            return process.strength
        age = span + (self.now if fade.clock == "system" else process.clock)
        return process.strength * max(1 - (1 - fade.to) * (age / fade.at) ** fade.exponent, 0)

    def capacity_after(self, name, load, span):
        law, age = self.system.events[name].capacity, self.age[name]
        span *= name in self.ageing
        rate = law.rate * load**law.load_exponent
        left = [1 - rate * t**law.exponent if law.decay == "power" else math.exp(-rate * t) for t in (age, age + span)]
        return max(self.capacity[name] + law.initial * (left[1] - left[0]), 0)

    def struck(self, source, factors, loads):
        """The events that a shock breaks."""
        shock, ratios, hits = self.system.shocks[source], {}, {}
        size = quantile(shock.size, self.rng.random())
        for process, factor in factors.items():
            law, name = process.law, process.key[0]
            if getattr(law, "source", None) != source or not factor * loads[name]:
                continue
            felt = (quantile(shock.size, self.rng.random()) if shock.independent else size) * factor * loads[name]
            if getattr(law, "redraw", False):
                process.strength = quantile(law.strength, self.rng.random())
            if felt > (strength := self.strength(process)):
                ratios[name] = max(ratios.get(name, 0), felt / strength if strength else math.inf)
            if law.type == "impact":
                hits[process] = felt**law.exponent / process.life
                adds_up = self.system.events[name].combine == "accumulate"
                left = 1 - (self.damage(name, {}, 0) if adds_up else process.damage)
                process.damage += hits[process]
                if hits[process] * CLOSE >= left:
                    ratios[name] = max(ratios.get(name, 0), hits[process] / left if left > 0 else math.inf)
        if shock.victims == "all" or not ratios:
            return list(ratios)
        for process in (it for it in hits if it.key[0] in ratios):
            process.damage -= hits[process]
        return [max(ratios, key=ratios.get)]

    def breaks(self, factors, speeds, loads, left):
        """In how long each running event fails if nothing else happens."""
        due = {}
        for name in dict.fromkeys(process.key[0] for process in factors):
            due[name] = root(lambda span, name=name: self.damage(name, speeds, span) - 1, left)
        for process, factor in factors.items():
            name = process.key[0]
            if process.law.type == "overstress" and not process.law.source and (felt := factor * loads[name]):
                over = lambda span, it=process, felt=felt: felt - self.strength(it, span) * CLOSE  # noqa: E731
                due[name] = min(due[name], 0 if over(0) > 0 else root(over, left))
        return due

    def shortages(self, loads, left):
        for gate in self.system.gates.values():
            if getattr(gate, "demand", None) and not self.held[gate.name]:
                working = [name for name in gate.inputs if not self.held[name]]

                def lack(span, gate=gate, working=working):
                    return gate.demand - CLOSE * sum(self.capacity_after(it, loads[it], span) for it in working)

                yield root(lack, left)

    def read_top(self):
        if self.held[self.top] != len(self.changes) % 2:
            self.changes.append(self.now)

    def step(self, end):
        loads, factors, left = self.loads(), self.running(), 2 * end - self.now
        speeds = {
            it: factor * (float(it.law.stress.speed(loads[it.key[0]])) if getattr(it.law, "stress", None) else 1)
            for it, factor in factors.items()
        }
        due = self.breaks(factors, speeds, loads, left)
        clocked = [time - self.now for time in (*self.arrivals.values(), *self.repairs.values())]
        span = max(min(math.inf, left, *due.values(), *clocked, *self.shortages(loads, left)), 0)
        if self.now + span > end:
            return False
        if span > 1e-10:
            self.read_top()
        for process, speed in speeds.items():
            process.damage += process.gain(speed, span)
            process.clock += span
        for name in (it for it in self.ageing if self.system.events[it].capacity):
            self.capacity[name] = self.capacity_after(name, loads[name], span)
            self.age[name] += span
        self.now += span
        failures = {name for name, time in due.items() if time <= span + 1e-10}
        for source in [name for name, time in self.arrivals.items() if time <= self.now + 1e-10]:
            failures.update(self.struck(source, factors, loads))
            self.arrivals[source] = self.arrival(self.system.shocks[source], self.now + 1e-10)
        for name in [name for name, time in self.repairs.items() if time <= self.now + 1e-10]:
            del self.repairs[name]
            self.held[name] = False
            self.renew(name)
        self.fail([name for name in self.system.events if name in failures])
        return True
