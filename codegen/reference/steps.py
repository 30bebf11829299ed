"""What the decision layers of all formats share: screening, and the debounce."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.declaration import Declared, Numbers
from renfdi_codegen.bank.weights import Flags
from renfdi_codegen.reference.operations import Filters, Operations, Tensor
from renfdi_codegen.reference.outputs import Verdict

Tensors = dict[str, Tensor]  # A state, or the fields of `Outputs`, by name.


@dataclass(frozen=True, eq=False)
class Ranges:
    """The channels' limits, each (n,)."""

    offset: Numbers
    low: Numbers
    high: Numbers
    floor: Numbers
    ceiling: Numbers

    @staticmethod
    def of(bank: Bank) -> "Ranges":
        limits = [(c.offset, c.low, c.high, c.floor, c.ceiling) for c in bank.channels]
        return Ranges(*np.transpose(limits))


class Sensed(NamedTuple):
    """One sample after the filters. Nothing that is decided acts back on this."""

    held: Tensor  # The last usable sample of each signal.
    usable: Tensor
    residual: Tensor
    fresh: Tensor  # The monitor starts with this sample.


class Layer(Protocol):
    """A monitor's step in two halves, each of which updates its own part of the state."""

    def initial_state(self, z0: Numbers) -> Tensors: ...

    def sense(
        self, state: Tensors, signals: Tensor, filters: Filters
    ) -> tuple[Tensors, Sensed]: ...

    def judge(self, state: Tensors, sensed: Sensed) -> tuple[Tensors, Tensors]: ...


@runtime_checkable
class StartsFilters(Protocol):
    """A layer that starts the filters from the first sample, and not from `z0` alone."""

    def for_filters(self, held: Tensor) -> tuple[Tensor, Tensor]:
        """The centred signals for a step, and for a start."""


def screen(ops: Operations, ranges: Ranges, signals: Tensor, held: Tensor) -> tuple[Tensor, Tensor]:
    """The last usable samples, and which are new. NaN fails every comparison."""
    usable = (signals >= ranges.floor) & (signals <= ranges.ceiling)
    return ops.where(usable, ops.saturate(signals), held), usable


def clip(ops: Operations, value: Tensor, low: Tensor, high: Tensor) -> Tensor:
    return ops.minimum(ops.maximum(value, low), high)


def toward(ops: Operations, mean: Tensor, value: Tensor, weight: Tensor) -> Tensor:
    """One step of an exponential mean."""
    return mean + ops.times(weight, value - mean)


def debounce(
    ops: Operations, d: Declared, state: Tensors, failed: Tensor, passed: Tensor
) -> tuple[Tensor, Tensor, Tensor]:
    """The verdict, the counter and the alarm. The counter saturates, and a failed verdict first
    lifts it to zero, so healing takes a run of passed ones."""
    up = ops.minimum(ops.maximum(state["counter"], 0) + d.fail_step, d.fail_limit)
    down = ops.maximum(state["counter"] - d.heal_step, -d.heal_limit)
    counter = ops.where(failed, up, ops.where(passed, down, state["counter"]))
    alarm = (counter >= d.fail_limit) | (state["alarm"] & (counter > -d.heal_limit))
    verdict = ops.where(failed, Verdict.FAILED, ops.where(passed, Verdict.PASSED, Verdict.NONE))
    return verdict, counter, alarm


def inputs_read(reads: Flags) -> Flags:
    """(sensors, signals), from (sensors, inputs)."""
    return np.pad(reads, [(0, 0), (0, len(reads))])


def row(values: Any) -> Numbers:
    return np.atleast_2d(values)
