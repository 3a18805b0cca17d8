"""Following the mother: her roster and her journal, on this process's clock."""

import asyncio
import math
import time
from collections.abc import Callable

from msgspec.structs import replace

from deploy.client.controller import Controller
from nodes.protocol.control_messages import Finished, MembershipChange, MotherStatus, Poll, Roster
from nodes.protocol.messages import MOTHER

Event = MembershipChange | Finished


class Observer:
    """The mother is only ever asked. She is never told what was done to the fleet."""

    def __init__(self, controller: Controller) -> None:
        self.roster: Roster | None = None  # the last that was seen settled
        self.settled = False  # whether it still was, at the last poll
        self.settled_s = 0.0  # when its round finished
        self.term: int | None = None
        self.mother_pid = 0
        self.listeners: list[Callable[[Event], None]] = []
        self._controller = controller
        self._lock = asyncio.Lock()
        self._revision: int | None = None
        self._events_seen = self._rounds_measured = 0
        self._offsets_s = (-math.inf, math.inf)  # what our clock may be ahead of hers

    async def poll(self, more_rounds: int | None = None, timeout_s: float = 1.0) -> bool:
        """Catch up, and have her run so many more measured rounds. False if she did not answer."""
        async with self._lock:
            wanted = None if more_rounds is None else self._rounds_measured + more_rounds
            sent_s = time.monotonic()
            replies = await self._controller.ask(
                [MOTHER],
                lambda nonce: Poll(nonce, self.term, self._events_seen, self._revision, wanted),
                MotherStatus,
                timeout_s,
            )
            if reply := replies.get(MOTHER):
                self._take(reply.sender.incarnation, reply.message, sent_s)
            else:
                self.settled = False
            return reply is not None

    def _take(self, term: int, status: MotherStatus, sent_s: float) -> None:
        if term != self.term:
            self.term, self._revision, self._offsets_s = term, None, (-math.inf, math.inf)
        least_s, most_s = self._offsets_s = (
            max(self._offsets_s[0], sent_s - status.now_s),
            min(self._offsets_s[1], time.monotonic() - status.now_s),
        )
        offset_s = min(max(0.0, least_s), most_s)  # 0 on one host, where the clock is the same
        self.mother_pid, self.settled = status.pid, status.settled
        self._events_seen, self._rounds_measured = status.events_total, status.rounds_measured
        for event in status.events:
            event = replace(event, at_s=event.at_s + offset_s)
            if isinstance(event, Finished) and not event.measured:
                self.settled_s = event.at_s
            for listener in self.listeners:
                listener(event)
        if status.roster:
            self.roster, self._revision = status.roster, status.roster.revision
