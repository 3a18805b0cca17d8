"""Machines, a clock and a network, all in one process and driven by one seed."""

import heapq
import itertools
import random
from dataclasses import dataclass
from functools import cache

from broker.envelope import BROKER, CONTROL, Closed, Decoder, Peer, encode
from fronthaul.algorithms.registry import ALGORITHMS
from nodes.mother.machine import MotherMachine
from nodes.mother.settings import Settings
from nodes.nfp import NfpMachine
from nodes.protocol.control_messages import Poll
from nodes.protocol.messages import MOTHER, NFP, SC
from nodes.protocol.timing import derive_timing
from nodes.sc import ScMachine

THE_BROKER = Peer(BROKER, BROKER, 0)
CONTROLLER = Peer(CONTROL, CONTROL, 0)


@dataclass
class Weather:
    delay_s: float = 0.005  # each message draws its own delay up to this, which reorders them
    loss: float = 0.0
    duplication: float = 0.0
    straggling: float = 0.0  # the share that is seconds late, and may outlive its sender


@cache
def decoder_of(kind):
    return Decoder(kind.accepts)


class World:
    def __init__(self, scenario, seed, algorithm="mdm2s", objective="rate", check=None):
        self.scenario, self.algorithm, self.objective = scenario, algorithm, objective
        self.random = random.Random(seed)
        self.weather = Weather()
        self.now_s = 0.0
        self.machines = {}
        self.last_mother = None
        self.cut = set()
        self.paused = {}  # what each paused node will find waiting
        self.delivered = []  # (sender, receiver, message), if a test asks by setting `recording`
        self.recording = self.expects_nonsense = False
        self.check = check
        self._clock_offsets = {}
        self._queue = []
        self._order = itertools.count()
        self._ticks = {}

    @property
    def mother(self):
        return self.machines.get(MOTHER)

    def start_all(self, within_s=0.0):
        for name in [MOTHER, *(node.id for node in (*self.scenario.scs, *self.scenario.nfps))]:
            self.at(self.now_s + self.random.uniform(0, within_s), self.start, name)

    def start(self, name):
        self.kill(name)
        machine = self.machines[name] = self._build(name)
        if name == MOTHER:
            self.last_mother = machine
        self._clock_offsets[name] = self.random.uniform(0, 1000)  # no two clocks agree
        self._schedule_tick(name)

    def kill(self, name):
        self.paused.pop(name, None)
        self._ticks.pop(name, None)
        if (machine := self.machines.pop(name, None)) and name not in self.cut:
            self._post(THE_BROKER, MOTHER, encode(Closed(machine.me)))

    def pause(self, name):
        if name in self.machines:
            self.paused.setdefault(name, [])

    def resume(self, name):
        for sender, data in self.paused.pop(name, ()):
            self.at(self.now_s, self.deliver, sender, name, data)
        if name in self.machines:
            self._ticks.pop(name, None)
            self._schedule_tick(name)

    def command(self, name, message, sender=CONTROLLER):
        self.deliver(sender, name, encode(message))

    def ask_for_rounds(self, count):
        if mother := self.mother:
            wanted = mother.journal.rounds_measured + count
            self.command(MOTHER, Poll(0, mother.me.incarnation, 2**40, None, wanted))

    def at(self, when_s, action, *args):
        heapq.heappush(self._queue, (when_s, next(self._order), action, args))

    def run(self, seconds, until=None):
        """Run for so long, or until the condition holds. True if it came to hold."""
        end_s = self.now_s + seconds
        while self._queue and self._queue[0][0] <= end_s:
            self.now_s, _, action, args = heapq.heappop(self._queue)
            action(*args)
            if self.check:
                self.check(self)
            if until and until():
                return True
        self.now_s = end_s
        return False

    def reachable(self):
        return {name for name in self.machines if name not in self.cut and name not in self.paused}

    def is_settled(self):
        """Whether the mother has finished a round with just the nodes that can be reached."""
        mother = self.mother
        if not (mother and mother.settled):
            return False
        on_roll = {(e.peer, e.join.version) for e in mother.roll.entries.values()}
        nodes = [self.machines[name] for name in self.reachable() - {MOTHER}]
        return on_roll == {(node.me, node.version) for node in nodes}

    def held(self):
        """The association as the SCs that can be reached hold it."""
        return {
            name: next(iter(self.machines[name].links_mbps()), None)
            for name in self.reachable()
            if self.machines[name].me.role == SC
        }

    def _build(self, name):
        scenario, incarnation = self.scenario, self.random.getrandbits(62)
        for rank, sc in enumerate(scenario.scs):
            if sc.id == name:
                rows = scenario.links and tuple(row for row in scenario.links if row.sc == name)
                return ScMachine(Peer(name, SC, incarnation), sc, rows, rank)
        for rank, nfp in enumerate(scenario.nfps):
            if nfp.id == name:
                return NfpMachine(Peer(name, NFP, incarnation), nfp, rank)
        size = len(scenario.scs) + len(scenario.nfps)
        settings = Settings(
            backhaul_mbps=scenario.backhaul_mbps,
            radio=scenario.radio,
            measured=scenario.links is not None,
            algorithm=self.algorithm,
            decide=ALGORITHMS[self.algorithm].decide,
            objective=self.objective,
            fleet_size=size,
            timing=derive_timing(size),
        )
        return MotherMachine(Peer(MOTHER, MOTHER, incarnation), settings)

    def _schedule_tick(self, name):
        when_s = max(self.now_s, self.machines[name].due_s - self._clock_offsets[name] + 1e-9)
        if when_s < self._ticks.get(name, float("inf")):
            self._ticks[name] = when_s
            self.at(when_s, self._tick, name, when_s)

    def _tick(self, name, when_s):
        if self._ticks.get(name) != when_s or name in self.paused:
            return
        del self._ticks[name]
        machine, now_s = self.machines[name], self.now_s + self._clock_offsets[name]
        self._emit(machine, machine.tick(now_s) if now_s >= machine.due_s else [])

    def deliver(self, sender, name, data):
        if name in self.paused:
            self.paused[name].append((sender, data))
        elif machine := self.machines.get(name):
            message = decoder_of(type(machine))(data)
            if message is None:
                assert self.expects_nonsense, f"{name} cannot read {data!r}"
                return
            if self.recording:
                self.delivered.append((sender, name, message))
            now_s = self.now_s + self._clock_offsets[name]
            self._emit(machine, machine.receive(sender, message, now_s))

    def _emit(self, machine, sends):
        for send in sends:
            for address in send.to:
                if address != CONTROLLER.address:
                    self._post(machine.me, address, encode(send.message))
        self._schedule_tick(machine.me.name)

    def _post(self, sender, address, data):
        draw, weather = self.random.random, self.weather
        if not self.cut.isdisjoint((sender.name, address, BROKER)) or draw() < weather.loss:
            return
        for _ in range(1 + (draw() < weather.duplication)):
            delay_s = draw() * (2.5 if draw() < weather.straggling else weather.delay_s)
            self.at(self.now_s + delay_s, self.deliver, sender, address, data)
