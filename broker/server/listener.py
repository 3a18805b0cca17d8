"""The broker's ROUTER socket, and the hints that it gives of connections that have closed."""

import math
from collections.abc import Iterator

import zmq
from zmq.utils.monitor import recv_monitor_message

from broker.address import Address, parse_address
from broker.envelope import MAX_MESSAGE_BYTES
from broker.server.gate import Gate
from broker.window import QUEUE_MESSAGES

_UNREAD_FRAMES = 200  # from one peer. Then TCP holds it back, and nothing is lost here
_POLLIN = int(zmq.POLLIN)


class Listener:
    def __init__(self, listen: Address, gate: Gate | None) -> None:
        if gate is None and not listen.is_loopback:
            raise ValueError(f"{listen} is beyond loopback, where the broker needs keys")
        self.bad_handshakes = 0
        self._gate = gate
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        socket = self.socket = self._context.socket(zmq.ROUTER)
        socket.router_mandatory = socket.router_handover = True
        socket.sndhwm, socket.rcvhwm = QUEUE_MESSAGES, _UNREAD_FRAMES
        socket.backlog = 4096
        socket.ipv6 = listen.ipv6
        socket.tcp_keepalive = 1  # frees the descriptors of peers that vanished
        socket.tcp_keepalive_idle = 60
        # Past this libzmq hangs up without reading. Below it, an oversized message is counted.
        socket.maxmsgsize = 2 * MAX_MESSAGE_BYTES
        self._monitor = socket.get_monitor_socket(
            zmq.EVENT_DISCONNECTED | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
        )
        self._polled = [(socket, _POLLIN), (self._monitor, _POLLIN)]
        try:
            if gate:
                gate.guard(socket)
            socket.bind(str(listen))
        except zmq.ZMQError:
            self.close()
            raise
        self.address = parse_address(socket.getsockopt_string(zmq.LAST_ENDPOINT))

    def wait(self, timeout_s: float) -> tuple[bool, bool]:
        """Whether there are frames to read, and whether there are `closed_descriptors`."""
        ready = dict(zmq.zmq_poll(self._polled, math.ceil(timeout_s * 1000)))
        return self.socket in ready, self._monitor in ready

    def closed_descriptors(self) -> Iterator[int]:
        while self._monitor.poll(0):
            event = recv_monitor_message(self._monitor)
            if event["event"] == zmq.EVENT_DISCONNECTED:
                yield event["value"]
            else:
                self.bad_handshakes += 1

    def close(self) -> None:
        if self._gate:
            self._gate.close()
        self.socket.disable_monitor()
        self._context.destroy(linger=0)
