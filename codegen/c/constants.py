"""A bank's numbers as the C holds them: float32 values, or the integers of fixed point."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank import Bank, Filter
from renfdi_codegen.bank.activations import ActivationName

Numbers = NDArray[Any]

# The members of the structs in c_runtime/channel.c and detector.h, in order.
CHANNEL_VALUES = "offset", "low", "high", "floor", "ceiling"
DETECTOR_VALUES = "min_fault", "base", "pivot"
DETECTOR_GAINS = (
    *("rise", "fall", "motion", "tracking", "smoothing"),
    *("level_weight", "reach", "decay", "caution"),
)
DETECTOR_COUNTS = "warm_up", "recovery"
DEBOUNCE_COUNTS = "fail_step", "fail_limit", "heal_step", "heal_limit"


@dataclass(frozen=True, eq=False)
class Rows:
    """A filter as sums: one row for each of `(v, r, z+)`, one column for each of `(z, w, x)`."""

    activation: ActivationName
    weights: Numbers
    bias: Numbers
    z0: Numbers
    n_neurons: int
    shifts: Numbers | None = None  # In fixed point, each sum is divided by 2 to this power.

    @staticmethod
    def of(f: Filter) -> "Rows":
        w = f.weights
        weights, bias = np.vstack([w.V, w.O, w.Z]), np.concatenate([w.bv, w.br, w.bz])
        return Rows(f.activation, weights, bias, w.z0, w.n_neurons)

    @property
    def n_states(self) -> int:
        return len(self.z0)


@dataclass(frozen=True, eq=False)
class Constants:
    filters: tuple[Rows, ...]
    channels: dict[str, Numbers]  # By member: one entry for each signal.
    detectors: dict[str, Numbers]  # By member: one entry for each sensor.
    cross: Numbers  # (m, m): from the sensor of the column into the residual of the row
    uses_input: NDArray[np.bool_]  # (m, inputs)

    @staticmethod
    def of(bank: Bank) -> "Constants":
        def gather(owners: Any, *members: str) -> dict[str, Numbers]:
            return {key: np.array([getattr(each, key) for each in owners]) for key in members}

        return Constants(
            filters=tuple(Rows.of(f) for f in bank.filters),
            channels=gather(bank.channels, *CHANNEL_VALUES),
            detectors=gather(bank.detectors, *DETECTOR_VALUES, *DETECTOR_GAINS, *DETECTOR_COUNTS)
            | gather([each.debounce for each in bank.detectors], *DEBOUNCE_COUNTS),
            cross=np.array([each.cross for each in bank.detectors]),
            uses_input=np.array([f.weights.uses[: len(bank.inputs)] for f in bank.filters]),
        )
