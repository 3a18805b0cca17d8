"""A peer's connection to one broker: dialling, pinging, and dialling afresh."""

import contextlib
import random
import secrets

import zmq

from broker.address import Address
from broker.envelope import Identity, Peer, encode
from broker.window import Window

RECONNECT_MAX_S = 1.0  # between two attempts at a broker that refuses them

_RECONNECT_S = 0.05  # the first wait, which then doubles
_LOOKUP_S = 0.3  # that one of two brokers may hold up the start
_UNANSWERED_PINGS = 3  # then it dials afresh, and allows twice as many
_MAX_UNANSWERED_PINGS = 12


class Connection:
    """It counts pings rather than seconds, so a pause of its own is not held against the broker."""

    def __init__(
        self,
        socket: "zmq.Socket[bytes]",
        address: Address,
        me: Peer,
        watches: bool,
        io_thread: int | None = None,
    ) -> None:
        """`io_thread` gives it one of libzmq's threads to itself, beside another connection."""
        self._socket, self._address, self._me, self._watches = socket, address, me, watches
        self._affinity = 0 if io_thread is None else 1 << io_thread
        self._ipv6 = address.needs_ipv6(None if io_thread is None else _LOOKUP_S)
        self._ever_answered = False
        self._allowed_pings = _UNANSWERED_PINGS
        self.unanswered_pings = 0
        self.has_sent = False  # messages, since a ping was last due
        self._dial()

    def on_pong(self) -> None:
        self.unanswered_pings, self._allowed_pings = 0, _UNANSWERED_PINGS
        self._ever_answered = True

    def redial_if_silent(self) -> bool:
        if self.unanswered_pings < self._allowed_pings:
            return False
        self._allowed_pings = min(2 * self._allowed_pings, _MAX_UNANSWERED_PINGS)
        if self._address.is_name and not self._ever_answered:
            self._ipv6 = not self._ipv6  # libzmq tries one address of one family
        self.hang_up()
        self._dial()
        return True

    def hang_up(self) -> None:
        with contextlib.suppress(zmq.ZMQError):  # libzmq has, after a failed handshake
            self._socket.disconnect(str(self._address))

    def _dial(self) -> None:
        """The socket's options are copied to the connection as it is made."""
        socket = self._socket
        self.window = Window()
        self.unanswered_pings = 0
        self.routing_id = b"b" + secrets.token_bytes(8)
        if socket.type == zmq.ROUTER:
            socket.connect_routing_id = self.routing_id
        socket.identity = encode(Identity(self._me, self._watches, secrets.token_bytes(16)))
        socket.ipv6, socket.affinity = self._ipv6, self._affinity
        jitter = random.SystemRandom().uniform(0.6, 1)  # so that a fleet does not dial in step
        socket.reconnect_ivl = round(1000 * jitter * _RECONNECT_S)
        socket.reconnect_ivl_max = round(1000 * jitter * RECONNECT_MAX_S)
        socket.connect(str(self._address))
