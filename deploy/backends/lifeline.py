"""A child ends when the pipe to its standard input closes, so only the launcher may hold that.

A user's program that has launched a fleet may go on to fork, as `multiprocessing` does.
"""

import os
import weakref
from asyncio.subprocess import Process
from typing import IO

_pipes: weakref.WeakSet[IO[bytes]] = weakref.WeakSet()


def keep_from_forks(child: Process) -> None:
    """Have every later fork of this process let go of the child's standard input."""
    if child.stdin and (pipe := child.stdin.get_extra_info("pipe")):
        _pipes.add(pipe)


def _let_go() -> None:
    """The descriptors stay open, on nothing, since their objects may still close them."""
    if pipes := [pipe for pipe in _pipes if not pipe.closed]:
        nowhere = os.open(os.devnull, os.O_WRONLY)
        for pipe in pipes:
            os.dup2(nowhere, pipe.fileno(), inheritable=False)
        os.close(nowhere)


os.register_at_fork(after_in_child=_let_go)
