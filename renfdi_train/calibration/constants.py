"""The decision layer's constants in the signals' units, from its fit."""

from typing import Any

import numpy as np

from renfdi_codegen.bank import MAX_COUNT, Decision
from renfdi_codegen.bank.decision import Part
from renfdi_codegen.bank.declaration import Constant, Numbers, Unit
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.guarantees import settling_samples
from renfdi_codegen.reference.layer.isolation import SCORE_UNIT
from renfdi_train.calibration import transients
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.calibration.thresholds import RARE
from renfdi_train.calibration.tuning import MARGIN, Tuning
from renfdi_train.settings import Settings

STEADY = 0.03  # An input is steady if its range was less than this share of its value.
MOST_SLOPE = 100.0  # All that `rise` and `fall` can hold.


def decision_of(tuning: Tuning) -> Decision:
    healthy, timing = tuning.healthy, tuning.timing
    first, n = healthy.first, len(healthy.zero)
    shapes, allowed = np.stack([s.shapes for s in tuning.sensors], axis=1), tuning.allowances
    authority = np.array([s.authority for s in tuning.sensors])
    settling = transients.settling(healthy) + round(timing.smoothing) + timing.hold
    of_readers = (healthy.reads * settling[:, None]).max(axis=0)  # They are what tests an input.
    recovery = [settling_samples(f.certificate.contraction) for f in healthy.filters]
    readings = tuning.readings.constants()
    if Part.ACTIVITY in tuning.economy.without:
        readings |= dict.fromkeys(("usual_step", "least_activity"), np.zeros(n))
        readings["still_limit"] = np.full(n, MAX_COUNT)
    cross, reach = _cross_and_reach(tuning)
    found: dict[str, Any] = {
        "smoothing": 1 / timing.smoothing,
        "averaging": 1 / timing.averaging,
        "adaptation": 1 / timing.adaptation,
        "base": shapes[..., 0],
        "rise": shapes[..., 1].clip(max=MOST_SLOPE),
        "fall": shapes[..., 2].clip(max=MOST_SLOPE),
        "tolerance": np.array([allowed.parity, allowed.residual, allowed.noise]),
        "motion": shapes[..., 3:],
        "min_fault": tuning.min_fault,
        "pivot": tuning.pivot,
        "cross": cross,
        "whitening": tuning.novelty.whitening,
        "prototypes": tuning.novelty.prototypes,
        "reach": reach,
        "parity": tuning.parity.links,
        "authority": np.append(_authority_of_inputs(tuning, authority), authority),
        **readings | {"slew": np.maximum(readings["slew"], tuning.min_fault)},
        "count_step": np.full(n, timing.count_step),
        "precision": SCORE_UNIT * tuning.parity.precision,
        "patience": timing.hold // 2,
        "doubt_limit": timing.wait + max(timing.hold // 2, round(timing.averaging)),
        "warm_up": tuning.warm_up,
        "recovery": np.pad(recovery, (first, 0)).clip(1, MAX_COUNT),
        "settling": np.append(of_readers, settling).clip(max=MAX_COUNT),
        "pass_limit": np.pad(tuning.pass_limits, (first, 0)),
        "usual_threshold": np.pad(tuning.usual_thresholds, (first, 0)),
        **stated_constants(tuning.settings),
        "fail_step": np.full(n, 1),
        "fail_limit": np.full(n, timing.fail),
        "heal_step": np.full(n, 1),
        "heal_limit": np.full(n, timing.heal),
    }
    return _in_units(Decision(**found), healthy)


def _authority_of_inputs(tuning: Tuning, of_sensors: Array) -> Array:
    """An input's trim follows what is usual or declared for it, and as far as the sensors' do."""
    first, parity = tuning.healthy.first, tuning.parity
    usual = MARGIN * np.quantile(np.abs(parity.rho[:, :first]), 1 - RARE, axis=0)
    declared = np.abs(parity.links[:first, :first] @ tuning.shifts[:, :first].T).sum(axis=1)
    along = np.linalg.norm(parity.links[:first, first:] * of_sensors, axis=1)
    return np.asarray(np.maximum(usual + declared, along))


def _cross_and_reach(tuning: Tuning) -> tuple[Array, Array]:
    """An input that hardly moved may matter all the same, as the ambient pressure does. Once it
    has moved by some share, the sensors may read otherwise by as much."""
    healthy, reach = tuning.healthy, tuning.reach.copy()
    first, typical = healthy.first, healthy.typical
    cross = np.pad(transients.cross_gains(healthy, tuning.settings), (first, 0))
    for j in np.flatnonzero(~healthy.moving[:first]):
        if np.ptp(healthy.x[:, j]) < STEADY * abs(healthy.zero[j]):
            cross[first:, j], reach[j] = typical[first:] / typical[j], max(STEADY * typical[j], 1)
    return cross, reach


def stated_constants(settings: Settings) -> dict[str, Any]:
    """Those that are settings as they stand. The enable conditions are in their inputs' units."""
    stated, alarms = settings.conditions(), settings.alarms
    counts = len(settings.inputs), len(settings.sensors)
    limits = np.reshape([(each.min, each.max) for _, _, each in stated], (-1, 2))
    return {
        "caution": np.repeat([1, alarms.closed_loop_caution], counts),
        "max_faults": alarms.max_faults or 1,
        "condition_sensor": np.array([sensor for sensor, _, _ in stated], np.int64),
        "condition_input": np.array([j for _, j, _ in stated], np.int64),
        "condition_low": limits[:, 0],
        "condition_high": limits[:, 1],
    }


def _in_units(d: Decision, healthy: Healthy) -> Decision:
    scales = healthy.data.scales

    def converted(name: str, constant: Constant, values: Numbers) -> Numbers:
        if constant.whole or constant.unit is Unit.NUMBER or constant.axes == ("condition",):
            return values
        scale, *source = d.of_signals(constant, healthy.first, scales)
        if constant.unit is Unit.READING:
            values = values + healthy.zero
        factor = (
            1 / scale if constant.unit is Unit.PER_VALUE else scale / source[0] if source else scale
        )
        return np.asarray(values * factor)

    return d.map(converted)
