"""How fixed point holds the constants of a decision layer."""

from typing import Any

from renfdi_codegen.bank.declaration import Unit
from renfdi_codegen.errors import InputError

HEADROOM = 16  # A value saturates at this many times the most that training's range asks of it.
GAIN_BITS = 18  # A number without a unit then saturates at 1024.


def count_of(unit: Unit, gain_bits: int, own: Any = 1.0, source: Any = 1.0) -> Any:
    """A number without a unit is held as a gain is, so a gain that gives one has twice the bits."""
    gain = 2.0**-gain_bits
    by_unit = {Unit.NUMBER: gain, Unit.RATIO: gain * own / source, Unit.PER_VALUE: gain**2 / own}
    return by_unit.get(unit, own)


def unfit(cause: str) -> InputError:
    return InputError(f"this bank does not fit fixed point: {cause}. Export it as float32.")
