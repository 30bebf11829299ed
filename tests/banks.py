"""Random banks with valid certificates, made without PyTorch or the parameterization."""

from dataclasses import replace

import numpy as np

from renfdi_codegen.bank import Bank, Certificate, Channel, Filter, Rate
from renfdi_codegen.bank.weights import Weights
from tests.codegen.legacy.decisions import decision_v1, decision_v2
from tests.decisions import decision

# For each format, what makes its decision layer. Tests of every format loop over this.
DECISIONS = {1: decision_v1, 2: decision_v2, 3: decision}
USUAL_VERSION = 3
OTHER_VERSIONS = [version for version in DECISIONS if version != USUAL_VERSION]


def random_bank(
    seed=0,
    *,
    inputs=2,
    sensors=3,
    states=4,
    neurons=3,
    activation="tanh",
    form=None,
    names=None,
    version=USUAL_VERSION,
):
    """Channels in very different units; forms alternate, and some filters ignore a signal.

    `states`, `neurons` and `activation` may be lists, with one entry for each sensor.
    """
    rng = np.random.default_rng(seed)
    names = names or [f"u{j}" for j in range(inputs)] + [f"y{i}" for i in range(sensors)]
    channels = [_channel(rng, name) for name in names]
    scales = np.array([channel.scale for channel in channels])

    def of(setting, i):
        return setting[i] if isinstance(setting, list) else setting

    filters = [
        _filter(
            rng,
            scales,
            inputs,
            inputs + i,
            of(states, i),
            of(neurons, i),
            of(activation, i),
            form or ("observer", "direct")[i % 2],
        )
        for i in range(sensors)
    ]
    if version > 1:
        starts = [
            f.weights.uses * 0.1 / scales * rng.standard_normal(f.weights.Z0.shape) for f in filters
        ]
        filters = [
            replace(f, weights=replace(f.weights, Z0=Z0))
            for f, Z0 in zip(filters, starts, strict=True)
        ]
    return Bank(
        inputs=tuple(channels[:inputs]),
        sensors=tuple(channels[inputs:]),
        sample_time=0.01,
        filters=tuple(filters),
        decision=DECISIONS[version](rng, channels, filters, inputs),
    )


def random_signals(bank, length, seed=0, *, faults=True):
    """Smooth signals in range. With `faults`, each sensor in turn carries a large bias."""
    rng = np.random.default_rng(seed)
    n, m = len(bank.channels), len(bank.sensors)
    t = np.arange(length)[:, None]
    x = 0.2 * np.sin(t * rng.uniform(0.01, 0.2, n)) + 0.05 * rng.standard_normal((length, n))
    for i in range(m if faults else 0):
        x[(2 * i + 1) * length // (2 * m + 1) : (2 * i + 2) * length // (2 * m + 1), n - m + i] += (
            20
        )
    return x * [c.scale for c in bank.channels] + [c.offset for c in bank.channels]


def with_rates(bank):
    """The first signal becomes the rate of a counter, and the last that of an angle."""
    first, last = bank.channels[0], bank.channels[-1]
    period = 10 * bank.sample_time * max(abs(last.low), abs(last.high))
    rates = {first.name: (0, -1e20, 1e20), last.name: (period, -period, period)}
    return replace(bank, rates=tuple(Rate(name, "deg", *each) for name, each in rates.items()))


def _channel(rng, name):
    scale = 10 ** rng.uniform(-3, 4)
    offset = scale * rng.uniform(-10, 10)
    limits = offset + scale * np.array([-4, 4, -300, 300])
    return Channel(name, rng.choice(["Pa", "m/s²", "rad", ""]).item(), offset, scale, *limits)


def _filter(rng, scales, inputs, own, nz, nv, activation, form):
    n = len(scales)
    gains = np.where(np.arange(n) < inputs, 3.0, 0.1)
    gains[own] = 3.0 if form == "direct" else rng.choice([0.0, 0.3])
    if n > 3:
        gains[rng.choice([j for j in range(n) if j != own])] = 0.0
    a, q = 0.95, nz + nv

    # Shrink random weights until the inequality holds with P = I and L = I.
    Z, V, out = (rng.standard_normal((rows, q + n)) for rows in (nz, nv, 1))
    V[:, nz:q] = np.tril(V[:, nz:q], -1)
    Z[:, :nz] = np.triu(Z[:, :nz], -1) + 3 * np.eye(nz)
    S = np.eye(q + n)[nz:q]
    diagonal = np.diag([a * a] * nz + [2] * nv + [1] * n)
    while np.linalg.eigvalsh(diagonal - S.T @ V - V.T @ S - Z.T @ Z - out.T @ out)[0] < 1e-3:
        Z, V, out = 0.95 * Z, 0.95 * V, 0.95 * out

    columns, size = np.concatenate([np.ones(q), gains / scales]), scales[own]
    Z, V, out = Z * columns, V * columns, out * columns * size
    if form == "observer":
        out = np.eye(q + n)[[q + own]] - out
    weights = Weights(
        *(block for rows in (Z, V, out) for block in np.split(rows, [nz, q], axis=1)),
        bz=0.05 * rng.standard_normal(nz),
        bv=rng.standard_normal(nv),
        br=0.05 * size * rng.standard_normal(1),
        z0=0.1 * rng.standard_normal(nz),
    )
    certificate = Certificate(a, gains * size / scales, size**2 * np.eye(nz), size**2 * np.ones(nv))
    return Filter(form, activation, weights, certificate)
