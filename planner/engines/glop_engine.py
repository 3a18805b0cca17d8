"""The master LP of column generation, in OR-Tools' GLOP, which resumes from its last basis.

It is stabilised by the box-step method: each multiplier stays within a box about a centre.
"""

from collections.abc import Iterable, Sequence

from ortools.linear_solver import pywraplp  # type: ignore[import-untyped]


class MasterLp:
    """Takes one column, or a mix of them, from each block. The blocks share rows of limits."""

    def __init__(self, limits: Sequence[float], blocks: int) -> None:
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        solver.SetSolverSpecificParametersAsString("use_preprocessing:false")
        self._objective = solver.Objective()
        self._objective.SetMaximization()
        self._shared = [solver.Constraint(-solver.infinity(), limit) for limit in limits]
        self._blocks = [solver.Constraint(1, 1) for _ in range(blocks)]
        self._columns: list[pywraplp.Variable] = []
        # Selling and buying room in a row, at the two edges of its box.
        self._trades = [(self._variable(), self._variable()) for _ in limits]
        for row, (sold, bought) in zip(self._shared, self._trades, strict=True):
            row.SetCoefficient(sold, 1)
            row.SetCoefficient(bought, -1)

    def add(self, block: int, worth: float, weights: Iterable[tuple[int, float]]) -> None:
        """One more column, with its weight in each shared row that it uses."""
        self._columns.append(column := self._variable())
        self._objective.SetCoefficient(column, worth)
        self._blocks[block].SetCoefficient(column, 1)
        for row, weight in weights:
            self._shared[row].SetCoefficient(column, weight)

    def allow(self, column: int, allowed: bool) -> None:
        self._columns[column].SetUb(self._solver.infinity() if allowed else 0)

    def centre_on(self, multipliers: Sequence[float], radius: float) -> None:
        for (sold, bought), centre in zip(self._trades, multipliers, strict=True):
            self._objective.SetCoefficient(sold, centre - radius)
            self._objective.SetCoefficient(bought, -centre - radius)

    def solve(self, time_limit_s: float) -> float | None:
        """The optimum, or None if GLOP failed or ran out of time."""
        self._solver.SetTimeLimit(max(1, int(1000 * min(time_limit_s, 1e6))))
        if self._solver.Solve() != pywraplp.Solver.OPTIMAL:
            return None
        return float(self._objective.Value())

    def multipliers(self) -> list[float]:
        return [max(row.dual_value(), 0.0) for row in self._shared]

    def share(self, column: int) -> float:
        return float(self._columns[column].solution_value())

    def _variable(self) -> pywraplp.Variable:
        return self._solver.NumVar(0, self._solver.infinity(), "")
