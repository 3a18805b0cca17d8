"""`--serve`: keep a fleet standing, and take orders on a socket in its folder."""

import asyncio
import contextlib
import os
from collections.abc import AsyncIterator
from pathlib import Path

import msgspec
from msgspec.structs import replace

from broker.envelope import BROKER
from deploy.client.control_socket import listen
from deploy.client.requests import ControlRequest, InjectFault, Response, ShowStatus, Stop, dispatch
from deploy.client.status import FleetStatus
from deploy.launcher.fleet import Fleet
from deploy.server.live_table import Display
from deploy.spec.faults import parse_fault
from deploy.spec.workspace import FLEET_FILE, fleet_file_text
from fronthaul.errors import InputError, RunError
from nodes.protocol.messages import MOTHER

_WATCH_S = 0.1
_MAX_DELAY_S = 86_400


class ControlServer:
    """Takes the orders of `deploy.control`."""

    def __init__(self, fleet: Fleet, stop: asyncio.Event) -> None:
        self._fleet, self._stop = fleet, stop

    @contextlib.asynccontextmanager
    async def open(self, folder: Path) -> AsyncIterator[None]:
        server = await asyncio.start_unix_server(self._handle, sock=listen(folder))
        try:
            (folder / FLEET_FILE).write_text(fleet_file_text(self._fleet.address))
            yield
        finally:
            server.close()

    async def _handle(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with (
            contextlib.closing(writer),
            contextlib.suppress(ConnectionError, asyncio.CancelledError),
        ):
            try:
                order = msgspec.json.decode(await reader.readline(), type=ControlRequest)
                answer = Response(await self._obey(order, writer))
            except (ValueError, RunError) as error:
                answer = Response(error=str(error), bad_input=not isinstance(error, RunError))
            writer.write(msgspec.json.encode(answer) + b"\n")
            await writer.drain()

    async def _obey(self, order: ControlRequest, writer: asyncio.StreamWriter) -> FleetStatus:
        if isinstance(order, InjectFault):
            return await self._inject(order.spec)
        if isinstance(order, Stop):
            try:
                return await self._status()
            finally:
                # The asker waits for the connection to close. This copy closes only when the
                # launcher exits, by which time the files are written.
                os.dup(writer.get_extra_info("socket").fileno())
                self._stop.set()
        if isinstance(order, ShowStatus):
            return await self._status()
        return await dispatch(order, self._fleet)

    async def _status(self) -> FleetStatus:
        fleet = self._fleet
        if fleet.is_up(MOTHER) and fleet.is_up(BROKER):
            return await dispatch(ShowStatus(), fleet)
        return FleetStatus(fleet=None, processes=await fleet.processes([]))

    async def _inject(self, spec: str) -> FleetStatus:
        fleet = self._fleet
        fault = parse_fault(spec, fleet.plan)
        if fault.at_s > _MAX_DELAY_S:
            raise InputError(f"a fault can wait {_MAX_DELAY_S:,} s at most")
        await asyncio.sleep(fault.at_s)
        await fleet.inject(fault.kind, fault.target)
        earlier = fleet.history.faults[-1].at_s if fleet.history.faults else -1
        status = await self._status()
        return replace(status, faults=[f for f in fleet.history.faults if f.at_s > earlier])


async def stand(fleet: Fleet, stop: asyncio.Event) -> None:
    """Watch the fleet until told to stop, however long the mother or the broker is away."""
    display = Display()
    fleet.observer.listeners.append(display.take)
    with display.showing():
        while not stop.is_set():
            answered = await fleet.refresh()
            state = "settled" if fleet.is_settled() else "settling"
            display.update(
                fleet.observer.roster, state if answered else "the mother does not answer"
            )
            await asyncio.sleep(_WATCH_S)
