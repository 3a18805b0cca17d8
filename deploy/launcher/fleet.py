"""A fleet that this process has started, and so can harm, measure and end."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator

from msgspec.structs import replace

from broker.address import Address
from broker.envelope import BROKER, CONTROL
from deploy.backends.backend import Backend
from deploy.client.controller import Controller
from deploy.client.history import History, Links
from deploy.client.session import ProcessInfo, Session
from deploy.spec.faults import Kind
from deploy.spec.processes import Options, Process, plan_fleet
from deploy.spec.workspace import Workspace
from fronthaul.errors import RunError
from fronthaul.model.scenario import Nfp, Sc, Scenario
from nodes.protocol.control_messages import Probe
from nodes.protocol.messages import MOTHER, NFP, PLANNER, SC
from planner.service import PlannerReply

_PATIENCE_S = 5.0


@contextlib.asynccontextmanager
async def launch_fleet(
    scenario: Scenario, options: Options, workspace: Workspace, backend: Backend
) -> AsyncIterator["Fleet"]:
    """Start every process, wait for the first finished round, and end them all afterwards."""
    try:
        plan = plan_fleet(scenario, options)
        workspace.keyring.create(plan.values())
        address = await backend.open(plan[BROKER])
        async with Controller(address, workspace.keyring.load(CONTROL)) as controller:
            fleet = Fleet(controller, address, scenario, options, backend)
            await fleet.start()
            yield fleet
    finally:
        await backend.close()
        workspace.clear()


class Fleet(Session):
    """It knows which nodes are up, so it can tell when the fleet has truly settled."""

    def __init__(
        self,
        controller: Controller,
        address: Address,
        scenario: Scenario,
        options: Options,
        backend: Backend,
    ) -> None:
        timing = options.timing
        solving_s = 3 * options.time_limit_s if options.algorithm == "exact" else 0
        # After an outage the mother waits two silences, and a lossy round needs many retries.
        retries = 20 / (1 - options.link.loss) ** 6
        super().__init__(
            controller, _PATIENCE_S + 3 * timing.silence_s + retries * timing.retry_s + solving_s
        )
        self.address, self.scenario, self.options, self.backend = (
            address,
            scenario,
            options,
            backend,
        )
        self.plan = plan_fleet(scenario, options)
        self.history = History()
        self.observer.listeners.append(self.history.take)
        self._records: dict[str, Sc | Nfp] = {}  # as last changed, for restarts
        self._cut: set[str] = set()
        self._reborn: set[str] = set()  # restarted since the roster, so holding none of its links
        self._injecting = asyncio.Lock()

    async def start(self) -> None:
        """Start all but the broker, and wait until every one of them has answered."""
        starting = asyncio.ensure_future(self._start())
        try:
            while not starting.done():
                await asyncio.wait([starting], timeout=0.05)
                for name in self.plan:
                    if self.backend.state(name) == "exited":
                        words = await self.backend.last_words(name)
                        raise RunError(f"{name} failed to start: it {words}")
            starting.result()
        finally:
            starting.cancel()

    async def _start(self) -> None:
        limit_s = self.backend.startup_s
        await asyncio.gather(*(self.backend.start(self.plan[name]) for name in (PLANNER, MOTHER)))
        if not await self.observer.poll(timeout_s=limit_s):
            raise RunError(f"the mother did not answer within {limit_s:g} s of her start")
        *nodes, last = (process for process in self.plan.values() if process.role in (SC, NFP))
        await asyncio.gather(*map(self.backend.start, nodes))
        if not await self.controller.ask([PLANNER], Probe, PlannerReply, limit_s):
            raise RunError(f"the planner did not answer within {limit_s:g} s of its start")
        # Faults count from the whole fleet's first round, which must not end before all are ready.
        await self.backend.start(last)
        roster = await self.settle(extra_s=limit_s)
        self.history.begin(roster.links, self.observer.settled_s)

    def is_up(self, name: str) -> bool:
        """Whether it runs and can be heard, as far as the launcher knows."""
        return name not in self._cut and (
            name not in self.plan or self.backend.state(name) == "running"
        )

    async def refresh(self) -> bool:
        history, observer = self.history, self.observer
        before = observer.roster
        proof = history.needs_proof and observer.settled and not self._misfits()
        answered = await observer.poll(max(history.samples_missing, proof))
        if (roster := observer.roster) and roster is not before:
            nodes: list[Sc | Nfp] = [*roster.scenario.scs, *roster.scenario.nfps]
            self._records |= {node.id: node for node in nodes if node.id in self.plan}
            self._reborn.clear()
            history.serving(roster.links, observer.settled_s)
        if roster and history.recovering and self.is_settled():
            history.recovered(roster.links, observer.settled_s)
        return answered

    def is_settled(self) -> bool:
        return self.observer.settled and not self.history.needs_proof and not self._misfits()

    async def why_unsettled(self, answered: bool) -> str:
        for name in (BROKER, MOTHER):
            if self.backend.state(name) == "exited":
                return f"the {name} never returned; it {await self.backend.last_words(name)}"
            if not self.is_up(name):
                return f"the {name} never returned; it is {self.state(name)}"
        if answered and (misfits := self._misfits()):
            return f"the mother has not heard from, or still counts on, {', '.join(misfits[:5])}"
        return await super().why_unsettled(answered)

    async def inject(self, kind: Kind, target: str) -> None:
        """Do the harm, and return once it has taken effect."""
        async with self._injecting:
            if self.is_up(MOTHER) and self.is_up(BROKER):  # to know what it was like before
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self.refresh(), 0.1)
            roster, now_s = self.observer.roster, time.monotonic()
            self.history.injecting(kind, target, roster.links if roster else {}, now_s)
            await self._apply_fault(kind, target)
            self.history.in_effect(time.monotonic())
            self.history.serving(self._serving(), now_s)

    async def _apply_fault(self, kind: Kind, target: str) -> None:
        if kind == "restart":
            await self.backend.signal(target, "kill")
            self._reborn.add(target)
            await self.backend.start(self._process(target))
        elif kind == "cut":
            self._cut.add(target)
        elif kind == "heal":
            self._cut.discard(target)
        else:
            await self.backend.signal(target, kind)
        tells_broker = kind in ("cut", "heal") or (kind, target) == ("thaw", BROKER)
        if tells_broker and self.backend.state(BROKER) == "running":
            await self.traffic(frozenset(self._cut), timeout_s=self.patience_s)

    def _process(self, name: str) -> Process:
        """How to start it again: a node keeps its last demand or position, the broker its cuts."""
        if name == BROKER:
            broker = self.plan[BROKER]
            return replace(broker, args=(*broker.args, *(f"--cut={cut}" for cut in self._cut)))
        records, scenario = self._records, self.scenario
        now = replace(
            scenario,
            scs=tuple(records.get(sc.id, sc) for sc in scenario.scs),
            nfps=tuple(records.get(nfp.id, nfp) for nfp in scenario.nfps),
        )
        return plan_fleet(now, self.options)[name]

    def state(self, name: str) -> str:
        state = self.backend.state(name)
        return "cut" if state == "running" and name in self._cut else state

    async def processes(self, nodes: list[ProcessInfo]) -> tuple[ProcessInfo, ...]:
        ours = {
            name: ProcessInfo(name, process.role, self.backend.pid(name), self.state(name))
            for name, process in self.plan.items()
        }
        by_hand = {
            node.id: node for node in nodes if node.id not in ours or not self.is_up(node.id)
        }
        return tuple((ours | by_hand).values())

    async def compare(self, timeout_s: float) -> PlannerReply | None:
        """As for any session, but it gives up as soon as the planner is known to be down."""
        asking = asyncio.ensure_future(super().compare(timeout_s))
        try:
            while self.is_up(PLANNER) and not asking.done():
                await asyncio.wait([asking], timeout=0.05)
            return asking.result() if asking.done() else None
        finally:
            asking.cancel()

    def _misfits(self) -> list[str]:
        """The nodes on which the roster is wrong. One that exited may be back, started by hand."""
        members = self.observer.roster.incarnations if self.observer.roster else {}
        return [
            name
            for name, process in self.plan.items()
            if process.role in (SC, NFP)
            and self.is_up(name) != (name in members)
            and self.backend.state(name) != "exited"
        ]

    def _serving(self) -> Links:
        """The committed links whose two ends are up."""
        links = self.observer.roster.links if self.observer.roster else {}
        return {
            sc: link
            for sc, link in links.items()
            if all(self.is_up(end) and end not in self._reborn for end in (sc, link[0]))
        }
