"""The broker: one ROUTER socket that passes each message on to its addressees."""

import math
import os
import time
from collections import Counter

import structlog
import zmq
from zmq.utils.monitor import recv_monitor_message

from broker.address import Address, parse_address
from broker.client import QUEUE_MESSAGES, new_peer
from broker.emulation import Emulator, LinkModel
from broker.envelope import (
    BROKER,
    CONTROL,
    MAX_MESSAGE_BYTES,
    Body,
    Closed,
    Decoder,
    Delivery,
    Identity,
    Inspect,
    Outgoing,
    Traffic,
    encode,
)
from broker.logs import DropLog
from broker.server.directory import Connection, Directory
from broker.server.gate import Gate

log = structlog.get_logger()

_BATCH = 500  # messages between two looks at the timers
_PROBES_AFTER_S = (0.0, 0.003, 0.02, 0.2)  # libzmq reports a close before it drops the pipe
_FORGET_AFTER_S = 60.0  # a peer that comes back later is simply new again

_NOBLOCK, _MORE, _RCVMORE = int(zmq.NOBLOCK), int(zmq.NOBLOCK | zmq.SNDMORE), int(zmq.RCVMORE)
_decode_identity = Decoder[Identity](Identity)
_decode_outgoing = Decoder[Outgoing](Outgoing)
_decode_command = Decoder[Inspect](Inspect)


