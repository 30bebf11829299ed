"""All that differs from one format of the bank to the next."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.declaration import Declared, Numbers
from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.format.c_struct import Calibration
from renfdi_codegen.format.document import Document
from renfdi_codegen.format.fixed_point import GAIN_BITS
from renfdi_codegen.proof.promise import Promise
from renfdi_codegen.reference.operations import Operations
from renfdi_codegen.reference.steps import Layer, Ranges


@dataclass(frozen=True, kw_only=True)
class InC:
    """The layer in C. The first three name files of templates/."""

    header: str  # The macros `promise(guarantee)`, `kinds()`, `types()` and `state()`.
    calibration: str  # The definition of NAME_calibration.
    layer: str  # NAME_init and NAME_step.
    struct: type[Calibration]
    stack_bytes: Callable[[int, int], int]  # For so many signals and sensors.
    keeps_alarms: bool = False  # It has NAME_save and NAME_resume, in the macro `functions()`.
    extra_state_bytes: int = 0  # What the C remembers and the reference does not.


@dataclass(frozen=True, kw_only=True)
class InFixedPoint:
    spans: Callable[[Bank], Array]  # (n,): what each signal's counts must reach for the layer.
    gain_bits: Callable[[Bank, Array], int] = lambda bank, resolutions: GAIN_BITS


@dataclass(frozen=True, kw_only=True)
class Probing:
    """What `verify` must know to take the layer through all that it can do."""

    # Ample samples to raise an alarm and to clear it, given those that the debounce takes.
    delays: Callable[[Bank, float, float], tuple[float, float]]
    clear_faults: Callable[[Bank], Array]  # (m,): offsets that are well over the thresholds.
    lost_samples: int = 0  # Until a signal that is lost fails, before the debounce.
    # An input, and the least and the most of it at which some sensor is judged.
    conditions: Callable[[Bank], Sequence[tuple[int, float, float]]] = lambda bank: ()
    # By their names in the state: counts that act alike from some number on,
    count_limits: Callable[[Bank], Mapping[str, Numbers]] = lambda bank: {}
    unrounded: frozenset[str] = frozenset()  # and copies of a sample, which have no rounding.
    in_counts: frozenset[str] = frozenset()  # Values that fixed point rounds to whole counts.
    in_gains: frozenset[str] = frozenset()  # Numbers that it rounds to the last bit of a gain.


@dataclass(frozen=True, kw_only=True)
class Format:
    decision: type[Declared]
    write: Callable[[Bank, Document], Document]  # From the bank's fields as JSON, to its file.
    # Back, for so many signals and sensors. It builds "decision", and leaves the rest as JSON.
    read: Callable[[Document, int, int], Document]
    layer: Callable[[Operations, Any, Ranges, Flags], Layer]  # Given a `decision`, and `reads`.
    # For a sensor whose certificate holds. A text says which premise the bank does not meet.
    promise: Callable[[Bank, int], Promise | str | None]
    c: InC
    fixed: InFixedPoint
    probing: Probing

    @property
    def version(self) -> int:
        return self.decision.version
