"""Chooses each sensor's form, signals and size, in two rounds of trials.

The first round compares three structures on a small network: an observer that uses no other
sensor, an observer that does, and the direct form. The second trains the winner in earnest, at
twice that size, and on few data several times over. Gains are learned within each trial.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from renfdi_codegen.bank import Filter, Form
from renfdi_train.data.dataset import Dataset
from renfdi_train.ren.conversion import mean_filter
from renfdi_train.search.candidates import Candidate, Trial
from renfdi_train.search.screening import Prospect
from renfdi_train.settings import Settings

SIZE = 8
FIRST_STEPS, PAPER_STEPS = 800.0, 3200.0
SECOND_STEPS: dict[Form, float] = {"observer": 3200.0, "direct": 4000.0}
# The neurons for each state, in each attempt of the second round.
ATTEMPTS: dict[Form, tuple[float, ...]] = {"observer": (1.0, 0.5, 0.5, 0.5), "direct": (1.5, 1.5)}
DEFAULT_MIN_OWN_GAIN = 0.2
LARGEST_GAIN = 100.0  # Standardised.

# The paper's beta = 100, gamma = 1e-4 and q = 10, as gains in physical units.
PAPER_OWN_GAIN, PAPER_CROSS_GAIN = math.sqrt(100 / 10), math.sqrt(1e-4 / 10)

# By what factor an option must cut the error to be worth what it gives up.
CROSS_GAIN_COSTS = 1.15
DIRECT_FORM_COSTS = 1.2
UNSTATED_FAULTS_COST = 1.25  # For the direct form besides, where its faults were only guessed.
SIZE_COSTS = 1.02
SENSITIVITY_COSTS = 0.1  # The direct form must also cut it by this share of the faults' own size.
TOO_CLOSE = 1.05  # A rival this near the winner of the first round goes on too.
NEGLIGIBLE = 0.003  # Errors this small, in standard deviations, are all alike.

NOISY = 0.15  # With this much error left, all attempts come out alike.
USELESS = 0.9  # A filter that leaves this much of what it should explain has explained nothing.


@dataclass(frozen=True, eq=False)
class Choice:
    filter: Filter
    summary: str


class Search:
    """The search for the filter of the sensor whose channel index is `own`."""

    def __init__(self, data: Dataset, settings: Settings, own: int, prospect: Prospect) -> None:
        self._data, self._settings, self._own, self._prospect = data, settings, own, prospect

    def first_round(self) -> list[Candidate]:
        inputs, signals = self._prospect.inputs, self._prospect.signals
        if self._settings.preset == "paper":
            return []
        structures: list[tuple[Form, tuple[int, ...]]] = [
            ("observer", inputs),
            ("observer", signals),
            ("direct", signals),
        ]
        return [
            self._candidate(form, read)
            for form, read in dict.fromkeys(structures)
            if read and self._allows(form)
        ]

    def second_round(self, trials: Sequence[Trial]) -> list[Candidate]:
        if self._settings.preset == "paper":
            return [self._paper_candidate()]
        if not _predictable(trials):
            return []
        best = min(trials, key=self._cost)
        if best.best_step < 0.7 * best.candidate.steps and best.healthy_error > NOISY:
            return []  # It stopped gaining early, so a larger network is no use.
        rivals = [trial for trial in trials if trial is not best and self._may_win(trial, best)]
        return [c for t in [best, *sorted(rivals, key=self._cost)[:1]] for c in self._grown(t)]

    def choose(self, first: Sequence[Trial], second: Sequence[Trial]) -> Choice:
        if self._settings.preset == "paper":
            (best,) = second
            return self._choice(best, predictable=not _blind(best))
        useful = [trial for trial in (*first, *second) if not _blind(trial)]
        if useful and _predictable(first):
            return self._choice(min(useful, key=self._cost), predictable=True)
        return Choice(
            mean_filter(len(self._data.channels), self._own),
            "not predictable from the other signals; compared with its mean only",
        )

    def _may_win(self, rival: Trial, best: Trial) -> bool:
        if rival.candidate.form == "observer":
            # One that lost to an observer with more signals, and offers no guarantee that counts
            # for more, would only fall further behind.
            fewer = len(rival.candidate.limits) < len(best.candidate.limits)
            beaten = fewer and best.candidate.form == "observer" and not self._coupled(best)
            return not beaten and self._cost(rival) < TOO_CLOSE * self._cost(best)
        # Where faults drown in the error, a larger direct filter may learn to pick them out.
        return rival.error < best.error > 0.4 * best.blind_error

    def _cost(self, trial: Trial) -> float:
        candidate = trial.candidate
        direct = candidate.form == "direct"
        return float(
            (trial.error + NEGLIGIBLE + direct * SENSITIVITY_COSTS * trial.blind_error)
            * CROSS_GAIN_COSTS ** self._coupled(trial)
            * DIRECT_FORM_COSTS**direct
            * UNSTATED_FAULTS_COST ** (direct and self._unstated(self._own))
            * SIZE_COSTS ** math.log2(candidate.states + candidate.neurons)
        )

    def _coupled(self, trial: Trial) -> bool:
        return any(j >= self._data.n_inputs and self._unstated(j) for j in trial.reads)

    def _unstated(self, sensor: int) -> bool:
        """Errors are measured at the fault sizes trained on. Unless the user has stated those,
        real faults may be quite different, and only a guarantee covers them."""
        return self._settings.of_sensor(self._data.channels[sensor].name).fault_size is None

    def _grown(self, trial: Trial) -> list[Candidate]:
        """The larger networks that a trial of the first round leads to."""
        size, limits = 2 * SIZE * max(self._settings.effort, 1) ** 0.25, self._settings.filters
        attempts, steps = budget(trial.candidate.form, self._data, self._settings)
        return [
            replace(
                trial.candidate,
                states=min(round(size), limits.max_states),
                neurons=min(round(neurons * size), limits.max_neurons),
                steps=steps,
                attempt=attempt,
            )
            for attempt, neurons in enumerate(attempts if trial.error < NOISY else attempts[:1])
        ]

    def _allows(self, form: Form) -> bool:
        filters = self._settings.filters
        if form == "direct":
            return filters.form != "observer" and filters.min_own_gain is None
        return filters.form != "direct"

    def _candidate(self, form: Form, read: Sequence[int]) -> Candidate:
        channels, filters = self._data.channels, self._settings.filters
        gains = {
            j: min(
                filters.max_input_gain if j < self._data.n_inputs else filters.max_cross_gain, 1e4
            )
            * (channels[self._own].scale / channels[j].scale)
            for j in read
        }
        leak = 1 - (filters.min_own_gain or DEFAULT_MIN_OWN_GAIN)
        gains[self._own] = LARGEST_GAIN if form == "direct" else leak
        return Candidate(
            own=self._own,
            form=form,
            limits=self._limited(gains, form),
            states=min(SIZE, filters.max_states),
            neurons=min(SIZE, filters.max_neurons),
            memory=self._prospect.memory,
            steps=_steps(FIRST_STEPS, self._settings),
        )

    def _paper_candidate(self) -> Candidate:
        usual = self._candidate("direct", self._prospect.signals)
        gains = {
            j: min(
                limit, PAPER_CROSS_GAIN if self._data.n_inputs <= j != self._own else PAPER_OWN_GAIN
            )
            for j, limit in usual.limits.items()
        }
        return replace(
            usual, limits=gains, fixed_gains=True, steps=_steps(PAPER_STEPS, self._settings)
        )

    def _limited(self, gains: dict[int, float], form: Form) -> dict[int, float]:
        """Within the user's limits, which bound the residual, less a hair for rounding."""
        channels = self._data.channels
        limits = self._settings.of_sensor(channels[self._own].name).max_gain
        for j, gain in gains.items():
            given = limits.get(channels[j].name, math.inf) - (j == self._own and form == "observer")
            gains[j] = min(gain, given) * (1 - 1e-9)
        return {j: gain for j, gain in gains.items() if gain > 0}

    def _choice(self, trial: Trial, *, predictable: bool) -> Choice:
        channels, candidate = self._data.channels, trial.candidate
        sensor, own_gain = channels[self._own], trial.filter.certificate.gains[self._own]
        read = ", ".join(channels[j].name for j in trial.reads)
        sensitivity = f"own-fault gain at least {math.floor(100 * (1 - own_gain)) / 100:.2f}"
        return Choice(
            replace(trial.filter, predictable=predictable),
            f"{candidate.form} form, {candidate.states} states, {candidate.neurons} neurons, "
            f"from {read or 'no other signal'}; "
            f"{sensitivity if candidate.form == 'observer' else 'no guaranteed sensitivity'}; "
            f"validation error {trial.error * sensor.scale:.3g} {sensor.unit}".rstrip(),
        )


def budget(form: Form, data: Dataset, settings: Settings) -> tuple[tuple[float, ...], int]:
    """The second round's `ATTEMPTS`, and the steps of each.

    On few data, how a network does on new samples is partly luck. Several short attempts then beat
    a long one.
    """
    ample = data.ampleness
    count = round(len(ATTEMPTS[form]) * settings.effort) if ample < 1 else 1
    return ATTEMPTS[form][: max(count, 1)], _steps(SECOND_STEPS[form] * ample**0.5, settings)


def _steps(usual: float, settings: Settings) -> int:
    return max(round(usual * settings.effort), 10)


def _blind(trial: Trial) -> bool:
    """A direct filter that answers its own sensor's faults no better than a constant 0 would."""
    return trial.candidate.form == "direct" and trial.own_fault_error >= USELESS * trial.blind_error


def _predictable(trials: Sequence[Trial]) -> bool:
    """Whether the other signals matter to some observer. If not, a filter could only smooth its
    own sensor away. Where only direct filters were allowed, `_blind` is left to tell."""
    observers = [trial for trial in trials if trial.candidate.form == "observer"]
    if not observers:
        return bool(trials)
    return any(trial.healthy_error < USELESS * trial.error_alone for trial in observers)
