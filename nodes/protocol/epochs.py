"""Who comes after whom: epochs among mothers, and incarnations among the processes of one name.

An epoch is one mother's time in the lead. Of two epochs, the higher one fences off the other.
Mothers learn epochs from each other alone, so no SC or NFP can raise one.
"""

from collections import deque

from broker.envelope import Peer

_TIE_BITS = 32
_REPLACED_KEPT = 64


def next_epoch(highest_seen: int, incarnation: int) -> int:
    """Its low bits tell apart the epochs of two mothers who have not heard each other."""
    return (epoch_number(highest_seen) + 1) << _TIE_BITS | incarnation % (1 << _TIE_BITS)


def epoch_number(epoch: int) -> int:
    """1 for the first leader, 2 for the one who took over from her, and so on."""
    return epoch >> _TIE_BITS


class Incarnations:
    """The processes that have been seen under each name.

    One that looks earlier than the last, but was never seen replaced, may be a new process on a
    host whose clock was set back. It is believed only once the last one has fallen silent.
    """

    def __init__(self) -> None:
        self._last: dict[str, Peer] = {}
        self._replaced: deque[Peer] = deque(maxlen=_REPLACED_KEPT)

    def is_replaced(self, peer: Peer) -> bool:
        return peer in self._replaced

    def looks_earlier(self, peer: Peer) -> bool:
        return peer.incarnation < self._last.get(peer.name, peer).incarnation

    def add(self, peer: Peer) -> None:
        if (last := self._last.get(peer.name, peer)).incarnation < peer.incarnation:
            self._replaced.append(last)
        self._last[peer.name] = peer
