"""Rates as whole numbers. All scaling is here, and it only ever rounds a bound upwards."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

from msgspec import Struct

from fronthaul.model.problem import SLACK, Link

# Steps in the highest rate.
_MAX_WHOLE_UNITS = 2**30  # a solver in floating point can still tell one step from the next
_ROUNDED_UNITS = 2**40  # sums over a million SCs still fit 64 bits

_GAP_PARTS = 10**9  # rates with no common divisor meet a bound to within one part in this many


class Grid(Struct, frozen=True):
    """A step of rate, and each rate in such steps."""

    step_mbps: Fraction
    units: Mapping[float, int]
    whole: bool  # the step divides every rate; if not, it is tiny and `units` are rounded up

    def total(self, links: Iterable[Link]) -> int:
        return sum(self.units[link.rate_mbps] for link in links)

    def mbps(self, units: int) -> float:
        return units * self.step_mbps.numerator / self.step_mbps.denominator

    def within(self, limit_mbps: float) -> int:
        """The most whole steps that fit a limit."""
        top, bottom = (limit_mbps * SLACK).as_integer_ratio()
        return top * self.step_mbps.denominator // (bottom * self.step_mbps.numerator)

    def ceiling(self, mbps: float) -> int:
        """A bound on a sum of rates, in steps. Whole steps let it be rounded down."""
        return self.within(mbps) + (not self.whole)

    def reaches(self, units: int, bound: int) -> bool:
        """Whether a sum of rates is as high as a bound."""
        return bound - units <= (0 if self.whole else bound // _GAP_PARTS)


def grid_of(links: Iterable[Link]) -> Grid:
    """The rates' greatest common divisor, reading them as the decimals that the user wrote."""
    rates = {link.rate_mbps for link in links}
    highest = Fraction(max(rates, default=1))
    decimals = {}
    top, bottom = 0, 1
    for rate in rates:
        decimal = decimals[rate] = int(rate) if rate == int(rate) else Fraction(str(rate))
        top, bottom = math.gcd(top, decimal.numerator), math.lcm(bottom, decimal.denominator)
        if top * _MAX_WHOLE_UNITS * highest.denominator < bottom * highest.numerator:
            finest = highest / _ROUNDED_UNITS
            units = {rate: math.ceil(Fraction(rate) / finest) for rate in rates}
            return Grid(finest, units, whole=False)
    units = {rate: decimal * bottom // top for rate, decimal in decimals.items()}
    return Grid(Fraction(top or 1, bottom), units, whole=True)
