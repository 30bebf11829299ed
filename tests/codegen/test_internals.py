from dataclasses import fields

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from renfdi_codegen.monitor import Monitor, internals, start_engine
from renfdi_codegen.monitor.internals import Internals, Recorder
from tests.banks import random_bank, random_signals, with_rates
from tests.exact_bank import B, D, exact_bank, healthy_signals


def recorded(bank, signals, pieces=1):
    recorder, rows = Recorder(bank), np.array_split(np.arange(len(signals)), pieces)
    return Internals.joined([recorder.run(each / 10, signals[each]) for each in rows])


def test_the_internals_agree_with_the_monitors_outputs_across_pieces():
    bank = with_rates(random_bank())
    signals, first = random_signals(bank, 600), len(bank.inputs)
    found, out = recorded(bank, signals, pieces=3), Monitor(bank).run(signals)
    assert out.alarm.any()
    assert_array_equal(found.flags, np.c_[out.input_alarm, out.alarm, out.unexplained])
    assert_array_equal(found.failed_test[:, first:], out.failed_test)
    assert_allclose(found.residual[:, first:], out.residual)
    assert_allclose(found.threshold[:, :2, first:].min(axis=1), out.threshold, rtol=1e-3)


def test_without_a_compiler_they_are_those_of_the_c(monkeypatch):
    signals = healthy_signals(300)
    signals[100:200, B] += 2.5
    signals[220:, D] = np.nan
    in_c = recorded(exact_bank(), signals)
    monkeypatch.setattr(internals, "start_engine", lambda bank, _: start_engine(bank, "python"))
    in_python = recorded(exact_bank(), signals)
    assert in_c.alarm[:, [B, D]].any(axis=0).all()
    for name in (field.name for field in fields(Internals)):
        assert_allclose(getattr(in_python, name), getattr(in_c, name), atol=1e-4, err_msg=name)
