"""The local back end: every process is forked from one zygote, and talks over loopback."""

import asyncio
import contextlib
import os
import signal as signals
from collections import defaultdict
from collections.abc import Callable

import msgspec

from broker.address import Address, parse_address
from broker.envelope import BROKER
from deploy.backends.backend import Signal, State
from deploy.backends.zygote import Kill, News, Spawn
from deploy.spec.processes import Process
from deploy.spec.workspace import Workspace
from fronthaul.errors import RunError
from fronthaul.shadowing import child_command

_EFFECTS: dict[Signal, tuple[int, State]] = {
    "kill": (signals.SIGKILL, "exited"),
    "freeze": (signals.SIGSTOP, "frozen"),
    "thaw": (signals.SIGCONT, "running"),
}
# A process that has threads cannot be forked safely, and no node needs BLAS.
_NO_THREADS = {"OPENBLAS_NUM_THREADS": "1", "VECLIB_MAXIMUM_THREADS": "1"}


class LocalBackend:
    startup_s = 30.0

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._address = Address("127.0.0.1", 0)
        self._announcement = workspace.scratch / "broker-address"
        self._news: dict[str, News] = {}
        self._changed: dict[str, asyncio.Event] = defaultdict(asyncio.Event)
        self._zygote: asyncio.subprocess.Process | None = None
        self._listener: asyncio.Task[None] | None = None

    async def open(self, broker: Process) -> Address:
        with (self._workspace.scratch / "zygote.log").open("wb") as log:
            self._zygote = await asyncio.create_subprocess_exec(
                *child_command("deploy.backends.zygote"),
                *self._workspace.transient,
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                stderr=log,
                env=os.environ | _NO_THREADS,
                start_new_session=True,  # Ctrl-C is for the launcher, which ends them in order
            )
        self._listener = asyncio.create_task(self._listen(self._zygote))
        self._announcement.touch()
        await self.start(broker)
        for _ in range(int(self.startup_s / 0.002)):
            if (text := self._announcement.read_text()).endswith("\n"):
                self._address = parse_address(text.strip())
                return self._address
            if self.state(BROKER) == "exited":
                raise RunError(f"the broker failed to start: it {await self.last_words(BROKER)}")
            await asyncio.sleep(0.002)
        raise RunError(f"the broker did not start within {self.startup_s:g} s")

    async def start(self, process: Process) -> None:
        name, keyring, log = process.id, self._workspace.keyring, self._workspace.log(process.id)
        args = [*process.args, f"--key={keyring.path(name)}", f"--log={log}"]
        if name == BROKER:
            args += [f"--listen={self._address}", f"--allow={keyring.allow_list}"]
        else:
            args += [f"--broker={self._address}"]
        stdout = self._announcement if name == BROKER else log
        encoded = [arg.encode(errors="surrogateescape") for arg in args]
        before = self._news.get(name)
        await self._order(
            Spawn(name, process.module, encoded, os.fsencode(stdout), os.fsencode(log)),
            until=lambda: self._news.get(name) is not before,
        )

    async def signal(self, name: str, signal: Signal) -> None:
        number, state = _EFFECTS[signal]
        await self._order(Kill(name, number), until=lambda: self.state(name) in (state, "exited"))

    def state(self, name: str) -> State:
        return self._news[name].state if name in self._news else "running"

    def pid(self, name: str) -> int:
        return self._news[name].pid

    async def last_words(self, name: str) -> str:
        log = self._workspace.log(name)
        lines = log.read_text(errors="replace").splitlines() if log.exists() else []
        complaint = [line for line in lines[-1:] if not line.startswith("time=")]
        return ": ".join([self._news[name].how, *complaint])

    async def close(self) -> None:
        if self._zygote and self._zygote.stdin and self._listener:
            self._zygote.stdin.close()
            await self._listener
            await self._zygote.wait()

    async def _order(self, order: Spawn | Kill, until: Callable[[], bool]) -> None:
        assert self._zygote and self._zygote.stdin and self._listener
        self._zygote.stdin.write(msgspec.json.encode(order) + b"\n")
        while not until():
            if self._listener.done():
                said = (self._workspace.scratch / "zygote.log").read_text(errors="replace")
                raise RunError(
                    ": ".join(["the fleet's parent process died", *said.splitlines()[-1:]])
                )
            self._changed[order.name].clear()
            await self._changed[order.name].wait()

    async def _listen(self, zygote: asyncio.subprocess.Process) -> None:
        assert zygote.stdout
        async for line in zygote.stdout:
            news = msgspec.json.decode(line, type=News)
            self._news[news.name] = news
            self._changed[news.name].set()
        if zygote.stdin and not zygote.stdin.is_closing():  # it was killed: end its orphans
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(zygote.pid, signals.SIGKILL)
        for news in self._news.values():
            news.state, news.how = "exited", news.how or "went with the fleet's parent process"
        for changed in self._changed.values():
            changed.set()
