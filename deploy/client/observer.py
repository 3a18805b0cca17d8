"""Following the mother who leads: her rosters and her journal, on this process's clock."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable, Sequence

from msgspec.structs import replace

from deploy.client.clock import ClockOffset
from deploy.client.controller import Controller, Reply, wait_for
from nodes.protocol.control_messages import (
    Finished,
    JournalEvent,
    MotherStatus,
    Poll,
    Reflected,
    Roster,
    StepFailed,
)

_HOLD_S = 0.5  # for which a mother with no news keeps a poll
_ANSWER_S = 1.0
_MAX_UNTOLD = 10_000


class _Mother:
    """What is known of one mother's process."""

    def __init__(self, incarnation: int | None = None) -> None:
        self.incarnation = incarnation
        self.status: MotherStatus | None = None  # her last
        self.answers = False
        self.asked_s = -math.inf  # when the poll that she answered last was sent
        self.clock = ClockOffset()
        self.roster: Roster | None = None
        self.untold: deque[JournalEvent | Roster] = deque(maxlen=_MAX_UNTOLD)


class Observer:
    """A mother is only ever asked. She is never told what was done to the fleet."""

    def __init__(
        self,
        controller: Controller,
        mothers: Sequence[str],
        is_up: Callable[[str], bool],
        rounds_wanted: Callable[[], int],
    ) -> None:
        self.roster: Roster | None = None  # of the last finished round
        self.source = mothers[0]  # whose roster and events listeners were given last
        self.listeners: list[Callable[[JournalEvent], None]] = []
        self.roster_listeners: list[Callable[[Roster], None]] = []  # given every one
        self.answer_listeners: list[Callable[[], None]] = []  # called after each of the leader's
        self._controller, self._is_up, self._rounds_wanted = controller, is_up, rounds_wanted
        self._mothers = {name: _Mother() for name in mothers}
        self._hurry = {name: asyncio.Event() for name in mothers}
        self._news = asyncio.Event()

    @property
    def leader(self) -> str | None:
        """Of those who answer and say that they lead, the one with the higher epoch."""
        epochs = {name: one.epoch for name, one in self.statuses().items() if one.leading}
        return max(epochs, key=epochs.__getitem__, default=None)

    @property
    def settled(self) -> bool:
        """As of the leader's last answer."""
        return (leader := self.leader) is not None and self.statuses()[leader].settled

    @property
    def failure(self) -> StepFailed | None:
        return self.statuses()[leader].failure if (leader := self.leader) else None

    @property
    def offset_s(self) -> float:
        """How far our clock is ahead of the source's."""
        return self._mothers[self.source].clock.nearest(0.0)

    @property
    def incarnation(self) -> int | None:
        """Of the source."""
        return self._mothers[self.source].incarnation

    def statuses(self) -> dict[str, MotherStatus]:
        """Of the mothers who answer."""
        return {
            name: mother.status
            for name, mother in self._mothers.items()
            if mother.status and mother.answers and self._is_up(name)
        }

    def asked_s(self, name: str) -> float:
        """When the last poll that this mother answered was sent."""
        return self._mothers[name].asked_s

    def has_answered_since(self, since_s: float) -> bool:
        """Whether the leader has answered a poll that was sent at that time or later."""
        return (leader := self.leader) is not None and self.asked_s(leader) >= since_s

    def has_own_roster(self) -> bool:
        """Whether the roster is the source's, and not one that was left by an earlier leader."""
        return self._mothers[self.source].roster is not None

    async def news(self, timeout_s: float) -> None:
        """Return at the next answer of a mother, or when the time is up."""
        await wait_for(self._news, timeout_s)

    def hurry(self) -> None:
        """Ask again now, and do not let a mother wait for news before she answers."""
        for hurry in self._hurry.values():
            hurry.set()

    def forget(self, name: str) -> None:
        """What this mother has said so far may hold no longer."""
        self._mothers[name].answers = False

    async def refresh(self, timeout_s: float = _ANSWER_S) -> bool:
        """Catch up with the leader. False if none answers in time."""
        since_s = time.monotonic()
        self.hurry()
        while not self.has_answered_since(since_s):
            if (left_s := since_s + timeout_s - time.monotonic()) <= 0:
                return False
            await self.news(left_s)
        return True

    async def follow(self, name: str) -> None:
        """Keep a poll open with this mother, for ever."""
        hurry, more = self._hurry[name], 0
        while True:
            mother = self._mothers[name]
            wait_s = _HOLD_S if mother.answers and not hurry.is_set() else 0.0
            hurry.clear()
            had_wanted, more = more, self._rounds_wanted() if name == self.leader else 0
            poll = self._poll(mother, wait_s, more if more or had_wanted else None)
            asked_s = time.monotonic()
            asking = asyncio.create_task(self._ask(name, poll))
            waits = [asking, asyncio.create_task(hurry.wait())] if wait_s else [asking]
            try:
                done, _ = await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
            finally:
                for task in waits:
                    task.cancel()
            if asking in done:
                self._take(name, asking.result(), asked_s)

    def _poll(self, mother: _Mother, wait_s: float, more_rounds: int | None) -> Poll:
        if (status := mother.status) is None:
            return Poll(0)
        wanted = None if more_rounds is None else status.rounds_measured + more_rounds
        seen = mother.incarnation, status.events_total, status.revision
        return Poll(0, *seen, wanted, wait_s, "all" if self.roster_listeners else "latest")

    async def _ask(self, name: str, poll: Poll) -> Reply[MotherStatus] | None:
        replies = await self._controller.ask(
            [name], lambda nonce: replace(poll, nonce=nonce), MotherStatus, poll.wait_s + _ANSWER_S
        )
        return replies.get(name)

    def _take(self, name: str, reply: Reply[MotherStatus] | None, asked_s: float) -> None:
        if reply is None:
            self.forget(name)
        else:
            if reply.sender.incarnation != self._mothers[name].incarnation:
                self._mothers[name] = _Mother(reply.sender.incarnation)
            _note(self._mothers[name], reply, asked_s)
        if leader := self.leader:
            self._tell(leader)
        self._news.set()
        self._news = asyncio.Event()

    def _tell(self, leader: str) -> None:
        """Only now does what she said count: a mother who was deposed may not know it yet."""
        mother, self.source = self._mothers[leader], leader
        self.roster = mother.roster or self.roster
        while mother.untold:
            entry = mother.untold.popleft()
            if isinstance(entry, Roster):
                for roster_listener in self.roster_listeners:
                    roster_listener(entry)
            else:
                for listener in self.listeners:
                    listener(entry)
        for answer_listener in self.answer_listeners:
            answer_listener()


def _note(mother: _Mother, reply: Reply[MotherStatus], asked_s: float) -> None:
    status = reply.message
    mother.status, mother.answers, mother.asked_s = status, True, asked_s
    mother.clock.narrow(asked_s, status.now_s, reply.received_s)
    if not status.leading:
        mother.untold.clear()
        mother.roster = None
        return
    offset_s = mother.clock.nearest(0.0)
    rosters = [replace(one, finished_s=one.finished_s + offset_s) for one in status.rosters]
    mother.untold += [*(_shifted(event, offset_s) for event in status.events), *rosters]
    mother.roster = rosters[-1] if rosters else mother.roster


def _shifted(event: JournalEvent, by_s: float) -> JournalEvent:
    if not by_s:
        return event
    if isinstance(event, Finished):
        event = replace(event, members_at_s=event.members_at_s + by_s)
    elif isinstance(event, Reflected):
        event = replace(event, changed_s=event.changed_s + by_s, received_s=event.received_s + by_s)
    return replace(event, at_s=event.at_s + by_s)
