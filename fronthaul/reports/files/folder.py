"""The `--out` folder: checked before any work, and written whole or not at all."""

import argparse
import os
import tempfile
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from fronthaul.errors import InputError, RunError

RUN_FILES = (
    "scenario.json",
    "scenario-start.json",
    "result.json",
    "association.csv",
    "nfps.csv",
    "association.geojson",
    "latency.csv",
    "changes.csv",
    "report.html",
    "steps.csv",
    "availability.csv",
    "handovers.csv",
    "sorties.csv",
    "mission.html",
)

# The launcher makes and clears these itself.
_FLEET_SIGNS = ("logs", "fleet.json")
_FLEET_PLACES = (*_FLEET_SIGNS, "keys", "control.sock")


def add_out_arguments(parser: argparse.ArgumentParser, what: str) -> None:
    """Add `--out` and `--overwrite`. `what` names the files, as in "the tables and plots"."""
    parser.add_argument("--out", type=_folder, metavar="DIR", help=f"write {what} into DIR")
    parser.add_argument(
        "--overwrite", action="store_true", help="replace an earlier run's files in the --out DIR"
    )


def check_folder(
    path: Path,
    *,
    overwrite: bool,
    inputs: Sequence[Path] = (),
    names: Collection[str] = RUN_FILES,
) -> None:
    """Refuse a folder into which `names` cannot, or must not, be written. Nothing is made."""
    is_run = set(names) == set(RUN_FILES)
    try:
        _check_writable(path)
        _check_inputs(path, [*names, *(_FLEET_PLACES if is_run else ())], inputs)
        for name in names:
            if (path / name).is_dir():
                raise InputError(f"--out: {path / name} is a folder, where a file must go")
    except OSError as error:
        raise InputError(f"--out: cannot write into {path}: {error.strerror}") from None
    signs = [*names, *(_FLEET_SIGNS if is_run else ())]
    earlier = [name for name in signs if os.path.lexists(path / name)]
    if earlier and not overwrite:
        raise InputError(
            f"--out: {path} already holds {', '.join(earlier)}; "
            "choose another folder, or add --overwrite to replace the earlier run"
        )


def write_files(
    path: Path, files: Mapping[str, bytes], *, names: Collection[str] = RUN_FILES
) -> None:
    """Put `files` in the folder and remove the rest of `names`, or else change nothing."""
    if unchecked := set(files) - set(names):
        raise ValueError(f"pass the `names` that check_folder was given; {unchecked} are not in it")
    try:
        path.mkdir(parents=True, exist_ok=True)
        # Inside the folder, since a rename is atomic only within one file system.
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=path) as staging:
            new = {name: Path(staging, f"new-{index}") for index, name in enumerate(files)}
            for name, staged in new.items():
                staged.write_bytes(files[name])
            old = [path / name for name in names if _is_replaceable(path / name)]
            move_all(
                [(file, Path(staging, f"old-{index}")) for index, file in enumerate(old)]
                + [(staged, path / name) for name, staged in new.items()]
            )
    except OSError as error:
        raise RunError(f"cannot write into {path}: {error.strerror}; no file changed") from None


def move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:  # Ctrl-C too
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.replace(source)
        raise


def _is_replaceable(path: Path) -> bool:
    return os.path.lexists(path) and not path.is_dir()


def _check_writable(path: Path) -> None:
    nearest = path
    while True:
        try:
            nearest.lstat()
            break
        except (FileNotFoundError, NotADirectoryError):
            nearest = nearest.parent
    if not nearest.is_dir():
        raise InputError(f"--out: {nearest} is not a folder")
    longest = os.pathconf(nearest, "PC_NAME_MAX")
    if any(0 < longest < len(os.fsencode(part)) for part in path.relative_to(nearest).parts):
        raise InputError(f"--out: a folder's name is too long; the most is {longest} bytes")
    # Permission bits do not tell of read-only mounts, so try it.
    tempfile.TemporaryFile(dir=nearest).close()


def _check_inputs(path: Path, names: Sequence[str], inputs: Sequence[Path]) -> None:
    ours = [path / name for name in names if (path / name).exists()]
    for given in filter(Path.exists, inputs):
        places = [given, *given.resolve().parents]
        if any(own.samefile(place) for own in ours for place in places):
            raise InputError(
                f"--out: writing into {path} would replace the input {given}; choose another folder"
            )


def _folder(text: str) -> Path:
    if not text:  # an unset shell variable, which Path would take for "."
        raise argparse.ArgumentTypeError("is empty; name a folder")
    return Path(text).expanduser()
