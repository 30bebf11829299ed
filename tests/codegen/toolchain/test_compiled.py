import numpy as np
import pytest

from renfdi_codegen.c import emit_c
from renfdi_codegen.errors import InputError
from renfdi_codegen.toolchain.compiled import Compiled
from tests.banks import random_signals
from tests.c_tools import SMALLEST, with_weights

SIGNALS = random_signals(SMALLEST, 20)


@pytest.fixture(scope="module")
def monitor():
    return Compiled(emit_c(SMALLEST, "m"), "m")


def test_a_retrained_bank_of_the_same_name_runs_its_own_weights(monitor):
    shift = SMALLEST.sensors[0].scale
    retrained = with_weights(SMALLEST, 0, br=SMALLEST.filters[0].weights.br + shift)
    new, old = Compiled(emit_c(retrained, "m"), "m").run(SIGNALS)[1], monitor.run(SIGNALS)[1]
    assert new.residual - old.residual == pytest.approx(shift, rel=1e-4)


def test_a_state_can_be_used_again(monitor):
    state, _ = monitor.run(SIGNALS)
    first, second, fresh = (monitor.run(SIGNALS, s)[1].residual for s in (state, state, None))
    assert (first == second).all()
    assert (first != fresh).any()


def test_signals_may_lie_anywhere_in_memory(monitor):
    strided = np.float32(SIGNALS).repeat(2, axis=0)[::2]
    assert (monitor.run(strided)[1].residual == monitor.run(SIGNALS)[1].residual).all()


@pytest.mark.parametrize(
    ("signals", "state"), [(np.zeros((5, 2)), None), (np.zeros(5), None), (SIGNALS, b"short")]
)
def test_what_would_overrun_a_buffer_is_refused(monitor, signals, state):
    with pytest.raises(InputError):
        monitor.run(signals, state)
