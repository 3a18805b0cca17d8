"""A peer's way to the others, through one broker or either of two. It heals by itself."""

import itertools
import math
import threading
import time
from collections import Counter, deque
from collections.abc import Iterable

import zmq
import zmq.backend

from broker.address import Address
from broker.connection import RECONNECT_MAX_S, Connection
from broker.envelope import (
    BROKER,
    MAX_MESSAGE_BYTES,
    STANDBY_BROKER,
    Closed,
    Decoder,
    Delivery,
    Outgoing,
    Peer,
    Ping,
    Pong,
    encode,
    new_peer,
)
from broker.failover import FIRST, SECOND, Batch, Failover
from broker.keys import Key
from broker.window import QUEUE_MESSAGES

__all__ = ["RECONNECT_MAX_S", "Client", "new_peer"]

# Plain ints, and the method under pyzmq's wrapper: each saves as much as the call itself costs.
_NOBLOCK, _MORE, _RCVTIMEO = int(zmq.NOBLOCK), int(zmq.NOBLOCK | zmq.SNDMORE), int(zmq.RCVTIMEO)
_send = zmq.backend.Socket.send
_decode = Decoder[list[Delivery] | Pong](list[Delivery] | Pong)
_decode_closed = Decoder[Closed](Closed)
_CLOSING_S = 0.5
_BROKERS = (BROKER, STANDBY_BROKER)  # as `FIRST` and `SECOND` number them
_A_BROKER = Peer(BROKER, BROKER, 0)


