"""Format version 3, in its file, in C, in fixed point and under the probes."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.decision import COUNT_LIMIT, SHAPED, THRESHOLDS, Decision, Test
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.format.c_struct import Calibration, Entry
from renfdi_codegen.format.document import Document, read_sparse, write_sparse
from renfdi_codegen.format.fixed_point import HEADROOM
from renfdi_codegen.format.record import Format, InC, InFixedPoint, Probing
from renfdi_codegen.proof.promise import promise
from renfdi_codegen.reference.layer import VALUES, Layer
from renfdi_codegen.reference.layer.counters import LOST_FRAME


class WithThresholds(Calibration):
    """After the detectors comes an array `threshold[sensor][test]`."""

    tests, shaped = Test, SHAPED

    @property
    def threshold_members(self) -> list[str]:
        return self._over(THRESHOLDS)

    @cached_property
    def thresholds(self) -> dict[str, list[list[Entry]]]:
        """By the sensor's name, and then by test."""
        return {
            sensor.name: [
                [self._entry(n, (k, i), f"threshold[{i}][{k}].{n}") for n in self.threshold_members]
                for k in range(len(SHAPED))
            ]
            for i, sensor in enumerate(self._bank.sensors)
        }

    def grouped(self) -> list[str]:
        return super().grouped() + self.threshold_members

    def grouped_entries(self) -> Iterator[Entry]:
        yield from super().grouped_entries()
        for threshold in chain(*self.thresholds.values()):
            yield from threshold


def _decision(bank: Bank) -> Decision:
    assert isinstance(bank.decision, Decision)
    return bank.decision


def _read(document: Document, n: int, m: int) -> Document:
    directions = min(len(document["decision"]["prototypes"][0]), n)
    return read_sparse(Decision, document, n, m, test=len(SHAPED), direction=directions)


def _spans(bank: Bank) -> Array:
    d, offset = _decision(bank), np.array([channel.offset for channel in bank.channels])
    needs = 2 * d.reach, HEADROOM * d.min_fault, 2 * np.abs(d.zero - offset)
    return np.asarray(np.max(needs, axis=0))


def _delays(bank: Bank, fail: float, heal: float) -> tuple[float, float]:
    d = _decision(bank)
    counting = COUNT_LIMIT / d.count_step.min()
    return fail + counting + d.doubt_limit, heal + counting + 5 / d.smoothing


def _clear_faults(bank: Bank) -> Array:
    d, first = _decision(bank), len(bank.inputs)
    k = SHAPED.index(Test.RESIDUAL)
    lowest = np.maximum(d.base[k] + d.tolerance[k], d.min_fault[first:])
    return np.asarray(4 * d.caution[first:] * lowest)


def _conditions(bank: Bank) -> list[tuple[int, float, float]]:
    d = _decision(bank)
    return list(zip(d.condition_input, d.condition_low, d.condition_high, strict=True))


CURRENT = Format(
    decision=Decision,
    write=write_sparse,
    read=_read,
    layer=Layer,
    promise=promise,
    c=InC(
        header="layer.h.j2",
        calibration="calibration.c.j2",
        layer="layer.c.j2",
        struct=WithThresholds,
        stack_bytes=lambda n, m: 64 + 72 * n + 16 * m,
        keeps_alarms=True,
    ),
    fixed=InFixedPoint(spans=_spans),
    probing=Probing(
        delays=_delays,
        clear_faults=_clear_faults,
        lost_samples=COUNT_LIMIT // LOST_FRAME,
        conditions=_conditions,
        unrounded=frozenset({"last", "last_step"}),
        in_counts=frozenset(VALUES) - {"last", "last_step"},
        in_gains=frozenset({"novelty", "trim_weight"}),
    ),
)
