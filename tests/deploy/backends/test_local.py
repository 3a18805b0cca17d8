"""The local back end, when its zygote fails or its system is unlike Linux."""

import contextlib
import os

import psutil
import pytest

from deploy.backends.local import LocalBackend
from deploy.spec.processes import Process
from deploy.spec.workspace import Workspace
from fronthaul.errors import RunError
from tests.waiting import eventually, is_gone

BROKER = Process("broker", "broker", "broker", ())


@pytest.fixture
def backend(tmp_path):
    """A back end whose zygote runs this code first."""

    @contextlib.asynccontextmanager
    async def backend(code=""):
        (tmp_path / "sitecustomize.py").write_text(code)
        workspace = Workspace()
        workspace.prepare([BROKER])
        local = LocalBackend(workspace, [str(tmp_path)])
        try:
            yield local
        finally:
            await local.close()
            workspace.clear()

    return backend


async def test_the_exception_that_ends_the_zygote_is_quoted(backend):
    code = "import os\ndef fork(): raise MemoryError('the cause')\nos.fork = fork"
    async with backend(code) as local:
        with pytest.raises(RunError, match=r"(?s)parent process died.*MemoryError: the cause"):
            await local.open(BROKER)


async def test_a_thaw_needs_no_word_from_the_system(backend):
    async with backend("import os\nos.WCONTINUED = 0") as local:  # as on macOS
        await local.open(BROKER)
        await local.signal("broker", "freeze")
        await local.signal("broker", "thaw")
        assert local.state("broker") == "running"
        assert psutil.Process(local.pid("broker")).status() != psutil.STATUS_STOPPED


async def test_a_zygote_that_hangs_is_named_and_still_leaves_nothing(backend):
    async with backend() as local:
        await local.open(BROKER)
        broker = psutil.Process(local.pid("broker"))
        zygote = broker.parent()
        assert zygote.ppid() == os.getpid()
        zygote.suspend()
        local.answer_s = 0.2
        with pytest.raises(RunError, match=r"did not signal 'broker' within 0\.2 s"):
            await local.signal("broker", "freeze")
    eventually(lambda: is_gone(zygote) and is_gone(broker))
