"""SOAP: Adam, run in the eigenbases of each weight matrix's row and column gradient covariances.

A REN's loss is badly conditioned, and its matrices are so small that this preconditioner costs no
more than the rollout.
"""

import math
from collections.abc import Iterable

import numpy as np

from renfdi_codegen.bank.weights import Array

SECOND_MOMENT = 0.99
REFRESH = 20  # Steps between updates of the eigenbases.


class Soap:
    """With `team`, the first axis of each parameter runs over networks that learn apart."""

    def __init__(
        self, parameters: Iterable[Array], *, momentum: float = 0.95, team: bool = False
    ) -> None:
        self._momentum = momentum
        self._matrices = [_Matrix(p if p.ndim == 2 + team else p[..., None]) for p in parameters]
        self._steps = 0

    def step(self, gradients: Iterable[Array], rate: float) -> None:
        """Move each parameter, in place, against its gradient."""
        self._steps = t = self._steps + 1
        rate *= math.sqrt(1 - SECOND_MOMENT**t) / (1 - self._momentum**t)
        for matrix, gradient in zip(self._matrices, gradients, strict=True):
            matrix.step(gradient.reshape(matrix.value.shape), rate, self._momentum)
            if t % REFRESH == 0:
                matrix.refresh()


class _Matrix:
    def __init__(self, value: Array) -> None:
        self.value = value
        self.momentum, self.square = np.zeros_like(value), np.zeros_like(value)
        self.covariances = [np.zeros((size, size)) for size in value.shape[-2:]]
        self.bases = [np.eye(size) for size in value.shape[-2:]]
        self.recent: list[Array] = []

    def step(self, gradient: Array, rate: float, momentum: float) -> None:
        left, right = self.bases
        self.recent.append(gradient)
        rotated = left.mT @ gradient @ right
        self.momentum += (1 - momentum) * (rotated - self.momentum)
        self.square += (1 - SECOND_MOMENT) * (rotated * rotated - self.square)
        self.value -= rate * (left @ (self.momentum / np.sqrt(self.square + 1e-16)) @ right.mT)

    def refresh(self) -> None:
        """One round of orthogonal iteration, with the moments carried into the new bases."""
        turns = []
        sides = np.concatenate(self.recent, axis=-1), np.concatenate(self.recent, axis=-2).mT
        for side, recent in enumerate(sides):
            covariance = self.covariances[side] * SECOND_MOMENT**REFRESH + recent @ recent.mT
            basis = self.bases[side]
            image = covariance @ basis
            order = np.argsort(-(basis * image).sum(axis=-2, keepdims=True), kind="stable")
            self.covariances[side] = covariance
            self.bases[side] = np.linalg.qr(np.take_along_axis(image, order, axis=-1)).Q
            turns.append(self.bases[side].mT @ basis)
        left, right = turns
        self.momentum = left @ self.momentum @ right.mT
        self.square = left**2 @ self.square @ right.mT**2
        self.recent = []
