"""The one loop that runs any role's state machine over ZeroMQ."""

import time
from collections.abc import Iterable
from typing import NoReturn

import structlog

from broker.client import Client
from broker.envelope import Body, Decoder, encode
from broker.logs import DropLog
from nodes.machine import Machine, Send

_DROP_LOG_EVERY_S = 1.0


def run_machine(machine: Machine, client: Client) -> NoReturn:
    """Feed the machine until a signal ends the process."""
    log = structlog.get_logger()
    decode = Decoder[Body](machine.accepts)
    drop_log, log_drops_at_s = DropLog(), 0.0

    def send(sends: Iterable[Send]) -> None:
        for one in sends:
            client.send(one.to, encode(one.message))

    log.info("started", name=machine.me.name, role=machine.me.role, pid=machine.pid)
    while True:
        now_s = time.monotonic()
        if now_s >= machine.due_s:
            send(machine.tick(now_s))
        elif delivery := client.receive(machine.due_s - now_s):
            if (message := decode(delivery.body)) is None:
                machine.drop("malformed")
            else:
                send(machine.receive(delivery.sender, message, time.monotonic()))
        while machine.notes:
            event, fields = machine.notes.popleft()
            log.info(event, **fields)
        if now_s >= log_drops_at_s:
            log_drops_at_s = now_s + _DROP_LOG_EVERY_S
            drop_log.update(machine.dropped + client.dropped)
