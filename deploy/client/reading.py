"""Reading a fleet's association from the SCs themselves, and not from the mother."""

import math
import time
from collections import Counter

from msgspec import Struct
from msgspec.structs import replace

from deploy.client.controller import Reply
from deploy.client.session import Session, StepFailedError
from deploy.client.status import FleetStatus, nfp_statuses
from fronthaul.errors import RunError
from fronthaul.model.result import Result, result_of
from fronthaul.model.scenario import Sc
from nodes.protocol.control_messages import Holding, Probe, Roster
from nodes.protocol.messages import PLANNER
from planner.service import PlannerReply

_PROBE_S = 2.0
_TRIES_UNDER_CHANGE = 3
_LEADERS_SHOWN = 10


class Reading(Struct, frozen=True):
    roster: Roster
    result: Result
    dropped: dict[str, int]  # by SCs and NFPs together


async def read_fleet(session: Session, *, at_rest: bool = True) -> Reading:
    """Wait for the fleet to settle, and ask every member what it holds.

    If it changes meanwhile, ask again. Unless it must be read `at_rest`, a fleet that keeps
    changing is given as its last finished round left it.
    """
    deadline_s, tries = time.monotonic() + session.patience_s, 0
    while True:
        roster = await session.settle()
        replies = await session.probe(roster.incarnations, _PROBE_S)
        incarnations = {name: reply.sender.incarnation for name, reply in replies.items()}
        if incarnations == roster.incarnations:
            is_read_whole = await session.observer.refresh() and session.is_settled()
            if is_read_whole and session.observer.roster is roster:
                return _reading(roster, replies)
            if (tries := tries + 1) >= _TRIES_UNDER_CHANGE and not at_rest:
                return replace(_reading(roster, replies), result=_decided(roster))
        if time.monotonic() > deadline_s:
            silent = [name for name in roster.incarnations if name not in replies]
            cause = f"{', '.join(silent[:5])} did not answer" if silent else "it kept changing"
            raise RunError(
                f"the fleet could not be read within {session.patience_s:.3g} s: {cause}"
            )


async def read_association(session: Session) -> dict[str, str | None]:
    """What the SCs that are up hold now. It needs a broker, but no mother."""
    async with session.in_turn():
        scs = [name for name, node in session.nodes.items() if isinstance(node, Sc)]
    session.need_broker("the SCs cannot be read")
    replies = await session.probe(scs, session.patience_s)
    if silent := [sc for sc in scs if sc not in replies and session.is_up(sc)]:
        raise RunError(f"no answer from {', '.join(silent[:5])} within {session.patience_s:.3g} s")
    held = {sc: replies[sc].message.links_mbps for sc in scs if sc in replies}
    return {sc: next(iter(links), None) for sc, links in held.items()}


async def read_unsettled(session: Session) -> Reading | None:
    """What is left of the last finished round, in a fleet that cannot settle."""
    if (roster := session.observer.roster) is None:
        return None
    replies = await session.probe(roster.incarnations, _PROBE_S) if session.has_broker() else {}
    return _reading(roster, replies) if replies else Reading(roster, _decided(roster), {})


async def read_status(session: Session) -> FleetStatus:
    reading, failure = None, None
    if session.can_associate():
        try:
            reading = await read_fleet(session, at_rest=False)
        except StepFailedError as error:
            if (reading := await read_unsettled(session)) is None:
                raise
            failure = str(error)
    await find_hubs(session)
    has_standby = len(session.mothers) > 1
    return FleetStatus(
        fleet=reading.result if reading else None,
        nfps=nfp_statuses(reading.roster.scenario, reading.roster.association) if reading else (),
        processes=session.processes(),
        leader=session.observer.leader,
        leaders=list(session.history.leaders)[-_LEADERS_SHOWN:] if has_standby else (),
        failure=failure,
        web_url=session.web_url,
        settings=session.settings.document(),
    )


async def find_hubs(session: Session) -> None:
    """Without a launcher, only the brokers and the planner themselves can tell their pids."""
    if not session.can_inject:
        await session.traffic(timeout_s=1)
        replies = await session.controller.ask([PLANNER], Probe, PlannerReply, timeout_s=1)
        session.pids |= {name: reply.message.pid for name, reply in replies.items()}


def _decided(roster: Roster) -> Result:
    return result_of(roster.scenario, roster.association, roster.round_s)


def _reading(roster: Roster, replies: dict[str, Reply[Holding]]) -> Reading:
    held = {
        sc.id: replies[sc.id].message.links_mbps if sc.id in replies else {}
        for sc in roster.scenario.scs
    }
    association = {sc: next(iter(links), None) for sc, links in held.items()}
    decided = roster.association.links.values()
    result = replace(
        _decided(roster),
        sum_rate_mbps=math.fsum(rate for links in held.values() for rate in links.values()),
        associated=sum(map(len, held.values())),
        association=association,
        value=math.fsum(link.value for link in decided if association[link.sc] == link.nfp),
    )
    dropped: Counter[str] = Counter()
    for reply in replies.values():
        dropped.update(reply.message.dropped)
    return Reading(roster, result, dict(dropped))
