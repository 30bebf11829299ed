"""How the certified bounds are learned. Gains are in standard deviations for one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

# A gain goes to 0, and its signal is left out, if that raises the error by less than this factor,
IDLE = 1.01
IDLE_AT_EXTREMES = 1.2  # and by less than this where the signal is furthest out.


class Bound(NamedTuple):
    """Its price tightens the certificate, and keeps a filter from fitting what it saw only once."""

    start: float
    price: float  # The share of the error that a factor of e in the bound is worth,
    knee: float  # as long as the bound is well above this.


INPUT = Bound(start=20.0, price=0.005, knee=1.0)
CROSS = Bound(start=10.0, price=0.015, knee=0.1)
OWN = Bound(start=10.0, price=0.015, knee=0.3)
SETTLING = Bound(start=0.0, price=0.01, knee=1.0)  # It starts from the plant's memory.


def price_of(bounds: Sequence[Bound]) -> Callable[[Tensor], Tensor]:
    """What the values of these bounds add to the loss."""
    _, prices, knees = torch.tensor(bounds, dtype=torch.float64).T
    return lambda values: (values / knees).log1p() @ prices
