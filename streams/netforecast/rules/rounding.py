"""Exact rounding of quantities."""

from fractions import Fraction
from math import isqrt

from netforecast.model.values import Quantity


def rounded(numerator: int, denominator: int, step: int) -> Quantity:
    """The multiple of `step` nearest to the fraction. Halves go away from zero."""
    size = (2 * abs(numerator) + denominator * step) // (2 * denominator * step) * step
    return size if numerator >= 0 else -size


def percent_of(quantity: Quantity | Fraction, percent: Fraction, step: int) -> Quantity:
    return rounded(quantity.numerator * percent.numerator, quantity.denominator * percent.denominator * 100, step)


def rounded_root(numerator: int, denominator: int) -> int:
    """The whole number nearest to the square root of the fraction."""
    return (isqrt(4 * numerator // denominator) + 1) // 2
