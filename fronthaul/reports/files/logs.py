"""The logs in an `--out` folder: telling a fleet's from the user's, and replacing them safely."""

import contextlib
import json
import os
import re
from collections.abc import Collection
from datetime import UTC, datetime
from pathlib import Path

from fronthaul.errors import InputError

LOGS = "logs"

_EARLIER = ".earlier"  # the logs of the results in the folder, while a new fleet runs
_FAILED = "failed"  # the logs of a fleet that wrote no results
_FIRST_LINE = re.compile(
    rb"time='[^']+' level='\w+' event=(?:'(?:created|started)' name='([^']*)')?"
)
_HASHED_NAME = re.compile(r"x-[a-z0-9-]*[0-9a-f]{12}\.log")  # for an id that cannot name a file


class LogFolder:
    """An earlier run's logs are deleted only with its results, when new results replace them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._claimed: set[str] = set()

    def claim(self, names: Collection[str]) -> None:
        """Begin a new fleet's logs, which have these file names, each with a line that marks it."""
        try:
            self.restore()  # after a launcher that was killed
            self._claimed = set(names)
            earlier = self.written()
            self._refuse_users_files({log.name for log in earlier})
            self.path.mkdir(parents=True, exist_ok=True)
            _move_into(self.path / _EARLIER, earlier)
            now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
            for log in (self.path / name for name in names):
                log.write_text(f"time='{now}' level='info' event='created' name='{log.stem}'\n")
        except OSError as error:
            raise InputError(f"--out: cannot write into {self.path}: {error.strerror}") from None

    def restore(self) -> None:
        """Put the earlier logs back, unless new results have replaced that run."""
        if not (earlier := sorted((self.path / _EARLIER).glob("*"))):
            return
        taken = (self.path / log.name for log in earlier)
        if failed := sorted({*self.written(), *filter(Path.exists, taken)}):
            self._delete_failed()
            _move_into(self.path / _FAILED, failed)
        _move_into(self.path, earlier)
        (self.path / _EARLIER).rmdir()

    def written(self) -> list[Path]:
        """The logs that a fleet wrote. A copy under another name is the user's."""
        return self._written_in(self.path)

    def delete_earlier(self) -> None:
        """For when new results are in place. A log that cannot be deleted is no loss."""
        with contextlib.suppress(OSError):
            for log in (self.path / _EARLIER).glob("*"):
                log.unlink()
            (self.path / _EARLIER).rmdir()
        with contextlib.suppress(OSError):
            self._delete_failed()

    def _delete_failed(self) -> None:
        for log in self._written_in(self.path / _FAILED):
            log.unlink()
        with contextlib.suppress(OSError):  # it is absent, or holds something of the user's
            (self.path / _FAILED).rmdir()

    def _written_in(self, folder: Path) -> list[Path]:
        known = {"broker.log", "broker-2.log", *self._claimed, *self._named_by_results()}
        files = sorted([*folder.glob("*.log"), *folder.glob("*.log.1")])
        return [file for file in files if _is_a_fleets_log(file, known)]

    def _named_by_results(self) -> list[str]:
        try:
            processes = json.loads((self.path.parent / "result.json").read_bytes())["processes"]
            return [f"{process['id']}.log" for process in processes]
        except (OSError, ValueError, LookupError, TypeError):
            return []

    def _refuse_users_files(self, written: set[str]) -> None:
        for name in sorted({*self._claimed, *(f"{log}.1" for log in self._claimed)} - written):
            if os.path.lexists(self.path / name):
                raise InputError(
                    f"--out: a log must go to {self.path / name}, which is not a log of Skyhaul's; "
                    "move it, or choose another folder"
                )


def _is_a_fleets_log(file: Path, known: Collection[str]) -> bool:
    name = file.name.removesuffix(".1")
    if file.is_symlink() or not file.is_file() or not os.access(file, os.R_OK):
        return False
    with file.open("rb") as log:
        start = log.read(2**10)
    if not (line := _FIRST_LINE.match(start)):
        return name in known and not start  # as just after a rotation
    names_itself = line[1] is not None and line[1] + b".log" == os.fsencode(name)
    return name in known or names_itself or bool(_HASHED_NAME.fullmatch(name))


def _move_into(folder: Path, files: list[Path]) -> None:
    for file in files:
        folder.mkdir(exist_ok=True)
        file.replace(folder / file.name)
