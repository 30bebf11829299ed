from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from renfdi_codegen.proof.exact import Exact

matrices = arrays(np.float64, (3, 3), elements=st.floats(-1e30, 1e30))
rational = np.vectorize(Fraction, otypes=[object])


@given(matrices, matrices)
def test_sums_and_products_lose_no_digit(a, b):
    result = Exact.of(a) @ Exact.of(b).T - Exact.of(a) * Exact.of(b)
    expected = rational(a) @ rational(b).T - rational(a) * rational(b)
    assert (result.integers * Fraction(2) ** result.exponent == expected).all()


def test_a_singular_matrix_is_never_taken_for_definite_though_eigenvalues_may_say_so():
    rng, fooled = np.random.default_rng(0), 0
    for _ in range(100):
        root = rng.integers(-1000, 1000, (6, 5)).astype(float)
        fooled += np.linalg.eigvalsh(root @ root.T)[0] > 0
        assert not Exact.of(root @ root.T).is_positive_definite()
    assert fooled > 10


def test_a_small_margin_is_proven_whatever_the_units():
    root = np.random.default_rng(1).integers(-9, 9, (6, 5)).astype(float)
    units = Exact.of(np.diag(np.logspace(-60, 60, 6)))
    for margin, definite in (1e-9, True), (-1e-9, False):
        matrix = Exact.of(root @ root.T) + Exact.of(margin * np.eye(6))
        assert (units @ matrix @ units).is_positive_definite() == definite


def test_an_unsymmetric_matrix_is_refused():
    assert not Exact.of([[2, 1], [0, 2]]).is_positive_definite()
