"""CURVE keys. Each is tied to one name and role, and its file holds that peer's secret alone."""

import contextlib
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec
import zmq
from msgspec import Meta, Struct

from broker.envelope import BROKER

T = TypeVar("T")

_Z85 = Annotated[str, Meta(pattern=r"^[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}$")]


class KeyFileError(ValueError):
    """A key file or allow-list cannot be read. The message never quotes its content."""


class Permit(Struct, frozen=True):
    """An entry of the allow-list."""

    name: str
    role: str
    public: _Z85


class Key(Permit, frozen=True):
    """What one peer needs to connect."""

    secret: _Z85
    broker_public: _Z85

    def __repr__(self) -> str:
        return f"Key(name={self.name!r}, role={self.role!r})"

    def __rich_repr__(self) -> Any:
        return [("name", self.name), ("role", self.role)]


def make_broker_key() -> Key:
    public, secret = _keypair()
    return Key(BROKER, BROKER, public, secret, public)


def make_key(name: str, role: str, broker_public: str) -> Key:
    return Key(name, role, *_keypair(), broker_public)


def save_key(path: Path, key: Key) -> None:
    _write_private(path, msgspec.json.encode(key))


def load_key(path: Path) -> Key:
    return _read(path, Key, "a key file")


def save_allow_list(path: Path, permits: Iterable[Permit]) -> None:
    """Write the public halves, also of entries that are whole keys."""
    public = [Permit(permit.name, permit.role, permit.public) for permit in permits]
    _write_private(path, msgspec.json.format(msgspec.json.encode(public)))


def load_allow_list(path: Path) -> list[Permit]:
    return _read(path, list[Permit], "an allow-list")


class AllowList:
    """The broker's view of the allow-list. It follows the file, so keys can be added live."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stamp: tuple[int, int] | None = None
        self._permits: dict[str, Permit] = {}
        self._refresh()

    def find(self, public: str) -> Permit | None:
        with contextlib.suppress(KeyFileError):  # in mid-edit or gone: the last good list stands
            self._refresh()
        return self._permits.get(public)

    def _refresh(self) -> None:
        try:
            status = self._path.stat()
        except OSError as error:
            raise KeyFileError(f"{self._path}: {error.strerror}") from None
        if (stamp := (status.st_ino, status.st_mtime_ns)) != self._stamp:
            self._permits = {permit.public: permit for permit in load_allow_list(self._path)}
            self._stamp = stamp


def _keypair() -> tuple[str, str]:
    public, secret = zmq.curve_keypair()
    return public.decode(), secret.decode()


def _read(path: Path, kind: type[T], what: str) -> T:
    try:
        return msgspec.json.decode(path.read_bytes(), type=kind)
    except OSError as error:
        raise KeyFileError(f"{path}: {error.strerror}") from None
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        raise KeyFileError(f"{path}: this is not {what}") from None


def _write_private(path: Path, data: bytes) -> None:
    descriptor, draft = tempfile.mkstemp(dir=path.parent)  # readable by its owner only
    with os.fdopen(descriptor, "wb") as file:
        file.write(data + b"\n")
    Path(draft).replace(path)
