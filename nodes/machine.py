"""What every role is: a state machine with no sockets, clocks, threads or sleeps."""

import math
import traceback
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable
from typing import Any, ClassVar, Generic, TypeVar

from msgspec import Struct

from broker.envelope import Body, Peer
from fronthaul.errors import RunError
from nodes.protocol.messages import MAX_ERROR_CHARS

T = TypeVar("T")


class Send(Struct, frozen=True, gc=False):
    to: tuple[str, ...]
    message: Body


class StepError(Struct, frozen=True):
    """Stands for the result of a step that raised."""

    text: str


class Job(Generic[T]):
    """A step of the algorithm, and what to do with its result and the time."""

    def __init__(
        self, step: Callable[[], T], then: Callable[[T | StepError, float], list[Send]]
    ) -> None:
        self._step, self._then = step, then
        self._result: T | StepError = StepError("the step was not run")

    def run(self) -> None:
        """Take the step. It touches no state of the machine, so any thread may call this."""
        try:
            self._result = self._step()
        except RunError as error:
            self._result = StepError(_shortened(str(error)))
        except (Exception, SystemExit):
            self._result = StepError(_shortened(traceback.format_exc()))

    def finish(self, now_s: float) -> list[Send]:
        return self._then(self._result, now_s)


class Machine(ABC):
    """A message, a tick or a finished job goes in, with the time. Messages come out."""

    accepts: ClassVar[Any]  # the union of the message types that it reads

    def __init__(self, me: Peer, pid: int = 0) -> None:
        self.me = me
        self.pid = pid
        self.due_s = -math.inf  # when it wants its next tick
        self.job: Job[Any] | None = None  # a slow step, for its driver to run and hand to `finish`
        self.dropped: Counter[str] = Counter()
        self.notes: deque[tuple[str, dict[str, object]]] = deque(maxlen=1000)  # for the log

    def receive(self, sender: Peer, message: Body, now_s: float) -> list[Send]:
        if sender.role not in message.senders:
            return self.drop("out-of-place")
        return self.handle(sender, message, now_s)

    @abstractmethod
    def handle(self, sender: Peer, message: Body, now_s: float) -> list[Send]:
        """Act on a message whose sender has a role that may send it."""

    @abstractmethod
    def tick(self, now_s: float) -> list[Send]:
        """Act on the time, and set `due_s`."""

    def start(self, job: Job[Any], now_s: float, *, slow: bool) -> list[Send]:
        """Take a step at once, or leave a slow one to the driver, so that beats go on."""
        if slow:
            self.job = job
            return []
        job.run()
        return job.finish(now_s)

    def finish(self, job: Job[Any], now_s: float) -> list[Send]:
        """Act on a job that has been run, unless it is no longer wanted."""
        if job is not self.job:
            return []
        self.job = None
        return job.finish(now_s)

    def drop(self, cause: str) -> list[Send]:
        self.dropped[cause] += 1
        return []

    def note(self, event: str, **fields: object) -> None:
        self.notes.append((event, fields))


def _shortened(text: str) -> str:
    """Fit for a message. The start names the step, and the end of a traceback names the cause."""
    text = text.encode(errors="backslashreplace").decode()
    half = MAX_ERROR_CHARS // 2 - 10
    return text if len(text) <= MAX_ERROR_CHARS else f"{text[:half]}\n...\n{text[-half:]}"
