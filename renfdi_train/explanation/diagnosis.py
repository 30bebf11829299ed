"""From a spell to its episode: what failed, by how much, and in which circumstances."""

from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np

from renfdi_codegen.bank import Bank, Decision
from renfdi_codegen.bank.decision import COUNT_LIMIT, Test
from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.monitor.internals import COMPARING, Internals
from renfdi_codegen.reference.layer import START_SAMPLES
from renfdi_codegen.reference.layer.isolation import SCORE_UNIT
from renfdi_codegen.reference.layer.thresholds import GRACE
from renfdi_codegen.reference.outputs import Kind
from renfdi_train.explanation.onset import onset_row
from renfdi_train.explanation.results import Episode, Evidence, Obstacle, Reading
from renfdi_train.explanation.spells import Spell

MOST_EVIDENCE = 8  # Signals.
OF_RESIDUALS = np.s_[: Test.RESIDUAL]  # The rows of the parity and the residual test.


@dataclass(frozen=True, eq=False)
class Diagnosis:
    bank: Bank
    spell: Spell

    def episode(self, log: str, remedy: str) -> Episode:
        body, channel = self.body, self.bank.channels[self.subject]
        evidence, by_residuals = self._evidence(), self.test in (Test.PARITY, Test.RESIDUAL)
        blamed = np.compress(self.spell.lead.alarm[-2:][0], [c.name for c in self.bank.channels])
        rivals = [each.signal for each in evidence if each.score > 0 and each.signal not in blamed]
        rivals = [name for name in rivals if name != channel.name] if self.blames else rivals[1:]
        statistic, threshold = self._compared()
        return Episode(
            signal=channel.name if self.blames else None,
            start=float(body.time[0]),
            end=float(body.time[-1]),
            test=self.test.name.lower() if self.test else None,
            kind=self.kind.name.lower() if self.kind else None,
            size=self.size,
            unit=channel.unit if self.blames else "",
            relative_size=self._relative_size(),
            onset=self.onset,
            from_start=self.from_start,
            statistic=statistic,
            threshold=threshold,
            evidence=evidence,
            runner_up=rivals[0] if rivals and by_residuals else None,
            operating_point=tuple(map(self._reading, self.inputs)),
            novelty=self.novelty,
            out_of_range=self.out_of_range,
            healed=self.spell.healed,
            why_not_healed=None if self.spell.healed else self._obstacle(),
            remedy=remedy,
            log=log,
        )

    @cached_property
    def body(self) -> Internals:
        return self.spell.body

    @property
    def blames(self) -> bool:
        """Whether the flag is a signal's alarm."""
        return self.spell.flag < len(self.bank.channels)

    @cached_property
    def too_many(self) -> bool:
        """Whether the flag is `unexplained`, and came with one alarm more than `max_faults`."""
        return not self.blames and bool(self.body.alarm[0].sum() > self.bank.decision.max_faults)

    @cached_property
    def subject(self) -> int:
        """The signal in alarm. For `unexplained`, the one whose alarm was too many, or else the
        sensor that failed most clearly."""
        if self.blames:
            return self.spell.flag
        now, first = self.body[0], len(self.bank.inputs)
        if self.too_many:
            lasted = self.spell.lead.alarm[::-1].cumprod(axis=0).sum(axis=0)
            return int(np.where(now.alarm, lasted, np.inf).argmin())
        failing = (now.counter[OF_RESIDUALS] >= COUNT_LIMIT).any(axis=0) & ~now.alarm
        return first + int(np.lexsort([_test_ratio(now)[first:], failing[first:]])[-1])

    @property
    def is_sensor(self) -> bool:
        return self.subject >= len(self.bank.inputs)

    @cached_property
    def _tests(self) -> Numbers:
        """For each sample of the body, the subject's test that failed."""
        body, j = self.body, self.subject
        if self.blames:
            # In alarm, a half-full counter counts as failed, though it would have raised none.
            tests, most = body.failed_test[:, j], body.counter[..., j].max(axis=0)
            filled = (tests <= Test.RESIDUAL) | (most[tests - 1] >= COUNT_LIMIT)
            tests = np.where(filled, tests, tests[0])
            return np.asarray(tests * body.failed[:, j])
        parity, residual = body.counter[:, OF_RESIDUALS, j].T
        test = np.where(residual > parity, Test.RESIDUAL, Test.PARITY)
        return np.asarray(test * (np.maximum(parity, residual) > 0) * (not self.too_many))

    @cached_property
    def test(self) -> Test:
        return Test(_commonest(self._tests))

    @cached_property
    def failing(self) -> Internals:
        """Where that test failed and was over its threshold, or as near to this as there is."""
        body, j = self.body, self.subject
        failed = self._tests == self.test if self.test else body.failed[:, j]
        over = body.added[:, self.test - 1, j] > 0
        return next((body[rows] for rows in (failed & over, failed) if rows.any()), body)

    @cached_property
    def kind(self) -> Kind:
        return Kind(_commonest(self.failing.kind[:, self.subject] * self.blames))

    def error(self, of: Internals) -> Array:
        """The subject's reading less what was expected, and NaN where there is none."""
        error = of.residual - of.estimate if self.is_sensor else of.rho - of.trim
        return np.where(np.isnan(of.reading), np.nan, error)[:, self.subject]

    @cached_property
    def size(self) -> float | None:
        error = self.error(self.failing)
        known = self.is_sensor or self.test in (Test.PARITY, Test.RESIDUAL)
        if not (self.blames and known) or self.kind is Kind.NO_SIGNAL or np.isnan(error).all():
            return None
        if self.kind is Kind.ERRATIC:
            return float(np.sqrt(np.nanmean(error.astype(float) ** 2)))
        return _median(error)

    def _relative_size(self) -> float | None:
        error = self.error(self.failing)
        expected = self.failing.reading[:, self.subject] - error
        one_sign = max((expected > 0).mean(), (expected < 0).mean()) > 0.9
        if self.size is None or self.kind not in (Kind.HIGH, Kind.LOW) or not one_sign:
            return None
        share = float(np.nanmedian(error[expected != 0] / expected[expected != 0]))
        return share if abs(share) <= 1 else None

    def _compared(self) -> tuple[float | None, float | None]:
        of, j, d = self.failing, self.subject, self.bank.decision
        if self.test is Test.RANGE:
            reading, channel = _median(of.reading[:, j]), self.bank.channels[j]
            return reading, channel.high if (reading or 0) > channel.offset else channel.low
        if self.test is Test.CONTINUITY:
            assert isinstance(d, Decision)
            steps = np.abs(self._since_onset.step[:, j])
            leap = None if self.kind is Kind.NO_SIGNAL else _median(steps[steps > d.slew[j]])
            return leap, leap and float(d.slew[j])
        if not self.is_sensor:
            return None, None
        k = COMPARING.index(self.test or Test.RESIDUAL)
        return _median(of.statistic[:, k, j]), _median(of.threshold[:, k, j])

    @cached_property
    def onset(self) -> float:
        lead = self.spell.lead[self.spell.lead.time > self.spell.since]
        test = Test(self._tests[0] or lead.failed_test[-1, self.subject])
        return float(lead.time[onset_row(self.bank, lead, self.subject, test)])

    @cached_property
    def _since_onset(self) -> Internals:
        lead = self.spell.lead
        return Internals.joined([lead[lead.time >= self.onset], self.body[1:]])

    @cached_property
    def from_start(self) -> bool:
        first = self.bank.decision.warm_up.max() + START_SAMPLES
        return bool(self.onset - self.spell.began <= 2 * first * self.bank.sample_time)

    def _evidence(self) -> tuple[Evidence, ...]:
        of, first = self.failing, len(self.bank.inputs)
        before = self.spell.lead[-2:][0]  # A new alarm resets the scores.
        scores, of_inputs = before.score / SCORE_UNIT, (before.rho - before.trim)[:first]
        sizes = np.append(of_inputs, np.median(of.residual[:, first:], axis=0))
        ratios, alarms = np.median(_test_ratio(of), axis=0), np.asarray(self.body.alarm.any(axis=0))
        now, judged = self.body[0], (of.judged | of.failed).mean(axis=0) >= 1 / 2
        since = (now.time - now.still * self.bank.sample_time).tolist()
        order = np.lexsort([-ratios, -scores])
        shown = [j for j in order if j >= first or scores[j] > 0 or alarms[j]]
        needed = alarms | (np.arange(len(alarms)) == self.subject)
        needed[first + (ratios * judged * ~needed)[first:].argmax()] = True  # The furthest off.
        return tuple(
            Evidence(
                signal=self.bank.channels[j].name,
                unit=self.bank.channels[j].unit,
                is_input=bool(j < first),
                size=float(sizes[j]),
                score=float(scores[j]),
                test_ratio=float(ratios[j]) if j >= first and judged[j] else None,
                alarm=bool(alarms[j]),
                reading=_median(of.reading[:, j]),
                stands_since=since[j] if now.still[j] > GRACE else None,
            )
            for rank, j in enumerate(shown)
            if rank < MOST_EVIDENCE or needed[j]
        )

    @cached_property
    def inputs(self) -> list[int]:
        """That the subject's filter reads. For an input, all that any filter does."""
        reads, i = self.bank.reads, self.subject - len(self.bank.inputs)
        return list(np.flatnonzero(reads[i] if self.is_sensor else reads.any(axis=0)))

    def _reading(self, j: int) -> Reading:
        channel = self.bank.channels[j]
        return Reading(channel.name, _median(self.failing.reading[:, j]), channel.unit)

    @cached_property
    def novelty(self) -> float | None:
        return _median(self.failing.novelty) or None

    @cached_property
    def out_of_range(self) -> tuple[str, ...]:
        beyond = self._since_onset.beyond
        return tuple(self.bank.inputs[j].name for j in self.inputs if beyond[:, j].any())

    def _obstacle(self) -> Obstacle | None:
        """What mostly kept the alarm on, since it last failed."""
        body, j = self.body, self.subject
        if not self.blames or body.failed[-1, j]:
            return "failing"
        if not self.test:  # An earlier format does not show it.
            return None
        since = body[np.flatnonzero(body.failed[:, j]).max(initial=0) :]
        stages = [~since.judged, ~since.quiet, ~since.similar, ~since.heals]
        names = "not_judged", "failing", "other_conditions", "could_be_hidden"
        found = np.select([each[:, j] for each in stages], names, "healing")
        obstacle: Obstacle = max(get_args(Obstacle), key=found.tolist().count)
        return obstacle


def _test_ratio(of: Internals) -> Array:
    threshold = of.threshold[..., OF_RESIDUALS, :].clip(np.finfo(np.float32).tiny)
    return np.asarray((of.statistic[..., OF_RESIDUALS, :] / threshold).max(axis=-2))


def _commonest(codes: Numbers) -> int:
    """Other than 0, unless all are."""
    return int(np.bincount(codes[codes > 0], minlength=1).argmax())


def _median(values: Array) -> float | None:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else None
