from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from renfdi_codegen.bank.activations import ACTIVATIONS, tanh


class Rational(Fraction):
    """Takes the activations' own code through exact arithmetic."""

    def clip(self, low, high):
        return Rational(max(Fraction(low), self if high is None else min(self, Fraction(high))))

    def __mul__(self, other):
        return Rational(Fraction(self) * Fraction(other))

    def __add__(self, other):
        return Rational(Fraction(self) + Fraction(other))

    __rmul__, __radd__ = __mul__, __add__


def test_the_slope_of_tanh_is_the_square_that_the_proof_says():
    # Two rational functions whose difference has a numerator of degree below 8 in each variable
    # are the same if they agree on a grid of 8 by 8. At b = a this quotient is the derivative,
    # ((9 - a^2) / (9 + 3 a^2))^2.
    grid = [Rational(k, 6) for k in range(-16, 17, 2)]
    for a in grid[::2]:
        for b in grid[1::2]:
            numerator = 9 * (a * b) ** 2 + 27 * (a * a + b * b) - 216 * a * b + 729
            quotient = numerator / ((27 + 9 * a * a) * (27 + 9 * b * b))
            assert (tanh(a) - tanh(b)) / (a - b) == quotient
        derivative = (9 * a**4 - 162 * a * a + 729) / (27 + 9 * a * a) ** 2
        assert derivative == ((9 - a * a) / (9 + 3 * a * a)) ** 2


@pytest.mark.parametrize("name", ACTIVATIONS)
@given(a=st.fractions(-5, 5), step=st.fractions(Fraction(1, 10**9), 5))
def test_every_slope_is_between_0_and_1_exactly(name, a, step):
    sigma = ACTIVATIONS[name]
    assert 0 <= sigma(Rational(a + step)) - sigma(Rational(a)) <= step


def test_tanh_is_near_the_hyperbolic_tangent():
    v = np.linspace(-10, 10, 10_001)
    assert np.abs(tanh(v) - np.tanh(v)).max() < 0.024
