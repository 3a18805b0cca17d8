"""The solvers' clock, which stands still while a library is imported.

Most solves need neither scipy nor OR-Tools, so these are imported when first needed. That must
not count as solving time, nor use up a time limit.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Pauses(threading.local):
    total_s = 0.0


_pauses = _Pauses()


def now_s() -> float:
    """Seconds from an arbitrary start, comparable within one thread."""
    return time.perf_counter() - _pauses.total_s


@contextmanager
def paused() -> Iterator[None]:
    started = time.perf_counter()
    try:
        yield
    finally:
        _pauses.total_s += time.perf_counter() - started
