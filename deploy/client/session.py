"""A connection to a running fleet, whoever started it: settle, read, change and compare."""

import asyncio
import math
import time
from collections.abc import Callable
from functools import partial

from msgspec import Struct

from broker.envelope import BROKER, Inspect, Traffic
from deploy.client.controller import Controller
from deploy.client.observer import Observer
from fronthaul.errors import InputError, RunError
from fronthaul.model.result import Result
from fronthaul.model.scenario import Nfp, Sc
from fronthaul.model.validation import suggest
from nodes.protocol.control_messages import Holding, Move, Probe, Roster, SetDemand
from nodes.protocol.messages import MOTHER, PLANNER
from planner.service import Compare, PlannerReply

_POLL_S = 0.01


class ProcessInfo(Struct, frozen=True):
    id: str
    role: str
    pid: int
    state: str = "running"


class Reading(Struct, frozen=True):
    """A settled fleet. The result is read from the SCs themselves, not from the mother."""

    roster: Roster
    result: Result
    processes: tuple[ProcessInfo, ...]
    dropped: dict[str, int]  # by SCs and NFPs together


class Session:
    def __init__(self, controller: Controller, patience_s: float) -> None:
        self.controller = controller
        self.observer = Observer(controller)
        self.patience_s = patience_s  # how long the fleet may take to settle

    async def refresh(self) -> bool:
        """Catch up with the mother. False if she does not answer."""
        return await self.observer.poll()

    def is_settled(self) -> bool:
        return self.observer.settled

    async def why_unsettled(self, answered: bool) -> str:
        if answered:
            return "its members keep changing, or a round does not finish"
        if await self.traffic(timeout_s=1):
            return "the mother does not answer"
        return "the broker does not answer, or does not take this key"

    async def settle(
        self, wanted: Callable[[Roster], bool] = lambda _: True, extra_s: float = 0
    ) -> Roster:
        """Wait, for a bounded time, for a settled roster of which `wanted` holds."""
        waited_s = 0.0
        while True:
            began_s = time.monotonic()
            answered = await self.refresh()
            roster = self.observer.roster
            if roster and self.is_settled() and wanted(roster):
                return roster
            if waited_s > self.patience_s + extra_s:
                reason = await self.why_unsettled(answered)
                raise RunError(f"the fleet has not settled after {waited_s:.0f} s: {reason}")
            await asyncio.sleep(_POLL_S)
            waited_s += min(time.monotonic() - began_s, 2)  # a longer gap was our own pause

    async def read(self) -> Reading:
        """Ask every member what it holds, again if the fleet changes meanwhile."""
        deadline_s = time.monotonic() + self.patience_s
        while True:
            roster = await self.settle()
            replies = await self.controller.ask(roster.incarnations, Probe, Holding, timeout_s=2)
            lives = {name: reply.sender.incarnation for name, reply in replies.items()}
            if await self.settle() is roster and lives == roster.incarnations:
                break
            if time.monotonic() > deadline_s:
                raise RunError("the fleet kept changing while its nodes were read")
        held = {sc.id: replies[sc.id].message.links_mbps for sc in roster.scenario.scs}
        dropped: dict[str, int] = {}
        for _, holding in replies.values():
            dropped |= {cause: dropped.get(cause, 0) + n for cause, n in holding.dropped.items()}
        result = Result(
            sum_rate_mbps=math.fsum(rate for links in held.values() for rate in links.values()),
            associated=sum(map(len, held.values())),
            association={sc: next(iter(links), None) for sc, links in held.items()},
            status="optimal" if roster.optimal else "feasible",
            bound_mbps=roster.bound_mbps,
            bound_cells=roster.bound_cells,
            seconds=roster.round_s,
        )
        nodes = [
            ProcessInfo(name, replies[name].sender.role, replies[name].message.pid)
            for name in roster.incarnations
        ]
        return Reading(roster, result, await self.processes(nodes), dropped)

    async def processes(self, nodes: list[ProcessInfo]) -> tuple[ProcessInfo, ...]:
        """All the fleet's processes, given its SCs and NFPs."""
        found = [ProcessInfo(MOTHER, MOTHER, self.observer.mother_pid)]
        if traffic := await self.traffic(timeout_s=1):
            found.append(ProcessInfo(BROKER, BROKER, traffic.pid))
        for _, answer in (await self.controller.ask([PLANNER], Probe, PlannerReply, 1)).values():
            found.append(ProcessInfo(PLANNER, PLANNER, answer.pid))
        return (*found, *nodes)

    async def traffic(
        self, cut: frozenset[str] | None = None, *, timeout_s: float
    ) -> Traffic | None:
        """The broker's counters. With `cut`, these peers are cut off from now on."""
        replies = await self.controller.ask([BROKER], partial(Inspect, cut=cut), Traffic, timeout_s)
        return replies[BROKER].message if replies else None

    async def compare(self, timeout_s: float) -> PlannerReply | None:
        """The planner's results for the fleet as it is, or None if it gives none in time."""
        replies = await self.controller.ask([PLANNER], Compare, PlannerReply, timeout_s)
        return replies[PLANNER].message if replies else None

    async def set_demand(self, sc: str, rate_mbps: float) -> None:
        await self._change(Sc, sc, SetDemand, rate_mbps=rate_mbps)

    async def move(self, nfp: str, x_m: float, y_m: float) -> None:
        await self._change(Nfp, nfp, Move, x_m=x_m, y_m=y_m)

    async def _change(
        self, role: type[Sc | Nfp], name: str, command: Callable[..., Probe], **fields: float
    ) -> None:
        """Tell the node, which tells the mother, and wait until the fleet has settled on it."""

        def records(roster: Roster) -> dict[str, Sc | Nfp]:
            nodes = roster.scenario.scs if role is Sc else roster.scenario.nfps
            return {node.id: node for node in nodes}

        def has_it(roster: Roster) -> bool:
            record = records(roster).get(name)
            return all(getattr(record, field, None) == value for field, value in fields.items())

        if name not in (known := records(await self.settle())):
            raise InputError(f"no live {role.__name__.upper()} is {name!r}{suggest(name, known)}")
        if not await self.controller.ask([name], partial(command, **fields), Holding, timeout_s=3):
            raise RunError(f"{name!r} does not answer")
        await self.settle(has_it)
