"""The clock by which a mother judges others. It runs only while her own echo comes back."""

import math

from broker.client import RECONNECT_MAX_S
from nodes.protocol.timing import Timing

_ECHOES_PER_BEAT = 2
_OUTAGE_ECHOES = 3.5  # so long without an echo is an outage
_MAX_GRACE_S = 2 * RECONNECT_MAX_S


class ListeningClock:
    """Time in which she was paused, busy or cut off, or the broker was away, counts against no one.

    Nor does a grace period after it, in which the others find their way back too.
    """

    def __init__(self, timing: Timing) -> None:
        self.now_s = 0.0
        self.echo_every_s = timing.nfp_beat_s / _ECHOES_PER_BEAT
        self._long_outage_s = timing.silence_s
        self._echoed_s: float | None = None
        self._grace_until_s = self._redials_until_s = -math.inf

    def on_echo(self, now_s: float) -> None:
        gap_s = 0.0 if self._echoed_s is None else now_s - self._echoed_s
        self._echoed_s = now_s
        if gap_s > _OUTAGE_ECHOES * self.echo_every_s:
            # Reconnects back off, so the longer the outage was, the later the others return.
            self._grace_until_s = max(self._grace_until_s, now_s + min(2 * gap_s, _MAX_GRACE_S))
            if gap_s > self._long_outage_s:
                self._redials_until_s = self._grace_until_s
        elif now_s >= self._grace_until_s:
            self.now_s += min(gap_s, 2 * self.echo_every_s)

    def is_deaf(self, now_s: float) -> bool:
        """Whether her own echo is long overdue."""
        return self._echoed_s is not None and now_s - self._echoed_s > self._long_outage_s

    def trusts_closes(self, now_s: float) -> bool:
        """Around a long outage, live nodes close their connections too, to dial afresh."""
        return not self.is_deaf(now_s) and now_s >= self._redials_until_s
