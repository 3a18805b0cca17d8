"""Limits on connections. uvicorn's own would let idle ones pile up and lock everyone else out."""

import asyncio
import time

from uvicorn.protocols.http.h11_impl import H11Protocol

MAX_CONNECTIONS = 64
STALLED_S = 30.0


class LimitedConnection(H11Protocol):
    """One too many displaces the oldest idle one. One that reads nothing for long is dropped."""

    _stall: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._opened_s = time.monotonic()
        held = [
            each
            for each in self.connections
            if isinstance(each, LimitedConnection) and not each.transport.is_closing()
        ]
        if len(held) > MAX_CONNECTIONS:
            idle = (each for each in held if each.cycle is None or each.cycle.response_complete)
            min(idle, key=lambda each: each._opened_s).transport.abort()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._stall = self.loop.call_later(STALLED_S, self.transport.abort)

    def resume_writing(self) -> None:
        super().resume_writing()
        self._cancel_stall()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._cancel_stall()

    def _cancel_stall(self) -> None:
        if self._stall:
            self._stall.cancel()
