"""The best bank that fits the ECU: which of each sensor's filters, and how much of the layer."""

import logging
from collections.abc import Callable, Sequence

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.c.cost import Cost, cost, filter_cost
from renfdi_codegen.errors import InputError
from renfdi_train.calibration.economy import ECONOMIES, Economy
from renfdi_train.search.choice import Choice, Ladder
from renfdi_train.settings import Settings

Build = Callable[[Sequence[Choice], Economy], Bank]
Rungs = tuple[int, ...]  # One on each sensor's ladder.


def best_bank(ladders: Sequence[Ladder], settings: Settings, build: Build) -> Bank:
    """Raises InputError, with the least that would do, if none fits."""
    if not settings.has_budget:
        return build([ladder[-1] for ladder in ladders], ECONOMIES[0])
    budget = _Budget(ladders, settings, build)
    best, least_error = None, np.inf
    for economy in ECONOMIES:
        if economy.price * budget.error(budget.top) >= least_error:
            break
        if found := budget.spent(economy):
            bank, rungs = found
            if (error := economy.price * budget.error(rungs)) < least_error:
                best, least_error = (bank, economy), error
    if best is None:
        raise budget.refusal()
    bank, economy = best
    if losses := [each.loss for each in ECONOMIES[1 : ECONOMIES.index(economy) + 1]]:
        logging.getLogger("renfdi").warning(
            "To fit the budget, the monitor does with less: %s. A larger budget restores these.",
            "; ".join(losses),
        )
    return bank


def warn_if_over_budget(bank: Bank, settings: Settings) -> None:
    """For a bank that has changed since it was fitted to its budget."""
    limits = settings.max_flash, settings.max_instructions
    for name, need, limit in zip(Cost._fields, cost(bank), limits, strict=True):
        if limit and need > limit:
            logging.getLogger("renfdi").warning(
                "the monitor may now take %d, and max_%s is %d. To fit it again, run `renfdi "
                "calibrate` on all of your healthy logs.",
                need,
                name,
                limit,
            )


class _Budget:
    def __init__(self, ladders: Sequence[Ladder], settings: Settings, build: Build) -> None:
        self._ladders, self._build = ladders, build
        self._limits = np.array([settings.max_flash or np.inf, settings.max_instructions or np.inf])
        self._costs = [np.array([filter_cost(c.filter) for c in each]) for each in ladders]
        self._errors = [np.log([choice.error for choice in each]) for each in ladders]
        self.bottom, self.top = (0,) * len(ladders), tuple(len(each) - 1 for each in ladders)

    def error(self, rungs: Rungs) -> float:
        """The geometric mean over the sensors."""
        return float(np.exp(np.mean([e[k] for e, k in zip(self._errors, rungs, strict=True)])))

    def spent(self, economy: Economy) -> tuple[Bank, Rungs] | None:
        """The layer's cost is known only after calibration, so each try sets the room for the
        next, until that leads to none that is new."""
        rungs, tried, fitting = self.top, set[Rungs](), dict[Rungs, Bank]()
        while rungs not in tried:
            tried.add(rungs)
            bank = self._bank(rungs, economy)
            if ((left := self._limits - cost(bank)) >= 0).all():
                fitting[rungs] = bank
            rungs = self._climb(self._filters(rungs) + left)
        best = min(fitting, key=self.error, default=None)
        return None if best is None else (fitting[best], best)

    def refusal(self) -> InputError:
        least = cost(self._bank(self.bottom, ECONOMIES[-1]))
        flags = zip(Cost._fields, least, self._limits, strict=True)
        return InputError(
            f"no monitor of these sensors fits the budget. The least takes {least.flash} bytes of "
            f"flash and {least.instructions} instructions a step. Give at least "
            + " and ".join(f"--max-{name} {need}" for name, need, limit in flags if need > limit)
            + ", or name fewer signals."
        )

    def _climb(self, room: Array) -> Rungs:
        """From the smallest filters, the step that gains most for its cost, while any fits."""
        rungs = self.bottom
        while True:
            gains, used = {}, self._filters(rungs)
            for i, now in enumerate(rungs):
                for k in range(now + 1, self.top[i] + 1):
                    if (used + (more := self._costs[i][k] - self._costs[i][now]) <= room).all():
                        gain = self._errors[i][now] - self._errors[i][k]
                        share = max((more / self._limits).sum(), 1e-9)
                        gains[*rungs[:i], k, *rungs[i + 1 :]] = gain / share
            if not gains:
                return rungs
            rungs = max(gains, key=gains.__getitem__)

    def _filters(self, rungs: Rungs) -> Array:
        return np.asarray(np.sum([c[k] for c, k in zip(self._costs, rungs, strict=True)], axis=0))

    def _bank(self, rungs: Rungs, economy: Economy) -> Bank:
        return self._build([each[k] for each, k in zip(self._ladders, rungs, strict=True)], economy)
