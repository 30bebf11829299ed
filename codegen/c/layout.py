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
    bias: np.number
    weights: Numbers  # Without the zeros.
    early_runs: list[tuple[int, int]]  # Of operands: the first place, and the one after the last.
    last_run: int  # Where it starts. It may be empty.
    shift: int | None


@dataclass(frozen=True, eq=False)
class Layout:
    filter: Rows
    signals: list[int]  # Those that it reads, in the order of the operands.
    first_state: int
    first_neuron: int
    n_operands: int
    rows: list[Row]

    @property
    def full_rows(self) -> int:
        """How many of the first rows are one run from the states on, and so need no entry."""
        full = [not row.early_runs and row.last_run == self.first_state for row in self.rows]
        return [*full, False].index(False)

    @staticmethod
    def of(f: Rows) -> "Layout":
        nz, nv = f.n_states, f.n_neurons
        from_x = f.weights[:, nz + nv :] != 0
        inner = np.delete(from_x, nv, axis=0).any(axis=0)
        shared, rest = np.flatnonzero(inner), np.flatnonzero(from_x[nv] & ~inner)
        order = np.r_[nz + nv + rest, :nz, nz + nv + shared, nz : nz + nv].tolist()
        first_neuron = len(order) - nv
        shifts = [None] * len(f.bias) if f.shifts is None else f.shifts.tolist()
        return Layout(
            filter=f,
            signals=[*rest.tolist(), *shared.tolist()],
            first_state=len(rest),
            first_neuron=first_neuron,
            n_operands=len(order),
            rows=[
                _row(f.bias[k], weights[: first_neuron + k], shifts[k])
                for k, weights in enumerate(f.weights[:, order])
            ],
        )


def _row(bias: np.number, weights: Numbers, shift: int | None) -> Row:
    edges = np.flatnonzero(np.diff(weights != 0, prepend=False, append=True)).tolist()
    early_runs = list(zip(edges[:-1:2], edges[1::2], strict=True))
    return Row(bias, weights[weights != 0], early_runs, edges[-1], shift)
