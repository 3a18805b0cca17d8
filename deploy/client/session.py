"""A connection to a running fleet, whoever started it: wait for it, change it and measure it."""

import asyncio
import contextlib
import math
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from functools import partial
from pathlib import Path
from typing import Self, TypeVar

from msgspec.structs import replace

from broker.envelope import BROKER, STANDBY_BROKER, Inspect, Traffic
from deploy.client.changes import Change
from deploy.client.clock import ClockOffset
from deploy.client.controller import Controller, Reply
from deploy.client.history import History, Measurement
from deploy.client.mission_in_flight import MissionInFlight
from deploy.client.observer import Observer
from deploy.client.requests import NO_LAUNCHER
from deploy.client.status import ProcessInfo
from deploy.spec.faults import Kind, suggest_id
from fronthaul.errors import InputError, RunError
from fronthaul.model.scenario import Nfp, Sc, Scenario
from fronthaul.reports.fleet_record import ChangeRecord, FaultRecord, RoundSample
from fronthaul.reports.settings import Settings
from nodes.protocol.control_messages import (
    Holding,
    JournalEvent,
    Move,
    Probe,
    Reflected,
    Roster,
    SetDemand,
    StepFailed,
    Transmit,
)
from nodes.protocol.messages import MOTHER, MOTHERS, NFP, PLANNER, SC

T = TypeVar("T")
Command = Move | SetDemand | Transmit

_KINDS = {Move: "move", SetDemand: "demand", Transmit: "transmit"}
_SOLVING_S = 120.0
_RECHECK_S = 0.05
_OWN_PAUSE_S = 2.0  # a longer gap between two checks is ours, and does not count as waiting
_LONGEST_OUTAGE_S = 600.0  # a change that seems to have waited longer was timed by another clock
_ROUNDS_TO_REFLECT = 3  # the one in flight, and the two that guarantee 6 allows
_MISDEEDS = {
    "late": "missing a round's deadline, as when a step of your own overruns --time-limit",
    "nonsense": "answering nonsense",
}
_REMEDIES = {
    "exited": "is down; restart it first",
    "frozen": "is frozen; thaw it first",
    "cut": "is cut off; heal it first",
    "lost": "is down: the mother has lost it",
}


class StepError(RunError):
    """A step of the algorithm failed. The fleet keeps its last good association."""

    def __init__(self, failure: StepFailed) -> None:
        super().__init__(f"step {failure.step} failed in {failure.name}: {failure.error}")


class NodeDownError(RunError):
    """A node went down before its change was reflected."""


