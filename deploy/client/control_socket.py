"""The Unix socket between `deploy.control` and a launcher. Only its owner can open it.

It is reached from inside its folder, since a socket's path may not pass about 100 bytes.
"""

import contextlib
import socket
from pathlib import Path

from deploy.spec.workspace import CONTROL_SOCKET


def listen(folder: Path) -> socket.socket:
    server = socket.socket(socket.AF_UNIX)
    with contextlib.chdir(folder):
        Path(CONTROL_SOCKET).unlink(missing_ok=True)
        server.bind(CONTROL_SOCKET)
        Path(CONTROL_SOCKET).chmod(0o600)  # nobody can connect before it listens
    server.listen()
    return server


def connect(folder: Path) -> socket.socket:
    client = socket.socket(socket.AF_UNIX)
    try:
        with contextlib.chdir(folder):
            client.connect(CONTROL_SOCKET)
    except OSError:
        client.close()
        raise
    return client
