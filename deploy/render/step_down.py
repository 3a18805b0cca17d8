"""The first code in a Compose service: `python -m deploy.render.step_down MODULE ARGS`.

A key's file is readable by its owner on the host, who may be anyone, and by root. So this begins
as root, makes copies for the image's user, and runs the process as that user.
"""

import os
import sys
from pathlib import Path

from deploy.backends.containers import USER_ID

MOUNTS = "/run/secrets"
COPIES = "/tmp/secrets"
# Compose mounts a secret with the label that it has on the host, which containers may not read.
RELABEL = "chcon --recursive --type=container_file_t keys"


def main(*command: str) -> None:
    folder = Path(COPIES)
    folder.mkdir(mode=0o700, exist_ok=True)
    os.chown(folder, USER_ID, USER_ID)
    for mount in filter(Path.is_file, Path(MOUNTS).iterdir()):
        copy = folder / mount.name
        copy.touch(mode=0o400)
        try:
            copy.write_bytes(mount.read_bytes())
        except PermissionError:
            sys.exit(f"error: cannot read {mount}. Under SELinux, run `{RELABEL}` on the host")
        os.chown(copy, USER_ID, USER_ID)
    os.setgroups([])
    os.setgid(USER_ID)
    os.setuid(USER_ID)  # which also drops every capability
    os.execv(sys.executable, [sys.executable, "-m", *command])


if __name__ == "__main__":
    main(*sys.argv[1:])
