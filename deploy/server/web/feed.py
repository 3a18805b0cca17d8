"""The stream of server-sent events. Every browser gets the latest frames, and never a backlog."""

import asyncio
import math
import time
from collections.abc import AsyncGenerator, Callable

import msgspec

MAX_STREAMS = 16

_STATE_EVERY_S = 0.1  # it is sent only if it has changed
_MOST_BUSY = 0.1  # the share of the time that making frames may take, however large the fleet
_HISTORY_EVERY_S = 1.0  # which also tells the page that the connection is alive


class Feed:
    """One task makes the frames for all browsers, and only while there is one."""

    def __init__(self, state: Callable[[], object], history: Callable[[], object]) -> None:
        self._state, self._history = state, history
        self._latest: dict[str, bytes] = {}
        self._streams: set[asyncio.Event] = set()  # each is set when it has something to send
        self._making: asyncio.Task[None] | None = None

    @property
    def is_full(self) -> bool:
        return len(self._streams) >= MAX_STREAMS

    async def stream(self) -> AsyncGenerator[bytes, None]:
        """While a slow browser holds up its stream, newer frames replace those it has not had."""
        if self._making is None or self._making.done():
            self._latest.clear()
            self._making = asyncio.create_task(self._make_frames())
        making, fresh = self._making, asyncio.Event()
        sent: dict[str, bytes] = {}
        self._streams.add(fresh)
        try:
            while not making.done():
                fresh.clear()
                unsent = [each for name, each in self._latest.items() if each is not sent.get(name)]
                sent = dict(self._latest)
                if unsent:
                    yield b"".join(unsent)
                await fresh.wait()
            if not making.cancelled():
                making.result()  # raises if a frame could not be made
        finally:
            self._streams.discard(fresh)

    def close(self) -> None:
        if self._making:
            self._making.cancel()

    async def _make_frames(self) -> None:
        history_s = -math.inf
        try:
            while self._streams:
                began_s, busy_s = time.monotonic(), time.thread_time()
                self._publish("state", self._state())
                if began_s - history_s >= _HISTORY_EVERY_S:
                    history_s = began_s
                    self._publish("history", self._history())
                busy_s = time.thread_time() - busy_s
                await asyncio.sleep(max(_STATE_EVERY_S, busy_s / _MOST_BUSY))
        finally:
            self._wake()

    def _publish(self, name: str, value: object) -> None:
        frame = b"event: %b\ndata: %b\n\n" % (name.encode(), msgspec.json.encode(value))
        if frame != self._latest.get(name):
            self._latest[name] = frame
            self._wake()

    def _wake(self) -> None:
        for fresh in self._streams:
            fresh.set()
