"""`deploy.launch --serve` and `deploy.control`."""

import json
import os
import pty
import signal
import stat
import subprocess
import sys

import pytest
from msgspec.structs import replace

from broker.keys import load_key
from deploy import control, keys
from fronthaul.inputs.placement.matern import generate_scenario
from fronthaul.inputs.scenario_file import load_scenario
from fronthaul.model.scenario import Sc
from tests.commands import ROOT, document, offline
from tests.waiting import eventually, is_gone

SCENARIO = generate_scenario(8, 2, max_links=3)
ARGS = ("--sc", 8, "--nfp", 2, "--max-links", 3, "--method", "cmdms", "--rounds", 5, "--serve")


@pytest.fixture
def folder(tmp_path):
    return tmp_path.joinpath(*["deep-folder"] * 12)


@pytest.fixture
def launcher(spawn, folder):
    process = spawn("deploy.launch", *ARGS, "--out", folder, "--json")
    assert "The fleet is up" in process.stderr.readline()
    return process


@pytest.fixture
def order(folder, capsys):
    def order(*args, status=0):
        assert control.main([str(folder), "--json", *map(str, args)]) == status
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    return order


def held(status):
    return status["fleet"]["association"]


def test_each_command_returns_with_the_fleet_settled_on_it(launcher, folder, order):
    status = order("status")
    assert held(status) == offline(SCENARIO)
    assert len({process["pid"] for process in status["processes"]}) == 13

    served = next(n for n, sc in enumerate(SCENARIO.scs) if held(status)[sc.id])
    scs = list(SCENARIO.scs)
    scs[served] = replace(scs[served], rate_mbps=9000.0)
    now = replace(SCENARIO, scs=tuple(scs))
    assert held(order("demand", scs[served].id, 9000)) == offline(now) != offline(SCENARIO)

    before, now = now, replace(now, nfps=(replace(now.nfps[0], x_m=-900.0, y_m=5.0), now.nfps[1]))
    assert held(order("move", "nfp-1", -900, 5)) == offline(now) != offline(before)

    status = order("fault", "kill:nfp-1")
    assert held(status) == offline(now.only({*held(status), "nfp-2"}))
    assert [fault["target"] for fault in status["faults"]] == ["nfp-1"]
    assert held(order("fault", "restart:nfp-1@0.05")) == offline(now)  # where it was moved to

    assert order("fault", "kill:broker")["fleet"] is None
    assert held(order("fault", "restart:broker")) == offline(now)
    assert order("compare")["results"]["mdm2s"]["association"] == offline(now)

    assert "did you mean 'sc-1'" in order("demand", "sc1", 5, status=2)
    assert "no live NFP" in order("move", "sc-1", 0, 0, status=2)
    assert "unknown target" in order("fault", "kill:nobody", status=2)
    assert "is not frozen" in order("fault", "thaw:nfp-1", status=2)

    children = launcher.children(recursive=True)
    order("stop")
    assert all(map(is_gone, children))
    assert load_scenario(folder / "scenario.json") == now
    assert held(json.loads(launcher.communicate(timeout=60)[0])) == offline(now)
    assert launcher.returncode == 0
    assert not {"keys", "fleet.json", "control.sock"} & {path.name for path in folder.iterdir()}
    assert "no fleet stands" in order("status", "--wait-s=0", status=2)


def test_a_command_waits_for_a_fleet_that_is_still_starting(spawn, folder, order):
    spawn("deploy.launch", *ARGS, "--out", folder)
    assert held(order("status", "--wait-s=60")) == offline(SCENARIO)


def test_a_request_to_a_launcher_imports_little(launcher, folder):
    script = (
        "import sys; from deploy import control; control.main(sys.argv[1:])\n"
        "sys.exit(str({'numpy', 'zmq', 'asyncio', 'rich', 'planner', 'nodes'} & set(sys.modules)))"
    )
    line = [sys.executable, "-c", script, folder, "--json", "move", "nfp-1", "5", "5"]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True, timeout=60)
    assert done.stderr == "set()\n"
    status = json.loads(done.stdout)
    assert (status["changes"][0]["target"], status["leader"]) == ("nfp-1", "mother")
    assert (status["web_url"], status["settings"]["max_links"]) == (None, 3)


@pytest.mark.slow
def test_stopping_while_the_mother_is_down_fails_but_loses_no_result(launcher, folder, order):
    order("fault", "kill:mother")
    order("stop")
    result = json.loads((folder / "result.json").read_text())
    assert held(result) == offline(SCENARIO)
    assert [(fault["target"], fault["recovery_ms"]) for fault in result["faults"]] == [
        ("mother", None)
    ]
    assert "the mother never returned" in launcher.communicate(timeout=60)[1]
    assert launcher.returncode == 1


