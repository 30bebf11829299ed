"""Whether the back ends drift apart in a million steps: python -m benchmarks.long_run"""

from dataclasses import replace

import numpy as np
import torch

from renfdi_codegen.guarantees import settling_samples
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.reference.rollout import Filters
from tests.banks import random_bank, random_signals
from tests.networks import shaken_filter

PIECE = 5000


def errors(steps: int, backends: list[str]) -> dict[str, float]:
    """The largest difference from NumPy, in standard deviations of the sensor."""
    blank = random_bank(inputs=2, sensors=1)
    model = shaken_filter(blank, states=3, neurons=2, memory=10)
    bank = replace(blank, filters=(model.to_filter(),))
    signals = np.float32(random_signals(bank, steps)).astype(float)

    # The others take the run in one go. NumPy takes its pieces side by side, each after a lead-in
    # in which the contraction leaves 1e-16 of the difference that this makes.
    lead = 8 * settling_samples(bank.filters[0].certificate.contraction)
    x, filters = signals - [channel.offset for channel in bank.channels], Filters(bank.filters)
    rows = np.arange(lead, steps, PIECE)[:, None] + np.arange(-lead, PIECE)
    pieces = filters.run(x[rows.clip(max=steps - 1)])[:, lead:]
    expected = np.concatenate([filters.run(x[:lead]), *pieces])[:steps, 0]

    with torch.no_grad():
        found = {"pytorch": model(torch.tensor(signals[None]))[0].numpy()}
    found |= {name: Monitor(bank, name).run(signals).residual[:, 0] for name in backends}
    return {name: np.abs(r - expected).max() / bank.sensors[0].scale for name, r in found.items()}


if __name__ == "__main__":
    for name, error in errors(1_000_000, ["c", "onnx"]).items():
        print(f"{name:8} differs from NumPy by at most {error:.1e} standard deviations")
