"""A fleet on several hosts: network namespaces on a bridge, with no route to anywhere else."""

import os
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.deploy.backends.containers.rig import (
    answer,
    call,
    comes_to_hold,
    render,
    require,
    small_scenario,
)

HOSTS = {"ground": "10.77.0.1", "drone": "10.77.0.2", "old": "10.77.0.3", "new": "10.77.0.4"}
BROKER_NAME = "broker.test"


class Lan:
    def __init__(self):
        self._prefix = f"skyhaul-{secrets.token_hex(3)}"
        self._switch = self._space("switch")
        self._processes = []

    def build(self):
        made = subprocess.run(["ip", "netns", "add", self._switch], capture_output=True, text=True)
        require(made.returncode == 0, f"cannot make a network namespace: {made.stderr}")
        call("ip", "-n", self._switch, "link", "add", "lan", "up", "type", "bridge")
        for host, address in HOSTS.items():
            space = self._space(host)
            call("ip", "netns", "add", space)
            Path("/etc/netns", space).mkdir(parents=True)
            wire = ("type", "veth", "peer", "eth0", "netns", space)
            call("ip", "-n", self._switch, "link", "add", "name", host, "master", "lan", *wire)
            call("ip", "-n", space, "address", "add", f"{address}/24", "dev", "eth0")
            call("ip", "-n", space, "link", "set", "eth0", "up")
            self.set_link(host, "up")

    def set_link(self, host, state):
        call("ip", "-n", self._switch, "link", "set", "dev", host, state)

    def name_broker(self, host):
        """In place, since `ip netns exec` has mounted these files over /etc/hosts."""
        for each in HOSTS:
            Path("/etc/netns", self._space(each), "hosts").write_text(
                f"{HOSTS[host]} {BROKER_NAME}\n"
            )

    def on(self, host):
        return ["ip", "netns", "exec", self._space(host)]

    def start(self, host, line, folder):
        command = [*self.on(host), "sh", "-c", f'exec "$0" {line.removeprefix("python ")}']
        self._processes.append(subprocess.Popen([*command, sys.executable], cwd=folder))
        return self._processes[-1]

    def remove(self):
        for process in self._processes:
            process.kill()
            process.wait()
        for space in map(self._space, (*HOSTS, "switch")):
            subprocess.run(["ip", "netns", "delete", space], capture_output=True)
            shutil.rmtree(Path("/etc/netns", space), ignore_errors=True)

    def _space(self, host):
        return f"{self._prefix}-{host}"


@pytest.fixture
def lan():
    require(shutil.which("ip") and os.geteuid() == 0, "network namespaces need root and iproute2")
    lan = Lan()
    try:
        lan.build()
        yield lan
    finally:
        lan.remove()


@pytest.mark.slow
def test_the_fleet_outlives_a_dead_link_and_follows_its_broker_to_a_new_address(lan, tmp_path):
    scenario, out = small_scenario(tmp_path), tmp_path / "fleet"
    render(scenario, "commands", out, f"--broker-host={BROKER_NAME}", "--method=cmdms")
    text = (out / "commands.txt").read_text()
    broker_line, *lines = [line for line in text.splitlines() if not line.startswith("#")]
    lan.name_broker("old")
    nodes = [lan.start("drone" if "=nfp-2" in line else "ground", line, out) for line in lines]
    broker = lan.start("old", broker_line, out)

    def settles(without=None):
        comes_to_hold(answer(scenario, without), out, prefix=lan.on("ground"))

    settles()
    lan.set_link("drone", "down")
    settles(without="nfp-2")
    lan.set_link("drone", "up")
    settles()

    lan.set_link("old", "down")  # first, so that no node is told that its connection has closed
    broker.kill()
    lan.start("new", broker_line, out)
    lan.name_broker("new")
    settles()
    assert [node.poll() for node in nodes] == [None] * 6
