import argparse
import contextlib
import socket

import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

from broker.address import Address, parse_address
from broker.client import RECONNECT_MAX_S
from broker.connection import Connection
from broker.envelope import new_peer
from broker.window import QUEUE_BYTES, QUEUE_MESSAGES
from tests.waiting import eventually


def test_a_client_finds_a_broker_that_starts_later(bench):
    bench.start()
    bench.stop()
    a = bench.dial("a")
    a.send(("a",), b"early")
    eventually(lambda: _try(lambda: bench.start(address=bench.address)))
    assert bench.next(a).body == b"early"


def _try(action):
    with contextlib.suppress(Exception):
        action()
        return True


def test_a_half_open_connection_is_dialled_afresh(bench):
    with socket.create_server(("127.0.0.1", 0)) as mute:  # takes the call, and says nothing
        mute.setblocking(False)
        bench.address = Address(*mute.getsockname())
        a, calls = bench.dial("a", ping_s=0.02), []

        def called_twice():
            a.receive(0.01)
            _try(lambda: calls.append(mute.accept()[0]))
            return len(calls) >= 2

        eventually(called_twice)
        assert a.dropped["broker-silent"] >= 1
        for call in calls:
            call.close()


def test_traffic_in_both_directions_stands_in_for_pings(bench, monkeypatch):
    bench.start()
    a, pings = bench.join("a", ping_s=3600), []
    monkeypatch.setattr(a, "_ping", pings.append)

    def pinged_when_due():
        pings.clear()
        a._ping_at_s = 0.0
        a.receive(0)
        return bool(pings)

    assert not pinged_when_due()
    a.send(("nobody",), b"one way")
    assert pinged_when_due()
    bench.join("b").send(("a",), b"the other way")
    bench.next(a)
    assert pinged_when_due()


def test_with_no_broker_sends_never_block_and_closing_does_not_hang(bench):
    bench.start()
    bench.stop()
    a = bench.dial("a")
    for _ in range(QUEUE_MESSAGES + 100):
        a.send(("b",), b"unsent")
    assert a.dropped["queue-full"] >= 100
    a.close()


def test_with_no_broker_the_queue_is_bounded_in_bytes(bench):
    bench.start()
    bench.stop()
    a = bench.dial("a")
    for _ in range(100):
        a.send(("b",), bytes(QUEUE_BYTES // 10))
    assert a.dropped["queue-full"] == 90


def test_attempts_at_a_broker_that_refuses_them_back_off(bench):
    bench.start()
    bench.stop()
    dealer = bench.context.socket(zmq.DEALER)
    monitor = dealer.get_monitor_socket(zmq.EVENT_CONNECT_RETRIED)
    Connection(dealer, bench.address, new_peer("a", "sc"), watches=False)
    waits_ms = [recv_monitor_message(monitor)["value"] for _ in range(4)]
    assert waits_ms[-1] >= 4 * waits_ms[0]
    assert dealer.reconnect_ivl_max <= 1000 * RECONNECT_MAX_S


def test_dialling_afresh_backs_off(bench):
    bench.start()
    dealer = bench.context.socket(zmq.DEALER)
    connection, redials = Connection(dealer, bench.address, new_peer("a", "sc"), False), []
    for ping in range(40):
        redials += [ping] * connection.redial_if_silent()
        connection.unanswered_pings += 1
    assert redials == [3, 9, 21, 33]


@pytest.mark.parametrize(
    ("families", "ipv6"),
    [([socket.AF_INET6], True), ([socket.AF_INET6, socket.AF_INET], False), ([], False)],
    ids=["IPv6 only", "both", "not known yet"],
)
def test_a_name_is_dialled_over_each_family_in_turn(bench, monkeypatch, families, ipv6):
    def look_up(*_, **__):
        if not families:
            raise socket.gaierror
        return [(family,) for family in families]

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    bench.start()
    dealer = bench.context.socket(zmq.DEALER)
    address = Address("localhost", bench.address.port)
    connection = Connection(dealer, address, new_peer("a", "sc"), False)
    assert dealer.ipv6 == ipv6
    connection.unanswered_pings = 3
    assert connection.redial_if_silent()
    assert dealer.ipv6 != ipv6


def test_a_broker_on_ipv6_is_reached(bench):
    try:
        bench.start(address=Address("::1", 0))
    except zmq.ZMQError:
        pytest.skip("this host has no IPv6 loopback")
    assert bench.join("a").dropped == {}


def test_a_host_name_is_handed_on_unresolved():
    assert str(parse_address("broker.fleet:5555")) == "tcp://broker.fleet:5555"
    assert not parse_address("broker.fleet:5555").is_loopback
    assert parse_address("tcp://[::1]:1").is_loopback


@pytest.mark.parametrize("text", ["", "host", "host:port", "host:99999", "ipc://a:1", "a:1/b"])
def test_a_bad_address_is_refused(text):
    with pytest.raises(argparse.ArgumentTypeError, match="HOST:PORT"):
        parse_address(text)
