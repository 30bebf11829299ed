"""Failed, passed or neither, and from those the debounced alarms and their kinds."""

from renfdi_codegen.legacy.decision_v2 import Part, View
from renfdi_codegen.legacy.layer_v2.conditions import Conditions
from renfdi_codegen.legacy.layer_v2.evidence import Tests
from renfdi_codegen.legacy.layer_v2.readings import LEAST_STILL, Readings
from renfdi_codegen.legacy.layer_v2.setup import NOISE, SIGNED, Setup, view
from renfdi_codegen.reference.operations import ROWS, SIGNALS, Tensor
from renfdi_codegen.reference.outputs import Kind
from renfdi_codegen.reference.steps import Sensed, Tensors, debounce, toward

MEMORY = 0.01  # The weight of a failing sample in what is remembered of a fault.


def give_verdicts(
    setup: Setup,
    state: Tensors,
    after: Tensors,
    sensed: Sensed,
    now: Conditions,
    readings: Readings,
    tests: Tests,
    blamed: Tensor,
) -> Tensor:
    ops, d, alarm, is_sensor = setup.ops, setup.d, state["alarm"], setup.is_sensor
    zero = ops.number(0.0)
    misfits = tests.failing & ~NOISE & is_sensor
    misfit = ops.any(misfits, ROWS)
    noisy = view(tests.failing, View.NOISE) & is_sensor
    dead = ~sensed.usable & now.enabled & setup.watched

    # An input's alarm lasts while a sensor that follows it fails, and excuses that sensor.
    excused = ops.gather(setup.follows, alarm)
    yields = is_sensor & ops.any((blamed | readings.stuck) & ~is_sensor, SIGNALS)
    lasts = (misfit & ~excused) | ops.gather(setup.follows.T, misfit)
    shows = (alarm & lasts) | (~alarm & blamed & ~yields)
    failed = shows | dead | readings.stuck | noisy

    stands = (after["still"] > 0) & (abs(state["kind"] - Kind.STUCK) < 1)
    healed = ~stands
    if Part.RECALL in setup.parts:
        healed = healed & _would_show(setup, state, tests, now.magnitude)
    suspect = ops.any(after["run"] > 0, ROWS) & is_sensor
    passed = ~(failed | now.paused | excused | suspect) & (~alarm | healed)
    verdict, after["counter"], after["alarm"] = debounce(ops, d, state, failed, passed)

    weight = ops.where(state["fault_at"] > zero, ops.number(MEMORY), ops.number(1.0))
    weight, clear = ops.where(shows, weight, zero), ~after["alarm"] & (after["counter"] <= 0)
    size = ops.largest(ops.where(misfits, tests.statistic, zero), ROWS)
    for name, value in ("fault", size), ("fault_at", now.magnitude):
        after[name] = ops.where(clear, zero, toward(ops, state[name], value, weight))

    # A reading that has not moved since before its tests began to fail is stuck as well.
    stood = (after["still"] > LEAST_STILL) & ~ops.any(after["run"] > after["still"], ROWS)
    stuck = readings.stuck | (stood & ~alarm) | (stands & alarm)
    kind = ops.where(stuck, Kind.STUCK, ops.where(noisy, Kind.ERRATIC, _direction(setup, tests)))
    after["kind"] = ops.where(failed, ops.where(dead, Kind.NO_SIGNAL, kind), state["kind"])
    return verdict


def _would_show(setup: Setup, state: Tensors, tests: Tests, magnitude: Tensor) -> Tensor:
    """Whether the remembered fault would show now, and does not. Had it been an error of
    scale, it would be smaller at a smaller reading, and must then stand out the more clearly.
    Both sides are times `fault_at`."""
    ops, fault, at = setup.ops, state["fault"], state["fault_at"]
    now = ops.minimum(magnitude, at)
    due = ops.times(now, fault)
    visible = due > ops.times(at + (at - now), tests.threshold)
    twice = tests.statistic + tests.statistic
    lingers = (twice > tests.threshold) & (ops.times(at, twice) > due)
    gone = ops.any(visible & ~NOISE, ROWS) & ~ops.any(lingers & ~NOISE, ROWS)
    return gone | ((fault <= ops.number(0.0)) & (magnitude + magnitude >= at))


def _direction(setup: Setup, tests: Tests) -> Tensor:
    """High or low, by the failed tests that have a sign, or else erratic."""
    ops, zero, signed = setup.ops, setup.ops.number(0.0), tests.failing & SIGNED
    level, steady = view(tests.evidence, View.STEADY), ops.any(signed, ROWS)
    sign = ops.where(steady, ops.total(ops.where(signed, tests.evidence, zero), ROWS), level)
    erratic = ~steady & (abs(level) + abs(level) < view(tests.size, View.ALONE))
    return ops.where(erratic, Kind.ERRATIC, ops.where(sign > zero, Kind.HIGH, Kind.LOW))
