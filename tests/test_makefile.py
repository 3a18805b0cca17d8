"""`make` refuses a Python that pip would fail on, before it installs anything."""

import subprocess
import sys
import tomllib

import pytest
from packaging.specifiers import SpecifierSet

from tests.commands import ROOT

# Plays a Python of the version VERSION, whose venv module does nothing.
PYTHON = """\
import sys
sys.version_info = VERSION
if sys.argv[1] == "-c":
    exec(sys.argv[2])
"""


@pytest.mark.parametrize("minor", [10, 11, 14, 15])
def test_make_takes_just_the_pythons_that_the_package_does(tmp_path, minor):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    is_supported = f"3.{minor}" in SpecifierSet(project["requires-python"])
    (tmp_path / "python.py").write_text(PYTHON.replace("VERSION", f"(3, {minor}, 0)"))
    line = ["make", "-f", ROOT / "Makefile", f"PYTHON={sys.executable} python.py", ".venv/bin/pip"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode == 0) == is_supported
    assert (f"3.11 to 3.14, not 3.{minor}" in done.stderr) != is_supported
