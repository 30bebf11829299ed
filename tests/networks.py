"""Filters with random free parameters."""

import torch

from renfdi_train import FaultFilter


def shaken_filter(bank, gains=(2.0, 0.5, 3.0), *, seed=0, shake=0.5, learn=False, **choices):
    """For the last channel of a bank with three. `gains` are in standard deviations."""
    generator, sensor = torch.Generator().manual_seed(seed), bank.channels[-1]
    physical = {
        c.name: g * sensor.scale / c.scale for c, g in zip(bank.channels, gains, strict=True)
    }
    if choices.get("form") != "direct":
        physical[sensor.name] = gains[-1] / (1 + gains[-1])
    starts = physical if learn else None
    model = FaultFilter(
        bank.channels, sensor.name, physical, start_gains=starts, generator=generator, **choices
    )
    for parameter in model.parameters():
        parameter.detach().add_(torch.randn(parameter.shape, generator=generator), alpha=shake)
    return model
