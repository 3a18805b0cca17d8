"""The common divisor of rates or values. Every sum of them is a multiple, so bounds round down."""

import math
from collections.abc import Collection
from fractions import Fraction

# Steps in the highest number. A solver in floating point can still tell one step from the next.
MAX_STEPS = 2**30


def common_divisor(numbers: Collection[float]) -> Fraction | None:
    """The greatest common divisor, or None if the highest number is over `MAX_STEPS` times it.

    Numbers are read as decimals of 15 digits, so that 1.1 * 90 counts as the 99 that was meant.
    """
    top, bottom = 0, 1
    highest, scale = max(numbers, default=0.0).as_integer_ratio()
    for number in numbers:
        decimal = int(number) if number == int(number) else Fraction(f"{number:.15g}")
        top, bottom = math.gcd(top, decimal.numerator), math.lcm(bottom, decimal.denominator)
        if top and top * MAX_STEPS * scale < bottom * highest:
            return None
    return Fraction(top or 1, bottom)
