"""The signals of one verification, with the reference's answers, ready for any export."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import TypeVar

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.expectation import BATCH, Expectation
from renfdi_codegen.reference import Outputs
from renfdi_codegen.verification.comparison import Comparison, compare
from renfdi_codegen.verification.results import Check

Result = TypeVar("Result", Outputs, Outputs | Array)


@dataclass(frozen=True, eq=False)
class Trial:
    bank: Bank
    target: str
    expectations: Sequence[Expectation]

    def check(
        self,
        path: Path,
        run: Callable[[Array], Outputs | Array],
        *,
        bad_samples: bool = True,
        batched: bool = False,
    ) -> Check:
        """Check an export that runs on this machine.

        `run` takes signals (T, n) from the initial state, and gives all outputs or the residuals
        alone. Without `bad_samples`, it gets only the stretches that hold none, and no wild start.
        If `batched`, it takes several at once, as (batch, T, n).
        """
        chosen = [
            e
            for e in self.expectations
            if bad_samples or not (e.outputs.bad_sample.any() or e.restarted)
        ]
        stretches = [e.signals for e in chosen]
        results = in_batches(run, stretches) if batched else map(run, stretches)
        return Check(path.name, "host", self.compare(zip(chosen, results, strict=True)))

    def compare(
        self, runs: Iterable[tuple[Expectation, Outputs | Array]]
    ) -> tuple[Comparison, ...]:
        """One comparison for each kind of signals."""
        kinds = (list(group) for _, group in groupby(runs, lambda run: run[0].kind))
        return tuple(
            compare(self.bank, [run[0] for run in kind], [run[1] for run in kind]) for kind in kinds
        )


def in_batches(run: Callable[[Numbers], Result], stretches: Sequence[Numbers]) -> Iterator[Result]:
    """The result for each stretch (T, n). A batch takes little longer than one stretch does."""
    for start in range(0, len(stretches), BATCH):
        some = stretches[start : start + BATCH]
        longest = max(map(len, some))
        batch = run(np.array([np.pad(s, ((0, longest - len(s)), (0, 0))) for s in some]))
        yield from (batch[k, : len(stretch)] for k, stretch in enumerate(some))
