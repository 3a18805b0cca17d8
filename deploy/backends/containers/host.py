"""Hosts on which an engine needs special care: Docker from snap, and SELinux."""

import os
import shutil
from pathlib import Path

SELINUX_ENFORCE = Path("/sys/fs/selinux/enforce")


def is_snap(program: str) -> bool:
    """A snap's command is a link to `snap` itself, or lies below /snap."""
    found = shutil.which(program)
    if found is None:
        return False
    return found.startswith("/snap/") or Path(os.path.realpath(found)).name == "snap"


def snap_folder(program: str) -> Path:
    """Where a snap may read and write. It has a /tmp of its own, and cannot see ours."""
    return Path.home() / "snap" / program / "common"


def enforces_selinux() -> bool:
    try:
        return SELINUX_ENFORCE.read_text().strip() == "1"
    except OSError:
        return False
