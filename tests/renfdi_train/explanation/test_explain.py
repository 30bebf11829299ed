"""On the exact bank, where each fault's onset, size and test are known by hand."""

import json
import re
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from renfdi_codegen.bank import Rate
from renfdi_codegen.bank_file import load_bank
from renfdi_codegen.monitor import Monitor
from renfdi_train import explain
from renfdi_train.explanation import diagnosis, sentences, spells
from renfdi_train.report import render_report
from tests.banks import random_signals
from tests.exact_bank import (
    IS_SENSOR,
    NEVER,
    A,
    B,
    D,
    U,
    V,
    exact_bank,
    healthy_signals,
    links,
    thresholds,
)

BANK, ONSET, START = exact_bank(), 400, 5000.0
AGE = np.arange(600)


def log_of(signals, bank=BANK):
    time = START + np.arange(len(signals)) * bank.sample_time
    return {"time": time, **{c.name: x for c, x in zip(bank.channels, signals.T, strict=True)}}


def with_fault(j, fault, until=1000):
    signals = healthy_signals(1000)
    signals[:, A:] += np.random.default_rng(0).normal(0, 0.02, (1000, 4))
    signals[ONSET:until, j] = fault(signals[ONSET:, j])[: until - ONSET]
    return signals


def episodes(signals, bank=BANK):
    return explain(bank, log_of(signals, bank)).episodes


def test_a_healthy_log_has_no_episode():
    found = explain(BANK, log_of(healthy_signals(500)))
    assert found.as_json()["episodes"] == []
    assert "No alarm" in render_report(found)


@pytest.mark.parametrize(
    ("fault", "test", "kind", "size"),
    [
        (lambda y: y + 0.8, "parity", "high", 0.8),
        (lambda y: 0.75 * y, "parity", "low", -1.0),
        (lambda y: y + AGE / 300, "parity", "high", 1.3),
        (lambda y: y + 0.5 * (-1) ** AGE, "noise", "erratic", 0.5),
        (lambda y: y[0] + 0 * y, "activity", "stuck", ...),
        (lambda y: 50 + 0 * y, "range", "high", 46),
        (lambda y: np.nan * y, "continuity", "no_signal", None),
    ],
    ids=["offset", "gain", "drift", "noise", "frozen", "rail", "lost"],
)
def test_a_fault_is_told_by_its_signal_onset_test_kind_and_size(fault, test, kind, size):
    signals = with_fault(B, fault)
    (episode,) = episodes(signals)
    alarm = Monitor(BANK).run(signals).alarm[:, B - A]
    assert (episode.signal, episode.test, episode.kind) == ("b", test, kind)
    assert (episode.start, episode.end) == pytest.approx(
        START + np.flatnonzero(alarm)[[0, -1]] / 10
    )
    assert episode.onset == pytest.approx(START + ONSET / 10, abs=0.5)
    assert size is ... or episode.size == (size and pytest.approx(size, rel=0.1))
    assert (episode.healed, episode.why_not_healed, episode.from_start) == (False, "failing", False)
    page = render_report(explain(BANK, log_of(signals)))
    assert page.count("<figure>") == 2
    assert "nan" not in page


def test_an_error_of_gain_is_also_given_as_a_share_and_the_runner_up_is_named():
    (episode,) = episodes(with_fault(B, lambda y: 0.75 * y))
    assert episode.relative_size == pytest.approx(-0.25, abs=0.01)
    assert episode.runner_up == "u"
    assert [each.signal for each in episode.operating_point] == ["u"]
    assert episode.statistic > episode.threshold == 0.5
    assert {e.signal: e.test_ratio > 1 for e in episode.evidence if not e.is_input} == {
        name: name == "b" for name in "abcd"
    }


def test_this_machines_own_offset_is_not_taken_for_the_onset():
    signals = with_fault(D, lambda y: y + 1.5)
    signals[:, D] += 0.45
    assert episodes(signals)[0].onset == pytest.approx(START + ONSET / 10, abs=0.2)


def test_a_fault_on_an_input_is_told_in_the_inputs_unit():
    (episode,) = episodes(with_fault(U, lambda u: u + 2))
    assert (episode.signal, episode.kind) == ("u", "high")
    assert episode.size == pytest.approx(2, rel=0.05)
    assert episode.onset == pytest.approx(START + ONSET / 10, abs=0.2)


def test_unexplained_has_no_signal_and_names_the_suspects():
    twins = exact_bank(parity=links((A, B, -1), (B, A, -1)), precision=0.5 * IS_SENSOR)
    found = explain(twins, log_of(with_fault(A, lambda y: y + 0.8)))
    assert [(each.signal, each.size) for each in found.episodes] == [(None, None)]
    assert {each.signal for each in found.episodes[0].evidence[:2]} == {"a", "b"}
    assert json.loads(json.dumps(found.as_json(), allow_nan=False))["episodes"][0]["signal"] is None


def test_unexplained_by_too_many_alarms_begins_with_the_last_of_them():
    signals = with_fault(D, lambda y: np.nan * y)
    signals[200:, B] += 2.5
    *_, last = episodes(signals, exact_bank(max_faults=1))
    assert (last.signal, last.onset) == (None, pytest.approx(START + ONSET / 10))
    assert "--add" not in last.remedy


