"""Why a monitor raised each of its flags on a log."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank_file import load_bank
from renfdi_codegen.monitor.internals import Internals, Recorder
from renfdi_train.explanation.diagnosis import Diagnosis
from renfdi_train.explanation.plots import plot_of
from renfdi_train.explanation.remedies import remedy_for
from renfdi_train.explanation.results import Episode, Explanation
from renfdi_train.explanation.spells import spells_in
from renfdi_train.logs import Log, LogOptions, LogSource, stream_for
from renfdi_train.logs.opening.sources import source_name
from renfdi_train.replay import internals

__all__ = ["Episode", "Explanation", "explain"]

MOST_PLOTS = 100  # So that the memory and the page stay small.


def explain(
    bank: Bank | str | os.PathLike[str], log: LogSource, *, log_options: LogOptions | None = None
) -> Explanation:
    """Each episode of an alarm or of `unexplained`, as `replay` would give them. The log is read
    piece by piece."""
    loaded, name, samples = bank if isinstance(bank, Bank) else load_bank(bank), source_name(log), 0
    recorder, judged = Recorder(loaded), np.zeros(len(loaded.sensors))
    pieces = stream_for(loaded, log, log_options or LogOptions())

    def counted() -> Iterator[tuple[bool, Internals]]:
        nonlocal samples, judged
        for starts, block in internals(recorder, pieces):
            samples += len(block)
            judged += (block.judged | block.alarm)[:, len(loaded.inputs) :].sum(axis=0)
            yield starts, block

    episodes = _episodes(recorder.bank, counted(), bank_name(bank), name)
    shares = {s.name: float(n / samples) for s, n in zip(loaded.sensors, judged, strict=True)}
    return Explanation(loaded, name, samples * loaded.sample_time, episodes, shares)


def explained(bank: Bank, logs: Sequence[Log], bank_file: str) -> tuple[Episode, ...]:
    """The episodes of logs that have been read already, one log after the other."""
    recorder, episodes = Recorder(bank), list[Episode]()
    for log in logs:
        blocks = internals(recorder, ((True, segment) for segment in log.segments))
        episodes += _episodes(recorder.bank, blocks, bank_file, log.source, len(episodes))
    return tuple(episodes)


def _episodes(
    bank: Bank,
    blocks: Iterable[tuple[bool, Internals]],
    bank_file: str,
    log: str,
    earlier: int = 0,
) -> tuple[Episode, ...]:
    episodes: list[Episode] = []
    for spell in spells_in(blocks):
        found = Diagnosis(bank, spell)
        episode = found.episode(log, remedy_for(found, bank_file, log))
        # One that lasts to the end comes last, but matters most.
        drawn = earlier + len(episodes) < MOST_PLOTS * (1 if spell.healed else 2)
        episodes.append(replace(episode, plot=plot_of(found)) if drawn else episode)
    return tuple(sorted(episodes, key=lambda episode: episode.start))


def bank_name(bank: Bank | str | os.PathLike[str]) -> str:
    """For the commands of a remedy."""
    return "BANK" if isinstance(bank, Bank) else os.fspath(bank)
