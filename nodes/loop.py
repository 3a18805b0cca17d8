"""The one loop that runs any role's state machine over ZeroMQ."""

import sys
import threading
import time
from typing import Any, NoReturn

import structlog

from broker.client import Client
from broker.envelope import Body, Decoder, encode
from broker.logs import DropLog
from nodes.machine import Job, Machine, Send

_DROP_LOG_EVERY_S = 1.0
_JOB_POLL_S = 0.002
_MAX_UNREAD_S = 0.02  # then it reads its messages, even if the machine always has more to do
# Each socket call hands the interpreter to a job's thread, and waits this long to get it back.
_SWITCH_INTERVAL_S = 0.0002


class _Worker:
    """Runs a machine's slow steps on a thread, one at a time."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._running: tuple[Job[Any], threading.Thread] | None = None

    @property
    def has_work(self) -> bool:
        return self._running is not None or self._machine.job is not None

    def poll(self) -> list[Send]:
        """Start the machine's job, or hand back one that has ended."""
        if self._running is None and (job := self._machine.job):
            sys.setswitchinterval(_SWITCH_INTERVAL_S)
            thread = threading.Thread(target=job.run, daemon=True)
            self._running = job, thread
            thread.start()
            thread.join(_JOB_POLL_S)  # most steps are quick
        if self._running is None or self._running[1].is_alive():
            return []
        job, self._running = self._running[0], None
        return self._machine.finish(job, time.monotonic())


def run_machine(machine: Machine, client: Client) -> NoReturn:
    """Feed the machine until a signal ends the process."""
    log = structlog.get_logger()
    decode = Decoder[Body](machine.accepts)
    worker = _Worker(machine)
    drop_log, log_drops_at_s = DropLog(), 0.0
    read_by_s = 0.0

    log.info("started", name=machine.me.name, role=machine.me.role, pid=machine.pid)
    while True:
        sends = worker.poll() if worker.has_work else []
        now_s = time.monotonic()
        if not sends and (now_s < machine.due_s or now_s > read_by_s):
            wait_s = machine.due_s - now_s
            delivery = client.receive(min(wait_s, _JOB_POLL_S) if worker.has_work else wait_s)
            is_behind = wait_s <= 0 and delivery is not None
            while delivery:  # all that came in one frame, so that the answers share one too
                if (message := decode(delivery.body)) is None:
                    machine.drop("malformed")
                else:
                    sends += machine.receive(delivery.sender, message, time.monotonic())
                delivery = client.pending.popleft() if client.pending else None
            now_s = time.monotonic()
            if not is_behind:
                read_by_s = now_s + _MAX_UNREAD_S
        if now_s >= machine.due_s:
            sends += machine.tick(now_s)
        if sends:
            client.send_all([(one.to, encode(one.message)) for one in sends])
        while machine.notes:
            event, fields = machine.notes.popleft()
            log.info(event, **fields)
        if now_s >= log_drops_at_s:
            log_drops_at_s = now_s + _DROP_LOG_EVERY_S
            if machine.dropped or client.dropped:
                drop_log.update(machine.dropped + client.dropped)
