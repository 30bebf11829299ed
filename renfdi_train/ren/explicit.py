"""Runs finished filters through the training kernel. Needs no PyTorch."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank import Filter
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.reference.rollout import Filters
from renfdi_train.data.dataset import Dataset, Signals
from renfdi_train.ren import kernel


def residuals(filters: Sequence[Filter], x: Array) -> Array:
    """As `Filters.run`, for centred signals (batch, T, n). Filters are padded to one size, so that
    the kernel is compiled once."""
    if not kernel.available():
        return Filters(filters).run(x)
    padded, (batch, steps, n) = Filters(filters), x.shape
    W, z = padded.W, np.ascontiguousarray(padded.start(x[:, 0]).transpose(1, 2, 0))
    signals, r = np.ascontiguousarray(x.transpose(1, 2, 0), float), np.empty((len(W), steps, batch))
    for k, f in enumerate(filters):
        library = kernel.load(padded.nz, padded.nv, n, "double", f.activation)
        buffers = [kernel.ffi.from_buffer(array.data) for array in (W[k], signals, z[k], r[k])]
        library.forward(*buffers, kernel.ffi.NULL, 1, batch, steps)
    return r.T


def healthy_residuals(filters: Sequence[Filter], data: Dataset) -> Signals:
    """(T, filters) for all stretches end to end, in the sensors' units."""
    found = np.empty((data.n_samples, len(filters)), np.float32)
    for rows, inside in side_by_side(data):
        found[rows[inside]] = residuals(filters, data.x[rows] * data.scales)[inside]
    return found


def side_by_side(data: Dataset) -> Iterator[tuple[NDArray[np.intp], NDArray[np.bool_]]]:
    """Stretches of like length as batches: their rows (batch, T), and which are not padding."""
    starts = np.flatnonzero(data.age == 0)
    lengths = np.diff(starts, append=data.n_samples)
    order = np.argsort(-lengths, kind="stable")
    while len(order):
        count = kernel.LANES * max(4096 // lengths[order[0]], 1)
        some, order = order[:count, None], order[count:]
        steps = np.arange(lengths[some].max())
        yield starts[some] + np.minimum(steps, lengths[some] - 1), steps < lengths[some]
