"""From the scores to a few plain sentences about each sensor."""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from pathlib import PurePath

from renfdi_codegen.bank import Bank, Channel
from renfdi_train.calibration.weaknesses import SLOW, has_parity
from renfdi_train.evaluation.results import (
    CONFIDENCE,
    RELIABLE,
    Evaluation,
    Grade,
    HealthyScore,
    KnownFaultScore,
    OtherMachines,
    SensorScore,
    SensorVerdict,
)
from renfdi_train.wording import counted, duration, number, percent, quantity

MOSTLY = 0.9  # Of its time, a real fault must have the right alarm alone.
SELDOM = 0.01  # Of the time: a false alarm that lasts longer is a fault of the monitor.
BEHIND = 2.5  # The monitor should not need a bias this many times the baseline's.

Finding = tuple[Grade, str, str]  # A grade, a headline and a sentence.
WORST_FIRST: tuple[Grade, ...] = "poor", "caution", "good"
# These go before the rest of their grade: an alarm that is on anyway makes every fault look missed.
FALSE_ALARMS = "False alarms", "False alarms on other machines", "False alarms on lost frames"


def sensor_verdicts(
    bank: Bank,
    healthy: HealthyScore | None,
    known_faults: Sequence[KnownFaultScore],
    asked: float | None,
) -> tuple[SensorVerdict, ...]:
    """Each verdict tells all of the findings, under the headline of the worst."""
    verdicts = []
    for i, sensor in enumerate(bank.sensors):
        findings: list[Finding] = []
        if not (bank.filters[i].predictable or has_parity(bank, i)):
            sentence = (
                "The other signals cannot predict this sensor, so a fault shows only where the "
                "reading is unlike the sensor's own past."
            )
            findings.append(("poor", "Not predictable", sentence))
        if healthy:
            findings += _injected(sensor, healthy.sensors[i], healthy.window)
            findings += _pace(sensor, healthy.sensors[i], healthy.typical_run)
            findings += _false_alarms(healthy.sensors[i], asked)
            findings += _elsewhere(sensor.name, healthy.other_machines)
        findings += _real(sensor.name, known_faults)
        if not findings:
            sentence = "No real fault raised its alarm. Give a healthy log to test it with faults."
            findings.append(("caution", "Not tested", sentence))
        ranked = sorted(findings, key=lambda finding: _rank(*finding[:2]))
        grade, headline, _ = ranked[0]
        also = dict.fromkeys(h for g, h, _ in ranked if g != "good" and h != headline)
        findings.sort(key=lambda finding: finding[1] not in FALSE_ALARMS)
        text = " ".join(sentence for _, _, sentence in findings)
        verdicts.append(SensorVerdict(sensor.name, grade, headline, text, tuple(also)))
    return tuple(verdicts)


def worst_first(evaluation: Evaluation) -> list[int]:
    """The sensors' indices, in the order in which they need attention."""

    others = evaluation.healthy.other_machines if evaluation.healthy else None
    replays = (others.as_logged, others.within_tolerances) if others else ()

    def urgency(i: int) -> tuple[float, ...]:
        verdict = evaluation.verdicts[i]
        shares = (-replay.alarm_share[verdict.sensor] for replay in replays if replay)
        return *_rank(verdict.grade, verdict.headline), *shares

    return sorted(range(len(evaluation.verdicts)), key=urgency)


def _rank(grade: Grade, headline: str) -> tuple[int, int]:
    return WORST_FIRST.index(grade), (*FALSE_ALARMS, headline).index(headline)


def _pace(sensor: Channel, score: SensorScore, typical_run: float) -> Iterator[Finding]:
    """Whether biases are caught while that is still of use, and sooner than by a plain rule."""
    curves = (each.detection.get("bias") for each in (score.monitor, score.baseline))
    ours, theirs = (curve.smallest_reliable if curve else None for curve in curves)
    if ours and ours.median_delay and ours.median_delay > (limit := min(SLOW, typical_run / 2)):
        why = "half of a typical run" if limit < SLOW else duration(SLOW)
        sentence = f"That is longer than {why}. Log more often, or shorten the times in [alarms]."
        yield "caution", "Slow", sentence
    if theirs and theirs.size and not (ours and ours.size and ours.size < BEHIND * theirs.size):
        sentence = (
            f"A linear baseline reliably catches {quantity(theirs.size, sensor.unit)}, typically "
            f"after {duration(theirs.median_delay)}."
        )
        yield "caution", "Behind the baseline", sentence


