"""An offset that is certain to raise a flag, and by when. Each format proves its own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Promise:
    """A lasting `offset`, or a larger one, of either sign, raises an alarm or `unexplained` within
    so many seconds, if the sensor's misfit would otherwise stay within `healthy_misfit`."""

    offset: float
    within: float
    healthy_misfit: float
