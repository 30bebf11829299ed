"""The equations of `Weights` as ONNX nodes, in two arrangements. Rows are the batch."""

from collections.abc import Callable, Sequence

import numpy as np

from renfdi_codegen.bank import Filter
from renfdi_codegen.bank.activations import ActivationName
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.onnx_export.graph import Tensor, concatenate


def _tanh(v: Tensor) -> Tensor:
    v = v.graph.minimum(v.graph.maximum(v, -3.0), 3.0)
    square = v * v
    return v * (square + 27.0) / (square * 9.0 + 27.0)


ACTIVATIONS: dict[ActivationName, Callable[[Tensor], Tensor]] = {
    "tanh": _tanh,
    "relu": lambda v: v.graph.maximum(v, 0.0),
}


def one_by_one(filters: Sequence[Filter], z: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
    """The next states and the residuals, with the least arithmetic and tensors of rank 2 only.

    `z` holds the filters' states end to end, and `x` the centred signals.
    """
    ends = np.cumsum([f.weights.n_states for f in filters]).tolist()
    states, residuals = zip(
        *(
            _step(f, z.columns(end - f.weights.n_states, end), x)
            for f, end in zip(filters, ends, strict=True)
        ),
        strict=True,
    )
    return concatenate(states), concatenate(residuals)


def side_by_side(filters: Sequence[Filter], z: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
    """The same with the fewest nodes, which is what a large runtime's time goes by.

    Every filter is padded with zeros to the largest size, in `z` too.
    """
    m, weights = len(filters), [f.weights for f in filters]
    nz, nv = max(w.n_states for w in weights), max(w.n_neurons for w in weights)

    def rows(v: str, r: str, z: str, *columns: int) -> Array:
        """For each filter, one row for each of (v, r, z+)."""
        padded = np.zeros((m, nv + 1 + nz, *columns))
        for block, w in zip(padded, weights, strict=True):
            for start, name in (0, v), (nv, r), (nv + 1, z):
                array = getattr(w, name)
                block[start:][tuple(map(slice, array.shape))] = array
        return padded

    def activate(v: Tensor) -> Tensor:
        first, *others = sorted({f.activation for f in filters})
        w = ACTIVATIONS[first](v)
        for name in others:
            chosen = np.array([f.activation == name for f in filters]).reshape(m, 1, 1)
            w = v.graph.node("Where", chosen, ACTIVATIONS[name](v), w)
        return w

    # The sums are (filter, row, batch).
    sums = z.graph.node("MatMul", rows("C1", "C2", "A", nz), z.transpose(1, 0).reshape(m, nz, -1))
    sums += x.graph.node(
        "MatMul", rows("D12", "D22", "B2", weights[0].n_signals), x.transpose(1, 0)
    )
    sums += rows("bv", "br", "bz")[..., None]
    from_w = rows("D11", "D21", "B1", nv)
    for k in range(nv):
        sums += activate(sums.columns(k, k + 1)) * from_w[..., k : k + 1]
    next_z, residual = sums.columns(nv + 1, nv + 1 + nz), sums.columns(nv, nv + 1)
    return next_z.reshape(m * nz, -1).transpose(1, 0), residual.reshape(m, -1).transpose(1, 0)


def _step(f: Filter, z: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
    weights, used = f.weights, np.flatnonzero(f.weights.uses)
    known = z
    if len(used):
        known = concatenate([z, x if len(used) == weights.n_signals else x.take(used)])

    if weights.n_neurons:
        activate = ACTIVATIONS[f.activation]
        v = known.affine(np.hstack([weights.C1, weights.D12[:, used]]), weights.bv)
        w = activate(v.columns(0, 1))
        for k in range(1, weights.n_neurons):
            neuron = activate(w.affine(weights.D11[k : k + 1, :k], v.columns(k, k + 1)))
            w = concatenate([w, neuron])
        known = concatenate([known, w])

    next_z = known.affine(np.hstack([weights.A, weights.B2[:, used], weights.B1]), weights.bz)
    residual = known.affine(np.hstack([weights.C2, weights.D22[:, used], weights.D21]), weights.br)
    return next_z, residual
