import pytest
import torch

from benchmarks.gru_filter import GruFilter


@pytest.mark.parametrize("loudness", [1, 300])
def test_the_fused_gru_has_the_values_and_gradients_of_pytorchs_own(loudness):
    torch.manual_seed(0)
    model, x = GruFilter("observer", 5, torch.randn(3, 3)), loudness * torch.randn(19, 30, 3)
    torch.nn.init.normal_(model.head.weight)
    x.requires_grad_()

    def results(run):
        residual = run(x)
        return residual, *torch.autograd.grad(residual.square().mean(), [x, *model.parameters()])

    for ours, theirs in zip(results(model.fused), results(model), strict=True):
        assert (ours - theirs).abs().max() < 1e-4 * loudness**0.5 * theirs.abs().max()
