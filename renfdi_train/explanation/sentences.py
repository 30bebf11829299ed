"""An episode in words, the same in the terminal and in the report."""

from collections.abc import Iterator

from renfdi_codegen.reference.layer.thresholds import UNFAMILIAR
from renfdi_train.calibration.weaknesses import SELDOM
from renfdi_train.explanation.results import Episode, Evidence, Explanation, Obstacle
from renfdi_train.wording import NOTHING, counted, duration, moment, number, percent, quantity

COLUMNS = "Signal", "Began", "Flagged", "For", "Test", "Kind", "Size"
KINDS = {
    "no_signal": "is lost",
    "stuck": "is stuck",
    "high": "reads high",
    "low": "reads low",
    "erratic": "is erratic",
}
TESTS = {
    "parity": "Parity. Less its trim, it was {statistic} from what the inputs and the other "
    "sensors predict, and {threshold} is allowed.",
    "residual": "Residual. It was {statistic} from what the inputs predict, and {threshold} is "
    "allowed.",
    "noise": "Noise. It jittered by {statistic} a sample, and {threshold} is allowed.",
    "activity": "Activity. It moved too little for what its prediction and the other signals did.",
    "range": "Range. It read {statistic}, unexpectedly, and its range ends at {threshold}.",
    "continuity": "Continuity. It leapt by {statistic} too often. Over {threshold} is a spike.",
    None: "Its statistic was {statistic}, and {threshold} is allowed.",
}
PAUSED = "an input was lost or out of range, an enable condition was off, or a filter warmed up"
OBSTACLES: dict[Obstacle, str] = {
    "failing": "a test is still over its threshold, or near it",
    "not_judged": f"it has hardly been judged since: {PAUSED}",
    "other_conditions": "it has since stood still, or been nearer to zero than where it failed. "
    "A stuck reading or an error of gain would hide there",
    "could_be_hidden": "the thresholds have since been so high that the fault could be hidden",
    "healing": "it passes again, but not yet for long enough",
}


def summary(found: Explanation) -> str:
    count, shares = len(found.episodes), found.judged_share.items()
    what = counted(count, "episode") if count else "No alarm, and nothing unexplained,"
    seldom = ", ".join(f"{name} ({percent(share)})" for name, share in shares if share < SELDOM)
    caveat = f" Judged for only a part of that time: {seldom}. For the rest, {PAUSED}."
    return f"{what} in the {duration(found.seconds)} of {found.log}." + caveat * bool(seldom)


def cells(e: Episode) -> tuple[str, ...]:
    """Under `COLUMNS`."""
    lasted = duration(e.end - e.start) + " +" * (not e.healed)
    names = (word.replace("_", " ") if word else NOTHING for word in (e.test, e.kind))
    return e.signal or "unexplained", _at(e, e.onset), _at(e, e.start), lasted, *names, _size(e)


def headline(e: Episode) -> str:
    if e.signal is None:
        return "Something is wrong that no one signal explains"
    kind = e.kind or (e.size and ("high" if e.size > 0 else "low")) or ""  # Format 1 has none.
    said = f"{e.signal} {KINDS.get(kind, 'is in alarm')}"
    if e.size is None or kind not in ("high", "low"):
        return said
    share = "" if e.relative_size is None else f", or {percent(abs(e.relative_size))}"
    return f"{said} by {quantity(abs(e.size), e.unit)}{share}"


def findings(e: Episode) -> Iterator[tuple[str, str]]:
    """Each with its title."""
    began = (
        "It may have been there when the monitor started. It shows from"
        if e.from_start
        else "It began at"
    )
    delay = duration(e.start - e.onset)
    yield "When", f"{began} {_at(e, e.onset)}, and was flagged {delay} later, at {_at(e, e.start)}."
    if test := _test(e):
        yield "Test", test
    if others := _others(e):
        yield "Other signals", others
    if e.test:
        yield "Runner-up" if e.signal else "Suspects", _rivals(e)
    if e.operating_point:
        yield "Operating point", _operating_point(e)
    if e.healed:
        yield "End", f"It {'healed' if e.signal else 'cleared'} at {_at(e, e.end)}."
    else:
        why = f", as {OBSTACLES[e.why_not_healed]}" if e.why_not_healed else ""
        yield "End", f"It is still on where the recording breaks off, at {_at(e, e.end)}{why}."
    yield "If it is healthy", e.remedy


