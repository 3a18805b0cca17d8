"""The broker's address, as users write it."""

import argparse
import contextlib
import ipaddress
import socket
import threading
from typing import NamedTuple
from urllib.parse import urlsplit


class Address(NamedTuple):
    """A host and a TCP port. A name stays a name, so that libzmq resolves it at every attempt."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"tcp://[{self.host}]:{self.port}" if self.ipv6 else f"tcp://{self.host}:{self.port}"

    @property
    def ipv6(self) -> bool:
        return ":" in self.host

    @property
    def is_name(self) -> bool:
        try:
            ipaddress.ip_address(self.host)
        except ValueError:
            return True
        return False

    def needs_ipv6(self, timeout_s: float | None = None) -> bool:
        """Whether the host has IPv6 addresses only. False if its name is not found in time."""
        if not self.is_name:
            return self.ipv6
        families: set[int] = set()

        def look_up() -> None:
            with contextlib.suppress(OSError, UnicodeError):
                found = socket.getaddrinfo(self.host, self.port, type=socket.SOCK_STREAM)
                families.update([family for family, *_ in found])

        lookup = threading.Thread(target=look_up, daemon=True)
        lookup.start()
        lookup.join(timeout_s)
        return families == {socket.AF_INET6}

    @property
    def is_loopback(self) -> bool:
        return not self.is_name and ipaddress.ip_address(self.host).is_loopback


def parse_address(text: str) -> Address:
    """A flag's type: `HOST:PORT` or `tcp://HOST:PORT`."""
    try:
        parts = urlsplit(text if "://" in text else f"tcp://{text}")
        host, port = parts.hostname, parts.port
        if parts.scheme == "tcp" and host and port is not None and not parts.path:
            return Address("127.0.0.1" if host == "localhost" else host, port)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not HOST:PORT or tcp://HOST:PORT")