class Router:
    """Never blocks, and counts whatever it drops."""

    def __init__(
        self,
        listen: Address,
        gate: Gate | None = None,
        *,
        link: LinkModel | None = None,
        seed: int = 0,
        cut: frozenset[str] = frozenset(),
        queue_messages: int = QUEUE_MESSAGES,
    ) -> None:
        if gate is None and not listen.is_loopback:
            raise ValueError(f"{listen} is beyond loopback, where the broker needs keys")
        self._gate, self._cut = gate, cut
        self._me = new_peer(BROKER, BROKER)
        self._pong = encode(Delivery(self._me, b""))
        self._directory = Directory()
        self._emulator = Emulator[str](link, seed) if link and link != LinkModel() else None
        self._probes: list[tuple[float, Connection]] = []
        self._tidy_at_s = 0.0
        self._messages = self._bytes = 0
        self._dropped: Counter[str] = Counter()
        self._drop_log = DropLog()

        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        socket = self._socket = self._context.socket(zmq.ROUTER)
        socket.router_mandatory = socket.router_handover = True
        socket.sndhwm = socket.rcvhwm = queue_messages
        socket.backlog = 4096
        socket.ipv6 = listen.ipv6
        socket.tcp_keepalive = 1  # frees the descriptors of peers that vanished
        socket.tcp_keepalive_idle = 60
        # Past this libzmq hangs up without reading. Below it, an oversized message is counted.
        socket.maxmsgsize = 2 * MAX_MESSAGE_BYTES
        self._monitor = socket.get_monitor_socket(
            zmq.EVENT_DISCONNECTED | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
        )
        self._poller = zmq.Poller()
        self._poller.register(socket, zmq.POLLIN)
        self._poller.register(self._monitor, zmq.POLLIN)
        try:
            if gate:
                gate.guard(socket)
            socket.bind(str(listen))
        except zmq.ZMQError:
            self.close()
            raise
        self.address = parse_address(socket.getsockopt_string(zmq.LAST_ENDPOINT))

    def step(self, timeout_s: float = 1.0) -> None:
        """Wait for work, and do a batch of it."""
        due_s = min((at_s for at_s, _ in self._probes), default=math.inf)
        if self._emulator:
            due_s = min(due_s, self._emulator.due_s)
        wait_s = max(0.0, min(timeout_s, due_s - time.monotonic()))
        ready = [socket for socket, _ in self._poller.poll(math.ceil(wait_s * 1000))]
        now_s = time.monotonic()
        if self._socket in ready:
            self._read_batch(now_s)
        if self._monitor in ready:
            self._read_monitor(now_s)
        if self._emulator:
            for address, frame in self._emulator.release(time.monotonic()):
                self._deliver(address, frame)
        if self._probes:
            self._probe(now_s)
        if now_s >= self._tidy_at_s:
            self._tidy(now_s)

    def close(self) -> None:
        if self._gate:
            self._gate.close()
        self._socket.disable_monitor()
        self._context.destroy(linger=0)

    def _read_batch(self, now_s: float) -> None:
        socket, connections = self._socket, self._directory.connections
        for _ in range(_BATCH):
            try:
                identity = socket.recv(_NOBLOCK)
            except zmq.Again:
                return
            if source := connections.get(identity):
                frame = socket.recv()
            else:
                first = socket.recv(copy=False)
                source, frame = self._admit(identity, first, now_s), first.bytes
            if socket.get(_RCVMORE):
                socket.recv_multipart()
                frame = b""  # which is malformed
            if source:
                source.heard_s = now_s
                self._route(source, frame)

    def _admit(self, identity: bytes, frame: zmq.Frame, now_s: float) -> Connection | None:
        claim = _decode_identity(identity)
        if claim is None or BROKER in (claim.peer.name, claim.peer.role):
            self._dropped["malformed"] += 1
            return None
        peer = claim.peer
        poses_as_controller = peer.role != CONTROL and peer.name.startswith(f"{CONTROL}:")
        if poses_as_controller or (self._gate and not self._gate.vouches_for(peer, frame)):
            self._dropped["impostor"] += 1
            return None
        descriptor = int(frame.get(zmq.SRCFD))
        connection = Connection(identity, peer, peer.address, claim.watches, descriptor, now_s)
        self._directory.add(connection)
        if peer.role != CONTROL:
            log.info("connected", name=peer.name, role=peer.role)
        return connection

    def _route(self, source: Connection, frame: bytes) -> None:
        holder = self._directory.holders.setdefault(source.address, source)
        if len(frame) > MAX_MESSAGE_BYTES:
            self._dropped["oversized"] += 1
        elif (outgoing := _decode_outgoing(frame)) is None:
            self._dropped["malformed"] += 1
        elif not outgoing.to:
            self._send(source, self._pong)
        elif holder is not source and holder.peer != source.peer:
            self._dropped["superseded"] += 1
            self._send(holder, self._pong)  # finds out if the newer one is still there
        elif outgoing.to == (BROKER,):
            self._obey(source, outgoing.body)
        else:
            frame = encode(Delivery(source.peer, outgoing.body))
            if self._cut or self._emulator:
                for address in outgoing.to:
                    self._emulate(source, address, frame)
            else:
                for address in outgoing.to:
                    self._deliver(address, frame, counted=source.peer.role != CONTROL)

    def _emulate(self, source: Connection, address: str, frame: bytes) -> None:
        if not self._cut.isdisjoint((source.address, address, BROKER)):
            self._dropped["cut"] += 1
        elif source.peer.role == CONTROL or address.startswith(f"{CONTROL}:"):
            self._deliver(address, frame, counted=False)
        elif self._emulator is None:
            self._deliver(address, frame)
        elif self._emulator.loses():
            self._dropped["lost"] += 1
        elif not self._emulator.hold(address, frame, time.monotonic()):
            self._dropped["queue-full"] += 1

    def _deliver(self, address: str, frame: bytes, counted: bool = True) -> None:
        if (target := self._directory.holders.get(address)) is None:
            self._dropped["absent"] += 1
        elif self._send(target, frame) and counted and target.peer.role != CONTROL:
            self._messages += 1
            self._bytes += len(frame)

    def _send(self, target: Connection, frame: bytes) -> bool:
        try:
            self._socket.send(target.identity, _MORE)
            self._socket.send(frame, _NOBLOCK)
        except zmq.Again:
            self._dropped["queue-full"] += 1
            return False
        except zmq.ZMQError as error:
            if error.errno != zmq.EHOSTUNREACH:
                raise
            self._dropped["absent"] += 1
            self._closed(target)
            return False
        return True

    def _say(self, body: Body) -> bytes:
        return encode(Delivery(self._me, encode(body)))

    def _obey(self, source: Connection, body: bytes) -> None:
        if (command := _decode_command(body)) is None or source.peer.role != CONTROL:
            self._dropped["out-of-place"] += 1
            return
        if command.cut is not None:
            self._cut = command.cut
        traffic = Traffic(command.nonce, os.getpid(), self._messages, self._bytes, self._drops())
        self._send(source, self._say(traffic))

    def _drops(self) -> dict[str, int]:
        return {**self._dropped, **(self._gate.refused if self._gate else {})}

    def _read_monitor(self, now_s: float) -> None:
        while self._monitor.poll(0):
            event = recv_monitor_message(self._monitor)
            if event["event"] != zmq.EVENT_DISCONNECTED:
                self._dropped["bad-handshake"] += 1
                continue
            # Descriptors are reused, so this is only a hint. A failed send is the proof.
            self._probes += [
                (now_s + after_s, connection)
                for connection in self._directory.connections.values()
                if connection.descriptor == event["value"]
                for after_s in _PROBES_AFTER_S
            ]

    def _probe(self, now_s: float) -> None:
        waiting = []
        for at_s, connection in self._probes:
            if connection.identity not in self._directory.connections:
                continue
            if at_s <= now_s:
                self._send(connection, self._pong)
            else:
                waiting.append((at_s, connection))
        self._probes = waiting

    def _closed(self, connection: Connection) -> None:
        if not self._directory.remove(connection) or connection.peer.role == CONTROL:
            return
        log.info("closed", name=connection.peer.name)
        frame = self._say(Closed(connection.peer))
        for watcher in self._directory.watchers():
            if not self._cut.isdisjoint((connection.address, watcher.address, BROKER)):
                continue
            if not (
                self._emulator and self._emulator.hold(watcher.address, frame, time.monotonic())
            ):
                self._send(watcher, frame)

    def _tidy(self, now_s: float) -> None:
        self._tidy_at_s = now_s + 1
        self._drop_log.update(self._drops())
        for connection in list(self._directory.connections.values()):
            if now_s - connection.heard_s > _FORGET_AFTER_S:
                self._directory.remove(connection)