class Client:
    """Never blocks on a send, and counts whatever it drops. Pings each broker every `ping_s`.

    Traffic in both directions stands in for the ping to a sole broker.
    Once a broker says that a later process has taken its name, it hangs up for good.
    """

    def __init__(
        self,
        address: Address,
        me: Peer,
        key: Key | None = None,
        *,
        watches: bool = False,
        ping_s: float = 2.0,
        standby: Address | None = None,
    ) -> None:
        if standby == address:
            raise ValueError(f"the two brokers need two addresses, not {address} twice")
        self.me = me
        self.dropped: Counter[str] = Counter()
        self.pending: deque[Delivery] = deque()  # what `receive` has at hand
        self._ping_s, self._ping_at_s, self._timeout_s = ping_s, 0.0, 0.0
        self._failover = Failover() if standby else None
        addresses = (address, standby) if standby else (address,)
        # libzmq looks a name up in its I/O thread, which for a dead host can take seconds.
        apart = standby is not None and any(one.is_name for one in addresses)
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context(io_threads=2 if apart else 1)
        # A ROUTER can address each of two brokers, and still leaves one socket to wait on.
        socket = self._socket = self._context.socket(zmq.ROUTER if standby else zmq.DEALER)
        try:
            socket.sndhwm = socket.rcvhwm = QUEUE_MESSAGES
            socket.linger = 0
            if standby:
                socket.router_mandatory = True
            if key:
                socket.curve_publickey = key.public.encode()
                socket.curve_secretkey = key.secret.encode()
                socket.curve_serverkey = key.broker_public.encode()
            self._connections = [
                Connection(socket, one, me, watches, index if apart else None)
                for index, one in enumerate(addresses)
            ]
        except zmq.ZMQError:
            self.close()
            raise
        self._tick(time.monotonic())

    @property
    def due_s(self) -> float:
        """When `receive` must be called at the latest, on the monotonic clock."""
        return min(self._ping_at_s, self._failover.due_s) if self._failover else self._ping_at_s

    def send(self, to: tuple[str, ...], body: bytes) -> None:
        self.send_all(((to, body),))

    def send_all(self, messages: Iterable[tuple[tuple[str, ...], bytes]]) -> None:
        """Send in one frame, which costs little more than one message does."""
        batch = list(itertools.starmap(Outgoing, messages))
        if not batch:
            return
        if not self._connections:
            self.dropped["replaced"] += len(batch)
        elif self._failover is None:
            self._send_batch(FIRST, batch)
        else:
            self._send_through_either(self._failover, batch)

    def receive(self, timeout_s: float) -> Delivery | None:
        """The next delivery, or None if there is none. It may give up before the timeout."""
        while not self.pending:
            now_s, due_s = time.monotonic(), self.due_s
            wait_s = min(timeout_s, due_s - now_s)
            if wait_s > 0 and not 0 < self._timeout_s <= wait_s:
                # Setting it is costly. While messages flow, half of the wait serves for many calls.
                self._timeout_s = wait_s / 2 if self._timeout_s else wait_s
                self._socket.set(_RCVTIMEO, math.ceil(self._timeout_s * 1000))
            try:
                frame = self._socket.recv(0 if wait_s > 0 else _NOBLOCK)
            except zmq.Again:
                self._timeout_s = 0.0
                if (now_s := time.monotonic()) < due_s:
                    return None
            else:
                self._read(frame)
            if now_s >= due_s:
                self._tick(now_s)
            timeout_s = 0.0
        return self.pending.popleft()

    def fileno(self) -> int:
        """Turns readable on news. Then call `receive` until it gives None."""
        return self._socket.fileno()

    def close(self) -> None:
        """Leave at once. Whatever matters is sent again until answered, so none is waited for."""
        self._socket.close(linger=0)
        ending = threading.Thread(target=self._context.term, daemon=True)
        ending.start()
        ending.join(_CLOSING_S)  # it takes longer only while libzmq looks a name up

    def _send_through_either(self, failover: Failover, batch: list[Outgoing]) -> None:
        routed = []
        for one in batch:
            if BROKER not in one.to and STANDBY_BROKER not in one.to:
                routed.append(one)
                continue
            for broker, name in enumerate(_BROKERS):  # neither passes a message on to the other
                if name in one.to:
                    self._send_batch(broker, [Outgoing((name,), one.body)])
            if others := tuple(name for name in one.to if name not in _BROKERS):
                routed.append(Outgoing(others, one.body))
        if routed:
            first, second = failover.route(routed, time.monotonic())
            if first:
                self._send_batch(FIRST, first)
            if second:
                self._send_batch(SECOND, second)
            if failover.pings:
                self._follow(failover)

    def _send_batch(self, broker: int, batch: Batch) -> None:
        frame, connection = encode(batch), self._connections[broker]
        if len(frame) > MAX_MESSAGE_BYTES:
            if len(batch) == 1:
                self.dropped["oversized"] += 1
            else:
                for one in batch:
                    self._send_batch(broker, [one])
        elif not (connection.window.take(len(frame)) and self._put(connection, frame)):
            self.dropped["queue-full"] += len(batch)
        elif connection.window.report_due:
            self._ping(broker)
        else:
            connection.has_sent = True

    def _put(self, connection: Connection, frame: bytes) -> bool:
        try:
            if self._failover:
                _send(self._socket, connection.routing_id, _MORE)
            _send(self._socket, frame, _NOBLOCK)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EAGAIN, zmq.EHOSTUNREACH):
                raise
            return False
        return True

    def _read(self, frame: bytes) -> None:
        broker, failover, connections = FIRST, self._failover, self._connections
        if failover:
            routing_id, frame = frame, self._socket.recv()
            if connections and routing_id != connections[FIRST].routing_id:
                broker = SECOND
        if not connections or (failover and routing_id != connections[broker].routing_id):
            return  # left over from a connection that was hung up
        connections[broker].unanswered_pings = 0
        content = _decode(frame)
        if content is None:
            self.dropped["malformed"] += 1
        elif isinstance(content, Pong):
            self._on_pong(broker, content)
        elif failover is None:
            self.pending += content
        else:
            now_s = time.monotonic()
            for delivery in content:
                if delivery.sender.role != BROKER:
                    failover.on_message(broker, now_s)
                elif closed := _decode_closed(delivery.body):
                    failover.on_closed(broker, closed.peer, now_s)
                    continue
                self.pending.append(delivery)
            if failover.pings or failover.closed:
                self._follow(failover)

    def _on_pong(self, broker: int, pong: Pong) -> None:
        if pong.replaced:
            self.dropped["replaced"] += 1
            while self._connections:
                self._connections.pop().hang_up()
            return
        connection = self._connections[broker]
        connection.on_pong()
        if failover := self._failover:
            failover.on_pong(broker, pong.peers, pong.failed_over, time.monotonic())
            self._follow(failover)
        if connection.window.on_report(pong.sent, pong.received):
            self._ping(broker)

    def _tick(self, now_s: float) -> None:
        if now_s >= self._ping_at_s:
            self._ping_at_s = now_s + self._ping_s
            for broker, connection in enumerate(self._connections):
                if connection.redial_if_silent():
                    self.dropped["broker-silent"] += 1
                is_busy = connection.has_sent and not connection.unanswered_pings
                connection.has_sent = False
                connection.unanswered_pings += 1
                if self._failover or not is_busy:  # with two brokers, a pong brings news too
                    self._ping(broker)
        if failover := self._failover:
            failover.tick(now_s)
            if self._connections:
                self._follow(failover)

    def _follow(self, failover: Failover) -> None:
        """Do what it has asked for."""
        while failover.pings:
            self._ping(failover.pings.pop())
        for batch in failover.resend:
            self._send_batch(SECOND, batch)
        self.pending += (Delivery(_A_BROKER, encode(Closed(peer))) for peer in failover.closed)
        failover.resend.clear()
        failover.closed.clear()

    def _ping(self, broker: int) -> None:
        connection, failover = self._connections[broker], self._failover
        failed_over = failover is not None and failover.current == broker == SECOND
        ping = Ping(*connection.window.report(), failover is not None, failed_over)
        self._put(connection, encode(ping))
        if failover:
            failover.on_ping(broker, time.monotonic())
