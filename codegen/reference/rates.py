"""From angles and counters to their rates: the step before all others, where a bank has any.

It is always in float32. A difference of two readings loses digits, and all back ends must lose
the same ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank import Bank, Rate
from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.reference.operations import Float64, Operations, Tensor

ABSURD = np.float32(3e38)  # It stands for no reading, and for no rate.


@dataclass(frozen=True, eq=False)
class Rates:
    """Each array is (n,)."""

    taken: Flags
    period: Numbers
    floor: Numbers
    ceiling: Numbers
    frequency: np.float32

    @staticmethod
    def among(rates: Sequence[Rate], names: Sequence[str], sample_time: float) -> "Rates":
        limits = {rate.signal: (rate.period, rate.floor, rate.ceiling) for rate in rates}
        table = np.array([limits.get(name, (0, 0, 0)) for name in names], np.float32)
        period, floor, ceiling = table.T
        taken = np.array([name in limits for name in names])
        return Rates(taken, period, floor, ceiling, np.float32(1 / sample_time))

    @staticmethod
    def of(bank: Bank) -> "Rates":
        return Rates.among(bank.rates, [c.name for c in bank.channels], bank.sample_time)

    def step(self, ops: Operations, last: Tensor, signals: Tensor) -> tuple[Tensor, Tensor]:
        """The next `last`, and the signals with their rates. A step wraps the shorter way."""
        usable, half = (signals >= self.floor) & (signals <= self.ceiling), self.period / 2
        step = signals - last
        step = ops.where(
            step > half, step - self.period, ops.where(step < -half, step + self.period, step)
        )
        rate = ops.where(usable & (last <= self.ceiling), step * self.frequency, ABSURD)
        return ops.where(usable, signals, ABSURD), ops.where(self.taken, rate, signals)

    def in_numpy(self, last: Array, signals: Array) -> tuple[Array, Array]:
        with np.errstate(over="ignore", invalid="ignore"):
            single = last.astype(np.float32), signals.astype(np.float32)
            last, rates = self.step(Float64(), *single)
        return last.astype(float), np.where(self.taken, rates, signals)

    def over(self, signals: Array) -> Array:
        """For a whole run (T, n) from the start."""
        if not self.taken.any():
            return signals
        usable = self.in_numpy(signals, signals)[0]
        last = np.vstack([np.full_like(usable[:1], ABSURD), usable[:-1]])
        return self.in_numpy(last, signals)[1]

    def readings_for(self, signals: Array) -> Array:
        """Readings (T, n) that have about these rates. A rate that is none gives no reading."""
        usable = np.abs(signals) < ABSURD / 2
        sums = np.cumsum(np.where(usable, signals, 0) / self.frequency, axis=0)
        sums = np.where(self.period > 0, sums % np.where(self.period > 0, self.period, 1), sums)
        return np.where(self.taken & usable, sums, signals)
