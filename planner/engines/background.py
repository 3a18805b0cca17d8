"""Waiting for a solver in C++, during which Python would not hear Ctrl-C."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from planner.engines import clock

T = TypeVar("T")

_GRACE_S = 1.0  # past its time limit, for a solver to hand in what it has


def run_in_background(
    solve: Callable[[], T], deadline: float, stop: Callable[[], None] | None = None
) -> T:
    """The result of `solve`, or `TimeoutError` if it outstays the deadline.

    A solver that has no `stop` is then left behind, as after Ctrl-C, in a thread that the process
    does not wait for.
    """
    outcome: Future[T] = Future()
    done = threading.Event()

    def work() -> None:
        try:
            outcome.set_result(solve())
        except BaseException as error:
            outcome.set_exception(error)
        done.set()

    threading.Thread(target=work, name="solver", daemon=True).start()
    try:
        while not done.is_set() and clock.now_s() < deadline + _GRACE_S:
            done.wait(0.1)  # a signal that lands on another thread does not end the wait
    finally:
        while stop and not done.is_set():  # it may not have started yet
            stop()
            done.wait(0.01)
    return outcome.result(timeout=0)
