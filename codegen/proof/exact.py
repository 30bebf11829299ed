"""Matrix arithmetic without rounding, for verdicts that must not rest on an eigenvalue."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank.weights import Array


@dataclass(frozen=True, eq=False)
class Exact:
    """The matrix `integers * 2**exponent`. Every float is such a number, and so is every sum and
    product of them, so Python's unbounded integers keep all digits."""

    integers: NDArray[np.object_]
    exponent: int

    @staticmethod
    def of(values: Any) -> "Exact":
        fractions, exponents = np.frexp(np.atleast_2d(np.asarray(values, dtype=np.float64)))
        lowest = int(exponents.min(initial=0))
        mantissas = np.ldexp(fractions, 53).astype(np.int64).astype(object)
        return Exact(mantissas << (exponents - lowest).astype(object), lowest - 53)

    @property
    def T(self) -> "Exact":
        return Exact(self.integers.T, self.exponent)

    def __add__(self, other: "Exact") -> "Exact":
        exponent = min(self.exponent, other.exponent)
        left, right = (term.integers << (term.exponent - exponent) for term in (self, other))
        return Exact(left + right, exponent)

    def __sub__(self, other: "Exact") -> "Exact":
        return self + Exact(-other.integers, other.exponent)

    def __mul__(self, other: "Exact") -> "Exact":
        return Exact(self.integers * other.integers, self.exponent + other.exponent)

    def __matmul__(self, other: "Exact") -> "Exact":
        return Exact(self.integers @ other.integers, self.exponent + other.exponent)

    def is_positive_definite(self) -> bool:
        """True only if the matrix M is symmetric and positive definite.

        Floating point proposes a T that makes T'MT near the identity. Exact arithmetic then checks
        that T'MT is strictly diagonally dominant, which proves it, and so M, positive definite.
        A poor proposal can only make the answer False.
        """
        M = self.integers
        if (M != M.T).any() or (M.diagonal() <= 0).any():
            return False
        # Balance with powers of two, so that signals in very different units cost no digits.
        halves = np.array([int(entry).bit_length() // 2 for entry in M.diagonal()], dtype=object)
        room = halves.max() - halves
        balanced = Exact(M << (room[:, None] + room[None, :]), 0)
        try:
            approximate: Array = (balanced.integers / 4 ** halves.max()).astype(np.float64)
            proposal = np.linalg.inv(np.linalg.cholesky(approximate)).T
        except (np.linalg.LinAlgError, OverflowError):
            return False
        if not np.isfinite(proposal).all():
            return False
        T = Exact.of(np.round(proposal * 2.0**60))
        near_identity = (T.T @ balanced @ T).integers
        return bool((2 * near_identity.diagonal() > np.abs(near_identity).sum(axis=1)).all())
