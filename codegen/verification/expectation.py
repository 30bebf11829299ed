"""What the float64 reference says of some signals, and how far rounding may take an export."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from renfdi_codegen.bank import Bank, Filter
from renfdi_codegen.bank.weights import Array, as_float32
from renfdi_codegen.guarantees import settling_samples
from renfdi_codegen.reference import Outputs, Reference
from renfdi_codegen.reference.decision import Decision, Flags
from renfdi_codegen.reference.rollout import Filters

EPSILON = float(np.finfo(np.float32).eps)
SHAKES = 3
SAFETY = 16
BATCH = 32


@dataclass(frozen=True, eq=False)
class Expectation:
    """One stretch of signals (T, n), taken from the initial state."""

    kind: str
    signals: Array
    outputs: Outputs
    allowance: Array  # (T, m): the one number behind a verdict that is not among the outputs.
    tolerance: Array  # (m,): on the residuals, in float32


def expect(bank: Bank, stretches: Mapping[str, Sequence[Array] | Array]) -> list[Expectation]:
    """Run the reference on stretches (T, n), listed by kind, many at a time."""
    listed = [(kind, as_float32(each)) for kind, several in stretches.items() for each in several]
    return [
        expectation
        for start in range(0, len(listed), BATCH)
        for expectation in _expect(bank, listed[start : start + BATCH])
    ]


def cut(bank: Bank, signals: Array) -> list[Array]:
    """A long log as stretches that the reference can take side by side. Each is long enough for
    rounding to reach its full effect, as a contracting filter forgets what came before."""
    settling = max(settling_samples(f.certificate.contraction) for f in bank.filters)
    length = max(2048, 2 * (settling + max(detector.warm_up for detector in bank.detectors)))
    return np.array_split(signals, -(-len(signals) // length)) if len(signals) else []


def follow(bank: Bank, expected: Expectation, alarms: Flags) -> Expectation:
    """What the reference says if it takes these alarms (T, m) for its own. An alarm raises the
    other thresholds, so one that a close call moved by a sample would look like an error."""
    series = _series(bank, expected.signals, alarms)
    outputs = Outputs(**{field.name: series[field.name] for field in fields(Outputs)})
    return replace(expected, outputs=outputs, allowance=series["allowance"])


def _series(bank: Bank, signals: Array, alarms: Flags | None = None) -> dict[str, Any]:
    """For signals (T, ..., n): the reference's outputs, allowances and held signals."""
    reference, cross = Reference(bank), Decision(bank).cross
    state, steps = reference.initial_state(), []
    for t, samples in enumerate(signals):
        allowance = state.decision.envelope @ cross.T
        state, outputs = reference.step(state, samples)
        allowance = np.broadcast_to(allowance, outputs.residual.shape)
        steps.append({**vars(outputs), "allowance": allowance, "held": state.held})
        if alarms is not None:
            state = replace(state, decision=replace(state.decision, alarm=alarms[t]))
    return {field: np.array([step[field] for step in steps]) for field in steps[0]}


def _expect(bank: Bank, listed: Sequence[tuple[str, Array]]) -> list[Expectation]:
    longest = max(len(signals) for _, signals in listed)
    batch = np.full((longest, len(listed), len(bank.channels)), np.nan)
    for k, (_, signals) in enumerate(listed):
        batch[: len(signals), k] = signals
    series = _series(bank, batch)

    rng, offset = np.random.default_rng(0), np.array([c.offset for c in bank.channels])
    shaken = Filters([_shaken(f, rng) for _ in range(SHAKES) for f in bank.filters])
    residuals = shaken.run((series["held"] - offset).swapaxes(0, 1)).swapaxes(0, 1)
    change = residuals.reshape(longest, len(listed), SHAKES, -1) - series["residual"][:, :, None]
    floor = EPSILON * np.array([sensor.scale for sensor in bank.sensors])
    return [
        Expectation(
            kind,
            signals,
            Outputs(**{f.name: series[f.name][: len(signals), k] for f in fields(Outputs)}),
            series["allowance"][: len(signals), k],
            SAFETY * (floor + np.abs(change[: len(signals), k]).max(axis=(0, 1))),
        )
        for k, (kind, signals) in enumerate(listed)
    ]


def _shaken(f: Filter, rng: np.random.Generator) -> Filter:
    """Rounding in a sum acts like a change in the last bits of its weights. So what such a change
    does to the residual measures what any order of float32 sums may do, on these very signals."""

    def shake(weights: Array) -> Array:
        signs: Array = rng.choice([-1.0, 1.0], weights.shape)
        return weights * (1 + EPSILON * signs)

    return replace(f, weights=f.weights.map(shake))
