"""A deliberately naive calculation of every planning rule, from scratch, which the product is held to.

It shares no code with the product: dates are `date`s, quantities `Fraction`s, rows plain dicts, and every question is
answered by looking at everything again. Keep it slow and obvious.
"""

from tests.naive.calculation import calculate
from tests.naive.comparing import IDENTITY, differences

__all__ = ["IDENTITY", "calculate", "differences"]
