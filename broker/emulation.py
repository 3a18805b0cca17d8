"""Link emulation: seeded delay, jitter and loss, and peers that are cut off."""

import heapq
import itertools
import math
import random
from collections.abc import Iterator
from typing import Generic, TypeVar

from msgspec import Raw, Struct

T = TypeVar("T")

_MAX_IN_FLIGHT_BYTES = 256 * 2**20
_OVERHEAD_BYTES = 200  # what Python needs to hold one message in flight


class LinkModel(Struct, frozen=True):
    """What happens to each message on its one way from sender to receiver."""

    delay_ms: float = 0.0
    jitter_ms: float = 0.0  # the delay varies evenly by this much, up or down
    loss: float = 0.0

    @property
    def worst_delay_s(self) -> float:
        return (self.delay_ms + self.jitter_ms) / 1000


class Emulator(Generic[T]):
    """Decides each message's fate, and holds it until it is due."""

    def __init__(self, model: LinkModel, seed: int) -> None:
        self.model = model
        self._random = random.Random(seed)
        self._in_flight: list[tuple[float, int, T, Raw]] = []
        self._order = itertools.count()
        self._held_bytes = 0

    @property
    def due_s(self) -> float:
        return self._in_flight[0][0] if self._in_flight else math.inf

    def loses(self) -> bool:
        return self._random.random() < self.model.loss

    def hold(self, to: T, message: Raw, now_s: float) -> bool:
        """Put a message in flight. False if too much is in flight already."""
        if self._held_bytes > _MAX_IN_FLIGHT_BYTES:
            return False
        delay_ms = self.model.delay_ms + self._random.uniform(-1, 1) * self.model.jitter_ms
        heapq.heappush(self._in_flight, (now_s + delay_ms / 1000, next(self._order), to, message))
        self._held_bytes += len(message) + _OVERHEAD_BYTES
        return True

    def release(self, now_s: float) -> Iterator[tuple[T, Raw]]:
        """The messages that are due."""
        while self._in_flight and self._in_flight[0][0] <= now_s:
            _, _, to, message = heapq.heappop(self._in_flight)
            self._held_bytes -= len(message) + _OVERHEAD_BYTES
            yield to, message
