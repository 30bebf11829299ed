"""Scores on the faults of wiring and age. These last, so their alarm should last too."""

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array, Flags
from renfdi_train.data.tolerances import DEFAULT_ERROR
from renfdi_train.evaluation.results import FieldResponse


def field_response(
    bank: Bank, j: int, error: Array, alarm: Flags, single: Flags, raised: Flags
) -> FieldResponse:
    """To one fault on signal j. Of shape (trials, window) are the reading's error, its alarm, and
    whether just one flag was on. `raised` (trials, n + 1) tells which flags ever were."""
    # A frozen or clipped reading is right until the truth moves away, so the clock starts then.
    wrong = np.isnan(error) | (np.abs(error) > DEFAULT_ERROR * bank.channels[j].scale)
    shown = np.logical_or.accumulate(wrong, axis=1)
    counted = shown[:, shown.shape[1] // 2]
    if not counted.any():
        return FieldResponse(0, None, None, None, {}, None)
    shown, alarm, single = shown[counted], (alarm & shown)[counted], single[counted]
    others = raised[counted, :-1] & (np.arange(len(bank.channels)) != j)
    caught = alarm.any(axis=1)
    delays = (alarm.argmax(axis=1) - shown.argmax(axis=1))[caught]
    shares = zip(bank.channels, others.mean(axis=0).tolist(), strict=True)
    return FieldResponse(
        trials=len(shown),
        caught=float(caught.mean()),
        held=float((alarm & single).sum() / shown.sum()),
        misblamed=float(others.any(axis=1).mean()),
        wrongly_blamed={channel.name: share for channel, share in shares if share},
        median_delay=float(np.median(delays)) * bank.sample_time if delays.size else None,
    )
