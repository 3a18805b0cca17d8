"""The broker's address, as users write it."""

import argparse
import ipaddress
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
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return False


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
