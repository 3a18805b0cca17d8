"""Guarantee 5: no child outlives its launcher, and no key stays on disk."""

import os
import signal

import psutil
import pytest

from tests.waiting import eventually, is_gone

ARGS = ("--sc", 4, "--nfp", 2, "--method", "cmdms")
CHILDREN = 4 + 2 + 3 + 1  # with the zygote


def start(spawn, tmp_path, *faults):
    """A launcher whose whole fleet is up, with one node frozen."""
    faults = [f"--fault={fault}" for fault in ("freeze:nfp-1@0", *faults)]
    launcher = spawn("deploy.launch", *ARGS, *faults, env=os.environ | {"TMPDIR": tmp_path})

    def is_frozen():
        return any(child.status() == psutil.STATUS_STOPPED for child in launcher.children(True))

    eventually(is_frozen)
    children = launcher.children(recursive=True)
    assert len(children) == CHILDREN
    assert list(tmp_path.glob("*/keys/*.key"))
    return launcher, children


def test_after_a_normal_end(spawn, tmp_path):
    launcher, children = start(spawn, tmp_path)
    launcher.communicate(timeout=60)
    assert launcher.returncode == 0
    assert all(map(is_gone, children))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_after_ctrl_c_or_sigterm(spawn, tmp_path, number):
    launcher, children = start(spawn, tmp_path, "kill:sc-1@600")
    launcher.send_signal(number)
    progress = "Measuring rounds and injecting faults\n"
    assert launcher.communicate(timeout=60) == ("", progress + "interrupted\n")
    assert launcher.returncode == 130
    assert all(map(is_gone, children))
    assert not list(tmp_path.iterdir())


def test_after_sigkill_of_the_launcher(spawn, tmp_path):
    launcher, children = start(spawn, tmp_path, "kill:sc-1@600")
    launcher.kill()
    eventually(lambda: all(map(is_gone, children)))
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_after_sigkill_of_the_zygote(spawn, tmp_path):
    launcher, children = start(spawn, tmp_path, "kill:sc-1@2")
    launcher.children()[0].kill()
    assert "parent process" in launcher.communicate(timeout=60)[1]
    assert launcher.returncode == 1
    eventually(lambda: all(map(is_gone, children)))