def _injected(sensor: Channel, score: SensorScore, window: float) -> Iterator[Finding]:
    if score.judged_share == 0 or not score.monitor.detection:
        sentence = (
            "The monitor could not judge this sensor: it was disabled or warming up, or a "
            "signal was missing or outside the range of training."
        )
        yield "poor", "Not judged", sentence
        return
    curve = score.monitor.detection["bias"]
    if (bias := curve.smallest_reliable) is None or bias.size is None:
        largest = quantity(curve.points[-1].size, sensor.unit)
        sentence = f"Even a bias of {largest} is not reliably caught within {duration(window)}."
        yield "poor", "Misses faults", sentence
    else:
        sentence = (
            f"A bias of {quantity(bias.size, sensor.unit)} or more "
            f"({number(bias.size / sensor.scale, 2)} times the signal's standard deviation) is "
            f"reliably caught, typically after {duration(bias.median_delay)}."
        )
        if bias.size > 2 * sensor.scale:
            yield "caution", "Large faults only", sentence
        else:
            yield "good", "Watched", sentence
    for kind, curve in score.monitor.detection.items():
        first = next((k for k, p in enumerate(curve.points) if p.caught >= RELIABLE), None)
        if (
            first is not None
            and (gap := min(curve.points[first:], key=attrgetter("caught"))).caught < 0.5
        ):
            sentence = (
                f"A {kind} fault of {quantity(gap.size, sensor.unit)} is caught in only "
                f"{percent(gap.caught)} of the trials, though a smaller one is reliably."
            )
            yield "caution", "Misses large faults", sentence
    if score.isolated is not None and score.isolated < RELIABLE:
        others = score.blamed | score.inputs_blamed | {sensor.name: 0.0}
        other, unsure = max(others, key=others.__getitem__), score.unexplained or 0.0
        sentence = f"Of its faults that raise a flag, {percent(1 - score.isolated)} raise another"
        if others[other] >= unsure:
            yield "caution", "Blames others", f"{sentence}, most often the alarm of {other}."
        else:
            yield "caution", "Often unexplained", f'{sentence}, most often "unexplained".'
    if score.judged_share < 0.5:
        sentence = f"It was judged for only {percent(score.judged_share)} of the time."
        yield "caution", "Seldom judged", sentence


def _false_alarms(score: SensorScore, asked: float | None) -> Iterator[Finding]:
    alarms = score.monitor.false_alarms
    if alarms.at_least_per_hour is None:
        return
    sentence = (
        f"{counted(alarms.count, 'false alarm').capitalize()} in {duration(3600 * alarms.hours)}: "
        f"under {number(alarms.at_most_per_hour)} an hour, at {percent(CONFIDENCE)} confidence."
    )
    too_many = asked is not None and alarms.at_least_per_hour > asked
    if too_many:
        sentence += f" That is more than the {number(asked)} that the bank was calibrated for."
    if alarms.share_of_time > SELDOM:
        share = percent(alarms.share_of_time)
        yield "poor", "False alarms", f"In false alarm for {share} of the judged time. {sentence}"
    elif too_many:
        yield "poor", "False alarms", sentence
    elif alarms.count and (asked is None or alarms.count > asked * alarms.hours):
        yield "caution", "False alarms", sentence
    else:
        yield "good", "Watched", sentence


def _elsewhere(name: str, others: OtherMachines) -> Iterator[Finding]:
    """False alarms beyond those of the logs as they are."""
    limit = others.as_logged.alarm_share[name] + SELDOM
    if others.within_tolerances and (share := others.within_tolerances.alarm_share[name]) > limit:
        sentence = (
            f"With each signal off within its tolerances, its alarm is on for {percent(share)} of "
            "the time."
        )
        yield "poor", "False alarms on other machines", sentence
    if (share := others.with_lost_frames.alarm_share[name]) > limit:
        sentence = f"With a few lost frames, its alarm is on for {percent(share)} of the time."
        yield "caution", "False alarms on lost frames", sentence


def _real(name: str, known_faults: Sequence[KnownFaultScore]) -> Iterator[Finding]:
    for known in known_faults:
        response, where = known.monitor, f"The real fault in {PurePath(known.log).name}"
        if known.sensor != name:
            if (share := response.wrongly_blamed.get(name, 0.0)) > SELDOM:
                sentence = (
                    f"{where}, on {known.sensor}, raised its alarm {percent(share)} of the time."
                )
                yield "caution", "Wrongly blamed", sentence
        elif response.delay is None:
            yield "poor", "Missed a real fault", f"{where} was missed."
        else:
            sentence = (
                f"{where} was caught after {duration(response.delay)}, and blamed on this sensor "
                f"alone for {percent(response.isolated_share)} of its time."
            )
            if response.alarm_share_before > SELDOM:
                before = percent(response.alarm_share_before)
                yield (
                    "poor",
                    "False alarms",
                    f"{sentence} The alarm was on {before} of the time before.",
                )
            elif response.isolated_share < MOSTLY:
                yield "caution", "Caught in part", sentence
            else:
                yield "good", "Caught", sentence
