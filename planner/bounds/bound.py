"""What a relaxation gives in place of an association."""

from msgspec import Struct


class Bound(Struct, frozen=True):
    """The optimum of a relaxed problem, and the SCs that its solution serves."""

    rate_mbps: float
    associated: int | float
    bound_cells: int | None = None  # set when it is the SCs that are bounded, not the rate
    reason: str | None = None  # set when the bound is true, but looser than the method's own
    value: float | None = None  # set when values differ from rates


class Skipped(Struct, frozen=True):
    """The method has no answer to this problem."""

    reason: str
