"""What the tests of containers and of several hosts share."""

import contextlib
import json
import os
import socket
import subprocess
import time

import pytest
from msgspec.structs import replace

from fronthaul.inputs.placement.matern import generate_scenario
from fronthaul.inputs.scenario_file import load_scenario
from planner import save_scenario
from tests.commands import command_line, offline, run

AWKWARD = "-$HOME ${X} $(id) $$ `id` 'a' \"b\" \\ !\n#é😀\x1b[31m"


def require(condition, reason):
    """Skip where the machine lacks something. CI must not."""
    if not condition:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def call(*command, **options):
    line = list(map(str, command))
    done = subprocess.run(line, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def until(condition):
    deadline_s = time.monotonic() + 180
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "it never came about"
        time.sleep(0.1)
    return value


def free_port():
    """The next one is free too, for a standby broker."""
    while True:
        with socket.socket() as first, socket.socket() as second:
            first.bind(("127.0.0.1", 0))
            port = first.getsockname()[1]
            with contextlib.suppress(OSError, OverflowError):
                second.bind(("127.0.0.1", port + 1))
                return port


def small_scenario(folder, first_sc="sc-1"):
    """Two SCs and two NFPs, each of which serves one until the other is lost."""
    scenario = generate_scenario(2, 2)
    places = ({"x_m": 0.0, "y_m": 0.0}, {"x_m": 600.0, "y_m": 0.0})
    scs = [replace(sc, **place) for sc, place in zip(scenario.scs, places, strict=True)]
    nfps = [replace(nfp, **place) for nfp, place in zip(scenario.nfps, places, strict=True)]
    scs[0] = replace(scs[0], id=first_sc)
    path = folder / "small.json"
    save_scenario(replace(scenario, scs=tuple(scs), nfps=tuple(nfps), backhaul_mbps=1e3), path)
    assert answer(path) == {first_sc: "nfp-1", "sc-2": "nfp-2"}
    assert answer(path, without="nfp-2") == {first_sc: "nfp-1", "sc-2": "nfp-1"}
    return path


def answer(path, without=None):
    scenario = load_scenario(path)
    return offline(replace(scenario, nfps=tuple(n for n in scenario.nfps if n.id != without)))


def render(scenario, form, out, *flags):
    done = run("deploy.render", "--scenario", scenario, "--format", form, "--out", out, *flags)
    assert done.returncode == 0, done.stderr


def comes_to_hold(association, folder, *flags, prefix=()):
    """Ask as a user does, until the SCs hold this association."""

    def holds():
        line = [*prefix, *command_line("deploy.control", folder, "status", "--json", *flags)]
        done = subprocess.run(line, capture_output=True, text=True, timeout=180)
        print(done.stdout, done.stderr)
        return done.returncode == 0 and json.loads(done.stdout)["fleet"]["association"]

    until(lambda: holds() == association)


def write_own_algorithm(folder):
    """`mine:mine`, in which each NFP admits nobody but sc-2. It takes two files."""
    (folder / "guest_list.py").write_text("GUESTS = ['sc-2']\n")
    (folder / "mine.py").write_text(
        "import skyhaul\nfrom guest_list import GUESTS\n"
        "mine = skyhaul.Algorithm(\n"
        "    admit=lambda links, nfp: [link for link in links if link.sc in GUESTS],\n"
        "    decide=lambda scenario, links, admitted: {link.sc: link.nfp for link in admitted},\n"
        ")\n"
    )


def secrets_in(keys):
    return [json.loads(path.read_text())["secret"] for path in keys.glob("*.key")]
