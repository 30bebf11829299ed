"""The activations that ship. Training and every back end compute exactly these functions.

The certificate needs a slope in [0, 1]. "tanh" is therefore not the library function, which an
ECU may lack, but the rational function

    t(v) = v (27 + v^2) / (27 + 9 v^2)  for |v| <= 3,  and sign(v) beyond.

It is continuous, as t(3) = 1, and its slope inside is ((9 - v^2) / (9 + 3 v^2))^2, the square of
a number in [0, 1]. It stays within 0.024 of the hyperbolic tangent.
"""

from collections.abc import Callable
from typing import Any, Literal

# These work on NumPy arrays and PyTorch tensors alike, so that there is one definition.
Activation = Callable[[Any], Any]
ActivationName = Literal["tanh", "relu"]


def tanh(v: Any) -> Any:
    v = v.clip(-3.0, 3.0)
    square = v * v
    return v * (27.0 + square) / (27.0 + 9.0 * square)


def relu(v: Any) -> Any:
    return v.clip(0.0, None)


ACTIVATIONS: dict[ActivationName, Activation] = {"tanh": tanh, "relu": relu}
