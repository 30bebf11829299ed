"""Healthy samples as the decision layer would meet them on another day. All is standardised."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renfdi_codegen.bank import Filter
from renfdi_codegen.bank.weights import Array, Flags
from renfdi_train.data.dataset import Dataset
from renfdi_train.data.smoothing import Ages


@dataclass(frozen=True, eq=False)
class Healthy:
    data: Dataset
    filters: Sequence[Filter]
    residual: Array  # (T, m), from filters that were not fitted on the sample.

    @property
    def first(self) -> int:
        """The place of the first sensor."""
        return self.data.n_inputs

    @cached_property
    def x(self) -> Array:
        return self.data.x.astype(float)

    @cached_property
    def age(self) -> Ages:
        """A new fold has other filters, and so is like a new start."""
        rows = np.arange(self.data.n_samples)
        starts = (self.data.age == 0) | (np.diff(self.data.fold, prepend=0) != 0)
        return np.asarray(rows - np.maximum.accumulate(rows * starts))

    @cached_property
    def uses(self) -> Flags:
        """(m, n): the signals that each filter reads, its own sensor only through its states."""
        return np.array([f.certificate.gains > 0 for f in self.filters])

    @property
    def reads(self) -> Flags:
        return self.uses[:, : self.first]

    @cached_property
    def moving(self) -> Flags:
        """(n,): the inputs that some filter reads, and the sensors whose prediction moves."""
        live = [f.certificate.gains.any() or f.weights.Z0.any() for f in self.filters]
        return np.concatenate([self.reads.any(axis=0), live])

    @cached_property
    def pure(self) -> Flags:
        """(m,): no fault on a sensor moves this prediction."""
        observers = np.array([f.form == "observer" for f in self.filters])
        return np.asarray(observers & ~self.uses[:, self.first :].any(axis=1))

    @cached_property
    def expected(self) -> Array:
        """(T, n): the inputs, and the predictions."""
        predicted = (self.x[:, self.first :] - self.residual) * self.moving[self.first :]
        return np.hstack([self.x[:, : self.first], predicted])

    @cached_property
    def ranges(self) -> Array:
        """(2, n): the channels' ranges of training."""
        return np.transpose(
            [
                ((c.low - c.offset) / c.scale, (c.high - c.offset) / c.scale)
                for c in self.data.channels
            ]
        )

    @cached_property
    def zero(self) -> Array:
        """(n,): the offsets. Adding them gives readings whose zero is the unit's."""
        return np.asarray([channel.offset for channel in self.data.channels] / self.data.scales)

    @property
    def typical(self) -> Array:
        """(n,): the RMS of the readings."""
        return np.asarray(np.hypot(self.zero, 1))
