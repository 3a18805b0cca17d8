"""Carrying out the requests that need no launcher."""

from msgspec.structs import replace

from deploy.client.reading import read_status
from deploy.client.requests import Demand, MoveNfp, ShowStatus
from deploy.client.session import Session
from deploy.client.status import FleetStatus


async def dispatch(request: ShowStatus | Demand | MoveNfp, session: Session) -> FleetStatus:
    """Each gives the status, once the fleet has settled on it."""
    if isinstance(request, ShowStatus):
        return await read_status(session)
    if isinstance(request, Demand):
        change = await session.set_demand(request.sc, request.rate_mbps)
    else:
        change = await session.move(request.nfp, request.x_m, request.y_m, request.height_m)
    return replace(await read_status(session), changes=[change])
