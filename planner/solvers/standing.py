"""Where an exact solve stands: its best association, and what no association can beat."""

from collections.abc import Sequence
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import replace

from fronthaul.problem import Decision, Link, Objective, sum_rate_mbps
from planner.solvers.grid import Grid


class Standing(Struct, frozen=True):
    """For the objective `cells`, `most_units` binds only associations of `most_cells` SCs."""

    grid: Grid
    objective: Objective
    links: Sequence[Link]
    most_units: int
    most_cells: int

    def offered(self, links: Sequence[Link]) -> "Standing":
        """With these links in place of its own, if they are better."""
        return replace(self, links=links) if self._rank(links) > self._rank(self.links) else self

    def bounded(self, *, units: int | None = None, cells: int | None = None) -> "Standing":
        """With these bounds in place of its own, where they are lower."""
        return replace(
            self,
            most_units=self.most_units if units is None else min(self.most_units, units),
            most_cells=self.most_cells if cells is None else min(self.most_cells, cells),
        )

    def proved(self) -> bool:
        if self.objective == "cells" and len(self.links) < self.most_cells:
            return False
        return self.grid.reaches(self.grid.total(self.links), self.most_units)

    def decision(self) -> Decision:
        links = sorted(self.links, key=attrgetter("sc"))
        if self.objective == "cells":
            return Decision(links, None, self.most_cells, self.proved())
        bound_mbps = max(self.grid.mbps(self.most_units), sum_rate_mbps(links))
        return Decision(links, bound_mbps, None, self.proved())

    def _rank(self, links: Sequence[Link]) -> tuple[int, int]:
        return len(links) if self.objective == "cells" else 0, self.grid.total(links)
