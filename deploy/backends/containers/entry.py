"""The first code in a launched container: `python -m ...entry MODULE ARGS`.

The key comes as the first line of standard input, so the engine never stores it, and the user of
the container need not be the owner of any file outside. For the broker, each further line is the
allow-list. When the input closes, the launcher is gone, and the container ends.
"""

import importlib
import os
import sys
import tempfile
import threading
from collections.abc import Iterable
from pathlib import Path

import msgspec

from broker.envelope import BROKER
from broker.keys import Key, Permit, save_allow_list, save_key

READY = b"skyhaul: ready\n"


def main(module: str, *args: str) -> int:
    lines = os.fdopen(os.dup(0), "rb")  # not sys.stdin, whose lock is taken at exit
    folder = Path(tempfile.mkdtemp())  # in memory
    key = msgspec.json.decode(lines.readline(), type=Key)
    save_key(folder / "key", key)
    flags = [f"--key={folder / 'key'}"]
    if key.role == BROKER:
        _allow(lines.readline(), folder)
        flags.append(f"--allow={folder / 'allowed'}")
    threading.Thread(target=_follow, args=(lines, folder), daemon=True).start()
    command = importlib.import_module(f"{module}.__main__")
    os.write(2, READY)
    status: int = command.main([*args, *flags])
    return status


def _allow(line: bytes, folder: Path) -> None:
    save_allow_list(folder / "allowed", msgspec.json.decode(line, type=list[Permit]))


def _follow(lines: Iterable[bytes], folder: Path) -> None:
    try:
        for line in lines:
            _allow(line, folder)
    finally:
        os._exit(1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
