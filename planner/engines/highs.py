"""Problem (5) as a sparse matrix, and the safe way to hand one to HiGHS."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from fronthaul.model.problem import SLACK, Link, Problem
from fronthaul.quiet import stdout_to_stderr
from fronthaul.radio.channel import Floats
from planner.engines.background import run_in_background

T = TypeVar("T")

MAX_HIGHS_WORTH = 2**17  # of one column, for HiGHS to tell sums apart that differ by 1
_MAX_PRESOLVED_LINKS = 5000  # presolve seldom reads the clock, and a long backhaul row slows it


class Rows(Struct, frozen=True):
    """The constraints `matrix @ x <= limits`, with a column for each link."""

    matrix: csr_array
    limits: Floats

    def entries(self, row: int) -> tuple[list[int], Floats]:
        """The columns of one row, and their weights."""
        span = slice(*self.matrix.indptr[row : row + 2])
        return self.matrix.indices[span].tolist(), self.matrix.data[span]

    def plus(self, weights: Floats, limit: float) -> "Rows":
        """These rows and one more."""
        matrix = vstack([self.matrix, csr_array(weights[None, :])], format="csr")
        return Rows(csr_array(matrix), np.append(self.limits, limit))

    def normalised(self) -> "Rows":
        """With every limit at 1, so that a solver's tolerances mean the same in any unit."""
        weights = self.matrix.data / self.limits[self._row_of_each_weight()]
        return self._with(weights, np.ones(len(self.limits)))

    def in_whole_numbers(self, sizes: Floats, largest: int) -> "Rows":
        """A relaxation: weights are rounded down, so whatever fitted still does.

        Each row is first scaled from its size to `largest`, unless it is whole and small enough.
        """
        weights = self.matrix.data
        rows = self._row_of_each_weight()
        rough = (np.bincount(rows, weights % 1, len(sizes)) > 0) | (sizes > largest)
        scales = np.divide(largest, sizes, out=np.ones(len(sizes)), where=rough)
        limits = (self.limits + 2 * (SLACK - 1) * abs(self.limits)) * scales
        return self._with(np.floor(weights * scales[rows]), np.floor(limits))

    def _row_of_each_weight(self) -> NDArray[np.intp]:
        return np.repeat(np.arange(len(self.limits)), np.diff(self.matrix.indptr))

    def _with(self, weights: Floats, limits: Floats) -> "Rows":
        pattern = self.matrix.indices, self.matrix.indptr
        return Rows(csr_array((weights, *pattern), shape=self.matrix.shape), limits)


def rows_of(problem: Problem, links: Sequence[Link], shares: Floats | None = None) -> Rows:
    """The constraints on these links, less those that they cannot break.

    A column at 1 stands for the whole link, or for its entry in `shares`.
    """
    sc, nfp = np.array([(link.sc, link.nfp) for link in links]).T
    mbps, mhz = np.array([(link.rate_mbps, link.bandwidth_mhz) for link in links]).T
    (scs, sc), (nfps, nfp) = np.unique(sc, return_inverse=True), np.unique(nfp, return_inverse=True)
    limits = np.array(
        [problem.backhaul_mbps]
        + [problem.limits[index].bandwidth_mhz for index in nfps]
        + [problem.limits[index].max_links for index in nfps]
        + [1.0] * len(scs)
    )
    row = np.concatenate([0 * sc, 1 + nfp, 1 + len(nfps) + nfp, 1 + 2 * len(nfps) + sc])
    column = np.tile(np.arange(len(links)), 4)
    ones = np.ones(len(links))
    weight = (np.array([mbps, mhz, ones, ones]) * (ones if shares is None else shares)).ravel()
    breakable = np.bincount(row, weight) > limits
    kept = breakable[row]
    place = np.cumsum(breakable) - 1
    shape = (int(breakable.sum()), len(links))
    matrix = csr_array((weight[kept], (place[row[kept]], column[kept])), shape=shape)
    return Rows(matrix, limits[breakable])


def presolves(rows: Rows) -> bool:
    """Whether HiGHS should simplify these rows first."""
    return rows.matrix.shape[1] <= _MAX_PRESOLVED_LINKS


def call_highs(solve: Callable[[], T], deadline: float = math.inf) -> T:
    """HiGHS sometimes prints a line from C++, and scipy offers no way to stop it."""
    with stdout_to_stderr():
        return run_in_background(solve, deadline)
