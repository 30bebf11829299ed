"""Predictors of one sensor that are fitted side by side, each on its own share of the data.

On matrices this small, a step for six networks costs little more than a step for one.
"""

import copy
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from renfdi_codegen.bank import Filter
from renfdi_codegen.bank.weights import Array
from renfdi_train.ren.conversion import to_filter
from renfdi_train.ren.network import RobustREN
from renfdi_train.ren.rollout import rollout


class Team(nn.Module):
    """`members` copies of a network, whose parameters are stacked on a first axis.

    Signals are standardised: those that the network reads, and then the predicted sensor. Only
    the start reads that one, for a state from which the prediction is right at once.
    """

    def __init__(self, ren: RobustREN, members: int) -> None:
        super().__init__()
        self.ren, n_signals = copy.deepcopy(ren), len(ren.limits)
        self.Z0 = nn.Parameter(ren.z0.new_zeros(len(ren.z0), n_signals))
        for parameter in self.parameters():
            parameter.data = parameter.data.expand(members, *parameter.shape).clone()

    def start(self, first: Tensor) -> Tensor:
        """The states (members, batch, nz) for the first samples (batch, n)."""
        return (self.ren.z0[:, None] + first.to(self.Z0) @ self.Z0.mT).to(first)

    def forward(self, x: Tensor, z: Tensor, W: Tensor) -> tuple[Tensor, Tensor]:
        """The residuals (members, batch, T) for signals (batch, T, n), and the last states."""
        prediction, z = rollout(W, x[..., :-1], z, self.ren.activation)
        return x[..., -1] - prediction, z

    def to_filter(self, member: int, scales: Array, signals: Sequence[int]) -> Filter:
        """One member, for a bank whose channels have these scales. `signals` are their indices."""
        ren = copy.deepcopy(self.ren)
        for parameter in ren.parameters():
            parameter.data = parameter.data[member]
        with torch.no_grad():
            return to_filter(
                ren.construction(),
                ren.z0.numpy(),
                self.Z0[member].numpy() @ np.eye(len(scales))[list(signals)],
                activation=ren.activation,
                form="observer",
                scales=scales,
                read=list(signals[:-1]),
                own=signals[-1],
            )
