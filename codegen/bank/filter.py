"""One filter of a bank, with its certificate."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from renfdi_codegen.bank.activations import ACTIVATIONS, ActivationName
from renfdi_codegen.bank.weights import Array, Weights, as_float32, frozen_array, require

MAX_STATES = 64
MAX_NEURONS = 64

Form = Literal["observer", "direct"]


@dataclass(frozen=True, eq=False)
class Certificate:
    """A claim about a filter, and its witness. `renfdi_codegen.proof.certificate` checks it.

    In the direct form, `gains[j]` bounds the gain from signal `j` to the residual. In the observer
    form it bounds the gain to the prediction, which is the own sensor minus the residual.
    """

    contraction: float
    gains: Array  # (n,), in physical units
    P: Array  # (nz, nz): the metric in which the state contracts
    L: Array  # (nv,): the diagonal of the multiplier Lambda

    def __post_init__(self) -> None:
        nz = len(self.P)
        for name, shape in ("gains", (len(self.gains),)), ("P", (nz, nz)), ("L", (len(self.L),)):
            object.__setattr__(self, name, frozen_array(name, getattr(self, name), shape))
        object.__setattr__(self, "contraction", float(self.contraction))
        require(math.isfinite(self.contraction), "the contraction rate is not finite")


@dataclass(frozen=True, eq=False)
class Filter:
    """Estimates the fault on one sensor, in its unit."""

    form: Form
    activation: ActivationName
    weights: Weights
    certificate: Certificate
    # False where the signals that it may read say next to nothing about this sensor.
    predictable: bool = True

    def __post_init__(self) -> None:
        require(self.form in get_args(Form), f"{self.form!r} is not a form of filter")
        require(self.activation in ACTIVATIONS, f"{self.activation!r} is not an activation")
        require(isinstance(self.predictable, bool), "predictable is not true or false")
        weights, certificate = self.weights, self.certificate
        require(
            weights.n_states <= MAX_STATES and weights.n_neurons <= MAX_NEURONS,
            f"a filter has more than {MAX_STATES} states or {MAX_NEURONS} neurons",
        )
        require(
            (len(certificate.P), len(certificate.L), len(certificate.gains))
            == (weights.n_states, weights.n_neurons, weights.n_signals),
            "a certificate does not have the size of its filter",
        )
        object.__setattr__(self, "weights", weights.map(as_float32))
