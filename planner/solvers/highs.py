"""Problem (5) as a sparse matrix, and calling HiGHS on it through scipy."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import TypeVar

import numpy as np
from msgspec import Struct
from scipy.sparse import csr_array, vstack

from fronthaul.channel import Floats
from fronthaul.problem import Link, Problem
from planner.solvers.quiet import stdout_to_stderr

T = TypeVar("T")

_GRACE_S = 1.0  # past its time limit, for HiGHS to hand in what it has
_MAX_PRESOLVED_LINKS = 5000  # presolve seldom reads the clock, and a long backhaul row slows it


class Rows(Struct, frozen=True):
    """The constraints `matrix @ x <= limits`, with a column for each link."""

    matrix: csr_array
    limits: Floats

    def plus(self, weights: Floats, limit: float) -> "Rows":
        """These rows and one more."""
        matrix = vstack([self.matrix, csr_array(weights[None, :])], format="csr")
        return Rows(csr_array(matrix), np.append(self.limits, limit))


def rows_of(problem: Problem, links: Sequence[Link], shares: Floats | None = None) -> Rows:
    """The constraints on these links, less those that they cannot break.

    A column at 1 stands for the whole link, or for its entry in `shares`. Each row is divided by
    its limit, so that the solver's absolute tolerances mean the same in any unit. No link may
    face a limit of zero.
    """
    sc, nfp = np.array([(link.sc, link.nfp) for link in links]).T
    mbps, mhz = np.array([(link.rate_mbps, link.bandwidth_mhz) for link in links]).T
    nfps, nfp = np.unique(nfp, return_inverse=True)
    limits = [problem.limits[index] for index in nfps]
    room_mhz, room_links = np.array([(own.bandwidth_mhz, own.max_links) for own in limits]).T
    count = len(nfps)
    row = np.concatenate([np.zeros_like(sc), 1 + nfp, 1 + count + nfp, 1 + 2 * count + sc])
    weights = np.array(
        [mbps / problem.backhaul_mbps, mhz / room_mhz[nfp], 1 / room_links[nfp], np.ones(len(sc))]
    )
    weight = (weights if shares is None else weights * shares).ravel()
    column = np.tile(np.arange(len(links)), 4)
    breakable = np.bincount(row, weight) > 1
    kept = breakable[row]
    place = np.cumsum(breakable) - 1
    shape = (int(breakable.sum()), len(links))
    matrix = csr_array((weight[kept], (place[row[kept]], column[kept])), shape=shape)
    return Rows(matrix, np.ones(shape[0]))


def presolves(rows: Rows) -> bool:
    """Whether HiGHS should simplify these rows first."""
    return rows.matrix.shape[1] <= _MAX_PRESOLVED_LINKS


def call_highs(solve: Callable[[], T], deadline: float = math.inf) -> T:
    """Run a solve so that it prints no line among the results, and Ctrl-C is heard at once.

    scipy offers no way to stop HiGHS, so it runs in a thread that the process does not wait for.
    One that outstays the deadline, on the monotonic clock, is left behind with `TimeoutError`.
    """
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(solve())
        except BaseException as error:
            outcome.set_exception(error)

    with stdout_to_stderr():
        worker = threading.Thread(target=work, name="highs", daemon=True)
        worker.start()
        while worker.is_alive() and time.monotonic() < deadline + _GRACE_S:
            worker.join(0.1)  # a signal that lands on another thread does not end the wait
    return outcome.result(timeout=0)
