"""The filters as tables for one small loop, which is the least flash.

A filter's operands are gathered as `[z, x, w, rest]`, where `rest` are the signals that only its
residual reads. In that order the weights of a row that are not zero are, as a rule, one run.
"""

from dataclasses import dataclass

import numpy as np

from renfdi_codegen.c.constants import Numbers, Rows


@dataclass(frozen=True, eq=False)
class Row:
    bias: np.number
    weights: Numbers  # Without the zeros.
    runs: list[tuple[int, int]]  # Where they lie among the operands: (first, count).
    shift: int | None


@dataclass(frozen=True, eq=False)
class Layout:
    filter: Rows
    signals: list[tuple[int, int]]  # Each that it reads, and its place among the operands.
    first_neuron: int
    n_operands: int
    rows: list[Row]

    @staticmethod
    def of(f: Rows) -> "Layout":
        nz, nv = f.n_states, f.n_neurons
        from_x = f.weights[:, nz + nv :] != 0
        inner = np.delete(from_x, nv, axis=0).any(axis=0)
        shared, rest = np.flatnonzero(inner), np.flatnonzero(from_x[nv] & ~inner)
        order = np.r_[:nz, nz + nv + shared, nz : nz + nv, nz + nv + rest].tolist()
        shifts = [None] * len(f.bias) if f.shifts is None else f.shifts.tolist()
        return Layout(
            filter=f,
            signals=[(j - nz - nv, place) for place, j in enumerate(order) if j >= nz + nv],
            first_neuron=nz + len(shared),
            n_operands=len(order),
            rows=[
                Row(bias, row[row != 0], _runs(row), shift)
                for bias, row, shift in zip(f.bias, f.weights[:, order], shifts, strict=True)
            ],
        )


def _runs(row: Numbers) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(row != 0, prepend=False, append=False)).tolist()
    return [(first, end - first) for first, end in zip(edges[::2], edges[1::2], strict=True)]
