"""Random banks with valid certificates, made without PyTorch or the parameterization."""

import numpy as np

from renfdi_codegen.bank import Bank, Certificate, Channel, Debounce, Detector, Filter
from renfdi_codegen.bank.weights import Weights


def random_bank(
    seed=0, *, inputs=2, sensors=3, states=4, neurons=3, activation="tanh", form=None, names=None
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
    detectors = [_detector(channels[inputs + i], f, inputs, i) for i, f in enumerate(filters)]
    return Bank(
        inputs=tuple(channels[:inputs]),
        sensors=tuple(channels[inputs:]),
        sample_time=0.01,
        filters=tuple(filters),
        detectors=tuple(detectors),
        max_faults=2,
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


def _detector(sensor, f, inputs, index):
    cross = f.certificate.gains[inputs:].copy()
    cross[index] = 0
    return Detector(
        min_fault=1.1 * sensor.scale,
        base=1.0 * sensor.scale,
        pivot=sensor.offset + 0.1 * sensor.scale,
        rise=0.3,
        fall=0.2,
        motion=0.5,
        tracking=0.1,
        smoothing=0.2,
        level_weight=0.7,
        reach=4.0,
        decay=0.9,
        cross=tuple(cross),
        caution=1.5,
        warm_up=10 + index,
        recovery=15 + index,
        debounce=Debounce(fail_step=2, fail_limit=10, heal_step=1, heal_limit=8),
    )
