"""Each test's counter: a CUSUM of the samples over its threshold, in whole numbers.

A sample over the threshold adds `count_step`, and one far over it adds several. Any other takes
`count_step` away. The continuity test is a leaky bucket, so that it gathers rare events.
"""

from renfdi_codegen.bank.decision import COUNT_LIMIT, Test
from renfdi_codegen.reference.layer.readings import Readings
from renfdi_codegen.reference.layer.residuals import Parity
from renfdi_codegen.reference.layer.setup import Setup
from renfdi_codegen.reference.layer.thresholds import Conditions, Thresholds
from renfdi_codegen.reference.operations import Tensor
from renfdi_codegen.reference.steps import Sensed, Tensors, clip

GROSS, GROSS_STEPS = 3.0, 8  # From so many thresholds on, a sample adds so many steps.
WILD = 128  # For a sample beyond the range: four in a row fail.
EVENT = 48  # For a lost sample or a spike. The bucket leaks 1, so one in 50 is too many.
LOST_FRAME = 16  # For one that is lost along with another signal's, which says less of either.

COUNTERS = {test: f"{test.name.lower()}_count" for test in Test if test}  # In the state.


def count_tests(
    setup: Setup,
    state: Tensors,
    after: Tensors,
    sensed: Sensed,
    now: Conditions,
    readings: Readings,
    parity: Parity,
    residual: Tensor,
    thresholds: Thresholds,
) -> dict[Test, Tensor]:
    """It returns what this sample adds to each counter."""
    ops, d, usable = setup.ops, setup.d, sensed.usable
    judged = setup.is_sensor & ~now.paused
    # Where the inputs are out of range, so may the readings be. A lost input is no such excuse.
    inspected = judged | (setup.is_sensor & now.starved & now.enabled)

    def steps(runs: Tensor, statistic: Tensor, threshold: Tensor) -> Tensor:
        gross = statistic > ops.times(ops.number(GROSS), threshold)
        up = ops.where(gross, GROSS_STEPS * d.count_step, d.count_step)
        return ops.where(runs & (statistic > threshold), up, -d.count_step)

    # A healthy reading may drift out of range, but not far from its prediction, and not in a leap.
    unexpected = (abs(residual) > thresholds.residual) | readings.spike | (state["range_count"] > 0)
    wild = inspected & usable & now.beyond & unexpected
    # A reading that stays wild is the range test's.
    event = (inspected & readings.spike | wild) & (state["range_count"] < COUNT_LIMIT)
    lost = setup.watched & now.enabled & ~usable
    loss = ops.where(ops.count(lost & ~state["alarm"]) > 1, LOST_FRAME, EVENT)

    added = {
        Test.PARITY: steps(judged, parity.statistic, parity.threshold),
        Test.RESIDUAL: steps(judged, after["magnitude"], thresholds.residual),
        Test.NOISE: steps(inspected, after["noise"], thresholds.noise),
        Test.ACTIVITY: steps(judged, after["due"], readings.activity_limit),
        Test.RANGE: ops.where(wild, WILD, -d.count_step),
        Test.CONTINUITY: ops.where(lost, loss, ops.where(event, EVENT, -1)),
    }
    for test, name in COUNTERS.items():
        after[name] = clip(ops, state[name] + added[test], 0, COUNT_LIMIT)
    return added
