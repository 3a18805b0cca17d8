import threading
import time
from collections import Counter, deque

import pytest

from broker.envelope import Delivery, Peer, encode
from nodes.loop import run_machine
from nodes.machine import Job, Machine, Send
from nodes.protocol.messages import Echo


class Done(Exception):
    pass


class Solving(Machine):
    """Its step ends only once five of its beats have left."""

    accepts = Echo

    def __init__(self, beats_left):
        super().__init__(Peer("mother", "mother", 1))
        self.job = Job(lambda: beats_left.wait(30), self.on_solved)

    def on_solved(self, result, _):
        raise Done(result)

    def handle(self, sender, message, now_s):
        return []

    def tick(self, now_s):
        self.due_s = now_s + 0.005
        return [Send(("mother",), Echo())]


class CountingClient:
    def __init__(self):
        self.pending, self.dropped = deque(), Counter()
        self.sent, self.five_sent = 0, threading.Event()

    def receive(self, timeout_s):
        time.sleep(max(0, timeout_s))

    def send_all(self, messages):
        self.sent += len(messages)
        if self.sent >= 5:
            self.five_sent.set()


def test_a_machine_that_always_has_more_to_do_still_gets_its_messages():
    class Busy(Machine):
        accepts = Echo

        def handle(self, sender, message, now_s):
            raise Done("heard")

        def tick(self, now_s):
            if now_s > give_up_s:
                raise Done("deaf")
            return []

    machine, client = Busy(Peer("mother", "mother", 1)), CountingClient()
    give_up_s, deliveries = time.monotonic() + 30, [Delivery(machine.me, encode(Echo())), None]
    client.receive = lambda _: deliveries.pop()
    with pytest.raises(Done, match="heard"):
        run_machine(machine, client)


def test_a_machine_goes_on_beating_while_its_slow_step_runs(monkeypatch):
    monkeypatch.setattr("sys.setswitchinterval", lambda _: None)
    client = CountingClient()
    with pytest.raises(Done, match="True"):
        run_machine(Solving(client.five_sent), client)
