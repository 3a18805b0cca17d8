import contextlib
import subprocess

import psutil
import pytest

from broker.emulation import LinkModel
from deploy.backends.local import LocalBackend
from deploy.launcher.fleet import launch_fleet
from deploy.spec.processes import Options
from deploy.spec.workspace import Workspace
from nodes.protocol.timing import derive_timing
from tests.commands import ROOT, command_line


@pytest.fixture
def launch():
    """Starts a real local fleet, as an async context manager."""

    def launch(scenario, link=LinkModel(), backend=LocalBackend, **options):  # noqa: B008
        timing = derive_timing(len(scenario.scs) + len(scenario.nfps), link)
        options = Options(timing=timing, link=link, **{"methods": ("cmdms",), **options})
        workspace = Workspace()
        return launch_fleet(scenario, options, workspace, backend(workspace))

    return launch


@pytest.fixture
def spawn():
    """Starts a command in the background. Whatever is left of it is ended afterwards."""
    started = []

    def spawn(module, *args, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        started.append(psutil.Popen(command_line(module, *args), text=True, cwd=ROOT, **options))
        return started[-1]

    yield spawn
    for process in started:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
        process.communicate()
