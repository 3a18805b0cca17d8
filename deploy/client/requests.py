"""What `deploy.control` can ask of a standing fleet, and carrying it out."""

from msgspec import Struct

from deploy.client.session import Session
from deploy.client.status import FleetStatus, nfp_statuses
from fronthaul.model.scenario import Amount, Metres


class ShowStatus(Struct, frozen=True, tag=True):
    pass


class Demand(Struct, frozen=True, tag=True):
    sc: str
    rate_mbps: Amount


class MoveNfp(Struct, frozen=True, tag=True):
    nfp: str
    x_m: Metres
    y_m: Metres


class InjectFault(Struct, frozen=True, tag=True):
    spec: str


class Stop(Struct, frozen=True, tag=True):
    pass


ControlRequest = ShowStatus | Demand | MoveNfp | InjectFault | Stop


class Response(Struct, frozen=True):
    """The launcher's answer to an order."""

    status: FleetStatus | None = None
    error: str = ""
    bad_input: bool = False


async def dispatch(order: ShowStatus | Demand | MoveNfp, session: Session) -> FleetStatus:
    """The orders that need no launcher. Each gives the status, once the fleet has settled."""
    if isinstance(order, Demand):
        await session.set_demand(order.sc, order.rate_mbps)
    elif isinstance(order, MoveNfp):
        await session.move(order.nfp, order.x_m, order.y_m)
    reading = await session.read()
    return FleetStatus(
        fleet=reading.result,
        nfps=nfp_statuses(reading.roster.scenario, reading.result.association or {}),
        processes=reading.processes,
    )
