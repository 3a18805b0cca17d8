"""Kubernetes probes: `python -m deploy.render.probe awake PID | connected PORT...`.

They read /proc, so a node does nothing for them and opens no port.
"""

import sys
import time
from pathlib import Path

WATCH_S = 5.0  # an idle loop still wakes every 2 s, to ping the broker

_PAUSE_S = 0.05
_ESTABLISHED = "01"


def is_awake(pid: int, watch_s: float = WATCH_S) -> bool:
    """Whether its loop gets a turn. One that is stopped or deadlocked does not."""
    before = _turns(pid)
    for _ in range(round(watch_s / _PAUSE_S)):
        time.sleep(_PAUSE_S)
        if _turns(pid) != before:
            return True
    return False


def is_connected(port: int) -> bool:
    """Whether this network namespace holds a connection to that port."""
    tables = filter(Path.exists, (Path("/proc/net/tcp"), Path("/proc/net/tcp6")))
    rows = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    return any(row[2].endswith(f":{port:04X}") and row[3] == _ESTABLISHED for row in rows)


def _turns(pid: int) -> list[str]:
    """The main thread's context switches, and its CPU time for when it has a core to itself."""
    thread = Path(f"/proc/{pid}/task/{pid}")
    switches = [line for line in (thread / "status").read_text().splitlines() if "ctxt" in line]
    return switches + (thread / "stat").read_text().rpartition(")")[2].split()[11:13]


if __name__ == "__main__":
    check = is_awake if sys.argv[1] == "awake" else is_connected
    sys.exit(0 if any(check(int(number)) for number in sys.argv[2:]) else 1)
