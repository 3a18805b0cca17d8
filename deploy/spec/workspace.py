"""Where a launched fleet keeps its keys and logs, and where `deploy.control` finds it."""

import json
import os
import shutil
import tempfile
from pathlib import Path

from broker.address import Address
from deploy.spec.keyring import Keyring
from deploy.spec.processes import safe_name
from fronthaul.errors import InputError

KEYS = "keys"
LOGS = "logs"
FLEET_FILE = "fleet.json"
CONTROL_SOCKET = "control.sock"


class Workspace:
    """Logs go into the user's folder, if there is one. Keys do so only for a standing fleet."""

    def __init__(self, out: Path | None = None, *, standing: bool = False) -> None:
        if out and os.path.lexists(out / KEYS):
            raise InputError(
                f"--out: {out / KEYS} holds the keys of a fleet that may be running; "
                "stop it, remove them, or choose another folder"
            )
        self.scratch = Path(tempfile.mkdtemp(prefix="skyhaul-"))
        home = out.absolute() if out else self.scratch
        self.logs = home / LOGS
        self.keyring = Keyring((home if standing else self.scratch) / KEYS)
        self.transient = [self.scratch]  # gone at the end, however the launcher ends
        if standing:
            self.transient += [home / KEYS, home / FLEET_FILE, home / CONTROL_SOCKET]
        self.logs.mkdir(parents=True, exist_ok=True)
        for earlier in (*self.logs.glob("*.log"), *self.logs.glob("*.log.1")):
            earlier.unlink()

    def log(self, name: str) -> Path:
        return self.logs / f"{safe_name(name)}.log"

    def clear(self) -> None:
        for path in self.transient:
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)


def fleet_file_text(broker: Address) -> str:
    """Says where a controller, or a node that is started by hand, finds the broker."""
    return json.dumps({"format": 1, "broker": str(broker)}) + "\n"
