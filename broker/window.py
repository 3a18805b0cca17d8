"""Flow control in bytes. ZeroMQ bounds its queues in messages, and one may hold 16 MiB."""

QUEUE_MESSAGES = 20_000
QUEUE_BYTES = 8 * 2**20  # and the one message that crosses this limit
REPORT_EVERY_BYTES = 2**20
OVERHEAD_BYTES = 100  # what it takes to queue a message, beyond its own bytes


class Window:
    """One end of a connection. Each end reports what it has sent, and the other echoes that.

    A report queues behind the data, so its echo shows that all before it has been read or lost.
    """

    __slots__ = ("_acknowledged", "_echoed", "_received", "_reported", "_sent")

    def __init__(self) -> None:
        self._sent = self._reported = self._acknowledged = 0
        self._received = self._echoed = 0

    def take(self, size: int) -> bool:
        """Count a message as sent. False if too much is unread, and it must be dropped."""
        if self._sent - self._acknowledged > QUEUE_BYTES:
            return False
        self._sent += size + OVERHEAD_BYTES
        return True

    @property
    def report_due(self) -> bool:
        return self._sent - self._reported >= REPORT_EVERY_BYTES

    def report(self) -> tuple[int, int]:
        """`sent` and `received`, for a ping or a pong."""
        self._reported, self._echoed = self._sent, self._received
        return self._sent, self._received

    def on_report(self, sent: int, received: int) -> bool:
        """Take the other end's counts. True if it needs an echo soon."""
        if self._acknowledged < received <= self._sent:  # more would be of an earlier connection
            self._acknowledged = received
        self._received = sent
        return abs(sent - self._echoed) >= REPORT_EVERY_BYTES
