"""Decision layers of the current format, for banks that were not calibrated."""

from dataclasses import replace

import numpy as np

from renfdi_codegen.bank import MAX_COUNT
from renfdi_codegen.bank.decision import SHAPED, Decision, Part


def filled(n, m, **given):
    """Constants, each spread over its axes. Those that are not given are 0."""
    given = {"prototypes": [[0.0]]} | given
    prototypes, directions = np.shape(given["prototypes"])
    sizes = {"test": len(SHAPED), "signal": n, "source": n, "sensor": m}
    sizes |= {"prototype": prototypes, "direction": directions}
    sizes["condition"] = len(given.get("condition_input", ()))
    return Decision(
        **{
            name: np.broadcast_to(given.get(name, 0), [sizes[axis] for axis in constant.axes])
            for name, constant in Decision.constants().items()
        }
    )


def without(bank, *parts):
    """The bank with these parts of its decision layer switched off."""
    d, is_sensor = bank.decision, np.arange(len(bank.channels)) >= len(bank.inputs)
    changes = {
        Part.NOVELTY: {"whitening": 0 * d.whitening, "prototypes": 0 * d.prototypes},
        Part.INPUTS: {
            "precision": d.precision * is_sensor,
            "parity": d.parity * is_sensor[:, None],
        },
        Part.ACTIVITY: {
            "usual_step": 0 * d.usual_step,
            "least_activity": 0 * d.usual_step,
            "still_limit": np.full(len(is_sensor), MAX_COUNT),
        },
        Part.CROSS: {"cross": 0 * d.cross},
        Part.CONDITIONS: {name: [] for name in d.constants() if name.startswith("condition_")},
    }
    for part in parts:
        d = replace(d, **changes[Part[part]])
    return replace(bank, decision=d)


def decision(rng, channels, filters, inputs):
    """Every kind of link and condition, so that each stage of the layer matters."""
    n, m = len(channels), len(filters)
    offset, scale = np.transpose([(c.offset, c.scale) for c in channels])
    sensor, ratio = np.arange(n) >= inputs, scale[:, None] / scale
    between = np.outer(sensor, sensor) * (1 - np.eye(n))

    def links(*shape, size):
        present = rng.random((*shape, n, n)) < min(0.6, 4 / n)
        return size * ratio * rng.uniform(0.5, 1, (*shape, n, n)) * present

    cross = np.array([f.certificate.gains[inputs:] for f in filters]) * (1 - np.eye(m))
    directions = 2 if inputs else 1
    return filled(
        n,
        m,
        smoothing=0.25,
        averaging=0.15,
        adaptation=0.02,
        base=np.array([0.8, 1.1, 0.4])[:, None] * scale[inputs:],
        rise=0.06,
        fall=0.04,
        tolerance=0.1 * scale[inputs:],
        motion=links(len(SHAPED), size=0.1)[:, inputs:],
        min_fault=0.55 * scale,
        pivot=offset + 0.1 * scale,
        caution=1.5,
        cross=np.pad(cross, (inputs, 0))
        + 0.05 * ratio * np.outer(sensor, np.arange(n) < min(inputs, 1)),
        whitening=rng.uniform(0.3, 0.6, (directions, n)) * ~sensor / scale,
        prototypes=rng.uniform(-0.3, 0.3, (3, directions)) * (inputs > 0),
        reach=30 * scale,
        parity=links(size=0.3) * rng.choice([-1, 1], (n, n)) * (between + ~sensor[:, None]),
        authority=0.3 * scale,
        slew=2.5 * scale,
        correlation=np.resize([-0.5, 0, 0.6], n),
        usual_step=0.05 * scale,
        least_activity=0.01 * scale * (np.arange(n) % 2),
        activity_ratio=12,
        activity_slack=0.006 * scale,
        rest_low=offset - 2.5 * scale,
        rest_high=offset + 2.5 * scale,
        rest_width=0.1 * scale,
        zero=0,
        deadband=0.0007 * scale,
        still_limit=12,
        quorum=min(1, m - 1),
        count_step=np.resize([40, 64, 100], n),
        precision=0.1 / scale,
        patience=6,
        doubt_limit=20,
        max_faults=2,
        warm_up=sensor * (2 + np.arange(n)),
        recovery=15,
        settling=sensor * 4,
        pass_limit=2 * scale,
        usual_threshold=2 * scale,
        condition_sensor=[n - 1] * (inputs > 0),
        condition_input=[0] * (inputs > 0),
        condition_low=offset[0] - 2 * scale[0],
        condition_high=offset[0] + 3 * scale[0],
        fail_step=2,
        fail_limit=6,
        heal_step=1,
        heal_limit=8,
    )
