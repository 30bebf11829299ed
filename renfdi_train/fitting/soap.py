"""SOAP: Adam, run in the eigenbases of each weight matrix's row and column gradient covariances.

A REN's loss is badly conditioned, and its matrices are so small that this preconditioner costs no
more than the rollout.
"""

import math
from collections.abc import Iterable

import numpy as np

from renfdi_codegen.bank.weights import Array

MOMENTUM = 0.95
SECOND_MOMENT = 0.99
REFRESH = 20  # Steps between updates of the eigenbases.


class Soap:
    def __init__(self, parameters: Iterable[Array]) -> None:
        self._matrices = [_Matrix(p if p.ndim == 2 else p[:, None]) for p in parameters]
        self._steps = 0

    def step(self, gradients: Iterable[Array], rate: float) -> None:
        """Move each parameter, in place, against its gradient."""
        self._steps = t = self._steps + 1
        rate *= math.sqrt(1 - SECOND_MOMENT**t) / (1 - MOMENTUM**t)
        for matrix, gradient in zip(self._matrices, gradients, strict=True):
            matrix.step(gradient.reshape(matrix.value.shape), rate)
            if t % REFRESH == 0:
                matrix.refresh()


class _Matrix:
    def __init__(self, value: Array) -> None:
        self.value = value
        self.momentum, self.square = np.zeros_like(value), np.zeros_like(value)
        self.covariances = [np.zeros((size, size)) for size in value.shape]
        self.bases = [np.eye(size) for size in value.shape]
        self.recent: list[Array] = []

    def step(self, gradient: Array, rate: float) -> None:
        left, right = self.bases
        self.recent.append(gradient)
        rotated = left.T @ gradient @ right
        self.momentum += (1 - MOMENTUM) * (rotated - self.momentum)
        self.square += (1 - SECOND_MOMENT) * (rotated * rotated - self.square)
        self.value -= rate * (left @ (self.momentum / np.sqrt(self.square + 1e-16)) @ right.T)

    def refresh(self) -> None:
        """One round of orthogonal iteration, with the moments carried into the new bases."""
        turns = []
        for side, recent in enumerate((np.hstack(self.recent), np.vstack(self.recent).T)):
            covariance, basis = self.covariances[side], self.bases[side]
            covariance *= SECOND_MOMENT**REFRESH
            covariance += recent @ recent.T
            image = covariance @ basis
            order = np.argsort(-(basis * image).sum(axis=0), kind="stable")
            self.bases[side] = np.linalg.qr(image[:, order]).Q
            turns.append(self.bases[side].T @ basis)
        left, right = turns
        self.momentum = left @ self.momentum @ right.T
        self.square = left**2 @ self.square @ right.T**2
        self.recent = []
