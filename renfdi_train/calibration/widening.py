"""Widens a bank's thresholds by the least that covers more healthy logs. None is lowered.

The monitor itself runs over the logs, with its alarms held off. A test is covered if its counter
would not fill even were its statistic larger by the margin.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from renfdi_codegen.bank import MAX_COUNT, Bank, Channel, Decision
from renfdi_codegen.bank.decision import COUNT_LIMIT, SHAPED, Test
from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.bank_file import bank_hash
from renfdi_codegen.monitor.internals import COMPARING, Internals, Recorder
from renfdi_codegen.reference.layer.counters import EVENT
from renfdi_train.calibration.amendment import amended
from renfdi_train.calibration.basis import Basis
from renfdi_train.calibration.constants import MOST_SLOPE
from renfdi_train.calibration.readings import MOST_RATIO
from renfdi_train.calibration.series import cusum
from renfdi_train.calibration.thresholds import lowest
from renfdi_train.calibration.timing import Timing
from renfdi_train.calibration.tuning import PASS_MARGIN
from renfdi_train.data.dataset import RANGE_MARGIN
from renfdi_train.logs import Log
from renfdi_train.replay import internals

MARGIN = 1.25  # Less than in training, as these logs are of another day already.
ROUNDS = 4  # A statistic is cut off at some thresholds, and so can grow with its threshold.
WINDOW = 2**19  # Samples times signals that are looked at together.


def widened(bank: Bank, logs: Sequence[Log]) -> Bank:
    """It warns of the flags that no threshold cures."""
    for _ in range(ROUNDS):
        before = bank_hash(bank)
        bank = _Round(_Round(bank, logs).for_changes(), logs).for_offsets()
        flagged, usual_bound = _Round(bank, logs).outcome()
        if not flagged.any() or bank_hash(bank) == before:
            break
    names = [repr(channel.name) for channel in bank.channels] + ["`unexplained`"]
    if flagged.any():
        logging.getLogger("renfdi").warning(
            "these logs still raise a flag for %s. No threshold excuses lost samples, for one. "
            "`renfdi explain` tells why.",
            ", ".join(np.compress(flagged, names)),
        )
    assert isinstance(bank.decision, Decision)
    return amended(bank, bank.decision, Basis.of_bank(bank), PASS_MARGIN * usual_bound)


@dataclass(frozen=True, eq=False)
class _Round:
    bank: Bank
    logs: Sequence[Log]

    @property
    def d(self) -> Decision:
        assert isinstance(self.bank.decision, Decision)
        return self.bank.decision

    @property
    def sensors(self) -> range:
        return range(len(self.bank.inputs), len(self.bank.channels))

    def for_changes(self) -> Bank:
        """All but the authority, which is unlimited meanwhile. A threshold is raised by a constant
        or by a factor, whichever takes less on average."""
        d, bank, first = self.d, self.bank, len(self.bank.inputs)
        needs, slopes = np.zeros((2, 2, len(COMPARING), len(self.sensors)))
        sensors, slew = list(bank.sensors), d.slew.copy()
        for of in self._windows(fail_limit=MAX_COUNT, authority=100 * d.reach):
            for i, j in enumerate(self.sensors):
                for k in range(len(COMPARING)):
                    for way, (need, slope) in enumerate(self._needs(of, k, j)):
                        needs[way, k, i] = max(needs[way, k, i], need)
                        slopes[way, k, i] += slope
                slew[j] = max(slew[j], self._slew(of, j))
                if (wild := _wild_readings(of, j)).size:
                    sensors[i] = _covering(sensors[i], wild)
        by_factor = np.argmin(needs * slopes, axis=0) == 1
        added, factor = needs[0] * ~by_factor, 1 + needs[1] * by_factor

        (*shaped, activity), basis = factor, Basis.of_bank(bank)
        activity, slack = np.pad(activity, (first, 0), constant_values=1), added[-1]
        wider = replace(
            d,
            base=d.base * shaped + added[:-1],
            rise=(d.rise * shaped).clip(max=MOST_SLOPE),
            fall=(d.fall * shaped).clip(max=MOST_SLOPE),
            motion=d.motion * np.array(shaped)[..., None],
            activity_ratio=(d.activity_ratio * activity).clip(max=MOST_RATIO),
            activity_slack=d.activity_slack * activity + np.pad(slack, (first, 0)),
            slew=slew,
        )
        basis = replace(basis, error=basis.error * shaped + added[:-1])
        return amended(replace(bank, sensors=tuple(sensors)), wider, basis)

    def for_offsets(self) -> Bank:
        """The parity threshold and the authority together cover the level."""
        more = np.zeros(len(self.bank.channels))
        for of in self._windows(fail_limit=MAX_COUNT):
            level, covered = np.abs(of.rho), of.threshold[:, 0] + of.authority
            for j in self.sensors:
                judged = of.judged[:, j]
                need = self._least(j, level[judged, j], covered[judged, j], of.novelty[judged])
                more[j] = max(more[j], need)
        wider = replace(self.d, authority=self.d.authority + more)
        return amended(self.bank, wider, Basis.of_bank(self.bank))

    def outcome(self) -> tuple[Flags, Array]:
        """Which flags are still raised, and the largest fault that usually remains possible."""
        flagged, usual = np.zeros(len(self.bank.channels) + 1, bool), np.zeros(len(self.sensors))
        for of in self._windows():
            flagged |= of.flags.any(axis=0)
            by_parity = np.abs(of.rho) + of.threshold[:, 0] + of.authority
            bound = np.minimum(by_parity, of.statistic[:, 1] + of.threshold[:, 1])
            for i, j in enumerate(self.sensors):
                if (familiar := of.judged[:, j] & (of.novelty <= 1)).any():
                    usual[i] = max(usual[i], np.median(bound[familiar, j]))
        return flagged, usual

    def _needs(self, of: Internals, k: int, j: int) -> Iterator[tuple[float, float]]:
        """By a constant and by a factor: how much test k needs, and the sum of its slope."""
        runs = of.judged[:, j] | (of.added[:, k, j] > 0)
        statistic, threshold = of.statistic[runs, k, j], of.threshold[runs, k, j]
        novelty, shape, floor = np.ones_like(threshold), threshold, np.zeros_like(threshold)
        if k < len(SHAPED):
            novelty, i = of.novelty[runs], j - len(self.bank.inputs)
            shape = novelty * of.error[runs, k, j]
            floor = (self.d.min_fault[j] - shape - self.d.tolerance[k, i]).clip(0)
        for slope in novelty, shape:
            yield self._least(j, statistic, threshold, slope, floor), float(slope.sum())

    def _least(
        self, j: int, statistic: Array, threshold: Array, slope: Array, floor: Array | float = 0.0
    ) -> float:
        """The least `a` that covers a test whose threshold then grows by `a slope - floor`."""
        timing = Timing(hold=COUNT_LIMIT // self.d.count_step[j], fail=self.d.fail_limit[j])
        tiny, needed = np.finfo(np.float32).tiny, MARGIN * statistic.astype(float)

        def covers(a: float) -> bool:
            raised = threshold + np.maximum(a * slope - floor, 0)
            return not timing.failing(needed / raised.clip(tiny)).any()

        return _unless_covered(covers, (needed - threshold + floor) / slope.clip(tiny))

    def _slew(self, of: Internals, j: int) -> float:
        inspected = of.judged[:, j] | (of.added[:, Test.CONTINUITY - 1, j] > 0)
        excess = MARGIN * np.abs(of.step[:, j]) * inspected - self.d.slew[j]

        def covers(more: float) -> bool:
            return bool(cusum(np.where(excess > more, EVENT, -1)).max() < COUNT_LIMIT)

        return float(self.d.slew[j] + _unless_covered(covers, excess))

    def _windows(self, **constants: Array | int) -> Iterator[Internals]:
        """Of the monitor with these constants. Each begins with the last block of the one before,
        so that no counter is cut short."""
        n, blocks = len(self.bank.channels), list[Internals]()
        d = replace(self.d, **{name: np.broadcast_to(each, n) for name, each in constants.items()})
        pieces = ((True, segment) for log in self.logs for segment in log.segments)
        for _, block in internals(Recorder(replace(self.bank, decision=d)), pieces):
            if n * sum(map(len, blocks)) >= WINDOW:
                yield Internals.joined(blocks)
                del blocks[:-1]
            blocks.append(block)
        yield Internals.joined(blocks)


def _unless_covered(covers: Callable[[float], bool], enough: Array) -> float:
    """0, or else the least that covers. The largest of `enough` does."""
    return 0.0 if covers(0.0) else lowest(covers, 1.001 * float(enough.max()))


def _wild_readings(of: Internals, j: int) -> Array:
    """Those beyond the range that fail a test."""
    failing = of.counter[:, Test.RANGE - 1 :, j].max(axis=1) >= COUNT_LIMIT
    return np.asarray(of.reading[failing & (of.added[:, Test.RANGE - 1, j] > 0), j])


def _covering(channel: Channel, readings: Array) -> Channel:
    room = RANGE_MARGIN * channel.scale
    low, high = min(channel.low, readings.min() - room), max(channel.high, readings.max() + room)
    return replace(channel, low=max(low, channel.floor), high=min(high, channel.ceiling))
