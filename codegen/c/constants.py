"""A bank's numbers as the C holds them: float32 values, or the integers of fixed point."""

from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank import Bank, Filter
from renfdi_codegen.bank.activations import ActivationName
from renfdi_codegen.bank.declaration import Declared, Numbers
from renfdi_codegen.reference.steps import Ranges


@dataclass(frozen=True, eq=False)
class Rows:
    """A filter as sums: one row for each of `(v, r, z+)`, one column for each of `(z, w, x)`."""

    activation: ActivationName
    weights: Numbers
    bias: Numbers
    z0: Numbers
    Z0: Numbers
    n_neurons: int
    shifts: Numbers | None = None  # In fixed point, each sum is divided by 2 to this power.

    @staticmethod
    def of(f: Filter) -> "Rows":
        w = f.weights
        weights, bias = np.vstack([w.V, w.O, w.Z]), np.concatenate([w.bv, w.br, w.bz])
        return Rows(f.activation, weights, bias, w.z0, w.Z0, w.n_neurons)

    @property
    def n_states(self) -> int:
        return len(self.z0)


@dataclass(frozen=True, eq=False)
class Constants:
    filters: tuple[Rows, ...]
    ranges: Ranges
    decision: Declared

    @staticmethod
    def of(bank: Bank) -> "Constants":
        return Constants(tuple(Rows.of(f) for f in bank.filters), Ranges.of(bank), bank.decision)
