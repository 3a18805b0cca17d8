"""Who may connect: CURVE, with an allow-list checked through ZAP."""

from collections import Counter

import zmq
from zmq.auth.thread import ThreadAuthenticator

from broker.envelope import Peer
from broker.keys import AllowList, Key


class Gate:
    """Guards one socket. CURVE alone would let in anyone who knows the broker's public key."""

    def __init__(self, key: Key, allowed: AllowList) -> None:
        self.refused: Counter[str] = Counter()
        self._key, self._allowed = key, allowed
        self._authenticator: ThreadAuthenticator | None = None

    def guard(self, socket: "zmq.Socket[bytes]") -> None:
        """Call before the socket binds."""
        self._authenticator = ThreadAuthenticator(socket.context)
        self._authenticator.configure_curve_callback("*", self)
        self._authenticator.start()
        socket.curve_secretkey = self._key.secret.encode()
        socket.curve_server = True

    def callback(self, domain: str, public: bytes) -> bool:
        """pyzmq's hook, called on the authenticator's thread for each handshake."""
        listed = self._allowed.find(public.decode()) is not None
        if not listed:
            self.refused["unlisted-key"] += 1
        return listed

    def vouches_for(self, peer: Peer, frame: zmq.Frame) -> bool:
        """Whether the key that sent this frame is tied to the name and role that it claims."""
        permit = self._allowed.find(str(frame.get("User-Id")))
        return permit is not None and (permit.name, permit.role) == (peer.name, peer.role)

    def close(self) -> None:
        if self._authenticator:
            self._authenticator.stop()
