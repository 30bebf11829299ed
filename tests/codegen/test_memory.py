"""Alarms over key-off, on every back end."""

from functools import cache

import numpy as np
import pytest

from renfdi_codegen.bank import decision
from renfdi_codegen.errors import InputError
from renfdi_codegen.monitor import MemoryStatus, Monitor
from renfdi_codegen.reference.outputs import Kind, Verdict
from tests.banks import random_bank
from tests.exact_bank import NEVER, A, B, C, U, exact_bank, healthy_signals, signals_for, thresholds

BANK = exact_bank(authority=1.5, settling=30, pass_limit=4, base=thresholds(residual=3))
cached = cache(Monitor)


@pytest.fixture(params=["python", "c", "onnx"])
def monitor(request):
    found = cached(BANK, request.param)
    found.reset()
    return found


def with_offset(length, size, signal=A, onset=0):
    signals = healthy_signals(length)
    signals[onset:, signal] += size
    return signals


def saved_in_alarm(monitor, size=2.5, signal=A):
    out = monitor.run(with_offset(360, size, signal, onset=300))
    assert np.append(out.input_alarm[-1], out.alarm[-1]).nonzero()[0].tolist() == [signal]
    return monitor.save()


def test_a_block_without_alarms_is_always_the_same_and_starts_afresh(monitor):
    at_first, fresh = monitor.save(), monitor.run(healthy_signals(60))
    assert monitor.save() == at_first
    assert monitor.resume(at_first) == MemoryStatus.TAKEN == 0
    again = monitor.run(healthy_signals(60))
    for name, values in vars(fresh).items():
        np.testing.assert_array_equal(getattr(again, name), values, err_msg=name)


@pytest.mark.parametrize("signal", [A, U])
def test_an_alarm_comes_back_with_its_cause_and_ends_only_after_a_pass(monitor, signal):
    assert monitor.resume(saved_in_alarm(monitor, signal=signal)) == 0
    out = monitor.run(healthy_signals(200))
    alarm, test, kind = (
        np.hstack([getattr(out, f"input_{name}"), getattr(out, name)])[:, signal]
        for name in ("alarm", "failed_test", "kind")
    )
    assert (alarm[0], test[0], kind[0]) == (True, decision.Test.PARITY, Kind.HIGH)
    assert alarm[: 30 + 12].all()  # The settling, and the debounce.
    assert not alarm[-1]
    if signal == A:
        assert not out.ready[:30, 0].any()
        assert out.verdict[alarm.argmin(), 0] == Verdict.PASSED


def test_a_standing_fault_that_a_fresh_start_would_learn_stays_in_alarm(monitor):
    block = saved_in_alarm(monitor, size=1.2)
    monitor.reset()
    assert not monitor.run(with_offset(100, 1.2)).alarm[-1].any()
    monitor.resume(block)
    out = monitor.run(with_offset(100, 1.2))
    assert out.alarm[:, 0].all()
    assert out.ready[-1, 0]


def test_an_error_of_gain_does_not_heal_at_the_next_drives_idle(monitor):
    signals = healthy_signals(360)
    signals[300:, A] *= 1.25
    assert monitor.run(signals).alarm[-1, 0]
    monitor.resume(monitor.save())
    idle = healthy_signals(200) / 8
    idle[:, A] *= 1.25
    out = monitor.run(idle)
    assert out.verdict[-1, 0] == Verdict.PASSED
    assert out.alarm[:, 0].all()


def test_a_frozen_reading_must_move_before_it_heals():
    monitor = Monitor(
        exact_bank(still_limit=90, base=thresholds(NEVER, NEVER), pass_limit=2 * NEVER)
    )
    signals = healthy_signals(150)
    signals[20:, B] = 4
    assert monitor.run(signals).kind[-1, 1] == Kind.STUCK
    monitor.resume(monitor.save())
    assert monitor.run(signals_for(np.full((60, 3), 4))).alarm[:, 1].all()
    assert not monitor.run(healthy_signals(60)).alarm[-1].any()


def test_a_block_of_one_back_end_serves_the_others(monitor):
    block = saved_in_alarm(monitor, signal=C)
    for backend in "python", "c", "onnx":
        other = cached(BANK, backend)
        assert other.resume(block) == 0
        assert other.save() == block


def test_a_block_that_is_blank_damaged_or_of_another_bank_is_refused(monitor):
    block, healthy = saved_in_alarm(monitor), Monitor(BANK, "python").save()
    refused = {
        b"": MemoryStatus.BLANK,
        bytes(len(block)): MemoryStatus.BLANK,
        b"\xff" * len(block): MemoryStatus.BLANK,
        block[:-1]: MemoryStatus.DAMAGED,
        Monitor(exact_bank(), "python").save(): MemoryStatus.OTHER_BANK,
        Monitor(random_bank(0), "python").save(): MemoryStatus.OTHER_BANK,
    }
    for k in range(0, len(block), 3):
        refused[block[:k] + bytes([block[k] ^ 1 << k % 8]) + block[k + 1 :]] = MemoryStatus.DAMAGED
    for bad, status in refused.items():
        monitor.resume(block)
        assert monitor.resume(bad) == status
        assert monitor.save() == healthy


def test_what_is_no_block_and_an_earlier_format_are_told_the_remedy():
    with pytest.raises(InputError, match=r"Give what `Monitor\.save` returned"):
        Monitor(BANK, "python").resume("abc")
    old = Monitor(random_bank(0, version=2), "python")
    for call in old.save, lambda: old.resume(bytes(8)):
        with pytest.raises(InputError, match=r"format 2 cannot keep.*renfdi calibrate"):
            call()
