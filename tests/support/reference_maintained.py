"""The reference simulator with tests, replacement, repair under dynamic gates, initiators and stepped profiles.

It too follows the manual's words and shares no code with the engines. The inputs of its spare gates are events.
"""

import math

from support.reference import LOGIC, History, quantile, root

from gates.elements.dependency import CommonCauseLink

SOON = 1e-10


class MaintainedHistory(History):
    """`failures` counts how often the top occurred."""

    def __init__(self, system, top, end, rng):
        self.system, self.top, self.rng, self.now, self.changes = system, top, rng, 0.0, []
        self.of = {
            kind: [it for it in system.gates.values() if it.type == kind] for kind in ("fdep", "macc", "mact", "spare")
        }
        self.of |= {"seq": [], "mutex": []}
        self.targets = {it.name: system.mechanism_targets(it) for it in self.of["macc"] + self.of["mact"]}
        self.processes, self.capacity, self.age, self.new_at = {}, {}, {}, {}
        self.broken, self.unseen, self.out_until, self.began = set(), {}, {}, {}
        self.using = {gate.name: gate.inputs[0] for gate in self.of["spare"]}
        self.started, self.fired, self.blocking, self.repairs, self.queue = set(), set(), set(), {}, []
        self.passes = self.failures = 0
        self.held = dict.fromkeys([*system.events, *system.gates], False)
        for name in system.events:
            self.renew(name)
        self.tests = {(name, test): test.first for name, it in system.events.items() for test in it.tests}
        self.arrivals = {name: rng.expovariate(it.frequency) for name, it in system.events.items() if it.frequency}
        self.broken = {name for name, it in system.events.items() if it.probability and rng.random() < it.probability}
        self.instant()
        while self.step(end):
            pass

    def renew(self, name):
        super().renew(name)
        self.new_at[name] = self.now
        self.broken.discard(name)
        self.drop_repair(name)
        self.unseen.pop(name, None)

    def drop_repair(self, name):
        self.repairs.pop(name, None)
        self.queue = [it for it in self.queue if it != name]

    def level(self, name):
        profile = self.system.profiles[name]
        time = (self.now + SOON) % (profile.period or math.inf)
        return [value for start, value in zip(profile.times, profile.values, strict=True) if start <= time][-1]

    def next_step(self, profile):
        base = (self.now + SOON) // profile.period * profile.period if profile.period else 0
        return min(base + it for it in (*profile.times, profile.period or math.inf) if base + it > self.now + SOON)

    def break_down(self, name, detected=None, draws=None):
        shows, coverage = draws or (self.rng.random(), self.rng.random())
        event = self.system.events[name]
        chance = next(it for it in (detected, event.detected, float(not event.tests)) if it is not None)
        self.broken.add(name)
        if shows >= chance:
            self.unseen[name] = coverage

    def dormant(self, name):
        waits = any(name in gate.inputs[gate.switch_back :] for gate in self.of["spare"])
        return waits and name not in self.using.values()

    def claim(self):
        """Whether a spare has failed to start."""
        gates = sorted(self.of["spare"], key=lambda it: self.began[it.name] if self.held[it.name] else math.inf)
        for gate in gates * 2:
            used, others = self.using[gate.name], {it for name, it in self.using.items() if name != gate.name}
            if used and not self.held[used] and not gate.switch_back:
                continue
            free = next((it for it in gate.inputs if not self.held[it] and it not in others), None)
            if used and self.held[used]:
                for name in gate.inputs[gate.switch_back : gate.inputs.index(free) if free else None]:
                    if name != used:
                        self.unseen.pop(name, None)
            wanted = [it for it in gates if self.using[it.name] is None and free in it.inputs and it is not gate]
            if free != used and wanted and gates.index(wanted[0]) < gates.index(gate):
                continue
            self.using[gate.name] = free
            if free and free != used and self.rng.random() < self.system.events[free].on_demand:
                self.broken.add(free)
                return True
        return False

    def update(self):
        """One pass from the leaves up."""
        self.passes += 1
        before = dict(self.held)
        while True:
            for name, event in self.system.events.items():
                switched = event.state or (event.profile and self.level(event.profile))
                self.held[name] = bool(name in self.broken or name in self.out_until or switched)
            if not self.claim():
                break
        for name in [*self.system.events, *self.system.order]:
            gate = self.system.gates.get(name)
            if gate and gate.has_output:
                self.held[name] = self.holds(gate, before)
            if self.held[name] and not before[name]:
                self.began[name] = self.passes

    def holds(self, gate, before):
        now = [self.held[name] for name in gate.inputs]
        if gate.type in LOGIC:
            return LOGIC[gate.type](now)
        if gate.type == "k-of-n":
            return sum(now) >= gate.fail
        if gate.type == "spare":
            return self.using[gate.name] is None
        if gate.type == "pand":
            starts = [self.began.get(name) for name in gate.inputs]
            return all(now) and starts == sorted(starts) and (gate.inclusive or len(set(starts)) == len(starts))
        first, *others = gate.inputs
        rivals = [(before if gate.inclusive else self.held)[name] and self.held[name] for name in others]
        return now[0] and (before[gate.name] if before[first] else not any(rivals))

    def settle(self):
        self.update()
        while True:
            self.fired = {it for it in self.fired if self.held[self.system.gates[it].trigger]}
            self.blocking &= self.fired
            gate = next((it for it in self.of["fdep"] if self.held[it.trigger] and it.name not in self.fired), None)
            if gate is None:
                break
            self.fired.add(gate.name)
            if self.rng.random() < gate.probability:
                shared = isinstance(gate, CommonCauseLink)
                draws = (self.rng.random(), self.rng.random()) if shared else None
                self.blocking |= set() if shared else {gate.name}
                for name in gate.targets:
                    if not shared:
                        self.drop_repair(name)
                    if name not in self.broken:
                        self.break_down(name, draws=draws)
                        self.update()
        self.started |= {gate.name for gate in self.of["mact"] if self.held[gate.trigger]}

    def read(self, *, counts=True):
        if self.held[self.top] != len(self.changes) % 2:
            self.changes.append(self.now)
            self.failures += counts and self.held[self.top]

    def is_blocked(self, name):
        return any(name in self.system.gates[it].targets for it in self.blocking)

    def instant(self, *, counts=True):
        """Settle and read the top; then clear what lasts no time, and start the repairs."""
        self.settle()
        self.read(counts=counts)
        while True:
            found = [
                it
                for it in self.system.events
                if it in self.broken and it not in self.unseen and not self.is_blocked(it)
            ]
            events = [self.system.events[name] for name in found]
            brief = [it.name for it in events if it.frequency or (it.tests and not it.repair)]
            if not brief:
                break
            for name in brief:
                self.renew(name)
            self.settle()
            self.read()
        self.queue += [it.name for it in events if it.repair and it.name not in {*self.queue, *self.repairs}]
        for name in list(self.queue):
            repair = self.system.events[name].repair
            busy = sum(self.system.events[it].repair.crew == repair.crew for it in self.repairs)
            if not repair.crew or busy < self.system.crews[repair.crew].size:
                self.queue.remove(name)
                self.repairs[name] = self.now + quantile(repair.time, self.rng.random())

    def speeds(self):
        """A part that is only out for a test goes on wearing."""
        loads = self.loads()
        for gate in (it for it in self.system.gates.values() if getattr(it, "load", None) and it.load.profile):
            loads |= {name: loads[name] * self.level(gate.load.profile) for name in gate.inputs}
        held, self.held = self.held, self.held | {name: name in self.broken for name in self.out_until}
        factors, self.held = self.running(), held
        return {
            it: factor
            * math.prod(float(law.speed(self.level(law.of) if law.of else loads[it.key[0]])) for law in it.law.laws)
            for it, factor in factors.items()
        }

    def replacements(self):
        due = {}
        for name, plan in ((name, it.replace) for name, it in self.system.events.items() if it.replace):
            if plan.period:
                due[name] = ((self.now + SOON) // plan.period + 1) * plan.period
            elif name not in self.broken:
                due[name] = self.new_at[name] + plan.age
        return due

    def step(self, end):
        speeds, planned = self.speeds(), self.replacements()
        clocks = [self.tests, self.arrivals, self.repairs, self.out_until, planned]
        left = (
            min(
                end,
                *(time for it in clocks for time in it.values()),
                *map(self.next_step, self.system.profiles.values()),
                end,
            )
            - self.now
        )
        due = {it: root(lambda span, it=it: it.damage + it.gain(speeds[it], span) - 1, left) for it in speeds}
        span = min(left, *due.values(), left)
        if self.now + span >= end - SOON:
            return False
        for process, speed in speeds.items():
            process.damage += process.gain(speed, span)
            process.clock += span
        self.now += span

        def now_due(clock):
            return [key for key, time in clock.items() if time <= self.now + SOON]

        for process in (it for it, time in due.items() if time <= span):
            self.break_down(process.key[0], process.law.detected)
        for name in now_due(self.arrivals):
            self.broken.add(name)
            self.arrivals[name] += self.rng.expovariate(self.system.events[name].frequency)
        for name in now_due(self.repairs) + [it for it in now_due(planned) if not self.is_blocked(it)]:
            self.renew(name)
        for name in now_due(self.out_until):
            del self.out_until[name]
        self.instant()
        for name, test in now_due(self.tests):
            self.tests[name, test] += test.period
            if self.unseen.get(name, 1) < test.coverage:
                del self.unseen[name]
            if name not in self.broken and test.replace_above and self.damage(name, {}, 0) >= test.replace_above:
                self.renew(name)
            if test.duration:
                self.out_until[name] = self.now + test.duration
        self.instant(counts=False)
        return True
