"""The filters as tables for one small loop, which is the least flash.

A filter's operands are gathered as `[rest, z, x, w]`, where `rest` are the signals that only its
residual reads. In that order the weights of a row that are not zero are, as a rule, one run, which
ends with the last neuron that is solved by then. The loop sums a block of rows abreast, so that
they share its bookkeeping and the load of each operand.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.c.constants import Rows

LANES = 4
MOST_PADDING = 1.2  # Rows go abreast unless the zeros that fill their blocks add more than this.


@dataclass(frozen=True, eq=False)
class Block:
    labels: list[str]  # Of its rows, which zeros may fill up.
    start: int  # The first operand that it has weights for. It has some for the last.
    weights: Numbers  # The biases, a column for each operand, and a neuron's for those before it.
    shift: int | None  # In fixed point, where a block is one row.


@dataclass(frozen=True, eq=False)
class Layout:
    filter: Rows
    signals: list[int]  # Those that it reads, in the order of the operands.
    first_state: int
    first_neuron: int
    n_neurons: int  # With those that fill the last block.
    blocks: list[Block]

    @property
    def n_operands(self) -> int:
        return self.first_neuron + self.n_neurons

    @staticmethod
    def of(f: Rows, lanes: int) -> "Layout":
        nz, nv = f.n_states, f.n_neurons
        from_x = f.weights[:, nz + nv :] != 0
        inner = np.delete(from_x, nv, axis=0).any(axis=0)
        shared, rest = np.flatnonzero(inner), np.flatnonzero(from_x[nv] & ~inner)
        order = np.r_[nz + nv + rest, :nz, nz + nv + shared, nz : nz + nv].tolist()
        first_neuron, spare = len(order) - nv, -nv % lanes
        table = np.pad(np.column_stack([f.bias, f.weights[:, order]]), [(0, 0), (0, spare)])
        labels = [*(f"v[{k}]" for k in range(nv)), "r", *(f"z[{k}]" for k in range(nz))]

        def block(top: int, bottom: int) -> Block:
            some = slice(top, min(top + lanes, bottom))
            rows = np.pad(table[some], [(0, lanes - len(table[some])), (0, 0)])
            known = first_neuron + (top if top < nv else nv + spare)
            start = int(np.append(rows[:, 1:known].any(axis=0), True).argmax())
            within = rows[:, 1 + known :][np.tril_indices(lanes if top < nv else 0, -1)]
            weights = np.concatenate([rows[:, 0], rows[:, 1 + start : 1 + known].T.ravel(), within])
            shift = None if f.shifts is None else int(f.shifts[top])
            return Block(labels[some], start, weights, shift)

        blocks = [block(top, nv) for top in range(0, nv, lanes)]
        blocks += [block(top, len(table)) for top in range(nv, len(table), lanes)]
        signals = [*rest.tolist(), *shared.tolist()]
        return Layout(f, signals, len(rest), first_neuron, nv + spare, blocks)


def layouts(filters: Sequence[Rows]) -> tuple[int, list[Layout]]:
    """How many rows go abreast, and the layouts for that. The 64-bit sums of fixed point do not
    fit a small core's registers together."""
    single = [Layout.of(f, 1) for f in filters]
    if filters[0].shifts is not None:
        return 1, single
    abreast = [Layout.of(f, LANES) for f in filters]
    worth = n_weights(abreast) <= MOST_PADDING * n_weights(single)
    return (LANES, abreast) if worth else (1, single)


def n_weights(some: Sequence[Layout]) -> int:
    return sum(len(block.weights) for layout in some for block in layout.blocks)
