"""What every role is: a state machine with no sockets, clocks or sleeps."""

import math
from abc import ABC, abstractmethod
from collections import Counter, deque
from typing import Any, ClassVar

from msgspec import Struct

from broker.envelope import Body, Peer


class Send(Struct, frozen=True, gc=False):
    to: tuple[str, ...]
    message: Body


class Machine(ABC):
    """A message or a tick goes in, with the time. Messages come out."""

    accepts: ClassVar[Any]  # the union of the message types that it reads

    def __init__(self, me: Peer, pid: int = 0) -> None:
        self.me = me
        self.pid = pid
        self.due_s = -math.inf  # when it wants its next tick
        self.dropped: Counter[str] = Counter()
        self.notes: deque[tuple[str, dict[str, object]]] = deque(maxlen=1000)  # for the log

    def receive(self, sender: Peer, message: Body, now_s: float) -> list[Send]:
        if sender.role not in message.senders:
            return self.drop("out-of-place")
        return self.handle(sender, message, now_s)

    @abstractmethod
    def handle(self, sender: Peer, message: Body, now_s: float) -> list[Send]:
        """Act on a message whose sender has a role that may send it."""

    @abstractmethod
    def tick(self, now_s: float) -> list[Send]:
        """Act on the time, and set `due_s`."""

    def drop(self, cause: str) -> list[Send]:
        self.dropped[cause] += 1
        return []

    def note(self, event: str, **fields: object) -> None:
        self.notes.append((event, fields))
