"""A peer's connection to the broker. It never blocks on a send, and it heals by itself."""

import math
import secrets
import time
from collections import Counter

import zmq

from broker.address import Address
from broker.envelope import MAX_MESSAGE_BYTES, Decoder, Delivery, Identity, Outgoing, Peer, encode
from broker.keys import Key

QUEUE_MESSAGES = 20_000
_UNANSWERED_PINGS = 3

# Plain ints, since arithmetic on pyzmq's enums costs more than the calls that take them.
_NOBLOCK, _RCVTIMEO = int(zmq.NOBLOCK), int(zmq.RCVTIMEO)
_PING = encode(Outgoing((), b""))
_decode = Decoder[Delivery](Delivery)


def new_peer(name: str, role: str) -> Peer:
    return Peer(name, role, secrets.randbits(62))


class Client:
    """Pings a quiet broker every `ping_s`, and dials afresh after three go unanswered.

    It counts pings rather than seconds, so a pause of its own is not held against the broker.
    """

    def __init__(
        self,
        address: Address,
        me: Peer,
        key: Key | None = None,
        *,
        watches: bool = False,
        ping_s: float = 2.0,
    ) -> None:
        self.me = me
        self.dropped: Counter[str] = Counter()
        self._address, self._key, self._watches, self._ping_s = address, key, watches, ping_s
        self._ping_at_s = self._timeout_s = 0.0
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        try:
            self._dial()
        except zmq.ZMQError:
            self._context.destroy(linger=0)
            raise

    def send(self, to: tuple[str, ...], body: bytes) -> None:
        frame = encode(Outgoing(to, body))
        if len(frame) > MAX_MESSAGE_BYTES:
            self.dropped["oversized"] += 1
        else:
            self._put(frame)

    def receive(self, timeout_s: float) -> Delivery | None:
        """The next delivery, or None if there is none. It may give up before the timeout."""
        wait_s = min(timeout_s, self._ping_at_s - time.monotonic())
        if not self._timeout_s or self._timeout_s > wait_s:
            # Setting it is costly. While messages flow, half of the wait serves for many calls.
            self._set_timeout(wait_s / 2 if self._timeout_s else wait_s)
        while True:
            try:
                frame = self._socket.recv()
            except zmq.Again:
                self._timeout_s = 0.0
                self._ping_or_reconnect()
                return None
            self._unanswered = 0
            self._ping_at_s = time.monotonic() + self._ping_s
            if (delivery := _decode(frame)) is None:
                self.dropped["malformed"] += 1
            elif delivery.body:
                return delivery
            self._set_timeout(0.0)

    def fileno(self) -> int:
        """Turns readable on news. Then call `receive` until it gives None; it may change this."""
        return self._socket.fileno()

    def close(self) -> None:
        """Leave at once. Whatever matters is sent again until answered, so none is waited for."""
        self._context.destroy(linger=0)

    def _set_timeout(self, timeout_s: float) -> None:
        self._timeout_s = max(0.0, timeout_s)
        self._socket.set(_RCVTIMEO, math.ceil(self._timeout_s * 1000))

    def _dial(self) -> None:
        socket = self._socket = self._context.socket(zmq.DEALER)
        socket.identity = encode(Identity(self.me, self._watches, secrets.token_bytes(16)))
        socket.sndhwm = socket.rcvhwm = QUEUE_MESSAGES
        socket.reconnect_ivl = 50
        socket.ipv6 = self._address.ipv6
        if self._key:
            socket.curve_publickey = self._key.public.encode()
            socket.curve_secretkey = self._key.secret.encode()
            socket.curve_serverkey = self._key.broker_public.encode()
        socket.connect(str(self._address))
        self._unanswered = 0
        self._ping()

    def _ping_or_reconnect(self) -> None:
        if time.monotonic() < self._ping_at_s:
            return
        if self._unanswered < _UNANSWERED_PINGS:
            self._ping()
        else:
            self.dropped["broker-silent"] += 1
            self._socket.close(linger=0)
            self._dial()

    def _ping(self) -> None:
        self._unanswered += 1
        self._ping_at_s = time.monotonic() + self._ping_s
        self._put(_PING)

    def _put(self, frame: bytes) -> None:
        try:
            self._socket.send(frame, _NOBLOCK)
        except zmq.Again:
            self.dropped["queue-full"] += 1
