"""`Reference.step` and `Decision.step` as ONNX nodes, line for line. Rows are the batch."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.onnx_export.filters import side_by_side
from renfdi_codegen.onnx_export.graph import Tensor, concatenate
from renfdi_codegen.reference import Reference
from renfdi_codegen.reference.decision import Decision, Verdict

# The state travels as two tensors, since float32 cannot count as far as a debounce may.
PARTS = {
    "state": ("held", "z", "trend", "mean", "level", "threshold", "envelope"),
    "counters": ("wait", "counter", "alarm"),
}
Tensors = dict[str, Tensor]


def initial_state(bank: Bank) -> dict[str, NDArray[Any]]:
    """The two state tensors at the start, each as one row."""
    parts = _initial_parts(bank)
    return {
        name: np.concatenate([parts[part] for part in PARTS[name]]).astype(dtype)[None]
        for name, dtype in (("state", np.float32), ("counters", np.int32))
    }


def step(bank: Bank, signals: Tensor, packed: Tensors) -> Tensors:
    """The fields of `Outputs`, with `next_state` and `next_counters`."""

    def gather(name: str) -> Array:
        return np.array([getattr(channel, name) for channel in bank.channels])

    def of_sensors(tensor: Tensor) -> Tensor:
        return tensor.columns(len(bank.inputs), len(bank.channels))

    def for_filters(flags: Tensor) -> Tensor:
        """For each filter, whether an input that it uses is flagged."""
        uses = np.array([f.weights.uses for f in bank.filters], dtype=np.float64).T
        uses[len(bank.inputs) :] = 0
        return flags.cast(np.float32) @ uses > 0.0

    state = _unpack(bank, packed)
    usable = (signals >= gather("floor")) & (signals <= gather("ceiling"))
    unusable = ~usable
    held = usable.select(signals, state["held"])
    x = held - gather("offset")
    z, residual = side_by_side(bank.filters, state["z"], x)

    outside = for_filters((held < gather("low")) | (held > gather("high")))
    decided = _decide(
        Decision(bank),
        state,
        residual,
        of_sensors(x),
        unusable=of_sensors(unusable),
        input_unusable=for_filters(unusable),
        input_outside=outside,
    )
    alarm = decided["alarm"]
    after = {**decided, "held": held, "z": z, "alarm": alarm.cast(np.int32)}
    return {
        "residual": residual,
        "corrected": of_sensors(held) - residual,
        **{name: decided[name] for name in ("statistic", "threshold", "verdict", "alarm")},
        "bad_sample": unusable.count() > 0.0,
        "out_of_range": outside.count() > 0.0,
        "unexplained": alarm.count() > float(bank.max_faults),
        **{f"next_{name}": concatenate([after[part] for part in PARTS[name]]) for name in PARTS},
    }


def _decide(
    d: Decision,
    state: Tensors,
    residual: Tensor,
    reading: Tensor,
    *,
    unusable: Tensor,
    input_unusable: Tensor,
    input_outside: Tensor,
) -> Tensors:
    wait = input_unusable.select(state["wait"] + 2, state["wait"])
    wait = input_outside.select(state["wait"] + d.warm_up, wait).at_most(d.recovery)
    judging = wait.apply("Equal", 0)

    point = (reading - residual).at_least(d.low).at_most(d.high)
    trend = state["trend"] + (point - state["trend"]) * d.tracking
    side = point - d.pivot
    slope = (side > 0.0).select(d.rise, d.fall)
    bound = slope * abs(side) + d.base + abs(point - trend) * d.motion
    in_alarm = state["alarm"] > 0
    wary = (in_alarm.count().reshape(-1, 1) > 0.0) & ~in_alarm
    bound = bound.at_least(d.min_fault) * wary.select(d.caution, 1.0)

    allowance = state["envelope"] @ d.cross.T
    own = (abs(residual) - allowance).at_least(0.0)
    evidence = judging.select(own.at_most(bound * d.reach), 0.0)

    smoothing = judging.select(d.smoothing, 0.0)
    signed = (residual < 0.0).select(-evidence, evidence)
    mean = state["mean"] + smoothing * (signed - state["mean"])
    level = state["level"] + smoothing * (evidence - state["level"])
    threshold = state["threshold"] + smoothing * (bound - state["threshold"])
    envelope = (level + (own - evidence)).at_least(state["envelope"] * d.decay)
    statistic = abs(mean).at_least(level * d.level_weight)

    failed = unusable | (judging & (statistic > threshold))
    passed = judging & ~failed & (allowance <= threshold)
    up = (state["counter"].at_least(0) + d.fail_step).at_most(d.fail_limit)
    down = (state["counter"] - d.heal_step).at_least(-d.heal_limit)
    counter = failed.select(up, passed.select(down, state["counter"]))
    alarm = (counter >= d.fail_limit) | (in_alarm & (counter > -d.heal_limit))

    verdict = failed.select(Verdict.FAILED, passed.select(Verdict.PASSED, Verdict.NONE))
    return {
        "trend": trend,
        "mean": mean,
        "level": level,
        "threshold": threshold,
        "envelope": envelope,
        "wait": (wait - 1).at_least(0),
        "counter": counter,
        "alarm": alarm,
        "statistic": statistic,
        "verdict": verdict.cast(np.uint8),
    }


def _initial_parts(bank: Bank) -> dict[str, NDArray[Any]]:
    state = Reference(bank).initial_state()
    return {"held": state.held, "z": state.z.ravel(), **vars(state.decision)}


def _unpack(bank: Bank, packed: Tensors) -> Tensors:
    initial, parts = _initial_parts(bank), {}
    for name, tensor in packed.items():
        start = 0
        for part in PARTS[name]:
            parts[part] = tensor.columns(start, start := start + len(initial[part]))
    return parts
