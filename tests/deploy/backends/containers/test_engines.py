"""Engines and hosts that cannot be had in a test, played by a script."""

import json
import os
import sys

import pytest

from tests.commands import run

# It notes each call. A build fails unless BUILDS is set, and a container never starts.
ENGINE = """\
import json, os, sys
args = sys.argv[1:]
with open(os.environ["CALLS"], "a") as calls:
    print(json.dumps(args), file=calls)
if args[:2] == ["image", "inspect"]:
    sys.exit(1)
if args[0] == "build" and not os.environ.get("BUILDS"):
    print("ERROR: No matching distribution found for ortools", *range(20), sep="\\n")
    sys.exit("the command returned a non-zero code")
if args[0] == "run":
    print("docker: Error response from daemon:", os.environ["REFUSAL"], file=sys.stderr)
    print("\\nRun 'docker run --help' for more information", file=sys.stderr)
    sys.exit(125)
"""


@pytest.fixture
def launch(tmp_path):
    """Gives what the launcher said, and the engine's calls of one kind."""

    def launch(kind, program="docker", **variables):
        log, programs = tmp_path / "calls", tmp_path / "bin"
        programs.mkdir()
        (programs / program).write_text(f"#!{sys.executable} -IS\n{ENGINE}")
        (programs / program).chmod(0o755)
        if program != "docker":
            (programs / "docker").symlink_to(program)
        places = {"PATH": str(programs), "HOME": str(tmp_path), "CALLS": str(log)}
        env = os.environ | places | variables
        done = run("deploy.launch", "--backend=containers", "--engine=docker", "--sc=2", env=env)
        assert done.returncode == 1
        calls = map(json.loads, log.read_text().splitlines())
        return done.stderr, [call for call in calls if call[0] == kind]

    return launch


def test_a_failed_build_shows_the_error_of_pip(launch):
    said, _ = launch("build")
    assert "No matching distribution found for ortools" in said


def test_a_failed_run_shows_the_daemons_reason(launch):
    said, [call] = launch("run", BUILDS="1", REFUSAL="no space left on device")
    assert said.rstrip().endswith("no space left on device")
    assert "--security-opt=no-new-privileges" in call


def test_the_port_is_never_left_to_the_engine_and_a_taken_one_is_tried_again(launch):
    said, calls = launch("run", BUILDS="1", REFUSAL="port is already allocated")
    assert "port is already allocated" in said
    published = [word for call in calls for word in call if word.startswith("--publish=")]
    assert len(published) == 3
    assert all(int(word.split(":")[1]) > 0 for word in published)


def test_docker_from_snap_gets_a_context_that_it_can_see_and_flags_that_it_can_use(
    launch, tmp_path
):
    said, [build] = launch("build", program="snap", BUILDS="1", REFUSAL="enough")
    visible = tmp_path / "snap" / "docker" / "common"
    assert build[-1].startswith(str(visible))
    assert "cannot use no-new-privileges" in said
    assert "no-new-privileges" not in (tmp_path / "calls").read_text()
    assert list(visible.iterdir()) == []
