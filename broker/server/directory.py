"""Who is connected, and which connection holds each address."""

from dataclasses import dataclass

from broker.envelope import Peer


@dataclass(slots=True, eq=False)
class Connection:
    identity: bytes
    peer: Peer
    address: str
    watches: bool
    descriptor: int
    heard_s: float


class Directory:
    """The newest connection holds an address. An older one gets it back once that is gone."""

    def __init__(self) -> None:
        self.connections: dict[bytes, Connection] = {}
        self.holders: dict[str, Connection] = {}

    def add(self, connection: Connection) -> None:
        self.connections[connection.identity] = connection
        self.holders[connection.address] = connection

    def remove(self, connection: Connection) -> bool:
        """Forget a connection. True if that was its peer's last."""
        if self.connections.get(connection.identity) is not connection:
            return False
        del self.connections[connection.identity]
        if self.holders.get(connection.address) is connection:
            del self.holders[connection.address]
        return all(other.peer != connection.peer for other in self.connections.values())

    def watchers(self) -> list[Connection]:
        return [holder for holder in self.holders.values() if holder.watches]
