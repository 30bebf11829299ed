"""DecisionV2 layers of formats 1 and 2, for random banks."""

from dataclasses import replace

import numpy as np

from renfdi_codegen.legacy.decision_v1 import DecisionV1
from renfdi_codegen.legacy.decision_v2 import DecisionV2, Part, View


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


def decision_v2(rng, channels, filters, inputs):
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
        DecisionV2,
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


def decision_v1(rng, channels, filters, inputs):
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
