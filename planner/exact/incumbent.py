"""Where an exact solve stands: its best association, and what no association can beat."""

from collections.abc import Sequence
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import replace

from fronthaul.model.problem import Decision, Link, Objective, sum_rate_mbps
from planner.exact.grid import Grid


class Incumbent(Struct, frozen=True):
    """Under the objective `cells`, the upper bound holds only for `most_cells` SCs served."""

    grid: Grid
    objective: Objective
    links: Sequence[Link]
    upper_bound_units: int
    most_cells: int

    def offered(self, links: Sequence[Link]) -> "Incumbent":
        """With these links in place of its own, if they are better."""
        return replace(self, links=links) if self._rank(links) > self._rank(self.links) else self

    def bounded(self, *, units: int | None = None, cells: int | None = None) -> "Incumbent":
        """With these bounds in place of its own, where they are lower."""
        return replace(
            self,
            upper_bound_units=self.upper_bound_units
            if units is None
            else min(self.upper_bound_units, units),
            most_cells=self.most_cells if cells is None else min(self.most_cells, cells),
        )

    def proved(self) -> bool:
        if self.objective == "cells" and len(self.links) < self.most_cells:
            return False
        return self.grid.reaches(self.grid.total(self.links), self.upper_bound_units)

    def decision(self) -> Decision:
        links = sorted(self.links, key=attrgetter("sc"))
        if self.objective == "cells":
            return Decision(links, None, self.most_cells, self.proved())
        bound_mbps = max(self.grid.mbps(self.upper_bound_units), sum_rate_mbps(links))
        return Decision(links, bound_mbps, None, self.proved())

    def _rank(self, links: Sequence[Link]) -> tuple[int, int]:
        return len(links) if self.objective == "cells" else 0, self.grid.total(links)
