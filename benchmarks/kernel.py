"""The fused training kernel against batched eager PyTorch: python -m benchmarks.kernel"""

import time
from unittest.mock import patch

import torch

from renfdi_codegen.bank.activations import ACTIVATIONS
from renfdi_train.ren.rollout import plain_rollout, rollout

BATCH, STEPS, SIGNALS, STATES, NEURONS = 160, 81, 6, 8, 8
TARGET = 80


def eager(*arguments):
    """With PyTorch's own tanh, which is one operation where ours would be several."""
    with patch.dict(ACTIVATIONS, tanh=torch.tanh):
        return plain_rollout(*arguments)


def main() -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    W = 0.15 * torch.randn(NEURONS + 1 + STATES, STATES + NEURONS + SIGNALS + 1)
    W[:NEURONS, STATES : STATES + NEURONS].tril_(-1)
    W.requires_grad_()
    x, z = torch.randn(BATCH, STEPS, SIGNALS), torch.zeros(BATCH, STATES)

    upstream = torch.randn(BATCH, STEPS)  # The gradient of a loss.
    # Each gets its data in the memory order that suits it, as training arranges.
    batch_last = [t.movedim(0, -1).contiguous().movedim(-1, 0) for t in (x, upstream)]
    data = {eager: (x, upstream), rollout: batch_last}

    best = {eager: float("inf"), rollout: float("inf")}
    for _ in range(15):  # In turns, so that both meet the same load.
        for function, repeats in (eager, 1), (rollout, 20):
            signals, gradient = data[function]
            for _ in range(repeats):
                start = time.perf_counter()
                torch.autograd.grad(function(W, signals, z, "tanh")[0], W, gradient)
                best[function] = min(best[function], time.perf_counter() - start)

    plain, fused = best.values()
    print(f"forward and backward, {BATCH} sequences of {STEPS} samples, one thread, best time")
    print(f"eager PyTorch {plain * 1e3:8.2f} ms\nfused kernel  {fused * 1e3:8.2f} ms")
    print(f"ratio         {plain / fused:8.0f}    (target: at least {TARGET})")


if __name__ == "__main__":
    main()
