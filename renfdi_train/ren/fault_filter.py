"""A REN as a fault filter: standardised inside, physical outside, and convertible for a bank."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from renfdi_codegen.bank import Channel, Filter, Form
from renfdi_codegen.bank.activations import ActivationName
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.errors import InputError, suggestion
from renfdi_train.ren.conversion import to_filter
from renfdi_train.ren.network import RobustREN
from renfdi_train.ren.recipes import BY_FORM

SLOWEST = 30  # A learned contraction's time constant is at most this many times the memory.


class FaultFilter(nn.Module):
    """Estimates the fault on `sensor` from signals (batch, T, channels) in physical units.

    `gains` names the signals that the network reads, each with its gain bound in the sensor's unit
    for one of its own. In the observer form the network predicts the sensor, and its gain from that
    sensor, if it has one, must be below 1. With `start_gains`, the bounds are learned, and `gains`
    are their limits. `memory` is the plant's longest time constant, in samples. The contraction
    rate is learned unless it is given. The `correlation` matrix of the signals in `gains`, in that
    order, helps the network to find small differences between them.
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        sensor: str,
        gains: Mapping[str, float],
        *,
        form: Form = "observer",
        states: int = 8,
        neurons: int = 8,
        activation: ActivationName = "tanh",
        memory: float = 10.0,
        contraction: float | None = None,
        start_gains: Mapping[str, float] | None = None,
        correlation: Array | None = None,
        generator: torch.Generator | None = None,
    ) -> None:
        super().__init__()
        names = [channel.name for channel in channels]
        for name in (sensor, *gains):
            if name not in names:
                raise InputError(f"there is no channel {name!r}. {suggestion(name, names)}")
        if form == "observer" and gains.get(sensor, 0) >= 1:
            raise InputError(f"an observer's gain from {sensor!r} must be below 1. Lower it.")
        if contraction is not None and not 0 < contraction < 1:
            raise InputError(f"the contraction rate is {contraction}. Give one between 0 and 1.")
        if correlation is not None and not _is_correlation(correlation, len(gains)):
            raise InputError(
                f"correlation is not a positive semidefinite {len(gains)} by {len(gains)} matrix. "
                "Give numpy.corrcoef of the signals in gains, without any that are constant."
            )
        self.channels, self.form, self.own = tuple(channels), form, names.index(sensor)
        self.read = [names.index(name) for name in gains]
        ratios = [channels[j].scale / channels[self.own].scale for j in self.read]

        def standardised(physical: Mapping[str, float]) -> list[float]:
            return [physical[name] * ratio for name, ratio in zip(gains, ratios, strict=True)]

        starts = [None] * len(gains) if start_gains is None else standardised(start_gains)
        self.ren = RobustREN(
            [
                *standardised(gains),
                contraction / (1 - contraction) if contraction else SLOWEST * memory,
            ],
            [*starts, None if contraction else 3 * memory],
            states,
            neurons,
            memory=memory,
            sharpness=BY_FORM[form].sharpness,
            activation=activation,
            covariance=correlation,
            generator=generator,
        )

    def forward(self, signals: Tensor) -> Tensor:
        """The residual (batch, T), in the sensor's unit."""
        offset = signals.new_tensor([channel.offset for channel in self.channels])
        scale = signals.new_tensor([channel.scale for channel in self.channels])
        x = (signals - offset) / scale
        return self.residual(x[..., self.read], x[..., self.own]) * scale[self.own]

    def residual(self, x: Tensor, reading: Tensor, W: Tensor | None = None) -> Tensor:
        """As `forward`, but all standardised, and from just the signals that are read."""
        output: Tensor = self.ren(x, W)
        return reading - output if self.form == "observer" else output

    def to_filter(self) -> Filter:
        """The explicit float32 filter, in physical units, with a certificate that was checked."""
        return to_filter(
            self.ren.construction(),
            self.ren.z0.numpy(force=True),
            np.zeros((len(self.ren.z0), len(self.channels))),
            activation=self.ren.activation,
            form=self.form,
            scales=np.array([channel.scale for channel in self.channels]),
            read=self.read,
            own=self.own,
        )


def _is_correlation(matrix: Array, size: int) -> bool:
    square = np.shape(matrix) == (size, size) and np.isfinite(matrix).all()
    return bool(square and np.linalg.eigvalsh(matrix)[0] > -1e-5)