def signed(value: float | None, unit: str) -> str:
    return "+" * (value is not None and value > 0) + quantity(value, unit)


def _at(e: Episode, time: float) -> str:
    return moment(time, e.start - e.onset or e.end - e.start)


def _size(e: Episode) -> str:
    return f"{quantity(e.size, e.unit)} RMS" if e.kind == "erratic" else signed(e.size, e.unit)


def _test(e: Episode) -> str | None:
    if e.signal is None:
        failing = [each.signal for each in e.evidence if _over(each) and not each.alarm]
        if e.test and failing:
            return f"{e.test.capitalize()}, on {', '.join(failing)}. No signal is clearly to blame."
        alarms = sum(each.alarm for each in e.evidence)
        return "More signals are in alarm than max_faults allows." if alarms > 1 else None
    if e.kind == "no_signal":
        return "Continuity. Too many of its samples were missing or absurd."
    if e.test == "continuity" and e.statistic is None:
        return "Continuity. Too many of its samples were lost, or beyond its range."
    if e.statistic is None:
        return "The sensors that follow this input failed, and a fault on it explains them best."
    statistic, threshold = (quantity(value, e.unit) for value in (e.statistic, e.threshold))
    return TESTS[e.test].format(statistic=statistic, threshold=threshold)


def _over(each: Evidence) -> bool:
    return (each.test_ratio or 0) > 1


def _others(e: Episode) -> str | None:
    others = [each for each in e.evidence if each.signal != e.signal]
    alarms = [each.signal for each in others if each.alarm]
    sensors = [each for each in others if not (each.is_input or each.alarm)]
    paused = [each.signal for each in sensors if each.test_ratio is None]
    sentences = [f"In alarm meanwhile: {', '.join(alarms)}."] * bool(alarms)
    sentences += [f"Not judged meanwhile: {', '.join(paused)}."] * bool(paused)
    if over := [f"{s.signal} ({signed(s.size, s.unit)})" for s in sensors if _over(s)]:
        sentences.append(f"Over their thresholds: {', '.join(over)}.")
    elif len(sensors) > len(paused):
        nearest = max(sensors, key=lambda each: (each.signal not in paused, each.test_ratio or 0))
        sentences.append(
            f"The {'remaining' if sentences else 'other'} sensors agree with their predictions. "
            f"The furthest off is {nearest.signal}, at {percent(nearest.test_ratio)} of its "
            "threshold."
        )
    sentences += (
        f"But {s.signal} has stood at {quantity(s.reading, s.unit)} since "
        f"{_at(e, s.stands_since)}: if it should have moved, the fault is there."
        for s in sensors
        if s.stands_since is not None and (s.test_ratio or 0) > 1 / 2
    )
    return " ".join(sentences) or None


def _rivals(e: Episode) -> str:
    if e.test not in ("parity", "residual"):
        return "None: this test blames its own signal."
    by_name = {each.signal: each for each in e.evidence}
    first = by_name[e.signal] if e.signal else e.evidence[0]
    if e.runner_up is None:
        return f"Only a fault on {first.signal} fits."
    second = by_name[e.runner_up]
    scores = f"{number(second.score, 2)} against {number(first.score, 2)}"
    if e.signal is None:
        return f"{second.signal} and {first.signal}, with scores of {scores}."
    fault = f" A fault of {signed(second.size, second.unit)} on this input would fit best."
    return f"{second.signal}, with a score of {scores}." + fault * second.is_input


def _operating_point(e: Episode) -> str:
    point = ", ".join(
        f"{r.signal} {'lost' if r.value is None else quantity(r.value, r.unit)}"
        for r in e.operating_point
    )
    if e.out_of_range:
        return f"{point}. Beyond the range of training at times: {', '.join(e.out_of_range)}."
    if e.novelty is None or any(r.value is None for r in e.operating_point):
        return f"{point}."
    how = "Unlike" if e.novelty > UNFAMILIAR else "Like"
    return f"{point}. {how} those of training: the novelty is {number(e.novelty, 2)}, from 1 to 10."
