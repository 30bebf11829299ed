"""Checks an export's `save` and `resume` against the reference's."""

from collections.abc import Iterator

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.memory import WORD, MemoryStatus, bank_id, sealed
from renfdi_codegen.reference import Outputs
from renfdi_codegen.stepper import Reference
from renfdi_codegen.toolchain.compiled import Compiled
from renfdi_codegen.verification.trial import Trial


def objections_to_memory(monitor: Compiled, trial: Trial, *, fixed: bool) -> Iterator[str]:
    """The key goes off where each stretch of signals has the most alarms, and then on again."""
    bank, identity = trial.bank, bank_id(trial.bank, fixed=fixed)
    words = np.zeros((len(bank.channels), 2), WORD)
    healthy = sealed(identity, words)
    if monitor.memory_bytes != len(healthy):
        yield f"its block for key-off has {monitor.memory_bytes} bytes, not {len(healthy)}"
        return
    for block, status in (
        (healthy, MemoryStatus.TAKEN),
        (bytes(len(healthy)), MemoryStatus.BLANK),
        (b"\xff" * len(healthy), MemoryStatus.BLANK),
        (healthy[:8] + b"\x11" + healthy[9:], MemoryStatus.DAMAGED),
        (sealed(identity ^ 1, words + 0x11), MemoryStatus.OTHER_BANK),
    ):
        if monitor.resume(block) != (monitor.initial_state(), status):
            yield f"resume does not start afresh with the status {status.name}, where it should"
    for expected in trial.expectations:
        alarms = np.count_nonzero(_causes(expected.outputs), axis=1)
        if alarms.any():
            signals = expected.signals[: alarms.argmax() + 1]
            if objection := _over_key_off(monitor, bank, identity, signals):
                yield f"on {expected.kind}, {objection}"
                return


def _over_key_off(monitor: Compiled, bank: Bank, identity: int, signals: Array) -> str | None:
    state, outputs = monitor.run(signals)
    block = monitor.save(state)
    words = np.frombuffer(block, WORD)[1:-1].reshape(-1, 2)
    if block != sealed(identity, words) or (words[:, 1] & 0xFF != _causes(outputs)[-1]).any():
        return "save does not record the alarms that are on"
    state, status = monitor.resume(block)
    if status or monitor.save(state) != block:
        return "resume does not take all that save recorded"

    # No value of the block acts on a verdict in one step, so fixed point can be compared too.
    reference = Reference(bank)
    resumed, _ = reference.resume(sealed(bank_id(bank), words & [0, 0xFF]))
    wanted, found = reference.run(signals[:1], resumed)[1], monitor.run(signals[:1], state)[1]
    if (_causes(found) != _causes(wanted)).any() or (found.ready != wanted.ready).any():
        return "the alarms after resume are not the reference's"
    return None


def _causes(out: Outputs) -> Numbers:
    """(T, n), as a block has them: the sensors first, and 0 without an alarm."""
    sensors = (out.failed_test << 4 | out.kind) * out.alarm
    return np.hstack([sensors, (out.input_failed_test << 4 | out.input_kind) * out.input_alarm])
