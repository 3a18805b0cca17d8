"""Worker processes that cannot outlive their parent.

`ProcessPoolExecutor` cannot stop a busy worker, and `multiprocessing.Pool` waits for ever on a dead
one. Both happen here, since workers run solvers in C++ and the user's own code.
"""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import TypeVar, cast

from fronthaul.errors import InputError, RunError

Task = TypeVar("Task")
TaskResult = TypeVar("TaskResult")

_PR_SET_PDEATHSIG = 1


def usable_cores() -> int:
    """The cores that this process may run on."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_tasks(
    work: Callable[[Task], TaskResult],
    tasks: Iterable[Task],
    workers: int,
    on_answer: Callable[[], object],
) -> list[TaskResult]:
    """`work` for every task, in the order of the tasks. `work` must be picklable."""
    queue = enumerate(tasks)
    answers: dict[int, TaskResult] = {}
    busy: dict[Connection, int] = {}

    def hand_out(pipe: Connection) -> None:
        if (entry := next(queue, None)) is not None:
            busy[pipe] = entry[0]
            with suppress(ConnectionError):  # the next read tells how the worker ended
                pipe.send(entry[1])

    with _started(work, workers) as processes:
        for pipe in processes:
            hand_out(pipe)
        while busy:
            for pipe in cast(list[Connection], wait(busy)):
                answers[busy.pop(pipe)] = cast(TaskResult, _receive(pipe, processes[pipe]))
                hand_out(pipe)
                on_answer()
    return [answers[index] for index in range(len(answers))]


@contextmanager
def _started(
    work: Callable[[Task], TaskResult], workers: int
) -> Iterator[dict[Connection, BaseProcess]]:
    context = multiprocessing.get_context("spawn")  # a fork would copy the locks of other threads
    processes: dict[Connection, BaseProcess] = {}
    resource_tracker.ensure_running()  # or the first start does it, and unblocks SIGINT
    try:
        # Ctrl-C is the parent's business. Workers inherit the mask, so it holds while they start.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            for _ in range(workers):
                ours, theirs = context.Pipe()
                with theirs:
                    process = context.Process(target=_serve, args=(work, theirs))
                    process.start()
                    processes[ours] = process
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        yield processes
    finally:
        for started in processes.values():
            started.kill()
        for pipe, started in processes.items():
            started.join()
            pipe.close()


def _receive(pipe: Connection, process: BaseProcess) -> object:
    try:
        answer = pipe.recv()
    except (EOFError, ConnectionError):
        process.join()
        code = process.exitcode or 0
        how = (
            f"by signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"with status {code}"
        )
        raise RunError(f"a worker process ended {how}") from None
    if isinstance(answer, InputError | RunError):
        raise answer
    return answer


def _serve(work: Callable[[Task], TaskResult], pipe: Connection) -> None:
    _die_with_parent()
    os.dup2(2, 1)  # whatever a method prints, standard output holds only the results
    sys.stdout = sys.stderr
    with suppress(EOFError, ConnectionError):
        while True:
            task = pipe.recv()
            try:
                pipe.send(work(task))
            except (InputError, RunError) as error:
                pipe.send(error)


def _die_with_parent() -> None:
    if sys.platform == "linux":  # the kernel needs no turn at the GIL, as the thread below does
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))

    def watch() -> None:  # for other systems, and for a parent that is gone already
        cast(BaseProcess, multiprocessing.parent_process()).join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
