"""Format version 2, in its file, in C, in fixed point and under the probes."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.format.c_struct import Calibration, Entry
from renfdi_codegen.format.document import Document, read_sparse, write_sparse
from renfdi_codegen.format.fixed_point import HEADROOM
from renfdi_codegen.format.record import Format, InC, InFixedPoint, Probing
from renfdi_codegen.legacy.decision_v2 import TESTS, DecisionV2, Part, View
from renfdi_codegen.legacy.layer_v2 import LayerV2
from renfdi_codegen.legacy.promise_v2 import promise


class CalibrationV2(Calibration):
    """After the detectors comes an array `test[signal][view]`."""

    views = View

    @property
    def test_members(self) -> list[str]:
        return self._over(TESTS)

    @cached_property
    def tests(self) -> dict[str, list[list[Entry]]]:
        """By the signal's name, and then by view. Inputs have tests only if they have scores."""
        bank, members = self._bank, self.test_members
        first = len(bank.inputs) * (Part.INPUT_SCORES not in bank.decision.parts)
        return {
            channel.name: [
                [self._entry(n, (v, first + k), f"test[{k}][{v}].{n}") for n in members]
                for v in View
            ]
            for k, channel in enumerate(bank.channels[first:])
        }

    def grouped(self) -> list[str]:
        return super().grouped() + self.test_members

    def grouped_entries(self) -> Iterator[Entry]:
        yield from super().grouped_entries()
        for test in chain(*self.tests.values()):
            yield from test


def _decision(bank: Bank) -> DecisionV2:
    assert isinstance(bank.decision, DecisionV2)
    return bank.decision


def _read(document: Document, n: int, m: int) -> Document:
    directions = min(len(document["decision"]["prototypes"][0]), n)
    return read_sparse(DecisionV2, document, n, m, view=len(View), direction=directions)


def _spans(bank: Bank) -> Array:
    d = _decision(bank)
    return np.asarray(np.maximum(2 * d.reach, HEADROOM * d.min_fault))


def _delays(bank: Bank, fail: float, heal: float) -> tuple[float, float]:
    d = _decision(bank)
    fail += max(d.hold.max(), d.doubt_limit / 2) + 1 / d.smoothing.min()
    return fail, heal + 3 / d.smoothing.min()


def _clear_faults(bank: Bank) -> Array:
    d = _decision(bank)
    lowest = np.maximum(d.base[: View.NOISE].min(axis=0), d.min_fault)
    return np.asarray(4 * d.caution * lowest)[len(bank.inputs) :]


def _conditions(bank: Bank) -> list[tuple[int, float, float]]:
    d = _decision(bank)
    return list(zip(d.condition_input, d.condition_low, d.condition_high, strict=True))


FORMAT_V2 = Format(
    decision=DecisionV2,
    write=write_sparse,
    read=_read,
    layer=LayerV2,
    promise=promise,
    c=InC(
        header="legacy/layer_v2.h.j2",
        calibration="legacy/calibration.c.j2",
        layer="legacy/layer_v2.c.j2",
        struct=CalibrationV2,
        stack_bytes=lambda n, m: 128 + 92 * n + 20 * m,
    ),
    fixed=InFixedPoint(spans=_spans),
    probing=Probing(
        delays=_delays,
        clear_faults=_clear_faults,
        conditions=_conditions,
        # Past its hold, a test fails however long it has been over its threshold.
        count_limits=lambda bank: {"run": _decision(bank).hold},
        unrounded=frozenset({"last"}),
    ),
)
