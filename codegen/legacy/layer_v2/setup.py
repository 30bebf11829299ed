"""What every step of the layer works with: the operations, the settings, and their masks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Flags
from renfdi_codegen.legacy.decision_v2 import DecisionV2, Part, View
from renfdi_codegen.reference.operations import Operations, Tensor
from renfdi_codegen.reference.steps import (
    Ranges,
    clip,
    inputs_read,
)


def only(*views: View) -> Flags:
    """Selects these views of an array (views, signals)."""
    return np.isin(range(len(View)), views)[:, None]


def view(values: Tensor, which: View) -> Tensor:
    return values[..., which : which + 1, :]


LEVELS = only(View.QUICK, View.STEADY, View.PATIENT, View.ALONE)
SIGNED = only(View.QUICK, View.STEADY, View.PATIENT, View.CHANGE)
CHANGE, NOISE = only(View.CHANGE), only(View.NOISE)


@dataclass(frozen=True, eq=False)
class Setup:
    ops: Operations
    d: DecisionV2
    ranges: Ranges
    reads: Flags  # (sensors, inputs)

    def enabled(self, held: Tensor) -> Tensor:
        d = self.d
        if not len(d.condition_input):
            return np.ones_like(self.is_sensor)
        values = self.ops.take(held, d.condition_input)
        owners = np.arange(len(self.is_sensor))[:, None] == d.condition_sensor
        return ~self.ops.gather(owners, (values < d.condition_low) | (values > d.condition_high))

    def plausible(self, x: Tensor) -> Tensor:
        """At most twice as far from the offset as the range of training goes."""
        low, high = self.ranges.low - self.ranges.offset, self.ranges.high - self.ranges.offset
        return clip(self.ops, x, low + low, high + high)

    @cached_property
    def parts(self) -> Part:
        return self.d.parts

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
    def bound_weight(self) -> Numbers:
        """A bound is smoothed as its evidence is."""
        return np.asarray(np.minimum(self.d.smoothing, self.d.pooling)[:, None])

    @cached_property
    def slopes(self) -> list[Numbers]:
        """Of rise, fall and motion, with rows of 0 for the inputs."""
        rows = (0, 0), (self.reads.shape[1], 0), (0, 0)
        return [np.pad(each, rows) for each in (self.d.rise, self.d.fall, self.d.motion)]

    @cached_property
    def changes(self) -> Flags:
        """Where no past is kept, the view of change is one more view of the level."""
        return np.asarray(CHANGE & (Part.PAST in self.parts))
