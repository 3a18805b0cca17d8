import argparse
import contextlib
import socket

import pytest

from broker.address import Address, parse_address
from broker.client import QUEUE_MESSAGES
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


def test_with_no_broker_sends_never_block_and_closing_does_not_hang(bench):
    bench.start()
    bench.stop()
    a = bench.dial("a")
    for _ in range(QUEUE_MESSAGES + 100):
        a.send(("b",), b"unsent")
    assert a.dropped["queue-full"] >= 100
    a.close()


def test_a_host_name_is_handed_on_unresolved():
    assert str(parse_address("broker.fleet:5555")) == "tcp://broker.fleet:5555"
    assert not parse_address("broker.fleet:5555").is_loopback
    assert parse_address("tcp://[::1]:1").is_loopback


@pytest.mark.parametrize("text", ["", "host", "host:port", "host:99999", "ipc://a:1", "a:1/b"])
def test_a_bad_address_is_refused(text):
    with pytest.raises(argparse.ArgumentTypeError, match="HOST:PORT"):
        parse_address(text)
