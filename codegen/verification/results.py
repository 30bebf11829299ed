"""What a verification found."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from renfdi_codegen.verification.comparison import Comparison
from renfdi_codegen.verification.cortex_m import Footprint


@dataclass(frozen=True)
class Check:
    """One exported file against the reference."""

    file: str
    target: str
    comparisons: tuple[Comparison, ...] = ()
    objections: tuple[str, ...] = ()  # Failures that belong to no comparison.
    bit_exact: bool | None = None  # Fixed point only: it equals the integer reference.
    footprint: Footprint | None = None  # Emulated targets only.

    @property
    def failures(self) -> tuple[str, ...]:
        found = (f"on {c.signals}, {failure}" for c in self.comparisons for failure in c.failures)
        return (*self.objections, *found)

    @property
    def passed(self) -> bool:
        return not self.failures


@dataclass(frozen=True)
class Verification:
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def as_json(self) -> dict[str, Any]:
        """Plain data. An error that is not finite is null."""
        checks = [{**asdict(c), "passed": c.passed, "failures": c.failures} for c in self.checks]
        for check in checks:
            del check["objections"]
        text = json.dumps({"passed": self.passed, "checks": checks})
        document: dict[str, Any] = json.loads(text, parse_constant=lambda _: None)
        return document
