"""Docker or Podman, through those commands and flags that the two share."""

import asyncio
import contextlib
import functools
import subprocess
import tempfile
from asyncio.subprocess import DEVNULL, PIPE, Process
from pathlib import Path

from deploy.backends.containers.image import Image, write_context
from fronthaul.command import notice
from fronthaul.errors import RunError

ENGINES = ("docker", "podman")

_ANSWER_S = 60.0
_QUOTED_LINES = 8


class Engine:
    """Its commands run in the reaper's process group, where Ctrl-C does not reach them."""

    def __init__(self, program: str, process_group: int) -> None:
        self._program = program
        self._process_group = process_group

    async def attach(self, *args: str) -> Process:
        """Start a command, with pipes to its input and its standard error."""
        return await self._spawn(args, PIPE, DEVNULL, PIPE)

    async def run(self, *args: str) -> str:
        """What the command prints, or a `RunError` that ends with its complaint."""
        # A pipe would break with the launcher, and end the command with its work half done.
        with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
            process = await self._spawn(args, DEVNULL, stdout.fileno(), stderr.fileno())
            await process.wait()
            stdout.seek(0)
            stderr.seek(0)
            output, complaint = stdout.read(), stderr.read()
        if process.returncode:
            said = complaint.decode(errors="replace").strip().splitlines()[-_QUOTED_LINES:]
            raise RunError(f"`{self._program} {args[0]}` failed: " + "\n".join(said))
        return output.decode(errors="replace").strip()

    async def provide(self, image: Image, scratch: Path) -> None:
        """Build the image, unless the engine has it."""
        with contextlib.suppress(RunError):
            await self.run("image", "inspect", "--format={{.Id}}", image.name)
            return
        if not image.context:
            notice(f"Pulling {image.name}.")
            await self.run("pull", image.name)
            return
        notice(f"Building {image.name} on {image.base}. The first build takes a minute or more.")
        with tempfile.TemporaryDirectory(dir=scratch) as context:
            write_context(image, Path(context))
            await self.run(*build_arguments(image), context)

    async def _spawn(self, args: tuple[str, ...], stdin: int, stdout: int, stderr: int) -> Process:
        return await asyncio.create_subprocess_exec(
            self._program,
            *args,
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            process_group=self._process_group,
        )


def build_arguments(image: Image) -> list[str]:
    return ["build", "--force-rm", f"--build-arg=BASE_IMAGE={image.base}", f"--tag={image.name}"]


@functools.cache
def find_engine(wanted: str | None = None) -> str:
    """The first that works. A client is often installed where its engine does not run."""
    reasons = []
    for program in (wanted,) if wanted else ENGINES:
        if (reason := _why_not(program)) is None:
            return program
        reasons.append(f"  {program}: {reason}")
    head = "no working container engine; start or install one, or use --backend local"
    raise RunError("\n".join([head, *reasons]))


def _why_not(program: str) -> str | None:
    try:
        done = subprocess.run([program, "ps", "--quiet"], capture_output=True, timeout=_ANSWER_S)
    except FileNotFoundError:
        return "not installed"
    except OSError as error:
        return str(error)
    except subprocess.TimeoutExpired:
        return f"no answer in {_ANSWER_S:g} s"
    said = done.stderr.decode(errors="replace").strip().splitlines()
    return (said or [f"exited with status {done.returncode}"])[-1] if done.returncode else None
