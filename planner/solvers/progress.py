"""How far an exact solve has come: its best association, and what no association can beat."""

from collections.abc import Sequence

from msgspec import Struct

from fronthaul.problem import Link, Objective
from planner.solvers.grid import Grid

# Rates with no common divisor cannot be compared exactly. An association is then optimal when
# its rate is within this share of the bound.
_GAP_PARTS = 10**9


class Progress(Struct, frozen=True):
    """For the objective `cells`, `most_units` binds only associations of `most_cells` SCs."""

    links: Sequence[Link]
    most_units: int
    most_cells: int

    def merged(
        self,
        grid: Grid,
        objective: Objective,
        links: Sequence[Link],
        most_units: int | None = None,
        most_cells: int | None = None,
    ) -> "Progress":
        """The better association, and the lower bounds."""
        if objective == "cells":
            best = max(self.links, links, key=lambda own: (len(own), grid.total(own)))
        else:
            best = max(self.links, links, key=grid.total)
        return Progress(
            best,
            self.most_units if most_units is None else min(self.most_units, most_units),
            self.most_cells if most_cells is None else min(self.most_cells, most_cells),
        )

    def proved(self, grid: Grid, objective: Objective) -> bool:
        if objective == "cells" and len(self.links) < self.most_cells:
            return False
        allowed = 0 if grid.whole else self.most_units // _GAP_PARTS
        return self.most_units - grid.total(self.links) <= allowed
