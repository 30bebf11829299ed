"""What every stage of the layer works with: the operations, the constants, and their masks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renfdi_codegen.bank.decision import Decision
from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Flags
from renfdi_codegen.reference.operations import Operations, Tensor
from renfdi_codegen.reference.steps import Ranges, clip, inputs_read

PLAUSIBLE = 2  # Inputs and predictions are cut off at this many times the range of training.


@dataclass(frozen=True, eq=False)
class Setup:
    ops: Operations
    d: Decision
    ranges: Ranges
    reads: Flags  # (sensors, inputs)

    @cached_property
    def zero(self) -> Tensor:
        return self.ops.number(0.0)

    def only(self, flags: Tensor, values: Tensor) -> Tensor:
        """The values where the flags are set, and 0 elsewhere."""
        return self.ops.where(flags, values, self.zero)

    def within(self, x: Tensor, stretch: int = 1) -> Tensor:
        """Centred signals within the range of training, stretched by a whole factor."""
        low, high = (end - self.ranges.offset for end in (self.ranges.low, self.ranges.high))
        return clip(self.ops, x, stretch * low, stretch * high)

    def enabled(self, held: Tensor) -> Tensor:
        d = self.d
        if not len(d.condition_input):
            return np.ones_like(self.is_sensor)
        values = self.ops.take(held, d.condition_input)
        owners = np.arange(len(self.is_sensor))[:, None] == d.condition_sensor
        return ~self.ops.gather(owners, (values < d.condition_low) | (values > d.condition_high))

    def with_inputs(self, of_sensors: Numbers) -> Numbers:
        """A constant of the thresholds, with entries of 0 for the inputs."""
        rows = [(0, 0)] * of_sensors.ndim
        rows[1] = self.reads.shape[1], 0
        return np.pad(of_sensors, rows)

    @cached_property
    def is_sensor(self) -> Flags:
        return np.repeat([False, True], self.reads.shape[::-1])

    @cached_property
    def follows(self) -> Flags:
        """(signals, signals): whether the row's filter reads the column's input."""
        return np.pad(inputs_read(self.reads), [(self.reads.shape[1], 0), (0, 0)])

    @cached_property
    def watched(self) -> Flags:
        return self.d.watched(self.reads)

    @cached_property
    def shape(self) -> list[Numbers]:
        """The thresholds' base, rise, fall, motion and tolerance, for all signals."""
        d = self.d
        return [self.with_inputs(each) for each in (d.base, d.rise, d.fall, d.motion, d.tolerance)]
