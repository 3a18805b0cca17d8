"""The lines of `commands.txt`, run on one machine."""

import shlex
import shutil

import pytest

import skyhaul
from tests.commands import ROOT, python
from tests.deploy.backends.containers.rig import free_port, small_scenario, write_own_algorithm
from tests.waiting import LIMIT_S, eventually


@pytest.mark.slow
def test_they_carry_a_standby_and_an_algorithm_of_ones_own(spawn, tmp_path, monkeypatch):
    home, out = tmp_path / "home", tmp_path / "fleet"
    home.mkdir()
    write_own_algorithm(home)
    flags = ("--algorithm=mine:mine", "--method=cmdms", "--standby", f"--port={free_port()}")
    source = f"--scenario={small_scenario(home)}"
    done = python(home, "-m", "deploy.render", source, "--format=commands", f"--out={out}", *flags)
    assert done.returncode == 0, done.stderr
    shutil.rmtree(home)

    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    lines = map(shlex.split, (out / "commands.txt").read_text().splitlines()[2:])
    by_key = {
        next(word for word in line if word.startswith("--key=")): spawn(*line[2:], cwd=out)
        for line in lines
    }
    with skyhaul.connect(out, timeout_s=LIMIT_S) as fleet:
        eventually(lambda: fleet.association() == {"sc-1": None, "sc-2": "nfp-2"})
        for name in (fleet.leader(), "broker", "nfp-2"):
            by_key[f"--key=keys/{name}.key"].kill()
        eventually(lambda: fleet.association() == {"sc-1": None, "sc-2": "nfp-1"})
