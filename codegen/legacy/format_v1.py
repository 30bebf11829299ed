"""Format version 1, in its file, in C, in fixed point and under the probes."""

from typing import Any

import numpy as np

from renfdi_codegen.bank import Bank, Channel
from renfdi_codegen.bank.declaration import Unit
from renfdi_codegen.bank.weights import Array, require
from renfdi_codegen.format.c_struct import Calibration
from renfdi_codegen.format.document import Document
from renfdi_codegen.format.fixed_point import HEADROOM, count_of, unfit
from renfdi_codegen.format.record import Format, InC, InFixedPoint, Probing
from renfdi_codegen.legacy.decision_v1 import DEBOUNCE, DecisionV1
from renfdi_codegen.legacy.layer_v1 import LayerV1


class CalibrationV1(Calibration):
    empty_links = False

    def detector_order(self) -> list[tuple[Channel, int]]:
        return [(sensor, i) for i, sensor in enumerate(self._bank.sensors)]


def _decision(bank: Bank) -> DecisionV1:
    assert isinstance(bank.decision, DecisionV1)
    return bank.decision


def _write(bank: Bank, document: Document) -> Document:
    decision = document.pop("decision")
    max_faults, detectors = decision.pop("max_faults"), []
    for i, f in enumerate(document["filters"]):
        del f["weights"]["Z0"]
        detector = {name: values[i] for name, values in decision.items()}
        debounce = {name: detector.pop(name) for name in DEBOUNCE}
        detectors.append({**detector, "debounce": debounce})
    del document["rates"], document["states"]
    return {**document, "detectors": detectors, "max_faults": max_faults}


def _read(document: Document, n: int, m: int) -> Document:
    detectors = [{**each.pop("debounce"), **each} for each in document.pop("detectors")]
    require(detectors and len(set(map(len, detectors))) == 1, "the detectors are not alike")
    columns: dict[str, Any] = {key: [each[key] for each in detectors] for key in detectors[0]}
    decision = DecisionV1(**columns, max_faults=document.pop("max_faults"))
    return {"rates": [], "states": [], **document, "decision": decision}


def _spans(bank: Bank) -> Array:
    d, offsets = _decision(bank), [sensor.offset for sensor in bank.sensors]
    thresholds = HEADROOM * np.maximum(d.base, d.min_fault) * d.caution
    return np.pad(np.maximum(thresholds, 2 * np.abs(d.pivot - offsets)), (len(bank.inputs), 0))


def _gain_bits(bank: Bank, resolutions: Array) -> int:
    """As many as leave calibration room to quadruple the largest gain."""
    d, largest = bank.decision, 0.0
    for name, constant in d.constants().items():
        if constant.unit in (Unit.NUMBER, Unit.RATIO):
            of_signals = d.of_signals(constant, len(bank.inputs), resolutions)
            largest = max(
                largest, (getattr(d, name) / count_of(constant.unit, 0, *of_signals)).max()
            )
    if (bits := 29 - int(np.ceil(np.log2(largest)))) < 12:
        raise unfit(f"the decision layer has a gain of {largest:.3g}")
    return bits


def _delays(bank: Bank, fail: float, heal: float) -> tuple[float, float]:
    d = _decision(bank)
    heal = max(heal + 5 / d.smoothing.min() + 5 / (1 - d.decay.max()), d.recovery.max())
    return fail + 3 / d.smoothing.min(), heal


def _clear_faults(bank: Bank) -> Array:
    d = _decision(bank)
    return np.asarray(4 * d.caution * np.maximum(d.base, d.min_fault))


FORMAT_V1 = Format(
    decision=DecisionV1,
    write=_write,
    read=_read,
    layer=LayerV1,
    promise=lambda bank, i: None,
    c=InC(
        header="legacy/layer_v1.h.j2",
        calibration="legacy/calibration.c.j2",
        layer="legacy/layer_v1.c.j2",
        struct=CalibrationV1,
        stack_bytes=lambda n, m: 13 * n + 25 * m,
        extra_state_bytes=4,  # It counts its alarms.
    ),
    fixed=InFixedPoint(spans=_spans, gain_bits=_gain_bits),
    probing=Probing(delays=_delays, clear_faults=_clear_faults),
)
