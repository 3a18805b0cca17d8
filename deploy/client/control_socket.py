"""The Unix socket between a controller and a launcher. Only its owner can open it."""

import contextlib
import os
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path

from deploy.spec.fleet_file import CONTROL_SOCKET
from fronthaul.errors import RunError

_MAX_PATH_BYTES = 100  # of a socket, on the system that allows the fewest


def listen(folder: Path) -> socket.socket:
    server, path = socket.socket(socket.AF_UNIX), folder / CONTROL_SOCKET
    path.unlink(missing_ok=True)
    with _short_path(folder) as short:
        server.bind(short)
    path.chmod(0o600)  # nobody can connect before it listens
    server.listen(socket.SOMAXCONN)
    return server


def connect(folder: Path) -> socket.socket:
    client = socket.socket(socket.AF_UNIX)
    try:
        with _short_path(folder) as short:
            client.connect(short)
    except OSError as error:
        client.close()
        raise RunError(f"cannot reach the launcher of {folder}: {error.strerror}") from None
    return client


@contextlib.contextmanager
def _short_path(folder: Path) -> Iterator[str]:
    """By a link if need be, since a change of the working folder would upset other threads."""
    if len(os.fsencode(folder / CONTROL_SOCKET)) <= _MAX_PATH_BYTES:
        yield str(folder / CONTROL_SOCKET)
        return
    with tempfile.TemporaryDirectory(dir="/tmp") as scratch:
        Path(scratch, "fleet").symlink_to(folder.absolute())
        yield str(Path(scratch, "fleet", CONTROL_SOCKET))
