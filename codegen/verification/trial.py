"""The signals of one verification, with the reference's answers, ready for any export."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.expectation import Expectation
from renfdi_codegen.reference import Outputs
from renfdi_codegen.verification.comparison import Comparison, compare
from renfdi_codegen.verification.results import Check


@dataclass(frozen=True, eq=False)
class Trial:
    bank: Bank
    target: str
    expectations: Sequence[Expectation]

    def check(
        self, path: Path, run: Callable[[Array], Outputs | Array], *, bad_samples: bool = True
    ) -> Check:
        """Check an export that runs on this machine.

        `run` takes signals (T, n) from the initial state, and gives all outputs or the residuals
        alone. Without `bad_samples`, it gets only the stretches that hold none, and no wild start.
        """
        chosen = [
            e
            for e in self.expectations
            if bad_samples or not (e.outputs.bad_sample.any() or e.restarted)
        ]
        return Check(path.name, "host", self.compare((e, run(e.signals)) for e in chosen))

    def compare(
        self, runs: Iterable[tuple[Expectation, Outputs | Array]]
    ) -> tuple[Comparison, ...]:
        """One comparison for each kind of signals."""
        kinds = (list(group) for _, group in groupby(runs, lambda run: run[0].kind))
        return tuple(
            compare(self.bank, [run[0] for run in kind], [run[1] for run in kind]) for kind in kinds
        )
