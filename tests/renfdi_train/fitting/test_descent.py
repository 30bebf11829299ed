from types import SimpleNamespace

import numpy as np
import pytest
import torch

from renfdi_train.fitting.descent import batches, descend
from renfdi_train.fitting.windows import Windows
from renfdi_train.ren.recipes import BY_FORM
from tests.plants import pump_dataset, pump_log


@pytest.mark.parametrize(("form", "first"), [("observer", 0.2), ("direct", 1.0)])
def test_a_direct_filters_small_faults_begin_plain_and_end_at_their_true_size(form, first):
    log = pump_log(2000)
    size = {"flow": {"fault_size": 0.2 * log["flow"].std()}}
    data, settings = pump_dataset([log], sensor=size, faults={"kinds": ["bias"]})
    drawn = batches(
        Windows(data, settings, [0, 2], 5, BY_FORM[form]), 2, 60, np.random.default_rng(0)
    )
    peaks = np.array([batch.fault.abs().max() for batch in drawn]).reshape(6, 10).max(axis=1)
    assert peaks[[0, 3, 4, 5]] == pytest.approx([first, 0.2, 0.2, 0.2], rel=0.1)


@pytest.mark.parametrize(
    ("steepness", "easy", "kept", "stop"), [(1, 0, 1, 600), (1, 400, 1, 850), (0.001, 0, 6.4, 1000)]
)
def test_the_last_weights_are_kept_unless_held_out_data_show_them_worse(
    steepness, easy, kept, stop
):
    """The fitted loss falls without end, and the held-out one is least at a weight of 1."""
    model = torch.nn.Linear(1, 1, bias=False)
    torch.nn.init.zeros_(model.weight)

    def loss(network, some):
        weight = network.weight.sum()
        return steepness * (weight - 1).abs() if some == ["held out"] else -weight

    fitted = (SimpleNamespace(exaggerated=step < easy) for step in range(1000))
    best, best_step = descend(
        model, loss, fitted, ["held out"], steps=1000, peak_rate=0.01, doubt=0.05
    )
    assert best.weight.item() == pytest.approx(kept, abs=0.2)
    assert best_step == 150
    assert 1000 - len(list(fitted)) == stop