class Session:
    """Within `async with`, it follows the mother who leads."""

    can_inject = False

    def __init__(self, controller: Controller, patience_s: float) -> None:
        self.controller = controller
        self.patience_s = patience_s  # how long any one wait may last
        self.solving_s = _SOLVING_S  # how long the planner's comparison may
        self.start: Scenario | None = None  # as it was launched
        self.settings = Settings()
        self.logs: Path | None = None
        self.web_url: str | None = None
        self.mission: MissionInFlight | None = None
        standby = controller.has_standby
        self.mothers = MOTHERS if standby else (MOTHER,)
        self.brokers = (BROKER, STANDBY_BROKER) if standby else (BROKER,)
        self.hubs = (*self.brokers, PLANNER, *self.mothers)
        self.nodes: dict[str, Sc | Nfp] = {}  # as last known, those that are down too
        self.history = History(self.hubs, self.is_up, self._expected_members)
        self.observer = Observer(controller, self.mothers, self.is_up, self._rounds_wanted)
        self.observer.listeners.append(self._on_event)
        self.observer.answer_listeners.append(self._on_answer)
        self.pids: dict[str, int] = {}  # as the processes have told them
        self._turn = asyncio.Lock()  # keeps what is asked in order
        self._unconfirmed = 0  # commands that are on their way to a node
        self._versions: dict[str, tuple[int, int]] = {}  # of `nodes`: incarnation and version
        self._clocks: dict[str, ClockOffset] = defaultdict(ClockOffset)
        self._aligned: tuple[Roster | None, bool] = None, False
        self._background: list[asyncio.Task[None]] = []
        self._submitted: set[asyncio.Task[None]] = set()
        self._unraised: Exception | None = None

    async def __aenter__(self) -> Self:
        await self._open()
        self._background += [asyncio.create_task(self.observer.follow(one)) for one in self.mothers]
        return self

    async def __aexit__(self, *_: object) -> None:
        tasks = [*self._background, *self._submitted]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _open(self) -> None:
        self.history.begin(time.monotonic())

    def launched_as(self, start: Scenario) -> None:
        self.start = start
        self.nodes = {nfp.id: nfp for nfp in start.nfps} | {sc.id: sc for sc in start.scs}

    # What is known, without asking

    def state(self, name: str) -> str:
        """`running` or `lost`. A launcher also knows `frozen`, `exited` and `cut`."""
        return "lost" if name in self.history.replica.lost else "running"

    def is_up(self, name: str) -> bool:
        return self.state(name) == "running"

    def has_broker(self) -> bool:
        return any(map(self.is_up, self.brokers))

    def can_associate(self) -> bool:
        """Whether a mother and a broker are up, as far as is known."""
        return self.has_broker() and any(map(self.is_up, self.mothers))

    def batteries(self) -> dict[str, float]:
        """The share left of each battery that is on station, during a mission."""
        return self.mission.batteries() if self.mission else {}

    def has_started(self, name: str) -> bool:
        """Whether a launcher has started that process, and so knows its pid."""
        return False

    def role(self, name: str) -> str:
        if name in self.hubs:
            return name.removesuffix("-2")
        return SC if isinstance(self.nodes.get(name), Sc) else NFP

    def processes(self) -> tuple[ProcessInfo, ...]:
        """Those that have told their pid, the hubs first."""
        pids = self.pids | {name: one.pid for name, one in self.observer.statuses().items()}
        names = dict.fromkeys([*self.mothers, *self.hubs, *self.history.replica.members])
        return tuple(
            ProcessInfo(name, self.role(name), pids[name]) for name in names if name in pids
        )

    def _expected_members(self) -> Collection[str]:
        """The nodes that are known to be up by other means than the mother's word."""
        return ()

    def _misfits(self) -> list[str]:
        """The nodes on which the roster is known to be wrong."""
        members = self.observer.roster.incarnations if self.observer.roster else {}
        absent = [name for name in self._expected_members() if name not in members]
        return absent + [name for name in members if not self.is_up(name)]

    def is_settled(self) -> bool:
        return self.observer.settled and not (self._is_recovering() or self.history.tracked.awaited)

    def _is_recovering(self) -> bool:
        return bool(self.history.ongoing() or self._misfits())

    # Waiting

    async def wait(
        self,
        condition: Callable[[], T | None],
        what: str,
        *,
        extra_s: float = 0,
        failures_since_s: float = math.inf,
    ) -> T:
        """The condition's first true value. `what` begins the error, if the time runs out."""
        waited_s = 0.0
        while not (value := condition()):
            self.raise_if_broken()
            if (failure := self.history.failure) and failure.at_s >= failures_since_s:
                raise StepError(failure)
            if waited_s > self.patience_s + extra_s:
                raise RunError(f"{what} after {waited_s:.3g} s: {await self.why_unsettled()}")
            began_s = time.monotonic()
            await self.observer.news(_RECHECK_S)
            waited_s += min(time.monotonic() - began_s, _OWN_PAUSE_S)
        return value

    def raise_if_broken(self) -> None:
        """Pass on the error of a task that should have run for ever."""
        for task in (self.controller.listening, *self._background):
            if task.done():
                task.result()

    async def until_broken(self) -> None:
        """Wait for ever, unless the fleet's launcher ends or following the mother fails."""
        await asyncio.wait(self._background, return_when=asyncio.FIRST_COMPLETED)
        self.raise_if_broken()

    async def wait_for_recovery(
        self, outcome: Callable[[], FaultRecord | None], fault: FaultRecord
    ) -> FaultRecord:
        what = f"the fleet has not recovered from {fault.kind}:{fault.target}"
        return await self.wait(outcome, what, failures_since_s=self.history.zero_s + fault.at_s)

    async def sync(self, *, fresh: bool = True) -> None:
        """Bring what is known up to date, without waiting for a mother who is away."""
        if fresh and self.can_associate():
            await self.observer.refresh()

    async def why_unsettled(self) -> str:
        if self.observer.leader:
            misfits, causes = self._misfits(), self.history.replica.last_cause
            for cause, deed in _MISDEEDS.items():
                if names := [name for name in misfits if causes.get(name) == cause]:
                    return f"the mother leaves out {', '.join(names[:5])} for {deed}"
            if misfits:
                return (
                    f"the mother has not heard from, or still counts on, {', '.join(misfits[:5])}"
                )
            return "its members keep changing, or a round does not finish"
        if self.observer.statuses():
            return "neither mother has taken the lead"
        if await self.traffic(timeout_s=1):
            return "the mother does not answer"
        return "the broker does not answer, or does not take this key"

    async def settle(
        self, wanted: Callable[[Roster], bool] = lambda _: True, extra_s: float = 0
    ) -> Roster:
        """Wait for a roster that reflects all that was asked so far, and of which `wanted` holds.

        While others go on changing the fleet, that roster is soon out of date.
        """
        await self._await_confirmations()
        history, observer = self.history, self.observer
        asked, since_s = set(history.tracked.awaited), time.monotonic()
        enough_rounds = history.rounds_with_changes + _ROUNDS_TO_REFLECT
        observer.hurry()

        def settled() -> Roster | None:
            if not observer.has_answered_since(since_s):
                return None
            if observer.failure:
                raise StepError(observer.failure)
            is_current = observer.settled or history.rounds_with_changes >= enough_rounds
            if not is_current or self._is_recovering():
                return None
            roster = observer.roster
            is_reflected = asked.isdisjoint(history.tracked.awaited)
            return roster if roster and is_reflected and wanted(roster) else None

        return await self.wait(settled, "the fleet has not settled", extra_s=extra_s)

    async def _await_confirmations(self) -> None:
        """Wait until all that was asked so far has reached its node."""
        async with self.in_turn():
            pass

    async def carry_out(self, request: Callable[[], Awaitable[object]]) -> None:
        """For a task that nobody waits for. `finish_submitted` does, and raises its error."""
        task = asyncio.current_task()
        assert task
        self._submitted.add(task)
        try:
            await request()
        except NodeDownError:
            pass  # a later fault has undone the need for it
        except Exception as error:
            self._unraised = self._unraised or error
        finally:
            self._submitted.discard(task)

    async def finish_submitted(self) -> None:
        if self._submitted:
            await asyncio.wait(self._submitted)  # each has a timeout of its own
        self.raise_unraised()

    def raise_unraised(self) -> None:
        error, self._unraised = self._unraised, None
        if error:
            raise error

    @contextlib.asynccontextmanager
    async def in_turn(self) -> AsyncIterator[None]:
        """All that was asked earlier has taken effect, and nothing later does meanwhile."""
        async with self._turn:
            while self._unconfirmed:  # each has a timeout of its own
                await asyncio.sleep(0.001)
            yield

    # Asking

    async def probe(self, names: Collection[str], timeout_s: float) -> dict[str, Reply[Holding]]:
        return await self._ask_nodes(names, Probe, timeout_s)

    async def association(self) -> dict[str, str | None]:
        """What the SCs that are up hold now. It needs a broker, but no mother."""
        async with self.in_turn():
            scs = [name for name, node in self.nodes.items() if isinstance(node, Sc)]
        self._need_broker("the SCs cannot be read")
        replies = await self.probe(scs, self.patience_s)
        if silent := [sc for sc in scs if sc not in replies and self.is_up(sc)]:
            raise RunError(f"no answer from {', '.join(silent[:5])} within {self.patience_s:.3g} s")
        held = {sc: replies[sc].message.links_mbps for sc in scs if sc in replies}
        return {sc: next(iter(links), None) for sc, links in held.items()}

    async def inspect_brokers(
        self, cut: frozenset[str] | None = None, *, timeout_s: float
    ) -> dict[str, Traffic]:
        """Each broker's counters. With `cut`, these peers are cut off from now on."""
        ask, inspect, is_up = self.controller.ask, partial(Inspect, cut=cut), self._is_running
        # A broker takes a command only if it is addressed to it alone.
        answers = await asyncio.gather(
            *(ask([name], inspect, Traffic, timeout_s, is_up=is_up) for name in self.brokers)
        )
        counts = {name: reply.message for answer in answers for name, reply in answer.items()}
        self.pids |= {name: traffic.pid for name, traffic in counts.items()}
        return counts

    async def traffic(self, *, timeout_s: float) -> Traffic | None:
        """The brokers' counters, added up."""
        counts = list((await self.inspect_brokers(timeout_s=timeout_s)).values())
        causes = {cause for one in counts for cause in one.dropped}
        return (counts or None) and replace(
            counts[0],
            messages=sum(one.messages for one in counts),
            bytes=sum(one.bytes for one in counts),
            dropped={cause: sum(one.dropped.get(cause, 0) for one in counts) for cause in causes},
        )

    def _is_running(self, name: str) -> bool:
        return self.state(name) in ("running", "cut")

    async def measure(
        self, measurement: Measurement, on_progress: Callable[[], object] = lambda: None
    ) -> list[RoundSample]:
        """Have the mother run whole rounds. Those during a recovery are not counted."""
        async with self.in_turn():
            self.history.measurements.append(measurement)
        since_s = time.monotonic()
        try:
            self.observer.hurry()
            while measurement.missing:
                await self._next_sample(measurement, since_s)
                on_progress()
        finally:
            self.history.measurements.remove(measurement)
        return measurement.samples

    async def _next_sample(self, measurement: Measurement, since_s: float) -> None:
        missing = measurement.missing

        def has_advanced() -> bool:
            if self.observer.failure:
                raise StepError(self.observer.failure)
            return measurement.missing < missing

        what = "no whole round has finished"
        await self.wait(has_advanced, what, failures_since_s=since_s)

    # Changes and faults

    async def move(
        self, nfp: str, x_m: float, y_m: float, height_m: float | None = None
    ) -> ChangeRecord:
        return await self._change(nfp, Move(0, x_m, y_m, height_m))

    async def set_demand(self, sc: str, rate_mbps: float) -> ChangeRecord:
        return await self._change(sc, SetDemand(0, rate_mbps))

    async def transmit(self, nfp: str, on: bool) -> ChangeRecord:
        return await self._change(nfp, Transmit(0, on))

    async def inject(self, kind: Kind, target: str) -> FaultRecord:
        """Return once the fleet has recovered, or at once while it has no mother or broker."""
        raise InputError(NO_LAUNCHER)

    def check_fault(self, kind: Kind, target: str) -> None:
        """Refuse a fault that cannot be injected now."""
        raise InputError(NO_LAUNCHER)

    def check_node(self, kind: str, name: str) -> None:
        """Refuse a change to a node that the fleet never had, or that cannot take it."""
        role = SC if kind == "demand" else NFP
        members = self.history.replica.members
        if not (name in self.nodes or name in members) or self.role(name) != role:
            everyone = self.nodes.keys() | members.keys()
            known = sorted(each for each in everyone if self.role(each) == role)
            is_other = f"; it is an {self.role(name).upper()}"
            hint = is_other if name in everyone else suggest_id(name, known)
            raise InputError(f"no live {role.upper()} is {name!r}{hint}")

    def can_take(self, kind: str, name: str) -> bool:
        """Whether a known node is up, and has the role for this change. Any thread may ask."""
        return self.role(name) == (SC if kind == "demand" else NFP) and self.is_up(name)

    def check_change(self, kind: str, name: str) -> None:
        self.check_node(kind, name)
        if not self.is_up(name):
            raise InputError(f"{name!r} {_REMEDIES[self.state(name)]}")

    async def _change(self, name: str, command: Command) -> ChangeRecord:
        """Tell the node, which tells the mother, and wait for the round that reflects it."""
        kind = _KINDS[type(command)]
        async with self._turn:
            if self.observer.roster is None and self.start is None:
                await self.catch_up()
            elif name not in self.nodes or not self.is_up(name):
                await self.sync()
            self.check_change(kind, name)
            self._need_broker(f"{name!r} cannot be told")
            if self.mission:
                self.mission.take_in(name, command)
        since_s = time.monotonic()
        change = await self.command(name, command, self.patience_s)
        if change is None and self.is_up(name):
            raise RunError(f"{name!r} has not confirmed its {kind}: {await self.why_unsettled()}")

        def record() -> ChangeRecord | None:
            if change is None or not (change.record or change in self.history.tracked.awaited):
                raise NodeDownError(f"{name!r} went down before its {kind} was reflected")
            return change.record

        what = f"no round has reflected the {kind} of {name!r}"
        return await self.wait(record, what, failures_since_s=since_s)

    async def command(self, name: str, command: Command, timeout_s: float) -> Change | None:
        """Send the command at once, and give the change that the node confirms."""
        self._unconfirmed += 1
        try:
            replies = await self._ask_nodes(
                [name], lambda nonce: replace(command, nonce=nonce), timeout_s
            )
        finally:
            self._unconfirmed -= 1
        if name not in replies:
            return None
        sender, holding, _ = replies[name]
        changed_s = holding.changed_s + self._clocks[name].nearest(self.observer.offset_s)
        change = Change(_KINDS[type(command)], name, sender.incarnation, holding.version, changed_s)
        self.history.tracked.expect(change)
        self._note_command(name, command)
        if name in self.nodes:
            self._keep(changed_by(self.nodes[name], command), sender.incarnation, holding.version)
        return change

    def _note_command(self, name: str, command: Command) -> None:
        """For a launcher, which must start a node again as it was."""

    async def _ask_nodes(
        self, names: Collection[str], question: Callable[[int], Probe], timeout_s: float
    ) -> dict[str, Reply[Holding]]:
        asked_s = time.monotonic()
        replies = await self.controller.ask(names, question, Holding, timeout_s, is_up=self.is_up)
        for name, reply in replies.items():
            self._clocks[name].narrow(asked_s, reply.message.now_s, reply.received_s)
            self.pids[name] = reply.message.pid
        return replies

    async def catch_up(self) -> None:
        """Wait for a fresh word from the leader, and for a first roster."""
        since_s = time.monotonic()
        self.observer.hurry()
        await self.wait(
            lambda: self.observer.has_answered_since(since_s) and self.observer.roster,
            "no round has finished",
        )

    async def get_acquainted(self) -> None:
        """Learn the nodes, and how their clocks run, if no launcher has told of them."""
        if self.start:
            await self.sync()
        else:
            await self.catch_up()
            await self.probe(self.history.replica.members, timeout_s=1)

    def _need_broker(self, consequence: str) -> None:
        if not self.has_broker():
            raise RunError(f"{consequence} while the broker is down")

    # Following

    def _rounds_wanted(self) -> int:
        return self.history.rounds_wanted(settled=self.observer.settled)

    def _on_event(self, event: JournalEvent) -> None:
        if isinstance(event, Reflected):  # it came with a time on the node's own clock
            offset_s = self.observer.offset_s
            changed_s = event.changed_s - offset_s + self._clocks[event.name].nearest(offset_s)
            is_plausible = -_RECHECK_S <= event.received_s - changed_s <= _LONGEST_OUTAGE_S
            event = replace(event, changed_s=changed_s if is_plausible else event.received_s)
        self.history.take(event, self.observer.source)

    def _on_answer(self) -> None:
        roster, settled = self.observer.roster, self.observer.settled
        is_new = roster is not self._aligned[0] or settled > self._aligned[1]
        if roster and is_new and self.observer.has_own_roster():
            self._aligned = roster, settled
            self.history.align(roster, settled=settled)
            records: list[Sc | Nfp] = [*roster.scenario.nfps, *roster.scenario.scs]
            for node in records:
                self._keep(node, roster.incarnations[node.id], roster.versions.get(node.id, 0))
        self.history.tracked.give_up(self._is_hopeless)

    def _keep(self, node: Sc | Nfp, incarnation: int, version: int) -> None:
        if (incarnation, version) >= self._versions.get(node.id, (0, 0)):
            self.nodes[node.id], self._versions[node.id] = node, (incarnation, version)

    def _is_hopeless(self, change: Change) -> bool:
        """Its node is lost or replaced, so no round will reflect it."""
        replica = self.history.replica
        if member := replica.members.get(change.target):
            return member.incarnation > change.incarnation
        return not self.is_up(change.target)


def changed_by(node: Sc | Nfp, command: Command) -> Sc | Nfp:
    """The node's record once it has applied the command."""
    if isinstance(node, Sc) and isinstance(command, SetDemand):
        return replace(node, rate_mbps=command.rate_mbps)
    if isinstance(node, Nfp) and isinstance(command, Move):
        height_m = command.height_m or node.height_m
        return replace(node, x_m=command.x_m, y_m=command.y_m, height_m=height_m)
    return node
