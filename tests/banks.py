"""Random banks with valid certificates, made without PyTorch or the parameterization."""

from dataclasses import replace

import numpy as np

from renfdi_codegen.bank import Bank, Certificate, Channel, Decision, DecisionV1, Filter, Rate
from renfdi_codegen.bank.decision import View
from renfdi_codegen.bank.declaration import Part
from renfdi_codegen.bank.weights import Weights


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
    version=2,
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
        decision=(_decision if version > 1 else _decision_v1)(rng, channels, filters, inputs),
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


def without(bank, *parts):
    """The bank with these parts of its decision layer switched off."""
    d, first, changes = bank.decision, len(bank.inputs), {}
    switches = {
        Part.YOUTH: ["early"],
        Part.SLOPES: ["rise", "fall", "motion"],
        Part.PLACES: ["whitening", "prototypes"],
        Part.RECALL: ["per_typical"],
        Part.RATES: [],
        Part.PAST: ["adaptation"],
        Part.WITNESSES: ["witness"],
    }
    for part in sorted((Part[name] for name in parts), key=lambda part: -part.value):
        if part is Part.CONDITIONS:
            changes |= {name: [] for name in d.constants() if name.startswith("condition_")}
        elif part is Part.INPUT_SCORES:
            changes["witness"] = d.witness * (np.arange(len(bank.channels)) >= first)[:, None]
        else:
            changes |= {n: 0 * getattr(d, n) for n in switches.get(part, [part.name.lower()])}
    return replace(bank, decision=replace(d, **changes))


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


def filled(kind, n, m, **given):
    """Constants of either version, each spread over its axes. Links that are not given are 0."""
    sizes = {"view": len(View), "signal": n, "source": n, "sensor": m, "other": m}
    sizes |= dict(
        zip(("prototype", "direction"), np.shape(given.get("prototypes", ())), strict=False)
    )
    sizes["condition"] = len(given.get("condition_input", ()))
    return kind(
        **{
            name: np.broadcast_to(given.get(name, 0), [sizes[axis] for axis in constant.axes])
            for name, constant in kind.constants().items()
        }
    )


def _cross(filters, inputs):
    return np.array([f.certificate.gains[inputs:] for f in filters]) * (1 - np.eye(len(filters)))


def _decision(rng, channels, filters, inputs):
    """Every kind of link and condition, so that each step of the layer matters."""
    n, m, views = len(channels), len(filters), len(View)
    offset, scale = np.transpose([(c.offset, c.scale) for c in channels])
    sensor, ratio = np.arange(n) >= inputs, scale[:, None] / scale
    between = np.outer(sensor, sensor) * (1 - np.eye(n))

    def links(*shape, size):
        return (
            size
            * ratio
            * rng.uniform(0.5, 1, (*shape, n, n))
            * (rng.random((*shape, n, n)) < min(0.6, 4 / n))
        )

    witness = links(views, size=0.3) * rng.choice([-1, 1], (views, n, n))
    witness[: View.ALONE] *= between + ~sensor[:, None]
    witness[View.ALONE :] *= ~sensor[:, None]
    return filled(
        Decision,
        n,
        m,
        twins=links(size=0.1) * between,
        reach=30 * scale,
        smoothing=[0.4, 0.2, 0.08, 0.25, 0.6, 1],
        witness=witness,
        pooling=[1, 1, 1, 1, 0.15, 0.1],
        adaptation=0.02,
        anchored=np.arange(n) % 2,
        hold=np.array([2, 3, 5, 8, 6, 6])[:, None] + np.arange(n) % 2,
        min_fault=0.6 * scale,
        base=np.array([1.5, 1.2, 1, 0.9, 1.3, 0.5])[:, None] * scale,
        early=0.3 * scale,
        ageing=0.01,
        pivot=offset + 0.1 * scale,
        **{name: links(views, size=0.1)[:, inputs:] for name in ("rise", "fall", "motion")},
        tracking=0.1,
        caution=1.5,
        whitening=rng.uniform(0.3, 0.6, (2 if inputs else 1, n)) * ~sensor / scale,
        prototypes=rng.uniform(-0.3, 0.3, (3, 2 if inputs else 1)),
        calming=0.1,
        weather=0.2 * ~sensor / scale,
        tolerance=0.2 * scale * sensor,
        per_typical=1 / np.hypot(offset, scale),
        typical_offset=offset / np.hypot(offset, scale),
        still_limit=12,
        rest_a=offset,
        rest_b=offset + scale,
        travel_limit=0.5 * scale,
        follow=np.resize([0, 0.5, 1], n),
        zigzag_reach=2 * scale,
        sharpness=1.5 / scale,
        lowest=offset - 3 * scale,
        highest=offset + 3 * scale,
        patience=6,
        cross=np.pad(_cross(filters, inputs), (inputs, 0)),
        max_faults=2,
        doubt_limit=40,
        warm_up=sensor * (2 + np.arange(n)),
        recovery=15,
        condition_sensor=[n - 1] * (inputs > 0),
        condition_input=[0] * (inputs > 0),
        condition_low=offset[0] - 2 * scale[0],
        condition_high=offset[0] + 3 * scale[0],
        fail_step=2,
        fail_limit=6,
        heal_step=1,
        heal_limit=8,
    )


def _decision_v1(rng, channels, filters, inputs):
    offset, scale = np.transpose([(c.offset, c.scale) for c in channels[inputs:]])
    m = len(filters)
    return filled(
        DecisionV1,
        len(channels),
        m,
        min_fault=1.1 * scale,
        base=scale,
        pivot=offset + 0.1 * scale,
        rise=0.3,
        fall=0.2,
        motion=0.5,
        tracking=0.1,
        smoothing=0.2,
        level_weight=0.7,
        reach=4.0,
        decay=0.9,
        cross=_cross(filters, inputs),
        caution=1.5,
        warm_up=10 + np.arange(m),
        recovery=15 + np.arange(m),
        fail_step=2,
        fail_limit=10,
        heal_step=1,
        heal_limit=8,
        max_faults=2,
    )
