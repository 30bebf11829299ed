"""The filters as tables for one small loop, which is the least flash.

A filter's operands are gathered as `[rest, z, x, w]`, where `rest` are the signals that only its
residual reads. In that order the weights of a row that are not zero are, as a rule, one run, which
ends with the last neuron that is solved by then.
"""

from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.c.constants import Rows


@dataclass(frozen=True, eq=False)
class Row:
    label: str
    start: int  # The first operand that it has a weight for. It has one for the last.
    weights: Numbers  # The bias, and then those.
    shift: int | None  # In fixed point.


@dataclass(frozen=True, eq=False)
class Layout:
    filter: Rows
    signals: list[int]  # Those that it reads, in the order of the operands.
    first_state: int
    first_neuron: int
    rows: list[Row]

    @property
    def n_operands(self) -> int:
        return self.first_neuron + self.filter.n_neurons

    @staticmethod
    def of(f: Rows) -> "Layout":
        nz, nv = f.n_states, f.n_neurons
        from_x = f.weights[:, nz + nv :] != 0
        inner = np.delete(from_x, nv, axis=0).any(axis=0)
        shared, rest = np.flatnonzero(inner), np.flatnonzero(from_x[nv] & ~inner)
        order = np.r_[nz + nv + rest, :nz, nz + nv + shared, nz : nz + nv].tolist()
        first_neuron = len(order) - nv

        def row(k: int, label: str) -> Row:
            weights = f.weights[k, order[: first_neuron + min(k, nv)]]
            start = int(np.append(weights[:-1] != 0, True).argmax())
            shift = None if f.shifts is None else int(f.shifts[k])
            return Row(label, start, np.append(f.bias[k], weights[start:]), shift)

        labels = [*(f"v[{k}]" for k in range(nv)), "r", *(f"z[{k}]" for k in range(nz))]
        rows = [row(k, label) for k, label in enumerate(labels)]
        return Layout(f, [*rest.tolist(), *shared.tolist()], len(rest), first_neuron, rows)
