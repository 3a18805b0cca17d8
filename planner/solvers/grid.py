"""Rates as whole numbers. All scaling is here, and it only ever rounds a bound upwards."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

from msgspec import Struct

from fronthaul.problem import SLACK, Link

_MAX_UNITS = 2**40  # in one rate: sums over a million SCs still fit 64 bits


class Grid(Struct, frozen=True):
    """A step of rate, and each rate in such steps."""

    step_mbps: Fraction
    units: Mapping[float, int]
    whole: bool  # the step divides every rate; if not, it is tiny and `units` are rounded up

    def total(self, links: Iterable[Link]) -> int:
        return sum(self.units[link.rate_mbps] for link in links)

    def mbps(self, units: int) -> float:
        return float(units * self.step_mbps)

    def within(self, limit_mbps: float) -> int:
        """The most whole steps that fit a limit."""
        return math.floor(Fraction(limit_mbps * SLACK) / self.step_mbps)


def grid_of(links: Iterable[Link]) -> Grid:
    """The rates' greatest common divisor, reading them as the decimals that the user wrote."""
    rates = {link.rate_mbps for link in links}
    finest = Fraction(max(rates, default=1)) / _MAX_UNITS
    decimals = {}
    top, bottom = 0, 1
    for rate in rates:
        decimal = decimals[rate] = int(rate) if rate == int(rate) else Fraction(str(rate))
        top, bottom = math.gcd(top, decimal.numerator), math.lcm(bottom, decimal.denominator)
        if top * finest.denominator < bottom * finest.numerator:
            units = {rate: math.ceil(Fraction(rate) / finest) for rate in rates}
            return Grid(finest, units, whole=False)
    units = {rate: decimal * bottom // top for rate, decimal in decimals.items()}
    return Grid(Fraction(top or 1, bottom), units, whole=True)
