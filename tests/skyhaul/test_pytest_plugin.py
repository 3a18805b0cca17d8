"""The `skyhaul_fleet` fixture, in a user's own suite."""

import re
import subprocess
import sys
from pathlib import Path

import psutil

from tests.commands import ROOT, python

SUITE = """\
import skyhaul

def test_that_fails(skyhaul_fleet):
    fleet = skyhaul_fleet(skyhaul.generate_scenario(3, 1))
    open("pid", "w").write(str(fleet.pid("nfp-1")))
    assert False

def test_that_fails_with_no_fleet():
    assert False
"""


def test_a_failed_test_names_the_logs_and_leaves_no_process(tmp_path):
    (tmp_path / "test_mine.py").write_text(SUITE)
    flags = ("--disable-plugin-autoload", "-pskyhaul.pytest_plugin", "--show-capture=no")
    done = python(tmp_path, "-m", "pytest", *flags, f"--basetemp={tmp_path / 'kept'}")
    assert "2 failed" in done.stdout
    [logs] = re.findall(r"The fleet's logs -+\n(.*)", done.stdout)
    assert "started" in Path(logs, "nfp-1.log").read_text()
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


def test_other_suites_import_nothing_of_ours_but_the_plugin():
    code = """\
import sys, pytest
before = set(sys.modules)
import skyhaul.pytest_plugin
print(*sorted(set(sys.modules) - before))
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.split() == ["skyhaul", "skyhaul.pytest_plugin"]
