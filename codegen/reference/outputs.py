"""What a monitor says. Each field is declared once, for every back end."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated, Any, Literal, NamedTuple, get_type_hints

import numpy as np
from numpy.typing import DTypeLike, NDArray

from renfdi_codegen.bank import Bank, Channel
from renfdi_codegen.bank.decision import Test
from renfdi_codegen.bank.weights import Array, Flags

Codes = NDArray[np.uint8]


class Verdict(IntEnum):
    """The result of one sample's tests, before debouncing."""

    NONE = 0  # Not judged, or not yet either way.
    PASSED = 1
    FAILED = 2


class Kind(IntEnum):
    """How a sensor in alarm has failed."""

    NONE = 0
    NO_SIGNAL = 1
    STUCK = 2
    HIGH = 3
    LOW = 4
    ERRATIC = 5


class Field(NamedTuple):
    meaning: str
    type: Literal["reading", "value", "flag"] | type[IntEnum]
    of: Literal["sensors", "inputs"] | None  # What its last axis runs over.
    since: int = 1  # A bank of an earlier version leaves it at 0.

    @property
    def real(self) -> bool:
        return self.type in ("reading", "value")

    @property
    def dtype(self) -> DTypeLike:
        return np.float32 if self.real else np.bool_ if self.type == "flag" else np.uint8

    def channels(self, bank: Bank) -> tuple[Channel, ...]:
        return getattr(bank, self.of) if self.of else ()

    def shape(self, bank: Bank) -> tuple[int, ...]:
        return (len(self.channels(bank)),) if self.of else ()


@dataclass(frozen=True, eq=False)
class Outputs:
    """After a run, every field has a time axis in front."""

    residual: Annotated[Array, Field("The estimated fault", "value", "sensors")]
    corrected: Annotated[
        Array, Field("The reading less the residual; in alarm, a stand-in", "reading", "sensors")
    ]
    statistic: Annotated[
        Array, Field("Over threshold while a test of the residual is", "value", "sensors")
    ]
    threshold: Annotated[
        Array, Field("The lowest of the thresholds on the residual", "value", "sensors")
    ]
    verdict: Annotated[
        Codes, Field("Before debouncing: 0 none, 1 passed, 2 failed", Verdict, "sensors")
    ]
    alarm: Annotated[Flags, Field("This sensor is to blame", "flag", "sensors")]
    bad_sample: Annotated[Flags, Field("A signal was NaN, infinite or absurd", "flag", None)]
    out_of_range: Annotated[Flags, Field("The inputs are unlike those of training", "flag", None)]
    unexplained: Annotated[
        Flags, Field("Something is wrong that no one signal explains", "flag", None)
    ]
    input_alarm: Annotated[
        Flags, Field("This input's sensor or actuator is to blame", "flag", "inputs", since=2)
    ]
    kind: Annotated[
        Codes,
        Field("0 none, 1 no signal, 2 stuck, 3 high, 4 low, 5 erratic", Kind, "sensors", since=2),
    ]
    ready: Annotated[
        Flags, Field("Its tests have come to a result since the start", "flag", "sensors", since=3)
    ]
    failed_test: Annotated[Codes, Field("In alarm, the test that failed", Test, "sensors", since=3)]
    input_failed_test: Annotated[
        Codes, Field("The test that an input in alarm failed", Test, "inputs", since=3)
    ]
    input_kind: Annotated[Codes, Field("How an input in alarm has failed", Kind, "inputs", since=3)]
    promise_threshold: Annotated[
        Array,
        Field("The residual test's threshold; reach while paused", "value", "sensors", since=3),
    ]

    @staticmethod
    def of(fields: Mapping[str, Any], n_inputs: int) -> "Outputs":
        """From the fields that a layer or an export has. The others are zeros."""
        residual, absent = fields["residual"], {}
        *batch, n_sensors = residual.shape
        lengths = {"sensors": [n_sensors], "inputs": [n_inputs], None: []}
        for name, field in FIELDS.items():
            if name not in fields and field.since > 1:
                dtype = residual.dtype if field.real else field.dtype
                absent[name] = np.zeros(batch + lengths[field.of], dtype)
        return Outputs(**absent, **fields)

    def __getitem__(self, index: Any) -> "Outputs":
        """Along the axes in front."""
        return Outputs(*(values[index] for values in vars(self).values()))


FIELDS: dict[str, Field] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(Outputs, include_extras=True).items()
}


def fields_of(bank: Bank) -> dict[str, Field]:
    """What the bank's exports give. Those of version 1 were released with the fields of 2."""
    return {name: field for name, field in FIELDS.items() if field.since <= max(bank.version, 2)}
