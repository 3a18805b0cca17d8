import contextlib
import subprocess

import psutil
import pytest

from deploy import api
from tests.commands import ROOT, command_line
from tests.waiting import LIMIT_S


@pytest.fixture
def launch():
    """`skyhaul.launch`, with a planner that is quick to start and room for a loaded machine."""
    with contextlib.ExitStack() as fleets:

        def launch(*args, **keywords):
            keywords = {"method": "cmdms", "timeout_s": LIMIT_S, **keywords}
            return fleets.enter_context(api.launch(*args, **keywords))

        yield launch


@pytest.fixture
def spawn():
    """Starts a command in the background. Whatever is left of it is ended afterwards."""
    started = []

    def spawn(module, *args, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": ROOT, **options}
        started.append(psutil.Popen(command_line(module, *args), text=True, **options))
        return started[-1]

    yield spawn
    for process in started:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
        process.communicate()