def test_a_test_whose_counter_never_filled_is_not_named():
    signals = with_fault(B, lambda y: y + 0.5 * (-1) ** AGE)
    signals[ONSET + 40 : ONSET + 48, B] = signals[ONSET + 80 :: 49, B] = np.nan
    assert (Monitor(BANK).run(signals).failed_test[ONSET:, B - A] == 6).mean() > 0.5
    assert episodes(signals)[0].test == "noise"


def test_sensors_that_a_lost_input_pauses_are_not_said_to_agree():
    (episode,) = episodes(with_fault(U, lambda u: np.nan * u))
    said = dict(sentences.findings(episode))
    assert re.match("Not judged meanwhile: ., ., .. .* furthest off is d", said["Other signals"])
    assert re.fullmatch(r"u lost, v [\d.]+\.", said["Operating point"])


def test_the_sensor_that_is_furthest_off_is_named_whatever_its_score(monkeypatch):
    monkeypatch.setattr(diagnosis, "MOST_EVIDENCE", 0)
    signals = with_fault(B, lambda y: y + 2.5)
    signals[:, D] += 0.4
    assert "furthest off is d" in dict(sentences.findings(episodes(signals)[0]))["Other signals"]


def test_a_quiet_log_says_which_sensors_were_seldom_judged():
    found = explain(BANK, log_of(with_fault(V, lambda v: 12 + 0 * v)))
    assert found.as_json()["judged_share"] == {"a": 1, "b": 1, "c": 1, "d": 0.4}
    assert re.match(r"No alarm.* only a part of that time: d \(40 %\)\.", sentences.summary(found))


@pytest.mark.parametrize(("lost", "pieces"), [(np.s_[:], 0), (np.s_[400:450], 2)])
def test_the_band_is_drawn_in_closed_pieces_around_lost_samples(lost, pieces):
    signals = healthy_signals(1000)
    signals[lost, B] = np.nan
    page = render_report(explain(BANK, log_of(signals)))
    band = re.search(r'class="band" d="([^"]*)"', page.split("</figure>")[0])
    outline = band[1] if band else ""
    assert outline.count("M") == outline.count("Z") == pieces


def test_an_alarm_that_heals_ends_its_episode():
    (episode,) = episodes(with_fault(B, lambda y: y + 2.5, until=600))
    assert (episode.healed, episode.why_not_healed) == (True, None)
    assert 60 < episode.end - START < 65


def test_an_alarm_that_cannot_be_judged_since_says_so():
    signals = with_fault(D, lambda y: y + 2, until=600)
    signals[600:, 1] = 12
    assert episodes(signals)[0].why_not_healed == "not_judged"


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        (lambda x: x[ONSET:, B].__iadd__(2), "--add"),
        (lambda x: x[:, B].__iadd__(2), "`signal.b.offset_tolerance = 2.1`"),
        (lambda x: x[ONSET:, B].fill(np.nan), "look at the logger"),
    ],
)
def test_the_remedy_fits_the_cause(change, remedy):
    signals = healthy_signals(1000) * 0.99
    signals[:, B] -= 0.01
    change(signals)
    assert remedy in episodes(signals)[0].remedy


def test_episodes_come_in_order_of_time_whichever_blocks_they_span(monkeypatch):
    signals = healthy_signals(12_000)
    for j, first, stop in (D, 1000, 11_000), (A, 4600, 4700), (B, 9300, 9400):
        signals[first:stop, j] += 2.5
    found = episodes(signals)
    assert [each.signal for each in found] == ["d", "a", "b"]
    assert [each.onset - START for each in found] == pytest.approx([100, 460, 930])
    assert len(found[0].plot.time) <= 2 * spells.MOST_ROWS + 1


def test_memory_does_not_grow_with_the_log(tmp_path, monkeypatch):
    monkeypatch.setattr("renfdi_train.replay._INTERNALS_AT_ONCE", 2**12)
    monkeypatch.setattr(spells, "LEAD", 2**12)
    episodes(healthy_signals(10))  # Compiling takes memory too.
    peaks = []
    for length in 5000, 25_000:
        signals = healthy_signals(length)
        signals[100:, D] += 2.5
        tracemalloc.start()
        assert len(episodes(signals)) == 1
        peaks.append(tracemalloc.get_traced_memory()[1] - 8 * signals.nbytes)  # The log's copies.
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_a_signal_whose_rate_is_watched_is_told_in_that_rate():
    bank = replace(exact_bank(base=thresholds(noise=NEVER)), rates=(Rate("d", "", 0, -1e6, 1e6),))
    signals = with_fault(D, lambda y: y + 2)
    signals[:, D] = np.cumsum(signals[:, D]) / 10
    (episode,) = episodes(signals, bank)
    assert (episode.signal, episode.size) == ("d", pytest.approx(2, rel=0.05))


@pytest.mark.parametrize("version", [1, 2])
def test_a_bank_of_an_earlier_format_is_explained_by_its_outputs(version):
    bank = load_bank(Path(__file__).parents[2] / f"fixtures/bank_v{version}.json").on_rates()
    bank = replace(bank, states=())
    signals = random_signals(bank, 600)
    found = explain(bank, log_of(signals, bank))
    alarm = Monitor(bank).run(signals).alarm
    rises = np.diff(alarm.astype(int), axis=0, prepend=0).clip(0).sum()
    assert sum(e.signal in [s.name for s in bank.sensors] for e in found.episodes) == rises > 0
    assert all("Upgrade" in episode.remedy for episode in found.episodes)
    assert "<svg" in render_report(found)
    json.dumps(found.as_json(), allow_nan=False)
