"""The healthy logs again, as other machines would give them: within tolerances, or over a bus
that loses frames. Every flag in a replay is false."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
from numpy.random import Generator

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.monitor import Engine
from renfdi_codegen.reference.outputs import Outputs, Verdict
from renfdi_train.data.tolerances import Tolerances
from renfdi_train.evaluation.record import Record, flags_of, run_each
from renfdi_train.evaluation.results import OtherMachines, Replay, Tolerance

VALUES = 10**6  # Samples times signals to spend on a replay. Longer logs are still replayed once.
FEWEST_MACHINES, MOST_COPIES = 8, 20
LONGEST_PIECE = 20_000  # Samples on one machine, so that one long log meets many machines too.
LOSS_RATE = 0.002  # Bursts a sample.
LONGEST_BURST = 3  # Samples: a receiver lets a few cycles pass before it times out.


def score_other_machines(healthy: Record, engine: Engine, seed: int) -> OtherMachines:
    bank, tolerances = healthy.bank, Tolerances.of_bank(healthy.bank)
    pieces = [
        piece
        for segment in np.split(healthy.signals, healthy.edges[1:-1])
        for piece in np.array_split(segment, -(-len(segment) // LONGEST_PIECE))
    ]
    copies = max(
        min(VALUES // healthy.signals.size, MOST_COPIES), -(-FEWEST_MACHINES // len(pieces))
    )

    def replayed(change: Callable[[Array, Generator], Array]) -> Iterator[Outputs]:
        rng = np.random.default_rng(seed)
        for piece in pieces:
            changed = change(np.tile(piece, (copies, 1, 1)), rng)
            yield from run_each(engine, changed, engine.initial_state())

    off = partial(off_within, tolerances)
    any_tolerance = tolerances.offset.any() or tolerances.gain.any()
    stated = zip(bank.channels, tolerances.offset.tolist(), tolerances.gain.tolist(), strict=True)
    return OtherMachines(
        machines=copies * len(pieces),
        tolerances={channel.name: Tolerance(offset, gain) for channel, offset, gain in stated},
        as_logged=_shares(bank, [healthy.outputs]),
        within_tolerances=_shares(bank, replayed(off)) if any_tolerance else None,
        with_lost_frames=_shares(bank, replayed(with_lost_frames)),
    )


def off_within(tolerances: Tolerances, signals: Array, rng: Generator) -> Array:
    """Signals (machines, T, n), each with an offset and a gain error of its own. These are uniform
    within the tolerances, as a Latin hypercube, so that a few machines span each of them."""
    machines, _, n = signals.shape
    strata = rng.random((2, machines, 1, n)).argsort(axis=1)
    offset, gain = 2 * (strata + rng.random(strata.shape)) / machines - 1
    return np.asarray(signals * (1 + gain * tolerances.gain) + offset * tolerances.offset)


def with_lost_frames(signals: Array, rng: Generator) -> Array:
    """Signals (machines, T, n). Half of the bursts take the whole bus, and half one signal."""
    lossy = signals.copy()
    for machine, start in np.argwhere(rng.random(signals.shape[:2]) < LOSS_RATE):
        lost = slice(None) if rng.random() < 0.5 else rng.integers(signals.shape[2])
        lossy[machine, start : start + rng.integers(1, LONGEST_BURST + 1), lost] = np.nan
    return lossy


def _shares(bank: Bank, runs: Iterable[Outputs]) -> Replay:
    samples, flagged = 0, 0
    on, passed = np.zeros(len(bank.channels) + 1), np.zeros(len(bank.sensors))
    for outputs in runs:
        flags = flags_of(outputs)
        samples += len(flags)
        flagged += int(flags.any(axis=1).sum())
        on += flags.sum(axis=0)
        passed += (outputs.verdict == Verdict.PASSED).sum(axis=0)
    *alarms, unexplained = (on / samples).tolist()
    return Replay(
        false_alarm_share=flagged / samples,
        alarm_share={c.name: share for c, share in zip(bank.channels, alarms, strict=True)},
        unexplained_share=unexplained,
        passed_share={
            s.name: float(n / samples) for s, n in zip(bank.sensors, passed, strict=True)
        },
    )
