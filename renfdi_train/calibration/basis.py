"""What a bank keeps of its calibration, so that its thresholds can change without those logs."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from renfdi_codegen.bank import Bank, Decision
from renfdi_codegen.bank.decision import SHAPED
from renfdi_codegen.bank.weights import Array, frozen_array
from renfdi_train.calibration.allowances import USUALLY, Sensitivity
from renfdi_train.calibration.tuning import PROMISED, Tuning


@dataclass(frozen=True, eq=False)
class Basis:
    """But for the sensitivity, it is in the sensors' units."""

    sensitivity: Sensitivity
    error: Array  # (tests, m): each threshold's usual term for the filter's error.
    spread: Array  # (2, m): what usually adds to the parity and the residual test's bound.
    allowed: Array  # (m,): the part of the authority that is for tolerances.

    @staticmethod
    def of(tuning: Tuning, d: Decision) -> "Basis":
        traces, scales = [s.traces for s in tuning.sensors], tuning.healthy.data.scales
        errors = [np.quantile(t.errors[:, t.judged], PROMISED, axis=1) for t in traces]
        bounds = [np.quantile(t.bounds(), USUALLY, axis=1) for t in traces]
        error, bound, allowed = (
            np.transpose(each) * scales[tuning.healthy.first :]
            for each in (errors, bounds, tuning.allowances.authority)
        )
        bare = Basis(tuning.sensitivity, error, np.zeros_like(bound), allowed)
        return replace(bare, spread=bound - bare.bounds(d))

    @staticmethod
    def of_bank(bank: Bank) -> "Basis":
        m, n, kept = len(bank.sensors), len(bank.channels), bank.provenance["basis"]
        shapes: dict[str, tuple[int, ...]] = {"error": (len(SHAPED), m), "spread": (2, m)}
        shapes |= {"residual": (m, n), "parity": (m, n), "varying": (m, n)}
        shapes |= {"level": (n,), "swing": (n,), "allowed": (m,)}
        read = {name: frozen_array(name, kept[name], shape) for name, shape in shapes.items()}
        return Basis(Sensitivity(*(read.pop(f.name) for f in fields(Sensitivity))), **read)

    def as_json(self) -> Mapping[str, Any]:
        arrays = asdict(self)
        arrays = arrays.pop("sensitivity") | arrays
        rounded = np.vectorize(lambda value: float(f"{value:.7g}"))
        return {name: rounded(values).tolist() for name, values in arrays.items()}

    def thresholds(self, d: Decision) -> Array:
        """(tests, m): the usual ones."""
        return np.asarray(np.maximum(self.error + d.tolerance, d.min_fault[-len(self.allowed) :]))

    def bounds(self, d: Decision) -> Array:
        """(2, m): the largest fault that each test of the residual usually leaves possible."""
        trimmed = np.outer([1, 0], d.authority[-len(self.allowed) :])
        return np.asarray(self.spread + self.thresholds(d)[:2] + trimmed)

    def passing(self, d: Decision) -> Array:
        """(m,): the lower of those on another machine, which typically uses half its allowance."""
        allowances = np.array([self.allowed, d.tolerance[1]])
        return np.asarray((self.bounds(d) + allowances / 2).min(axis=0))