@pytest.mark.slow
def test_the_error_of_the_measured_rounds_is_told_at_once_and_ends_the_run_with_status_1(
    spawn, folder, order, tmp_path
):
    (tmp_path / "tiring.py").write_text(
        "import itertools\ncalls = itertools.count()\n"
        "def solve(scenario, links): return {} if next(calls) < 5 else 1 / 0\n"
    )
    flags = ("--algorithm=tiring:solve", "--rounds=50", "--out", folder)
    launcher = spawn("deploy.launch", *ARGS, *flags, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert any("The fleet stays up" in line for line in launcher.stderr)
    assert "ZeroDivisionError" in order("status")["failure"]
    order("stop")
    assert launcher.wait(60) == 1
    assert "ZeroDivisionError" in json.loads((folder / "result.json").read_text())["error"]


def test_a_node_started_by_hand_joins_and_leaves(launcher, folder, order, spawn, capsys):
    assert keys.main([str(folder), "sc", "guest"]) == 0
    key = capsys.readouterr().out.strip()
    assert keys.main([str(folder), "nfp", "guest"]) == 2
    nfp = SCENARIO.nfps[0]
    broker = json.loads((folder / "fleet.json").read_text())["broker"]
    place = (f"--x-m={nfp.x_m}", f"--y-m={nfp.y_m}", "--rate-mbps=30")
    guest = spawn("nodes", "sc", "--id=guest", *place, "--broker", broker, "--key", key)
    eventually(lambda: "guest" in held(order("status")))
    record = Sc(id="guest", x_m=nfp.x_m, y_m=nfp.y_m, rate_mbps=30)
    status = order("status")
    assert held(status) == offline(replace(SCENARIO, scs=(*SCENARIO.scs, record)))
    assert held(status)["guest"] == "nfp-1"
    assert guest.pid in {process["pid"] for process in status["processes"]}
    guest.terminate()
    guest.wait(60)
    assert held(document("deploy.control", folder, "status")) == offline(SCENARIO)


def test_secrets_are_private_and_in_no_command_line_log_or_report(launcher, folder):
    files = list((folder / "keys").glob("*.key"))
    secrets = {load_key(file).secret for file in files}
    assert len(secrets) == 14
    for path in (*files, folder / "keys", folder / "control.sock"):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0
    children = launcher.children(recursive=True)
    public = [str((child.cmdline(), child.environ())) for child in children]

    launcher.send_signal(signal.SIGINT)  # a standing fleet still writes its files
    public += launcher.communicate(timeout=60)
    assert launcher.returncode == 130
    assert (folder / "report.html").exists()
    public += [path.read_text() for path in folder.rglob("*") if path.is_file()]
    assert not [secret for secret in secrets if any(secret in text for text in public)]


def test_a_second_launcher_does_not_take_the_folder_and_sigkill_leaves_no_key(
    launcher, folder, spawn, order
):
    second = spawn("deploy.launch", *ARGS, "--out", folder, "--overwrite")
    assert "may be running" in second.communicate(timeout=60)[1]
    assert held(order("status")) == offline(SCENARIO)
    launcher.kill()
    eventually(lambda: list(folder.iterdir()) == [folder / "logs"])


def test_on_a_terminal_it_shows_a_live_table_and_closing_that_loses_no_result(spawn, folder, order):
    ours, theirs = pty.openpty()
    terminal = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    streams = {"stdout": theirs, "stderr": theirs}
    launcher = spawn("deploy.launch", *ARGS, "--standby", "--out", folder, env=terminal, **streams)
    os.close(theirs)
    screen = b""

    def shows(text):
        nonlocal screen
        while text not in screen:
            screen += os.read(ours, 65536)
        return True

    assert shows(b"Bandwidth, MHz")
    order("fault", "kill:nfp-2")
    assert shows(b"nfp-2 is lost: its connection closed")
    assert order("fault", "kill:mother")["leader"] == "mother-2"
    assert shows(b"mother-2 leads")
    os.close(ours)
    order("demand", "sc-1", 5)  # so the table is drawn again, on a terminal that has gone
    launcher.send_signal(signal.SIGHUP)  # as the kernel does, and then the shell
    eventually(lambda: not (folder / "fleet.json").exists() or launcher.send_signal(signal.SIGHUP))
    launcher.wait(60)
    assert len(json.loads((folder / "result.json").read_text())["changes"]) == 1
