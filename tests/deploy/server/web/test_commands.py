"""The two commands that serve the page."""

import json
import re
import shutil
import signal

import httpx
import pytest

from deploy.api import launch
from tests.deploy.server.web.village import VILLAGE
from tests.waiting import LIMIT_S, eventually


def printed_url(stream):
    return next(found[0] for line in stream if (found := re.search(r"http://\S+", line)))


def state_at(url):
    with httpx.stream(
        "GET", url.replace("/?", "/events?"), trust_env=False, timeout=LIMIT_S
    ) as got:
        return json.loads(next(line for line in got.iter_lines() if line.startswith("data:"))[5:])


@pytest.mark.slow
def test_launch_serves_the_page_and_leaves_the_token_in_no_file(spawn, tmp_path):
    flags = ["--sc", "4", "--nfp", "2", "--method", "mdm2s", "--web", "--out", tmp_path]
    launcher = spawn("deploy.launch", *flags)
    url = printed_url(launcher.stderr)
    assert state_at(url)["nfps"]["id"] == ["nfp-1", "nfp-2"]
    launcher.send_signal(signal.SIGTERM)
    screen, rest = launcher.communicate(timeout=LIMIT_S)
    files = [file.read_text() for file in tmp_path.rglob("*") if file.is_file()]
    assert launcher.returncode == 0 and (tmp_path / "report.html").exists()
    assert url.partition("token=")[2] not in "".join([screen, rest, *files])


def test_control_serves_a_standing_fleet_and_leaves_it_running(spawn, tmp_path):
    with launch(VILLAGE, serve=True, out=tmp_path, method="mdm2s") as fleet:
        fleet.kill("a")
        control = spawn("deploy.control", tmp_path, "web")
        url = printed_url(control.stdout)
        assert state_at(url)["events"][0]["title"] == "1. kill a"
        kill = {"kind": "kill", "target": "east"}
        assert httpx.post(url.replace("/?", "/fault?"), json=kill, trust_env=False).is_success
        eventually(lambda: state_at(url)["nfps"]["down"] == [None, "killed"])
        control.send_signal(signal.SIGINT)
        assert "Traceback" not in control.communicate(timeout=LIMIT_S)[1]
        fleet.settle()
        assert fleet.association()["b"] == "west"


@pytest.mark.slow
def test_a_fleet_with_no_launcher_takes_changes_and_shows_losses(spawn, tmp_path):
    with launch(VILLAGE, serve=True, out=tmp_path / "run", method="mdm2s") as fleet:
        # Keys and an address are all that a rendered fleet's folder has.
        without = shutil.ignore_patterns("control.sock")
        folder = shutil.copytree(tmp_path / "run", tmp_path / "rendered", ignore=without)
        url = printed_url(spawn("deploy.control", folder, "web").stdout)

        def post(path, **body):
            return httpx.post(url.replace("/?", f"/{path}?"), json=body, trust_env=False)

        assert "no launcher" in post("fault", kind="kill", target="east").text
        assert post("demand", sc="a", rate_mbps=45).is_success
        eventually(lambda: state_at(url)["scs"]["rate_mbps"][0] == 45)
        fleet.kill("east")
        eventually(lambda: state_at(url)["nfps"]["down"] == [None, "lost"])
