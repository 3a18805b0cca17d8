"""The renderer's `--out` folder: checked before any work, and replaced as a whole."""

import contextlib
import os
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from deploy.render import commands, compose, kubernetes
from deploy.render.blueprint import CONTEXT
from deploy.spec.keyring import Keyring
from deploy.spec.workspace import CONTROL_SOCKET, FLEET_FILE, KEYS
from fronthaul.errors import InputError, RunError
from fronthaul.reports.files.folder import check_folder, move_all

# Those of every format, since new keys make any earlier one useless.
_FILES = (FLEET_FILE, compose.FILE, kubernetes.FILE, kubernetes.SECRETS_FILE, commands.FILE)


def check_render_folder(out: Path, *, overwrite: bool, inputs: Sequence[Path]) -> None:
    if os.path.lexists(out / CONTROL_SOCKET):
        raise InputError(f"--out: a fleet stands in {out}; stop it, or choose another folder")
    check_folder(out, overwrite=overwrite, inputs=inputs, names=_FILES)
    signs = {KEYS: Keyring(out / KEYS).allow_list, CONTEXT: out / CONTEXT / "source" / "nodes"}
    for name, sign in signs.items():
        folder = out / name
        if not os.path.lexists(folder):
            continue
        if any(given.resolve().is_relative_to(folder.resolve()) for given in inputs):
            raise InputError(f"--out: {folder} holds an input; choose another folder")
        if not sign.exists():
            raise InputError(f"--out: {folder} is not from an earlier run; choose another folder")
        if not overwrite:
            raise InputError(f"--out: {out} already holds {name}; add --overwrite to replace it")


@contextlib.contextmanager
def staged(out: Path) -> Iterator[Path]:
    """A folder to write into. What it then holds replaces the earlier run, or nothing changes."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=out) as staging:
            new = Path(staging, "new")
            new.mkdir()
            yield new
            old = [name for name in (*_FILES, KEYS, CONTEXT) if os.path.lexists(out / name)]
            move_all(
                [(out / name, Path(staging, name)) for name in old]
                + [(path, out / path.name) for path in new.iterdir()]
            )
    except OSError as error:
        raise RunError(f"cannot write into {out}: {error.strerror}; no file changed") from None
