"""A broker whose name cannot be looked up must not hold up the other one.

libzmq calls the C library's resolver, so this needs namespaces with a name server of their own.
"""

import socket
import subprocess
import sys
from pathlib import Path

import pytest

from broker.address import Address
from broker.client import Client, new_peer
from broker.server.router import Router
from tests.waiting import eventually

ROOT = Path(__file__).parents[2]
ISOLATE = """
ip link set lo up && mount --bind "$0/resolv.conf" /etc/resolv.conf &&
mount --bind "$0/nsswitch.conf" /etc/nsswitch.conf && exec "$@"
"""


def test_a_lookup_that_hangs_does_not_hold_up_the_other_broker(tmp_path):
    (tmp_path / "resolv.conf").write_text("nameserver 127.0.0.1\noptions timeout:30 attempts:5\n")
    (tmp_path / "nsswitch.conf").write_text("hosts: dns\n")
    isolated = ["sh", "-c", 'exec unshare -rmn sh -c "$@"', "sh", ISOLATE, str(tmp_path)]
    if subprocess.run([*isolated, "true"], capture_output=True).returncode:
        pytest.skip("this host cannot make namespaces")
    command = [*isolated, sys.executable, "-m", "tests.broker.test_slow_lookup"]
    subprocess.run(command, cwd=ROOT, check=True, timeout=60)


def talk_through_the_second_broker():
    """Each lookup would take 150 s."""
    with socket.socket(type=socket.SOCK_DGRAM) as mute:
        mute.bind(("127.0.0.1", 53))
        router = Router(Address("127.0.0.1", 0), name="broker-2")
        client = Client(Address("broker.test", 5555), new_peer("a", "sc"), standby=router.address)

        def echoes():
            client.send(("a",), b"hello")
            router.step(0.001)
            return client.receive(0)

        assert eventually(echoes).body == b"hello"
        assert mute.recv(512)  # so a lookup is under way
        client.close()
        router.close()


if __name__ == "__main__":
    talk_through_the_second_broker()
